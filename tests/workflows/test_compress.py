import functools
import itertools
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from toys import INFO, make_set, run, values

import hmc
from hmc._kernels import twin
from hmc._kernels.engine import Engine
from hmc._replicas.compression import sample, score
from hmc._statistics.bases import nearest_orthonormal, orthonormal_rows


@functools.cache
def prior_of(demo):
    return hmc.combine([demo, 1.03 * demo], 240, seed=1)


@functools.cache
def compressed(demo, blend):
    return hmc.compress(prior_of(demo), 30, seed=1, blend=blend)


def unseen(pdf):
    return pdf.xfxQ(np.array([21, 2, -1, 3])[:, None], np.geomspace(2e-4, 0.5, 13), 57.0).reshape(len(pdf), -1)


def plain_terms(prior, subset):
    """The six terms as the score's definition spells them, for arrays (members, flavours, x)."""

    def estimators(f):
        mean, std = f.mean(0), f.std(0, ddof=1)
        z, edges = (f - mean) / std, [-np.inf, -2, -1, 0, 1, 2, np.inf]
        shares = [((z > low) & (z <= high)).mean(0) for low, high in itertools.pairwise(edges)]
        return mean, std, (z**3).mean(0), (z**4).mean(0), np.array(shares)

    ours, theirs = (np.corrcoef(f[:, :, [8, 14, 28, 42, 56]].reshape(len(f), -1).T) for f in (subset, prior))
    terms = [((a[b != 0] / b[b != 0] - 1) ** 2).sum() for a, b in zip(*map(estimators, (subset, prior)), strict=True)]
    return np.array([*terms, (np.trace(ours @ np.linalg.inv(theirs)) / 45 - 1) ** 2])


def test_the_score_is_the_fields(monkeypatch):
    monkeypatch.setattr(score, "_RANDOM_SUBSETS", 60)
    prior = 1 + np.random.default_rng(1).gamma(4, 0.1, (151, 9, 70))
    subsets = 1 + score.random_subsets(60, 20, 150, Engine())
    terms = np.array([plain_terms(prior, prior[subset]) for subset in subsets])
    scores = (terms / np.percentile(terms, 84, 0)).mean(1)
    ours = score.Score(prior.reshape(151, -1), 20, Engine())
    assert_allclose(ours.of_values(prior[subsets[7]].reshape(20, -1)), scores[7], 1e-4)
    assert_allclose(ours.of_random, np.median(scores), 1e-4)
    assert all(len(set(subset)) == 20 for subset in subsets) and len(np.unique(subsets)) > 145
    assert_allclose(sample.SCORE_X[[0, 24, 25, 69]], [1.0975e-5, 0.083022, 0.1, 0.90816], 1e-4)


def test_a_subset_is_distinct_members_behind_their_mean(demo):
    prior, small = prior_of(demo), compressed(demo, False)
    assert len(set(small.members)) == 30 == len(small) - 1
    assert_array_equal(values(small)[1:], values(prior)[small.members])
    assert_allclose(values(small)[0], values(small)[1:].mean(0), 1e-12, 1e-15)
    ours, theirs = unseen(small)[1:], unseen(prior)[1:]
    assert np.sqrt(np.mean(((ours.mean(0) - theirs.mean(0)) / theirs.std(0)) ** 2)) < 0.06
    assert np.sqrt(np.mean((ours.std(0) / theirs.std(0) - 1) ** 2)) < 0.05
    assert all(ours < theirs for ours, theirs in zip(small.figures, small.random, strict=True))
    assert small.figures.score < small.random.score / 3
    assert "a random subset" in str(small) and pickle.loads(pickle.dumps(small)).members == small.members
    first = small.members[0]
    small.write("small")
    with open("small/small_0001.dat") as file:
        assert f"combined, member {first}, from demo, mc1 replica {first}" in file.read(2000)


def test_blends_have_the_mean_and_the_covariance(demo):
    ours, theirs = unseen(compressed(demo, True)), unseen(prior_of(demo))
    assert_allclose([ours[0], ours[1:].mean(0)], [theirs[1:].mean(0)] * 2, 1e-12)
    assert_allclose(np.cov(ours[1:].T, ddof=0), np.cov(theirs[1:].T, ddof=0), 1e-4, 1e-9)
    assert np.median(abs(stats.skew(ours[1:]) - stats.skew(theirs[1:]))) < 0.1
    assert compressed(demo, True).members is None


