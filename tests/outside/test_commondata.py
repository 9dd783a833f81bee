"""NNPDF's data sets and recipes, scale variations and xFitter's αs, against those programs' own numbers."""

import csv
import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from toys import make_set, run

import hmc
from hmc._formats.measurements.commondata import DataSet, names


def rows_of(experiments, file):
    with open(experiments.folder / file) as table:
        return list(csv.DictReader(table))


@pytest.fixture(scope="module")
def grids(experiments, tmp_path_factory):
    pytest.importorskip("nnpdf_data")
    return experiments.under_nnpdf_names(tmp_path_factory.mktemp("grids"))


def chi2_by_key(file, values):
    """For a theory that is 2% above the values."""
    content = yaml.safe_load(Path(file).read_text())
    kinds = {key.replace("\t", "\\t"): own["type"] for key, own in content["definitions"].items()}
    matrix = 0
    for key in content["bins"][0]:
        sizes = np.array([point[key] for point in content["bins"]])
        matrix += np.diag(sizes**2) if kinds[key] == "UNCORR" else np.outer(sizes, sizes)
    return 0.02**2 * values @ np.linalg.solve(matrix, values)


def test_every_covariance(experiments, grids):
    met = set()
    for row in rows_of(experiments, "commondata/covariances.csv"):
        sources, variant = [f"nnpdf:{name}" for name in row["data_sets"].split()], row["variant"] or None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = hmc.load_data(sources, variant=variant, scale_with="theory" if row["covariance"] == "t0" else "data")
        is_misspelt = row["data_sets"].startswith("H1_1JET_319GEV_290PB-1_DIF_HIGH-PTQ2")
        assert bool(caught) == (row["keys"] == "order" or is_misspelt), row
        if is_misspelt:  # one key has no namesake, and the order differs too, so the table's χ² has the wrong pairs
            row["chi2_by_name"] = chi2_by_key(str(caught[0].message).partition(": ")[0], data.values)
        assert_allclose(
            [len(data), data.values.sum()], [float(row["points"]), float(row["sum"])], 1e-8, err_msg=str(row)
        )
        assert_allclose(
            hmc.chi2(1.02 * data.values, data), float(row["chi2_by_name"] or row["chi2"]), 1e-6, err_msg=str(row)
        )
        if row["covariance"] == "exp" and row["chi2_by_name"] in ("", row["chi2"]):
            matrix = data.covariance
            assert_allclose(
                [matrix.trace(), matrix.sum()], [float(row["trace"]), float(row["total"])], 1e-8, err_msg=str(row)
            )
        met.add((row["data_sets"], variant))

    # All else is read, or refused with its cause.
    for name in names():
        for variant in (None, *DataSet(name, None).variants):
            if (name, variant) not in met:
                try:
                    with warnings.catch_warnings():
                        warnings.simplefilter("ignore", hmc.HmcWarning)
                        assert np.isfinite(hmc.load_data(f"nnpdf:{name}", variant=variant).covariance).all()
                except hmc.InputError as error:
                    assert "has no uncertainties" in str(error) or "only nulls" in str(error)


def test_every_recipe(experiments, grids, published):
    pdf, predictions = published("CT18NNLO")[:3], rows_of(experiments, "commondata/predictions.csv")
    for case in rows_of(experiments, "commondata/chi2.csv"):
        name, variant = f"nnpdf:{case['data_set']}", case["variant"] or None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            theory = hmc.load_theory(name, grids=grids, variant=variant, k_factors=case["factor"] or None)
        said = [str(one.message) for one in caught]
        assert ["--k-factors NRM" in text for text in said] == [True] * (float(case["chi2"]) > 900), said
        own = [row for row in predictions if all(row[key] == case[key] for key in ("data_set", "variant", "factor"))]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(rest on extrapolation|times the data)")
            values = pdf.predict(theory)
            found = [
                hmc.chi2(values[0], hmc.load_data(name, variant=variant, scale_with=way)) for way in ("data", "theory")
            ]
        assert_allclose(values.ravel(), [float(row["prediction"]) for row in own], 1e-8, err_msg=name)
        assert_allclose(found, [float(case["chi2"]), float(case["chi2_t0"])], 1e-6, err_msg=name)


