"""Masked and missing values in arrays, and experiments that are solved apart."""

import tracemalloc

import numpy as np
import pytest
from measured import table
from numpy.testing import assert_allclose

import hmc

V, MASK = np.array([10.0, 20, 40]), [False, True, False]
C = np.array([[2, 1, 0.5], [1, 3, 1], [0.5, 1, 4]])
WITHOUT = np.linalg.inv(C[::2, ::2]).sum()


def masked(values, mask=MASK):
    return np.ma.array(np.where(mask, np.nan, values), mask=np.broadcast_to(mask, np.shape(values)))


def test_a_masked_point_is_left_out():
    assert_allclose(hmc.chi2(V + 1, masked(V), covariance=C), WITHOUT)
    assert_allclose(hmc.chi2(masked([V + 1, V]), V, covariance=C), [WITHOUT, 0])
    assert_allclose(hmc.chi2(V + 1, V, covariance=masked(C, np.logical_or.outer(MASK, MASK))), WITHOUT)
    assert hmc.chi2(V + 1, V, errors=masked([1, 1, 1])) == 2
    assert hmc.chi2(V + 1, V, errors=1, systematics=masked(np.zeros((3, 1)), np.c_[MASK])) == 2
    np.savetxt("c.txt", C)
    loaded = hmc.load_data(table("value", V), covariance="c.txt")
    assert_allclose(hmc.chi2([masked(V + 1), V], [loaded, loaded]), WITHOUT)


def test_in_every_job(demo):
    theory = demo.xfxQ(21, [0.01, 0.1, 0.2], 10.0)
    data, errors = 1.01 * theory[0], 0.02 * theory[0]
    mc, right = hmc.generate(demo, 200, seed=1), {"theory": theory[:, ::2], "data": data[::2], "errors": errors[::2]}
    for given in ({"theory": theory, "data": masked(data)}, {"theory": masked(theory), "data": data}):
        for job in (
            lambda **own: hmc.update(demo, tolerance=1, order="linear", **own).best_fit,
            lambda **own: hmc.reweight(mc, **own).values,
            lambda **own: hmc.chi2(pdf=mc, **own),
        ):
            assert_allclose(job(**given, errors=errors), job(**right))


def test_a_mask_is_never_just_dropped(demo):
    for call, message in [
        (lambda: hmc.chi2(masked([V, V], [MASK, [False] * 3]), V, errors=1), "masks point 1 in some rows only"),
        (lambda: hmc.chi2(V, masked(V, [True] * 3), errors=1), "all the points of data are masked"),
        (lambda: hmc.chi2(V, V, covariance=masked(C, C == 0.5)), "masked between points"),
        (lambda: hmc.chi2([np.ma.array(V, mask=MASK), V], V, errors=1), "some are masked"),
        (lambda: demo.xfxQ(21, np.ma.array(V / 100, mask=MASK), 10), "some are masked"),
    ]:
        with pytest.raises(hmc.UsageError, match=message):
            call()


@pytest.mark.parametrize("gap", [np.nan, np.inf, np.ma.masked])
def test_an_empty_bin_spoils_no_other(demo, gap):
    for pdf in (demo, hmc.generate(demo, 20, seed=1)):
        whole = pdf.xfxQ(21, [0.01, 0.1], 10.0)
        values = np.ma.array(whole, copy=True)
        values[3, 1] = gap
        assert_allclose(pdf.uncertainty(values), np.array(pdf.uncertainty(whole)) * [1, np.nan])
        assert_allclose(pdf.correlation(values, whole), [1, np.nan])
    assert_allclose(
        hmc.uncertainty([[0.5, 1], [0.53, np.nan], [0.46, 1]], error_type="symmhessian").errsymm, [0.05, np.nan]
    )
    assert np.isnan(hmc.lhapdf.getPDFSet("demo").uncertainty([np.nan] * 17).errplus)


def test_independent_experiments_are_solved_apart():
    generator, files = np.random.default_rng(1), []
    for number in range(30):
        names = ",".join(f"sys{number % 28}x{source}" for source in range(20))  # the last two are like the first two
        sources = generator.normal(size=(20, 40))
        files.append(table(f"value,stat,{names}", np.full(40, 10), np.ones(40), *sources, name=f"{number}.csv"))
    data, residuals = hmc.load_data(files), generator.normal(size=1200)
    tracemalloc.start()
    found = hmc.chi2(data.values + residuals, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1200 * 560 * 8 / 2  # half of the shifts of all the points by all the sources
    assert_allclose(found, residuals @ np.linalg.solve(data.covariance, residuals))