@pytest.mark.parametrize("blend", [False, True])
def test_compare_finds_the_same_figures_and_threads_change_nothing(demo, blend):
    small = compressed(demo, blend)
    result = hmc.compare(prior_of(demo), small)
    assert_allclose([result.figures, result.random], [small.figures, small.random], 1e-3, 1e-9)
    assert result.agrees and "more closely than a random subset" in repr(result)
    alone = hmc.load("demo", threads=1)
    again = hmc.compress(hmc.combine([alone, 1.03 * alone], 240, seed=1), 30, seed=1, blend=blend)
    assert_array_equal(unseen(again), unseen(small))


@pytest.mark.parametrize("blend", [[], ["--blend"]])
def test_fitted_replicas_keep_their_headers_and_variations(blend):
    tables = {k: [round(value + 0.001 * (k % 3), 9) for value in INFO["AlphaS_Vals"]] for k in range(1, 23)}
    own = {k: {"header": f"AlphaS_Vals: {table}\n"} for k, table in tables.items()}
    source = hmc.load(make_set(members=23, info={"ErrorType": "replicas+as"}, own=own))
    result = json.loads(run("compress", "toy", "-n", 6, "--seed", 2, "-o", "small", "--json", *blend).stdout)
    small = hmc.load("small")
    assert (len(small), small.info["ErrorType"], small.info["HmcSeed"]) == (9, "replicas+as", 2)
    assert_array_equal(values(small)[-2:], values(source)[-2:])
    coupling = small.alphasQ(91.2)
    assert_allclose(coupling[0], coupling[1:7].mean(), 1e-7)
    if not blend:
        assert_array_equal(coupling[1:7], source.alphasQ(91.2)[result["chosen"]])
    assert [finding for finding in hmc.check("small") if finding.severity == "error"] == []
    assert "the folder exists" in run("compress", "toy", "-n", 6, "-o", "small", status=1).stderr


def test_a_very_large_prior_is_sampled(monkeypatch):
    monkeypatch.setattr(sample, "MOST_SAMPLED", 400)
    monkeypatch.setattr("hmc._replicas.compression.subset._POOL", 50)
    prior = hmc.generate(make_set(), 5000, seed=1)
    with pytest.warns(hmc.HmcWarning, match="400 of the 5,000 replicas"):
        small = hmc.compress(prior, 10, seed=1)
    assert_array_equal(values(small)[1:], values(prior)[small.members])
    assert max(small.members) > 1000


@pytest.mark.parametrize(("count", "n", "blend"), [(3, 2, False), (3, 2, True), (12, 11, True)])
def test_extreme_sizes(count, n, blend):
    small = hmc.compress(hmc.generate(make_set(), count, seed=1), n, seed=1, blend=blend)
    assert len(small) == 1 + n and np.isfinite(values(small)).all() and np.isfinite(small.figures).all()


def test_what_cannot_be_compressed(demo):
    with pytest.raises(hmc.UsageError, match="a Hessian set needs no compression"):
        hmc.compress(demo, 5)
    with pytest.raises(hmc.UsageError, match="from 2 to 9, not 10"):
        hmc.compress(hmc.generate(demo, 10), 10)
    with pytest.raises(hmc.UsageError, match="do not differ"):
        hmc.compress(hmc.generate(demo, draws=np.zeros((5, 8))), 2)


@settings(max_examples=20)
@given(seed=st.integers(0, 999), rows=st.integers(1, 8), more=st.integers(0, 9))
def test_bases_against_lapack(seed, rows, more):
    matrix = np.random.default_rng(seed).normal(size=(rows, rows + more))
    basis, kept = orthonormal_rows(np.vstack([matrix, matrix.sum(0)]))
    assert kept.tolist() == list(range(rows))
    assert_allclose(abs(basis), abs(np.linalg.qr(matrix.T)[0].T), atol=1e-9)
    left, _, right = np.linalg.svd(matrix.T, full_matrices=False)
    assert_allclose(nearest_orthonormal(matrix.T, Engine()), left @ right, atol=1e-9)


def test_a_blend_is_the_same_on_every_instruction_set(demo, kernels):
    own = hmc.load("demo", backend="numpy" if kernels is twin else "cython")
    again = hmc.compress(hmc.combine([own, 1.03 * own], 240, seed=1), 30, seed=1, blend=True)
    assert_allclose(unseen(again), unseen(compressed(demo, True)), 1e-11)


def test_annealing_helps_where_there_are_outliers(demo):
    prior = hmc.generate(demo, draws=np.random.default_rng(1).standard_t(5, (200, 8)))
    first, second = (hmc.compress(prior, 24, 1, search=search) for search in (1, 2))
    assert second.figures.score < 0.9 * first.figures.score
    assert "HmcSearch" not in first.info and second.info["HmcSearch"] == 2
