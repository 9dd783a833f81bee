"""Published grids and measurements, against PineAPPL with LHAPDF."""

import functools
import itertools

import numpy as np
import pytest
import yaml
from experiments import HERA2
from numpy.testing import assert_allclose
from theory_grids import convolved
from toys import METHODS

import hmc


def test_every_prediction(experiments, published):
    def key(row):
        return row["name"], row["pdfset"]

    rows, checked = sorted(experiments.references("prediction"), key=key), 0
    for (name, pdf), group in itertools.groupby(rows, key):
        members, bins, values = np.array([[row[k] for k in ("member", "bin", "value")] for row in group], float).T
        chosen, places = np.unique(bins.astype(int), return_inverse=True)
        found = published(pdf).predict(experiments.theory(name, bins=tuple(chosen)))
        assert_allclose(found[members.astype(int), places], values, 1e-8, err_msg=f"{name} {pdf}")
        checked += len(values)
    assert checked == len(rows) > 6000


def test_every_chi2(experiments, published):
    @functools.cache
    def setting(name, pdf, scaling):
        if name == "HERA1_579":
            theory, data = experiments.hera1(scale_with=scaling)
            return [published(pdf).predict(theory)], [data]
        if name == "HERA2_1120":
            parts = [setting(f"HERA2_{part}", pdf, scaling) for part in HERA2]
            return [theory for (theory,), _ in parts], [data for _, (data,) in parts]
        theory, data = experiments.hera2(name.removeprefix("HERA2_"), scale_with=scaling)
        grid = experiments.grid(f"hera2/{theory.name}")
        return [
            published(pdf).predict(
                experiments.theory(f"hera2/{grid.name[:-13]}", bins=tuple(np.flatnonzero(data.kept)))
            )
        ], [data]

    rows = experiments.references("chi2")
    (asymmetry,) = [row for row in rows if row["name"] == "CMS_EASY_7TEV_hepdata"]
    for row in rows:
        if row is not asymmetry:
            theories, data = setting(row["name"], row["pdfset"], {"exp": "data", "t": "theory"}[row["definition"]])
            own = np.concatenate([theory[int(row["member"])] for theory in theories])
            assert_allclose(
                [hmc.chi2(own, data), len(own)], [float(row["value"]), int(row["n"])], 1e-5, err_msg=str(row)
            )

    table, matrix = sorted((experiments.folder / "hepdata/CMS_WPWM_7TEV_ELECTRON").iterdir())
    with pytest.raises(hmc.InputError, match=r"its diagonal is not the sum of the errors.*--role sys=matrix"):
        hmc.load_data(table, variable=1, covariance=matrix)
    data = hmc.load_data(table, variable=1, covariance=matrix, roles={"sys": "matrix"}, factor=1e-3)
    plus, minus = (published("CT14nnlo").predict(experiments.grid(f"CMS_EASY_7TEV_{w}")) for w in ("WP", "WM"))
    assert_allclose(hmc.chi2((plus - minus) / (plus + minus), data)[0], float(asymmetry["value"]), 1e-5)


def test_seven_experiments_with_their_grids_and_cuts(experiments, published):
    theories, data = zip(*(experiments.hera2(name) for name in HERA2), strict=True)
    assert_allclose(hmc.chi2(theories, data, pdf=published("CT14nnlo"))[[0, 56]], [1659.9162, 1614.3777], 1e-5)
    with pytest.raises(hmc.UsageError, match="HERA_CC_318GEV_EP_SIGMARED has 39 bins, but the data's points are 42"):
        hmc.chi2(theories[-2], data[-1], pdf=published("CT14nnlo"))


@pytest.mark.parametrize("name", ["HERA1_579", "CMS_WCHARM_13TEV_WP", "FK_208_HERA_CC_318GEV_EM"])
def test_replicas_agree_with_convolve(experiments, published, name):
    from pineappl.fk_table import FkTable
    from pineappl.grid import Grid

    grid = Grid.read(str(experiments.grid(name)))
    theory = hmc.load_theory(FkTable.read(str(experiments.grid(name))) if name.startswith("FK") else grid)
    for method in METHODS:
        mc = hmc.generate(published("CT14nnlo"), 70, method, 1)
        assert_allclose(mc.predict(theory)[69], convolved(grid, mc[69]), 1e-10)


@pytest.mark.parametrize(("method", "row"), [("symmetric", 0), ("mc1", 1)])
def test_the_mean_chi2_of_replicas(experiments, published, method, row):
    chi2 = hmc.chi2(*experiments.hera1(), pdf=hmc.generate(published("CT14nnlo"), 200_000, method, 1))
    noise = chi2[1:].std() / np.sqrt(200_000)
    assert noise < 0.5
    assert abs(chi2[1:].mean() - chi2[0] - float(experiments.references("mean_chi2_excess")[row]["value"])) < 3 * noise


def test_epump_and_xfitter(experiments, published):
    assert_allclose(hmc.chi2(*experiments.epump(), pdf=published("CT18NNLO"))[0], 260.6867, 1e-6)
    theories, data = experiments.atlas()
    assert len(data) == 30 and "31 sources are shared" in str(data)
    assert_allclose(
        data.covariance[22, 22],
        1.88**2
        + 129.27**2 * (0.59**2 + (np.loadtxt(data.experiments[2].files[0], skiprows=40)[0, 6:] ** 2).sum()) / 1e4,
    )
    assert 20 < hmc.chi2(theories, data, pdf=published("CT18NNLO"))[0] < 60


