"""A comparison as users get it: rows of numbers that print as a verdict and a table."""

from __future__ import annotations

import functools
import math
import textwrap
from collections.abc import Callable
from typing import Any

from hmc._errors import UsageError, positive_number
from hmc._grids.flavors import flavor_name, reading_order
from hmc._interface.load import SetLike, distinct_names
from hmc._interface.pdfset import as_ensemble
from hmc._lazy import lazy
from hmc._replicas.compression.figures import Figures, figures_text
from hmc._text import Printed, table_text
from hmc._workflows.compare import verdict
from hmc._workflows.compare.differences import QUANTITIES, Reference
from hmc._workflows.compare.verdict import Verdict

_WIDTH = 110
_LEGEND = (
    "Each entry is the rms difference from {name} over the region, with the sign of its average, and in brackets the "
    "scatter of independent replicas. Means are in units of the error; correlations are with all other points. "
    "A difference of over three times the scatter is marked: {marks}* if it is unexplained."
)
_FIGURES_LEGEND = "The score is that of arXiv:1504.06469. The others are rms differences at Q from 3 to 1000 GeV."


def _alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return one["x_min"] == other["x_min"] and all(
        math.isclose(one[name][key], other[name][key], rel_tol=1e-5, abs_tol=1e-7)
        for name in QUANTITIES
        for key in ("signed", "expected")
    )


def _cell(quantity: str, entry: dict[str, float], unexplained: dict[str, float]) -> str:
    signed, expected = round(entry["signed"], 3) + 0.0, entry["expected"]  # not −0
    text = f"{signed:+6.1%} ({expected:.1%})" if quantity.startswith("err") else f"{signed:+.3f} ({expected:.3f})"
    return text + ("*" if verdict.stands_out(unexplained) else "m") * verdict.stands_out(entry)


class Comparison(Printed, list[dict[str, Any]]):
    """The result of `compare`: a list of rows. The verdict takes longer than they do, so it waits until it is used."""

    def __init__(self, rows: list[dict[str, Any]], names: list[str], title: str, judge: Callable[[], Verdict]) -> None:
        super().__init__(rows)
        self._rows, self._names, self._title, self._judge = rows, names, title, judge

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_judged": self._judged, "_judge": None}

    @lazy
    def _judged(self) -> Verdict:
        return self._judge()

    @property
    def agrees(self) -> bool:
        """Whether noise and the method explain the differences."""
        return self._judged.agrees

    @property
    def verdict(self) -> list[str]:
        """What the differences mean, in a few lines."""
        return self._judged.lines

    @property
    def figures(self) -> Figures | None:
        """Against replicas, as for `compress`."""
        return self._judged.figures

    @property
    def random(self) -> Figures | None:
        """Likewise, for a random subset of the first set."""
        return self._judged.random

    def _cells(self) -> list[list[str]]:
        """The gluon first, and flavours with the same figures in one row."""
        shown: list[tuple[list[str], dict[str, Any], dict[str, Any]]] = []
        for row, left in sorted(
            zip(self._rows, self._judged.unexplained, strict=True), key=lambda pair: reading_order(pair[0]["flavor"])
        ):
            same = [
                names for names, other, _ in shown if abs(other["flavor"]) == abs(row["flavor"]) and _alike(row, other)
            ]
            if same:
                same[0].append(flavor_name(row["flavor"]))
            else:
                shown.append(([flavor_name(row["flavor"])], row, left))
        cells = [["flavour", "x", "mean", "symmetric error", "upper error", "lower error", "correlation"]]
        for names, row, left in shown:
            entries = [_cell(name, row[name], left[name]) for name in QUANTITIES]
            cells.append([", ".join(names), f"{row['x_min']:g} to {row['x_max']:g}", *entries])
        return cells

    def __repr__(self) -> str:
        parts = [self._title, "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in self.verdict)]
        if self.figures is not None and self.random is not None:
            table = figures_text({self._names[1]: self.figures, "a random subset": self.random})
            parts.append(f"{table}\n{_FIGURES_LEGEND}")
        marks = "m if it is a known bias of the sampling method, and " if self.figures is None else ""
        legend = textwrap.fill(_LEGEND.format(name=self._names[0], marks=marks), _WIDTH)
        return "\n\n".join([*parts, table_text(self._cells()), legend])


def compare(hessian: SetLike, replicas: SetLike, Q: float = 10.0) -> Comparison:
    """Compare replicas with a Hessian set, or with other replicas, by flavour and region of x.

    The result prints as a verdict and a table. Its ``agrees`` says whether noise and the method explain the
    differences. Against replicas, it also has the ``figures`` and ``random`` of `compress`.

    Parameters
    ----------
    hessian : set, or a name or path for `load`
        The reference.
    replicas : set, name or path
    Q : float
        The scale in GeV.

    Returns
    -------
    Comparison
        A list of dicts, one for each flavour and region.
        Each has ``flavor``, ``x_min`` and ``x_max``, and for ``mean``, ``errsymm``, ``errplus``, ``errminus``
        and ``correlation`` a dict. There ``found`` is the rms difference over the region, ``signed`` the same with
        the sign of the average, and ``expected`` the rms scatter of as many independent replicas. Means are in units
        of the first set's error, errors are relative, and correlations (with all other points) are absolute.

    Examples
    --------
    >>> import hmc
    >>> hmc.compare("demo", hmc.generate("demo", 100, seed=1)).agrees
    True
    """
    first, second, scale = as_ensemble(hessian), as_ensemble(replicas), positive_number("Q", Q)
    if second.scheme.core != "replicas" or not second.scheme.count or not first.scheme.count:
        raise UsageError(
            f"expected a Hessian set and then replicas, or two sets of replicas, not {first!r} and {second!r}"
        )
    count, two_ensembles = second.scheme.count, first.scheme.core == "replicas"
    if two_ensembles and min(count, first.scheme.count) < 2:
        raise UsageError("to compare two sets of replicas, each needs two or more")
    reference, names = Reference(first, scale), distinct_names([first, second])
    found = reference.differences(second)
    judge = functools.partial(verdict.of_replicas if two_ensembles else verdict.of_conversion, reference, second, found)
    title = f"{names[1]} ({count} replicas) against {names[0]} at Q = {scale:g} GeV"
    return Comparison(reference.rows(found), names, title, judge)
