"""Opening a set, and taking whatever users give for one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TypeAlias, cast

from hmc._errors import UsageError
from hmc._interface.pdfset import Member, PDFSet, as_ensemble
from hmc._sets.ensemble import Ensemble
from hmc._sets.loading import open_set

SetLike: TypeAlias = "PDFSet | Member | str | os.PathLike[str]"


def load(
    name: str | int | os.PathLike[str],
    *,
    error_type: str | None = None,
    input_cl: float | None = None,
    num_members: int | None = None,
    bad_knots: str = "error",
    threads: int | None = None,
    backend: str | None = None,
) -> PDFSet:
    """Open an LHAPDF6 set.

    Parameters
    ----------
    name : str or path
        A name on LHAPDF's search path, a folder, an ``.info`` or ``.hmc`` file, a tar archive, one ``.dat``
        file (read on its own), an LHAPDF ID, or ``"demo"``.
    error_type, input_cl, num_members : optional
        Replace the set's ErrorType, ErrorConfLevel (in per cent) and NumMembers.
    bad_knots : {"error", "drop", "sort"}
        What to do with knots that are out of order.
    threads : int, optional
        For all work on this set; every allowed core by default.
    backend : {"cython", "numpy"}, optional

    Returns
    -------
    PDFSet

    Examples
    --------
    >>> import hmc
    >>> pdf = hmc.load("demo")
    >>> len(pdf), pdf.info["ErrorType"]
    (17, 'hessian')
    """
    return PDFSet(open_set(name, error_type, input_cl, num_members, bad_knots, threads, backend))


def as_set(pdf: SetLike) -> PDFSet:
    """The same, in the form that users hold."""
    return pdf if isinstance(pdf, PDFSet) else PDFSet(as_ensemble(pdf))


def as_ensembles(sets: Iterable[SetLike] | SetLike) -> list[Ensemble]:
    """From a list of sets, or from one."""
    single = isinstance(sets, PDFSet | Member | str | int | os.PathLike)
    result = [as_ensemble(pdf) for pdf in cast("Iterable[SetLike]", [sets] if single else sets)]
    if not result:
        raise UsageError("the list of sets is empty")
    return result


def distinct_names(sets: Sequence[Ensemble]) -> list[str]:
    """The sets' names. Those that share one get the first thing in which they differ, or else a number."""
    names = [pdf.name for pdf in sets]
    for name in {name for name in names if names.count(name) > 1}:
        places = [place for place, pdf in enumerate(sets) if pdf.name == name]
        marks = [_marks(sets[place]) for place in places]
        telling = [own for own in zip(*marks, strict=True) if len(set(own)) == len(places)]
        for number, place in enumerate(places):
            names[place] = f"{name} ({telling[0][number] if telling else number + 1})"
    return names


def _marks(pdf: Ensemble) -> list[str]:
    recorded = [(word, pdf.info.get(f"Hmc{word.capitalize()}")) for word in ("sampler", "method", "seed")]
    path = os.path.relpath(pdf.inputs[0]) if pdf.inputs else "in memory"
    folder = min(path, os.path.abspath(path), key=len)
    return [
        f"{pdf.size} members",
        *(f"no {word}" if value is None else f"{word} {value}" for word, value in recorded),
        folder,
    ]
