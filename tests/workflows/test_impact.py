"""The numbers behind the report, and the commands that write it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import make_set, run

import hmc
from hmc._workflows.impact import Impact


@pytest.fixture
def case():
    pdf = hmc.load(make_set(members=5, info={"ErrorType": "symmhessian"}))
    theory = pdf.xfxQ(21, [2e-3, 0.02, 0.2], 10.0)
    np.savetxt("theory.txt", theory)
    np.savetxt("data.csv", np.outer(theory[0], [1.05, 0.1]), delimiter=",", header="value,stat")
    return pdf, theory, {"theory": "theory.txt", "data": hmc.load_data("data.csv"), "tolerance": 1.5}


@pytest.mark.parametrize(("pool", "closeness"), [(None, 1e-4), (5000, 0.05), (50_000, 0.07)])
def test_against_the_closed_form(case, pool, closeness):
    pdf, theory, options = case
    result = hmc.reweight(hmc.generate(pdf, pool, seed=1), **options) if pool else hmc.update(pdf, **options)
    impact, slopes = Impact(result), (theory[1:] - theory[0]) / (0.1 * theory[0])
    assert_allclose(impact.chi2[0], 0.75, 3 * closeness)
    assert_allclose(impact.directions(2)[0], 1 / np.sqrt(1 + (np.linalg.svd(slopes)[1][:2] / 1.5) ** 2), closeness)
    quark = pdf.xfxQ(2, [0.01, 0.3], 10.0)
    along = (quark[1:] - quark[0]) / np.linalg.norm(quark[1:] - quark[0], axis=0)
    expected = (2 * slopes @ np.full(3, -0.5)) @ along
    found = impact.sensitivity(0, impact.before.pdf.xfxQ(2, [0.01, 0.3], 10.0))
    assert_allclose(found, expected, 0, closeness * abs(expected).max())


def pages(file):
    return len(re.findall(rb"/Type /Page\b", Path(file).read_bytes()))


DATA = ("toy", "--data", "data.csv", "--theory", "theory.txt")


def test_the_update_command(case):
    pytest.importorskip("matplotlib")
    new = hmc.update(case[0], **case[2])
    printed = run("update", *DATA, "--tolerance", 1.5, "-n", 20, "--seed", 4, "-o", "new", "--report", "new.pdf").stdout
    assert repr(new) in printed and "uncorrelated" in printed and pages("new.pdf") == 6
    written = hmc.load("new")
    assert_allclose(written.xfxQ(21, 0.1, 10), new.replicas(20, 4).xfxQ(21, 0.1, 10), 1e-7)
    assert [written.info[f"Hmc{key}"] for key in ("Seed", "Tolerance", "Data")] == [4, 1.5, "data"]
    result = json.loads(run("update", *DATA, "--tolerance", 1.5, "--hessian", "-o", "profiled", "--json").stdout)
    assert (result["members"], result["doubts"], result["penalty"]) == (5, [], new.penalty)
    assert_allclose(
        hmc.chi2(hmc.load("profiled").xfxQ(21, [2e-3, 0.02, 0.2], 10.0)[0], case[2]["data"]), new.chi2_after, 1e-5
    )


def test_reweight_without_the_shift(case):
    pytest.importorskip("matplotlib")
    options = ("--pool", 300, "--seed", 1, "--weights", "w.csv", "--report", "new.pdf")
    run("reweight", *DATA, "--no-shift", *options, "-o", "new")
    pool = hmc.generate(case[0], 300, seed=1, shift=False)
    weights = hmc.reweight(pool, theory="theory.txt", data=case[2]["data"])
    assert_allclose(np.loadtxt("w.csv", delimiter=",", skiprows=1)[:, 2], weights.values)
    assert pages("new.pdf") == 6
    with pytest.raises(hmc.UsageError, match="with a theory and data"):
        hmc.plot.impact_report(hmc.reweight(pool, weights.chi2), "other.pdf")
    with pytest.warns(hmc.HmcWarning, match="update takes data of any strength"):
        hmc.reweight(pool, weights.chi2, tolerance=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "6.1 at one sigma"),
        (("--tolerance", 1, "--hessian", "--seed", 1), "does not go with --hessian"),
        (("--tolerance", 1, "--report", "new.png"), "must end in .pdf"),
    ],
)
def test_nothing_is_written_after_a_mistake(case, options, message):
    pytest.importorskip("matplotlib")
    assert message in run("update", *DATA, *options, "-o", "new", status=1).stderr
    assert not Path("new").exists()