def test_names_cuts_and_commands(experiments, grids, unpacked):
    name = "nnpdf:CMS_WPWM_7TEV_ELECTRON_ASY"
    assert name in run("list", "nnpdf:cms*asy").output
    for wrong, options, message in (
        (name[:-1], {}, f"Near matches: {name[6:]}"),
        (name, {"variant": "old"}, "has no variant 'old'; it has none"),
        ("nnpdf:ATLAS_DY_7TEV_36PB_ETA", {}, "no uncertainties of its own; give --variant legacy"),
        (name, {"scale_with": "xfitter"}, "NNPDF's t0"),
    ):
        with pytest.raises(hmc.HmcError, match=message):
            hmc.load_data(wrong, **options)
    with pytest.raises(hmc.InputError, match=r"needs CMSWEASY840PB.*Wplus_eta4.pineappl.lz4"):
        hmc.load_theory(name, grids=".")
    whole, cut = hmc.load_data(name), hmc.load_data([name, "nnpdf:D0_Z0_1P96TEV_ZRAP"], cuts="eta_max < 1.1")
    assert len(cut) == 5 + 28 and np.array_equal(cut.covariance[:5, :5], whole.covariance[:5, :5])
    result = json.loads(run("chi2", unpacked("CT18NNLO"), "--data", name, "--grids", grids, "--json").stdout)
    assert result["total"]["chi2"] == pytest.approx(8.283301926, 1e-6)


def test_shifts_leave_points_without_a_prediction(grids, demo, tmp_path):
    from theory_grids import made_grid

    name = "ATLAS_Z0J_8TEV_PT-M"
    variant = next(own for own in DataSet(name, None).variants if DataSet(name, own).recipe().shifts)
    recipe = DataSet(name, variant).recipe()
    for grid in recipe.factors:
        made_grid().write(f"{grid}.pineappl")
    with pytest.warns(hmc.HmcWarning, match="points, but its grids have"):
        theory = hmc.load_theory(f"nnpdf:{name}", grids=".", variant=variant)
    with pytest.warns(hmc.HmcWarning, match="no finite value in 20 bins"):
        missing = np.isnan(demo.predict(theory)[0])
    assert missing.tolist() == [
        gap for grid in recipe.operands[0] for gap in [True] * recipe.shifts.get(grid, 0) + [False] * 3
    ]


@pytest.mark.filterwarnings("ignore:.*rest on extrapolation")
def test_scales(experiments, published):
    pdf = published("CT18NNLO")
    for file, group in itertools.groupby(rows_of(experiments, "scales/scales.csv"), lambda row: row["grid"]):
        rows = list(group)
        bins = sorted({int(row["bin"]) for row in rows})
        if not rows[0]["logarithms"]:
            with pytest.raises(hmc.UsageError, match=r"lacks ln|FK table"):
                pdf.predict(experiments.folder / file, bins=bins, scales=7)
            continue
        expected = {}
        for row in rows:
            expected.setdefault((float(row["xi_r"]), float(row["xi_f"])), []).append(float(row["prediction"]))
        found = pdf.predict(experiments.folder / file, bins=bins, scales=9)
        seven = [values for (r, f), values in expected.items() if 0.5 <= r / f <= 2]
        assert_allclose(found[0], expected[1, 1], 1e-8, err_msg=file)
        assert_allclose(np.sort(found, 0), np.sort(list(expected.values()), 0), 1e-8, err_msg=file)
        assert_allclose(np.sort(found[:7], 0), np.sort(seven, 0), 1e-8, err_msg=file)
        assert_allclose(pdf.predict(experiments.folder / file, bins=bins, scales=[(2, 0.5)]), [expected[2, 0.5]], 1e-8)


@pytest.mark.filterwarnings("ignore:the set cannot fit")
def test_xfitters_alphas(experiments, extracted):
    folder, points = (
        extracted("experiments/xfitter/cases.tar.xz") / "xfitter/data",
        rows_of(experiments, "parameters/alphas.csv"),
    )
    files = list(dict.fromkeys(row["file"] for row in points))
    kept = [" or ".join(f"row == {row['row']}" for row in points if row["file"] == file) for file in files]
    cuts = [f"file != {number} or {rows}" for number, rows in enumerate(kept)]
    data = hmc.load_data([folder / file for file in files], scale_with="xfitter", cuts=cuts)
    theory, up, down = (
        np.array([float(row[key]) for row in points]) for key in ("theory", "up_percent", "down_percent")
    )
    slope = theory * (up - down) / 200
    new = hmc.update(make_set(), theory=np.tile(theory, (5, 1)), data=data, tolerance=1, parameters={"z": (slope, 1)})
    z = new.parameters["z"]
    assert_allclose([z.value, z.error, z.data_error, z.pdf_error], [-0.0194, 0.0952, 0.0952, 0], 0, 5e-5)
    assert new.chi2_after + new.penalty == pytest.approx(1363.29 - 6.16, abs=0.02)
