"""χ² as xFitter's own example runs recorded it."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import hmc
from hmc._cli.main import cli

CASES = """hera-charm-2012 hera-charm-beauty-2018 hera2 hera2-rescaled bcdms sld-pions cms-jets atlas-jets atlas-wz-2010
atlas-dy-high-mass cms-z cms-electron-asymmetry cms-muon-asymmetry d0-w-asymmetry cdf-w-asymmetry d0-jets
lhcb-charm-beauty""".split()  # noqa: SIM905
FLAGS = {"": [], "PoissonCorr": ["--log-term"], "ExtraSystRescale": ["--extra-syst-rescale"]}


def rows_of(file, case=None):
    with open(file) as table:
        return [row for row in csv.DictReader(table) if case in (None, row["case"])]


def test_no_case_is_left_out(data):
    assert [row["case"] for row in rows_of(data / "experiments/xfitter/chi2.csv")] == CASES


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@pytest.mark.parametrize("case", CASES)
def test_case(data, extracted, case):
    folder = extracted("experiments/xfitter/cases.tar.xz") / "xfitter"
    (run,), points = rows_of(data / "experiments/xfitter/chi2.csv", case), rows_of(folder / "theory.csv", case)
    names, theory = list(dict.fromkeys(row["file"] for row in points)), [float(row["theory"]) for row in points]
    files, matrices = ([folder / "data" / name for name in own] for own in (names, run["matrices"].split()))
    kept = [" or ".join(f"row == {row['row']}" for row in points if row["file"] == name) for name in names]
    cuts = [f"file != {number} or {rows}" for number, rows in enumerate(kept)]
    loaded = hmc.load_data(files, scale_with="xfitter", correlation=matrices or None, cuts=cuts)
    assert_allclose(loaded.values, [float(row["data"]) for row in points], 1e-4)
    options = {"log_term": run["option"] == "PoissonCorr", "extra_syst_rescale": run["option"] == "ExtraSystRescale"}
    assert abs(hmc.chi2(theory, loaded, **options) - float(run["total"])) < 0.08
    if run["option"] != "ExtraSystRescale":
        assert abs(hmc.chi2(theory, loaded) - float(run["partial"]) - float(run["correlated"])) < 0.08

    np.save("theory.npy", np.tile(theory, (17, 1)))
    listed = {"--data": files, "--correlation": matrices, "--cut": cuts}
    arguments = [word for flag, own in listed.items() for one in own for word in (flag, str(one))] + FLAGS[
        run["option"]
    ]
    command = ["chi2", "demo", "--theory", "theory.npy", "--scale-with", "xfitter", "--json", *arguments]
    terms = json.loads(CliRunner().invoke(cli, command).stdout)["xfitter"]
    recorded = {row["file"]: row for row in rows_of(data / "experiments/xfitter/partial.csv", case)}
    for name, found in zip(names, terms["files"], strict=True):
        assert_allclose([found[key] - float(recorded[name][key] or 0) for key in ("partial", "log")], 0, 0, 0.05)
    shifts = {one["name"]: [one["shift"], one["error"]] for one in terms["shifts"]}
    for row in rows_of(folder / "shifts.csv", case):  # a source without a partner stays at 0 ± 1 in xFitter's list
        assert_allclose(shifts.get(row["source"], [0, 1]), [float(row["shift"]), float(row["error"])], 0, 0.002)
