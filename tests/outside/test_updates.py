"""Updates with published data, against ePump, xFitter, a weighed pool and another Markov chain."""

import contextlib
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from posteriors import expansion, long_chain, weighed_moments
from toys import make_set

import hmc

Z90 = 1.6448536269514722
POINTS = np.array([-3, -2, -1, 21, 1, 2, 4])[:, None], np.geomspace(1e-4, 0.6, 15), np.array([2, 100])[:, None, None]
pytestmark = pytest.mark.filterwarnings("ignore:the set cannot fit ATL7ZW")


@pytest.mark.parametrize(
    ("squared", "order", "file", "total"),
    [
        (100, "linear", "100_linear", 144.0384),
        (100, "quadratic", "100_quad", 144.2803),
        (1, "linear", "1_linear", 53.3208),
    ],
)
def test_epump(experiments, published, squared, order, file, total):
    pdf, (theory, data) = published("CT18NNLO"), experiments.epump()
    new = hmc.update(pdf, theory=theory, data=data, tolerance=squared**0.5 / Z90, order=order)
    assert_allclose([new.chi2_before, new.chi2_after + new.penalty], [260.6867, total], 0, 6e-5)

    # The new members are sums of the old ones, and so are their predictions.
    with pytest.warns(hmc.HmcWarning, match="symmetric errors") if squared == 1 else contextlib.nullcontext():
        profiled = new.hessian()
    old, made = (one.xfxQ(*POINTS).reshape(59, -1) for one in (pdf, profiled))
    found = profiled.uncertainty(np.linalg.lstsq(old.T, made.T, rcond=None)[0].T @ pdf.predict(theory), cl=90)
    text = (experiments.folder / f"peers/epump/ATL7ZW_T2_{file}.out").read_text()
    theirs = np.array(re.findall(r"(?m)^New +[0-9]+ +(\S+) +(\S+)", text), float)
    assert_allclose(np.column_stack([found.central, found.errsymm]), theirs, 1e-4)


def test_xfitter(experiments):
    folder = experiments.folder / "peers/xfitter"
    data = hmc.load_data(folder / "HERA1+2_CCep-thexp.dat", scale_with="xfitter")
    new = hmc.update(make_set(members=45), theory=folder / "theo_01.dat", data=data, tolerance=1, order="linear")
    _, shifts, errors = np.loadtxt(folder / "pdf_shifts.dat", skiprows=2).T
    assert_allclose([new.best_fit, np.sqrt(new.covariance.diagonal())], [shifts, errors], 0, 1e-4)
    assert_allclose(new.replicas(100, seed=1).draws.std(0), errors, 0, 1e-4)


def case(name, experiments, published):
    pdf = published("CT14nnlo" if name == "hera1" else "CT18NNLO")
    return pdf, *getattr(experiments, name)()


def assert_agrees(new, pdf, draws, weights):
    """The errors of 100 replicas, and the mean of the draws behind them, which the shift hides."""
    values = expansion(pdf.xfxQ(*POINTS).reshape(len(pdf), -1), 1 / Z90)
    sums = np.zeros((3, values(draws[:1]).shape[1]))
    for rows in np.array_split(np.arange(len(draws)), 500):
        some = values(draws[rows])
        sums += [weights[rows] @ power for power in (np.ones_like(some), some, some * some)]
    mean, errors = sums[1] / sums[0], np.sqrt(sums[2] / sums[0] - (sums[1] / sums[0]) ** 2)
    for seed in (1, 2):
        mc = new.replicas(100, seed)
        found = mc.xfxQ(*POINTS).reshape(101, -1)
        residuals = [found[1:].std(0) / errors - 1, (values(mc.draws).mean(0) - mean) / errors]
        print("rms miss of the errors and of the mean:", *np.sqrt(np.mean(np.square(residuals), 1)))
        assert (np.sqrt(np.mean(np.square(residuals), 1)) < [0.03, 0.05]).all()
    assert_allclose(mc.draws.std(0), weighed_moments(draws, weights)[1], 0.05)


@pytest.mark.parametrize("name", ["hera1", "epump", "atlas"])
def test_against_a_million_weighed_replicas(name, experiments, published):
    pdf, theory, data = case(name, experiments, published)
    pool = hmc.generate(pdf, 10**6, seed=3, shift=False)
    weights = hmc.reweight(pool, theory=theory, data=data, tolerance=6.08)
    assert weights.effective > 50_000
    assert_agrees(hmc.update(pdf, theory=theory, data=data, tolerance=6.08), pdf, pool.draws, weights.values)


@pytest.mark.parametrize("name", ["hera1", "epump"])
def test_against_a_long_chain(name, experiments, published):
    pdf, theory, data = case(name, experiments, published)
    whitened = np.linalg.solve(np.linalg.cholesky(data.covariance), (pdf.predict(theory) - data.values).T)
    pulls = expansion(np.linalg.qr(whitened)[1].T, 1 / Z90)
    draws = long_chain(lambda points: (pulls(points) ** 2).sum(1), len(pdf) // 2, steps=12_000)
    new = hmc.update(pdf, theory=theory, data=data, tolerance=1)
    assert new.doubts == []
    assert_agrees(new, pdf, draws, np.ones(len(draws)))


def test_the_best_fit_is_exact_for_two_hadrons(experiments, published):
    pdf, theory, data = case("atlas", experiments, published)
    new = hmc.update(pdf, theory=theory, data=data, tolerance=1)
    assert_allclose(hmc.chi2(theory, data, pdf=new.replicas(70, seed=1))[0], new.chi2_after, 1e-9)
    draws = new.best_fit + 0.01 * np.vstack([np.eye(29), -np.eye(29)])
    around = hmc.chi2(theory, data, pdf=hmc.generate(pdf, draws=draws, shift=False))[1:] + (draws**2).sum(1)
    assert around.min() > new.chi2_after + new.penalty
