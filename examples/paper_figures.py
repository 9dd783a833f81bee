"""Redraw the figures of Hou et al., arXiv:1607.06066.

Usage: python paper_figures.py [CT14nnlo] [CT14nlo] [-o FOLDER] [--w-charm GRID] [--hera GRID DATA] [--grids FOLDER]

The PDFs and luminosities need only the sets. W + charm needs its PineAPPL grid, and χ² needs the grid and the
table of the 579 HERA-I points. The global χ² adds five measurements of kinds that CT14 fitted, from the package
nnpdf-data, and needs the folder with their grids. The paper's has CT's own 3174 points, which are not public.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

import hmc

FLAVORS, Q0 = ("g", "d", "ubar", "sbar"), 1.3
FITTED = {
    "nnpdf:HERA_NC_318GEV_EAVG_CHARM-SIGMARED": None,
    "nnpdf:DYE866_Z0_800GEV_DW_RATIO_PDXSECRATIO": None,
    "nnpdf:D0_Z0_1P96TEV_ZRAP": None,
    "nnpdf:ATLAS_DY_7TEV_36PB_ETA": "legacy",
    "nnpdf:CMS_WPWM_7TEV_ELECTRON_ASY": None,
}


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=100)
    print("wrote", path)


def four_panels(path: Path, draw: Callable[..., object], panels: list[dict[str, object]]) -> None:
    figure = Figure((10, 7), layout="constrained")
    for ax, options in zip(figure.subplots(2, 2).flat, panels, strict=True):
        draw(ax=ax, **options)
    save(figure, path)


def figures(name: str, order: str, folder: Path) -> None:
    hessian = hmc.load(name)
    labels = [hessian.name, "MC1", "MC2"]
    for shift in (True, False):
        sets = [hessian, *(hmc.generate(hessian, 1000, method, seed=1, shift=shift) for method in ("mc1", "mc2"))]
        stem = f"{order}-{'shifted' if shift else 'unshifted'}"
        panels = [{"sets": sets, "labels": labels, "flavor": flavor, "Q": Q0} for flavor in FLAVORS]
        for errors in ("asymmetric", "symmetric"):
            chosen = [{**panel, "symmetric": errors == "symmetric"} for panel in panels]
            four_panels(folder / f"{stem}-{errors}.png", hmc.plot.ratio_bands, chosen)
        if shift:
            four_panels(folder / f"{stem}-replicas.png", hmc.plot.replica_scatter, panels)
            channels = [
                {"sets": [hessian, sets[i]], "labels": [labels[0], labels[i]], "channel": channel}
                for i in (1, 2)
                for channel in ("gg", "qqbar")
            ]
            four_panels(folder / f"{stem}-luminosities.png", hmc.plot.luminosity_bands, channels)


def w_charm(sets: list[hmc.PDFSet], grid: str, folder: Path) -> None:
    figure, theory = Figure((10, 4), layout="constrained"), hmc.load_theory(grid, factor=1e-3)
    for ax, ratio in zip(figure.subplots(1, 2), (False, True), strict=True):
        hmc.plot.prediction_bands(sets, theory, ratio=ratio, labels=[sets[0].name, "MC1", "MC2"], ax=ax)
        ax.set(xlabel=r"$|\eta_\mu|$", title=r"$pp \to W^+\bar{c}$ at 13 TeV, NLO")
    figure.axes[0].set_ylabel(r"$d\sigma/d|\eta_\mu|$ [pb]")
    save(figure, folder / "w-charm.png")


def chi2(sets: list[hmc.PDFSet], grid: str, table: str, grids: str | None, folder: Path) -> None:
    cases = {"HERA-I": (hmc.load_theory(grid), hmc.load_data(table))}
    if grids:
        theories = [hmc.load_theory(name, grids=grids, variant=variant) for name, variant in FITTED.items()]
        others = hmc.load_data(list(FITTED), variant=list(FITTED.values()), cuts="file > 0 or Q2 > 4")
        cases["others"] = theories, others
    figure = Figure((10, 3.5 * len(cases)), layout="constrained")
    for column, replicas, label in zip(
        figure.subplots(len(cases), 2, sharex="row", squeeze=False).T, sets[1:], ("MC1", "MC2"), strict=True
    ):
        values, points = 0, 0
        for ax, title, (theory, data) in zip(column, ("HERA-I", "Global"), cases.values(), strict=False):
            values, points = values + hmc.chi2(theory, data, pdf=replicas), points + len(data)
            hmc.plot.chi2_histogram(values[1:], points=points, label=label, ax=ax)
            ax.set_title(
                f"{title}: member 0 has {values[0]:.0f}, the replicas {values[1:].mean() - values[0]:.0f} more"
            )
    save(figure, folder / "chi2.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nnlo", nargs="?", default="CT14nnlo")
    parser.add_argument("nlo", nargs="?", default="CT14nlo")
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"))
    parser.add_argument("--w-charm", metavar="GRID", help="a PineAPPL grid in fb")
    parser.add_argument("--hera", nargs=2, metavar=("GRID", "DATA"))
    parser.add_argument("--grids", metavar="FOLDER", help="those of NNPDF's recipes, for the global χ²")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    try:
        figures(arguments.nnlo, "nnlo", arguments.output)
        figures(arguments.nlo, "nlo", arguments.output)
        hessian = hmc.load(arguments.nnlo)
        sets = [hessian, *(hmc.generate(hessian, 1000, method, seed=1) for method in ("mc1", "mc2"))]
        if arguments.w_charm:
            w_charm(sets, arguments.w_charm, arguments.output)
        if arguments.hera:
            chi2(sets, *arguments.hera, arguments.grids, arguments.output)
    except hmc.HmcError as error:
        raise SystemExit(f"Error: {error}") from None
