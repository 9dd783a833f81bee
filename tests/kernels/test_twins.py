"""Each numerical kernel, on each instruction set, against its NumPy twin."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri
from toys import output_of

from hmc._grids.layout import Layout, Subgrid
from hmc._kernels import _core, twin
from hmc._kernels.arrays import Features, Hessian, TermTable, padded, term_count

cases = given(
    seed=st.integers(0, 999), rows=st.integers(1, 55), columns=st.integers(1, 100), form=st.integers(0, 2),
    space=st.integers(0, 3), pairs=st.booleans(),
)  # fmt: skip


def ensemble(kernels, seed, rows, columns, form, space, pairs, dimension=3):
    generator = np.random.default_rng(seed)
    spread = generator.choice([0.01, 0.3, 0.6, 2], columns)
    values = 10 ** generator.uniform(-9, 2, columns) * (
        1 + spread * generator.normal(size=(1 + (1 + pairs) * dimension, columns))
    )
    values[:, 4::9] = 0
    values[0, 5::11] = 1e-300
    term_table, terms = TermTable.empty(term_count(form, dimension), columns, space > 0), term_count(form, dimension)
    floor = 1e-10 if space == 1 else generator.choice([-np.inf, 0])
    chosen = np.arange(columns) + np.arange(columns) // 11 if seed % 3 == 2 else None
    if chosen is not None:
        values = np.insert(values, np.arange(11, columns, 11), np.nan, 1)
    kernels.expand(Hessian(values, pairs, floor, form, space, 0.6, chosen, seed % 5 < 3), term_table, 2)
    centre = generator.normal(size=terms) / 10 if seed % 2 else None
    return Features(generator.normal(size=(rows, dimension)), form, 0.6, centre), term_table


def displaced(kernels, features, term_table, threads=2):
    out = np.empty((len(features.draws), term_table.columns))
    kernels.displace(features, term_table, out, threads)
    return out


def assert_close_by_column(ours, theirs, tolerance=1e-11):
    assert (abs(ours - theirs) <= tolerance * abs(theirs).max(0)).all()


@cases
def test_expand_and_displace(compiled, **case):
    (features, ours), (_, theirs) = ensemble(compiled, **case), ensemble(twin, **case)
    assert_close_by_column(ours.matrix(), theirs.matrix())
    if case["space"]:
        assert_allclose(ours.link[: ours.columns], theirs.link[: ours.columns], 1e-14)
    assert_close_by_column(displaced(compiled, features, ours), displaced(twin, features, theirs), 1e-10)
    means = np.empty((2, ours.panels.shape[1] - 1))
    compiled.feature_means(features, means[0])
    twin.feature_means(features, means[1])
    assert_allclose(*means, atol=1e-14)


@cases
def test_reductions(compiled, **case):
    features, term_table = ensemble(compiled, **case)
    generator, values = np.random.default_rng(1), displaced(compiled, features, term_table)
    weights = generator.random(len(values)) if case["seed"] % 3 else None
    pivot = np.pad(values[0] * 0.7, (0, padded(term_table.columns) - term_table.columns))
    values = np.clip(values, -1e100, 1e100)

    def sums(method, arguments, height=8):
        table = np.zeros((height, len(pivot)))
        table[6:7], table[7:8] = np.inf, -np.inf
        method(*arguments, pivot, weights, table, 2)
        return table[:, : term_table.columns]

    assert_allclose(sums(compiled.accumulate, [values]), sums(twin.accumulate, [values]), 1e-12, 1e-305)
    for height in (1, 8):
        assert_allclose(
            *(sums(k.accumulate_replicas, [features, term_table], height) for k in (compiled, twin)), 1e-7, 1e-305
        )


@given(rows=st.integers(0, 30), terms=st.integers(0, 300), columns=st.integers(0, 600))
@example(rows=1100, terms=130, columns=300)
def test_products(compiled, rows, terms, columns):
    generator = np.random.default_rng(rows)
    left, right, start = (generator.normal(size=shape) for shape in ((rows, terms), (terms, columns), (rows, columns)))
    results = [start.copy() for _ in range(3)]
    for out, kernels, threads in zip(results, (compiled, compiled, twin), (1, 3, 1), strict=True):
        kernels.add_product(left, right, out, threads)
        assert_allclose(out, start + left @ right, atol=1e-12)
    assert results[0].tobytes() == results[1].tobytes()


def test_exp_over_its_whole_range(compiled):
    d = np.linspace(-760, 720, 4000)
    term_table = TermTable.of(d[None])._replace(link=np.ones(4000), amplitude=np.ones(4000))
    with np.errstate(over="ignore"):
        assert_allclose(displaced(compiled, Features(np.ones((1, 1))), term_table)[0], np.exp(d), 1e-15, 1e-323)


@pytest.mark.parametrize("space", [0, 2])
@pytest.mark.parametrize("exponent", [0, -105])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5, 6], [6, 5, 0, 1, 2, 3, 4, 5, 6]])
def test_fused_writer_equals_its_parts(kernels, space, exponent, order):
    count = 7 if exponent else 27  # the twin is slow with such exponents
    features, term_table = ensemble(kernels, 1, count, 7 * 5501, 1, space, True)
    (term_table.amplitude if space else term_table.panels)[...] *= (
        10.0**exponent
    )  # three-digit exponents make cells wider
    paths, heads = [f"{k}.dat" for k in range(count)], [b"head\n" * k * 40 for k in range(count)]
    kernels.write_replicas(
        features, term_table, order, [(5, b"one\n"), (1500, b"two\n"), (5501, b"end\n")], paths, heads
    )
    for path, head, row in zip(paths, heads, displaced(kernels, features, term_table), strict=True):
        one, two, three = (twin.format_rows(part) for part in np.split(row.reshape(-1, 7)[:, order], [5, 1500]))
        assert Path(path).read_bytes() == head + one + b"one\n" + two + b"two\n" + three + b"end\n"
    with pytest.raises(FileExistsError):
        kernels.write_replicas(features, term_table, order, [(5501, b"")], paths, heads)


def test_threads_and_fused_instruction_sets_give_the_same_bits(compiled):
    def result(threads):
        return displaced(compiled, *ensemble(compiled, 1, 1100, 3000, 1, 2, True, 28), threads).tobytes()

    ours = result(1)
    assert result(5) == ours
    if compiled.arithmetic() == "fused":
        compiled.select_instruction_set(compiled.instruction_sets()[0])
        assert result(1) == ours


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**40), st.integers(0, 2**53), st.integers(1, 300), st.integers(1, 30))
@settings(max_examples=30)
def test_draws_have_the_same_bits(compiled, seed, stream, first, rows, dimension):
    ours, theirs = np.empty((2, rows, dimension))
    compiled.normal_draws(seed, stream, first, ours, 2)
    twin.normal_draws(seed, stream, first, theirs, 1)
    assert_array_equal(ours, theirs)


def test_quantiles_agree_with_scipy(kernels):
    p = np.concatenate([np.geomspace(2.0**-53, 0.5, 999), 1 - np.geomspace(2.0**-53, 0.4, 999)])
    z = p.copy()
    kernels.normal_quantiles(z)
    assert_allclose(z, ndtri(p), 3e-15, 1e-15)


@given(st.integers(0, 999), st.integers(1, 7), st.integers(1, 5), st.integers(1, 70), st.sampled_from([-np.inf, 0.0]))
def test_interpolation(compiled, seed, nx, nq, columns, floor):
    generator = np.random.default_rng(seed)
    x, q = np.geomspace(1e-5, 1, 30)[np.sort(generator.choice(30, nx, False))], np.linspace(2, 5, nq)
    layout = Layout([21], [Subgrid(x, q), Subgrid(np.array([1e-4, 0.01, 0.5, 1]), np.array([5.0, 9, 30]))])
    table = generator.normal(size=(layout.rows, columns))
    points = np.append(10 ** generator.uniform(-6, 0, 40), x), np.append(generator.uniform(1, 33, 40), [5] * nx) ** 2
    values, used = np.empty((2, columns, 40 + nx)), np.zeros((2, layout.rows), np.uint8)
    for index, kernels in enumerate((compiled, twin)):
        kernels.interpolate(layout.mesh, table, *points, floor, values[index], 2)
        kernels.mark_rows(layout.mesh, points[0][:3], points[1][:3], used[index])
    assert_allclose(*values, atol=1e-12)
    assert_array_equal(*used)


def test_kernels_refuse_arrays_that_do_not_fit():
    with pytest.raises(ValueError, match="do not fit"):
        _core.displace(Features(np.ones((2, 3))), TermTable.of(np.ones((4, 5))), np.empty((2, 5)), 1)


def test_the_twin_stands_in_with_a_warning():
    code = """if True:
        import sys, warnings
        sys.modules["hmc._kernels._core"] = None
        import hmc
        with warnings.catch_warnings(record=True) as caught:
            hmc.generate("demo", 3, seed=1).write("out")
        print(*(warning.message for warning in caught))"""
    assert "using the much slower NumPy back end" in output_of(sys.executable, "-c", code)
    assert len(list(Path("out").glob("*.dat"))) == 4


@given(st.integers(1, 4), st.integers(1, 4), st.integers(1, 5), st.integers(1, 70))
def test_pair_sums(compiled, rows, others, sums, columns):
    a, b = (np.random.default_rng(count).normal(size=(count, sums, columns)) for count in (rows, others))
    ours, theirs = np.empty((2, rows, others, columns))
    compiled.pair_sums(a, b, ours)
    twin.pair_sums(a, b, theirs)
    assert_allclose(ours, theirs, 0, 1e-14)


def test_the_processors_vector_kernels_are_found():
    """Tests of recorded seeds skip on the portable path, which would hide a build that finds no others."""
    if not os.path.exists("/proc/cpuinfo"):
        pytest.skip("need /proc/cpuinfo")
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx512": {"avx512f", "avx512dq", "avx512bw", "avx512vl"}, "avx2": {"avx2", "fma"}, "neon": {"asimd"}}
    assert list(_core.instruction_sets()) == [*(name for name, own in needs.items() if own <= flags), "portable"]
