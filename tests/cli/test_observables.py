"""The commands predict and chi2, and reweight with grids and measurements."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from theory_grids import made_grid
from toys import make_set, run

import hmc


@pytest.fixture(autouse=True)
def _files(demo, _in_scratch_folder):
    pytest.importorskip("pineappl")
    for name, seed in (("a", 1), ("b", 2)):
        made_grid(seed=seed).write_lz4(f"{name}.lz4")
        values = 1.02e-3 * demo.predict(f"{name}.lz4")[0]
        columns = np.column_stack([[0, 0.5, 1.5], [0.5, 1.5, 2], values, [3] * 3, [2] * 3])
        np.savetxt(f"{name}.csv", columns, delimiter=",", header="y_low,y_high,value,stat %,jes", comments="")


def result_of(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


DATA = ["--data", "a.csv", "--data", "b.csv", "--role", "jes=correlated", "--unit", "percent", "--cut", "y > 0.5"]
THEORY = ["--theory", "a.lz4", "--theory", "b.lz4", "--factor", 1e-3]


def loaded():
    data = hmc.load_data(["a.csv", "b.csv"], roles="correlated", units="percent", cuts="y > 0.5")
    return [hmc.load_theory(f"{name}.lz4", factor=1e-3) for name in "ab"], data


def test_predict(demo):
    Path("k.txt").write_text("1.1\n1.2\n1.3\n")
    options = ["--grid", "a.lz4", "--grid", "b.lz4", "--factor", 2, "--k-factors", "k.txt", "--bins", "0,2-2"]
    expected = ((demo.predict("a.lz4") + demo.predict("b.lz4")) * [2.2, 2.4, 2.6])[:, ::2]
    band, rows = demo.uncertainty(expected, 90), result_of("predict", "demo", make_set(), *options, "--cl", 90)
    assert [(row["set"], row["bin"], row["limits"]) for row in rows[1:3]] == [
        ("demo", 2, [[1.5, 2]]),
        ("toy", 0, [[0, 0.5]]),
    ]
    assert_allclose([[row[key] for row in rows[:2]] for key in band._fields], band)
    assert (
        f"1.5 to 2  {band.central[1]:.5e}  +{band.errplus[1] / band.central[1]:.2%}"
        in run("predict", "demo", *options, "--cl", 90).stdout
    )
    for name in ("t.txt", "t.csv", "t.npy"):
        assert not run("predict", "demo", *options, "-o", name, "-q").stdout
        assert_allclose(demo.predict(name), expected, 1e-14)
    assert "an input" in run("predict", "demo", "--grid", "a.lz4", "-o", "a.lz4", status=1).stderr


def test_a_written_table_keeps_its_bins():
    made_grid(edges=[0, 0.5, 1.2, 2]).write_lz4("other.lz4")
    run("predict", "demo", "--grid", "other.lz4", "--factor", 1e-3, "-o", "t.txt")
    assert "have other bins" in run("chi2", "demo", *DATA[:2], *DATA[4:], "--theory", "t.txt", status=1).stderr


def test_chi2(demo):
    theories, data = loaded()
    result = result_of("chi2", "demo", *DATA, *THEORY, "-n", 300, "--seed", 1)
    chi2 = hmc.chi2(theories, data, pdf=hmc.generate(demo, 300, seed=1))
    expected = [4, chi2[0], hmc.equivalent_gaussian(chi2[0], 4), chi2[1:].mean(), chi2[1:].std()]
    assert_allclose([result["total"][key] for key in ("points", "chi2", "s_n", "mean", "std")], expected)
    assert_allclose(result["experiments"][1]["chi2"], 2 * 0.02**2 / (1.02**2 * (0.03**2 + 2 * 0.02**2)))
    printed = " ".join(run("chi2", "demo", *DATA, *THEORY).stdout.split())
    assert "stat % uncorrelated per cent jes correlated per cent" in printed and "χ²/N Sₙ" in printed
    assert "--factor 1e-3" in run("chi2", "demo", *DATA, *THEORY[:4]).stderr
    assert (
        "3 times; give it once, or once for each of the 2"
        in run("chi2", "demo", *DATA, *THEORY, "--factor", 1, "--factor", 1, status=1).stderr
    )


def test_reweight_with_grids(demo):
    theories, data = loaded()
    done = run("reweight", "demo", *DATA, *THEORY, "--pool", 3000, "--seed", 1, "-o", "new", "--weights", "w.csv")
    assert "1 source is shared by name: jes" in done.stdout
    expected = hmc.chi2([hmc.generate(demo, 3000, seed=1).predict(theory) for theory in theories], data)
    assert_allclose(np.loadtxt("w.csv", delimiter=",", skiprows=1)[:, 1], expected[1:])


def test_plots(demo):
    pytest.importorskip("matplotlib")
    make_set("_odd $x^$")
    run("predict", "demo", "_odd $x^$", "--grid", "a.lz4", "--plot", "p.svg")
    run("chi2", "demo", *DATA, *THEORY, "--plot", "c.svg")
    assert all(os.path.getsize(name) > 20_000 for name in ("p.svg", "c.svg"))
    band = demo.uncertainty(demo.predict("a.lz4"))
    steps = hmc.plot.prediction_bands(demo, "a.lz4", ratio=True).patches
    assert_allclose(steps[1].get_data().values, 1 + band.errplus / band.central)
    assert steps[1].get_data().edges.tolist() == [0, 0.5, 1.5, 2]
    data = hmc.load_data("a.csv", roles="correlated", units="percent")
    raw, shifted = hmc.plot.data_against_theory(demo, loaded()[0][0], data, ratio=True).lines[:2]
    assert_allclose([raw.get_ydata(), np.array(shifted.get_ydata(), float)], [[1.02] * 3, [1 + 0.02 * 9 / 21] * 3])


def test_a_long_step_shows_its_progress():
    code = "import hmc; from hmc import _progress as p; p._LONG = 0; hmc.load('demo').predict('a.lz4')"
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", code], stderr=theirs, check=True)
    os.set_blocking(ours, False)
    assert b"/17" in os.read(ours, 4096)
    os.close(ours), os.close(theirs)