def test_hera_1_as_xfitter_has_it(experiments):
    """The derived table was made from these files, with all 114 sources correlated."""
    files = [experiments.folder / f"measurements/hera1/H1ZEUS_NC_e{sign}p_HERA1.0.dat" for sign in "+-"]
    roles = {"uncor (*)": "correlated", "ignore*": "correlated"}
    data, (_, derived) = hmc.load_data(files, roles=roles, cuts=["Q2 > 4", "Q2*(1 - x)/x > 12.25"]), experiments.hera1()
    assert_allclose(data.covariance, derived.covariance[:511, :511], 1e-5, 1e-12)


# The first point's value, uncorrelated variance and correlated variance, from reading the files.
SAMPLES = [
    ("CMS_WCHARM_13TEV/*", {"roles": "correlated"}, 5, 568.70, 37.17**2, 56.95**2),
    ("ATLAS_WCHARM_7TEV/Table3.yaml", {"variable": 1, "roles": "uncorrelated"}, 11, 19.86, 1.38**2 + 1.48**2, 0),
    (
        "ATLAS_WPWM_7TEV_36PB/*3.yaml",
        {"roles": {"sys": "uncorrelated", "sys (2)": "correlated"}},
        11,
        446.32,
        5.16**2 + 5.75**2,
        5.78**2 + (0.034 * 446.32) ** 2,
    ),
    ("ATLAS_Z0_7TEV_36PB/*", {"roles": "correlated"}, 8, 129.27, 1.88**2, 0.76**2 + 1.39**2 + (0.034 * 129.27) ** 2),
    ("BCDMS*/*", {"roles": {"sys": "correlated"}}, 5, 0.38934, 0.006**2, 0.00714**2 + (0.03 * 0.38934) ** 2),
    ("EMC*/*", {"variable": 1}, 1, 0.00543, 0.00035**2, 0),
    ("STAR-2004*/*", {"roles": "correlated"}, 6, 0.014, 0.022**2, 0.015**2),
    ("converter/Table3.csv", {"roles": "correlated"}, 4, 7000, 1100**2, 79**2 + 15**2),
    ("converter/data3.yaml", {"roles": "correlated"}, 4, 7000, 1100**2, 79**2 + 15**2),
    ("converter/data9.yaml", {"variable": "Expected Background", "cuts": "ETMISS > 225"}, 11, 0.95, 0.46**2, 0),
    ("converter/table_9*", {"variable": "Expected Background", "cuts": "ETMISS > 225"}, 11, 0.95, 0.46**2, 0),
]


@pytest.mark.parametrize(("pattern", "options", "points", "value", "uncorrelated", "correlated"), SAMPLES)
def test_hepdata_samples(data, pattern, options, points, value, uncorrelated, correlated):
    (file,) = (data / "experiments/hepdata").glob(pattern)
    found = hmc.load_data(file, **options)
    assert (len(found), found.values[0]) == (points, value)
    assert_allclose(found.covariance[0, 0], uncorrelated + correlated)
    assert bool(found.covariance[0, 1:].any()) == bool(correlated)


def test_every_hepdata_sample_says_what_it_needs(data):
    files = sorted((data / "experiments/hepdata").glob("*/*"))
    assert len(files) == 21
    for file in files:
        with pytest.raises(hmc.InputError, match=r"--(variable|role|covariance)") as caught:
            hmc.load_data(file)
        assert str(caught.value).startswith(str(file))


def test_hepdata_matrices_and_sources(data):
    folder = data / "experiments/hepdata"

    def listed(file, variable=0):
        return np.array(
            [entry["value"] for entry in yaml.safe_load(file.read_text())["dependent_variables"][variable]["values"]]
        )

    table, matrix = (folder / f"CMS_WCHARM_7TEV/Table{number}.yaml" for number in (5, 6))
    with pytest.raises(hmc.InputError, match="its diagonal is 1, so give it as --correlation"):
        hmc.load_data(table, variable=1, covariance=matrix)
    found = hmc.load_data(table, variable=1, correlation=matrix, roles={"s*": "matrix"}).covariance
    assert_allclose(found[0, 0], 2.7**2 + 4.6**2)
    assert_allclose(found / np.sqrt(np.outer(found.diagonal(), found.diagonal())), listed(matrix).reshape(5, 5))

    figure, matrix = sorted((folder / "STAR-2013_1JET_510GEV").iterdir())
    found = hmc.load_data(figure, variable=3, correlation=matrix, roles={"s*": "matrix"}).covariance
    assert_allclose([found[-1, -1], found[0, 1] / np.sqrt(found[0, 0] * found[1, 1])], [0.01388**2 + 0.00212**2, 0.007])

    table, *sources = (folder / f"ATLAS_WCHARM_7TEV/Table{number}.yaml" for number in (3, 12, 13))
    both = hmc.load_data([table] * 2, variable=[1, 2], sources=sources, roles={"sys": "total"})
    plus, minus = listed(sources[0]) / 100 * 19.86, listed(sources[1]) / 100 * both.values[11]
    assert_allclose(both.covariance[0, [0, 11]], [1.38**2 + plus @ plus, plus[1:] @ minus[1:]])
    assert_allclose(np.linalg.norm(plus), 1.48, 0.02)  # they are the parts of the table's "sys"


@pytest.mark.parametrize("name", ["TTBAR_8TEV_TOT", "CMS_WCHARM_13TEV_WP"])
def test_a_grid_that_is_merged_for_many_members_gives_the_same(experiments, published, name):
    theory = hmc.load_theory(experiments.folder / f"grids/{name}.pineappl.lz4")
    mc = hmc.generate(published("CT18NNLO"), 300, "mc2", 1)
    assert_allclose(mc.predict(theory)[:40], mc[:40].predict(theory), 1e-13)
