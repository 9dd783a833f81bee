"""Redraw the PDF and luminosity figures of Hou et al., arXiv:1607.06066.

Usage: python paper_figures.py [CT14nnlo] [CT14nlo] [-o FOLDER]
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

import hmc

FLAVORS, Q0 = ("g", "d", "ubar", "sbar"), 1.3


def four_panels(path: Path, draw: Callable[..., object], panels: list[dict[str, object]]) -> None:
    figure = Figure((10, 7), layout="constrained")
    for ax, options in zip(figure.subplots(2, 2).flat, panels, strict=True):
        draw(ax=ax, **options)
    figure.savefig(path, dpi=100)
    print("wrote", path)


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nnlo", nargs="?", default="CT14nnlo")
    parser.add_argument("nlo", nargs="?", default="CT14nlo")
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    try:
        figures(arguments.nnlo, "nnlo", arguments.output)
        figures(arguments.nlo, "nlo", arguments.output)
    except hmc.HmcError as error:
        raise SystemExit(f"Error: {error}") from None
