import io
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import run

import hmc


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def test_ratio_bands(demo, ax):
    mc, x = hmc.generate(demo, 200, seed=1), [0.01, 0.1]
    weights = hmc.reweight(mc, mc.draws[:, 5] ** 2)
    assert hmc.plot.ratio_bands([demo, mc, weights], "sbar", 2, x=x, ax=ax) is ax
    band, central = mc.uncertainty(mc.xfxQ(-3, x, 2), weights=weights), demo.xfxQ(-3, x, 2)[0]
    expected = [band.central, band.central + band.errplus, band.central - band.errminus] / central
    assert_allclose([line.get_ydata() for line in ax.lines[6:]], expected)
    assert len({str(line._unscaled_dash_pattern) for line in ax.lines}) == 3  # noqa: SLF001  (it has no getter)


def test_luminosity_bands(demo, ax):
    band = demo.uncertainty(demo.luminosity("qg", [100, 200]), 90)
    hmc.plot.luminosity_bands(demo, "qg", M=[100, 200], symmetric=True, cl=90, ax=ax)
    assert_allclose(ax.lines[1].get_ydata(), 1 + band.errsymm / band.central)


def test_scatter(demo, ax):
    mc = hmc.generate(demo, 300, seed=1, scale=3)
    ratio = mc.xfxQ(3, 0.6, 2)[1:] / demo.xfxQ(3, 0.6, 2)[0]
    assert ratio.min() < 0
    assert_allclose(
        hmc.plot.replica_scatter([demo, mc], 3, 2, x=[0.6], ax=ax).lines[1].get_ydata(),
        np.sign(ratio) * abs(ratio) ** 0.2,
    )


def test_chi2_histogram(demo, ax):
    weights = hmc.reweight(hmc.generate(demo, 4), [2, 4, 6, 8], tolerance=100)
    labels = hmc.plot.chi2_histogram(weights, points=3, ax=ax).get_legend_handles_labels()[1]
    assert labels == ["replicas, mean 5", "reweighted, mean 5", "3 data points"]


def test_commands(ax):
    run("generate", "demo", "-n", 30, "-o", "mc")
    run("plot", "demo", "mc", "-f", "u", "-f", -1, "-o", "bands.png")
    run("plot", "demo", "mc", "--scatter", "-o", "scatter.svg")
    run("lumi", "demo", "mc", "-c", "u,dbar", "-o", "lumi.png")
    run("compare", "demo", "mc", "--report", "report.pdf")
    assert [Path(name).read_bytes()[1:4] for name in ("bands.png", "scatter.svg", "lumi.png", "report.pdf")] == [
        b"PNG",
        b"?xm",
        b"PNG",
        b"PDF",
    ]
    assert "no flavour t" in run("plot", "demo", "-f", "t", "-o", "x.png", status=1).stderr
    assert "picture format" in run("plot", "demo", "-o", "x.doc", status=1).stderr


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "plots need matplotlib" in run("plot", "demo", "-o", "x.png", status=1).stderr


def drawn(*arguments, monkeypatch):
    """The figure that a command would save."""
    figures = []
    monkeypatch.setattr("hmc._cli.pictures.save", lambda figure, *_: figures.append(figure))
    run(*arguments, "-o", "unused.png")
    figures[0].savefig(io.BytesIO(), format="png", dpi=30)
    return figures[0]


def test_six_sets_have_their_own_styles_one_legend_and_room(ax, demo, monkeypatch):
    names = ["demo", "./a$x^$", "_mc", "one/mc", "two/mc", "wide"]
    for seed, name in enumerate(names[1:]):
        hmc.generate(demo, 5, seed=seed, scale=2 if name == "wide" else None).write(name)
    figure = drawn("plot", *names, "-f", "g,sbar", "-Q", 2, monkeypatch=monkeypatch)
    (legend,) = figure.legends
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels == ["demo", r"a\$x^\$", "\u200b_mc", "mc (seed 2)", "mc (seed 3)", "wide"]
    assert len({line.get_color() for line in legend.get_lines()}) == 6
    for panel in figure.axes:
        heights, (low, high) = np.concatenate([line.get_ydata() for line in panel.lines]), panel.get_ylim()
        assert low < heights.min() and heights.max() < high and panel.get_legend() is None
        assert not legend.get_window_extent().overlaps(panel.get_window_extent())


def test_ranges_labels_and_views(ax, demo, monkeypatch):
    band, options = demo.uncertainty(demo.xfxQ(2, 0.5, 10)), ["plot", "demo", "-f", "u", "--x-range", 1e-3, 0.5]
    texts = "--label", r"$\alpha_s$", "--y-label", "mine", "--title", "Top"
    figure = drawn(*options, "--show", "errors", "--y-range", -7, 9, *texts, monkeypatch=monkeypatch)
    (panel,) = figure.axes
    assert_allclose([*panel.get_xlim(), *panel.get_ylim()], [1e-3, 0.5, -7, 9])
    assert_allclose(panel.lines[0].get_ydata()[-1], 100 * band.errplus / band.central)
    assert [figure.legends[0].get_texts()[0].get_text(), panel.get_ylabel(), figure.get_suptitle()] == list(texts[1::2])
    assert_allclose(
        drawn(*options, "--show", "absolute", monkeypatch=monkeypatch).axes[0].lines[0].get_ydata()[-1], band.central
    )
    pulls = drawn(*options, "--scatter", monkeypatch=monkeypatch).axes[0].lines[0].get_ydata().reshape(16, -1)
    assert_allclose(pulls[:, -1], (demo.xfxQ(2, 0.5, 10)[1:] - band.central) / band.errsymm)
    for wrong, message in [
        (["--label", "$x^$"], "not valid mathematics"),
        (["--label", "a", "--label", "b"], "as many labels"),
        (["--show", "paper"], "without --scatter, --show must be"),
        (["--x-range", 0, 1], "both positive"),
    ]:
        assert message in run("plot", "demo", *wrong, "-o", "x.png", status=1).stderr
