"""mcgen's ``generate`` and ``combine``, from its cards."""

from __future__ import annotations

from typing import Any

import numpy as np

from hmc._errors import InputError, warn
from hmc._formats import limits
from hmc._formats.cards import CardEntry, read_card
from hmc._formats.tables import read_list
from hmc._grids.layout import ROUNDING
from hmc._interface.pdfset import PDFSet
from hmc._interface.replicas import Replicas, lazy_ensemble_of
from hmc._sets.ensemble import Ensemble
from hmc._sets.loading import open_set
from hmc._sets.regrid import regridded
from hmc._sets.selection import Part, selected_set
from hmc._workflows.combine import layout_for
from hmc._workflows.generate import generate

SEED = 0
"""Of the one fixed sequence in which a card's first ID counts. Cards that users keep rely on it."""

SCALES = {"he68": 1.0, "he90": 1 / 1.65}
_METHODS = {1: "symmetric", -1: "mc1", 2: "log-symmetric", -2: "mc2", 3: "symmetric", -3: "watt-thorne"}
_ORDERS = ("lo", "nlo", "nnlo", "n3lo")


def _compare_coupling(pdf: Ensemble, order: CardEntry, alphas_mz: CardEntry) -> None:
    own_order: Any = pdf.info.get("AlphaS_OrderQCD", pdf.info.get("OrderQCD"))
    own_value = pdf.info.number("AlphaS_MZ")
    if _ORDERS.index(order.choice(*_ORDERS)) != own_order and own_order in range(len(_ORDERS)):
        warn(
            f"{order.where}: the card says {order.text}, but {pdf.name} is {_ORDERS[int(own_order)].upper()}; "
            "keeping the set's αs"
        )
    if abs(alphas_mz.number() - (own_value or alphas_mz.number())) > 1e-4:
        warn(
            f"{alphas_mz.where}: the card says αs(MZ) = {alphas_mz.text}, but {pdf.name} has {own_value:g}; "
            "keeping the set's"
        )


def _on_card_grids(pdf: Ensemble, x_grid: CardEntry, q_grid: CardEntry) -> Ensemble:
    knots = []
    for entry in (x_grid, q_grid):
        file = entry.file()
        if file is None:
            warn(f"{entry.where}: {entry.what} {entry.text} does not exist; keeping the knots of {pdf.name}")
        knots.append(read_list(file) if file else None)
    for entry, axis, new, (low, high) in zip(
        (x_grid, q_grid), "xQ", knots, (pdf.layout.x_range, pdf.layout.q_range), strict=True
    ):
        if new is not None and (new.min() < low * (1 - ROUNDING) or new.max() > high * (1 + ROUNDING)):
            warn(
                f"{entry.where}: {entry.text} runs from {axis} = {new.min():g} to {new.max():g}, but {pdf.name} "
                f"only from {low:g} to {high:g}, so values are extrapolated; --keep-knots keeps the set's own knots"
            )
    return pdf if knots[0] is None and knots[1] is None else regridded(pdf, knots[0], knots[1], None, True)


def warn_of_level(pdf: Ensemble, kind: str, where: str) -> None:
    level = pdf.info.number("ErrorConfLevel")
    if level is not None and round(level) != int(kind[2:]):
        warn(f"{where}{kind} was asked for, but {pdf.name} has ErrorConfLevel {level:g}; following {kind}")


def load_as(name: str, kind: str) -> Ensemble:
    """mcgen's error type stands in for an ErrorType that is missing, and settles the confidence level."""
    level = 90 if kind == "he90" else None
    return open_set(
        name,
        "replicas" if kind == "mc" else "hessian",
        level,
        fill_only=("ErrorType", "ErrorConfLevel"),
        here_first=True,
    )


def from_generate_card(path: str, keep_knots: bool, log_recipe: str | None) -> tuple[PDFSet, str]:
    """The set that the card asks for, and its name."""
    source, output, kind, count, first, ktype, x_grid, q_grid, order, alphas_mz = read_card(
        path, "the input set", "the output set", "the error type", "the number of replicas", "the first ID", "ktype",
        "the x-grid file", "the Q-grid file", "the order of αs", "αs(MZ)",
    )  # fmt: skip
    errors, n, start = kind.choice(*SCALES, "mc"), count.integer(1, limits.MEMBERS - 1), first.integer(1, 2**53)
    code = ktype.integer(-99, 99)
    shift, digit = divmod(abs(code), 10)
    if errors != "mc" and (shift > 1 or digit not in (1, 2, 3)):
        raise ktype.refuse("1, 2, 3, 11, 12 or 13, or the negative of one")
    pdf = load_as(source.text, errors)
    _compare_coupling(pdf, order, alphas_mz)
    if (errors == "mc") != (pdf.scheme.core == "replicas"):
        raise InputError(f"{kind.where}: the card says {errors}, but {pdf.name} has ErrorType {pdf.info['ErrorType']}")
    if not keep_knots:
        pdf = _on_card_grids(pdf, x_grid, q_grid)
    if errors == "mc":
        if start + n - 1 > pdf.scheme.count:
            raise InputError(
                f"{count.where}: replicas {start} to {start + n - 1} are asked for, "
                f"but {pdf.name} has {pdf.scheme.count}"
            )
        run, description = Part(pdf, np.arange(start, start + n)), f"Replicas {start} to {start + n - 1} of {pdf.name}"
        return PDFSet(selected_set([run], output.text, description, keep_central=True)), output.text
    warn_of_level(pdf, errors, f"{kind.where}: ")
    method = _METHODS[digit if code > 0 else -digit]
    mc = generate(PDFSet(pdf), n, method, SEED, shift=bool(shift), scale=SCALES[errors], log_recipe=log_recipe)
    return Replicas(lazy_ensemble_of(mc).with_settings(first=start, keep_central=True)), output.text


def from_combine_card(path: str, missing_flavors: str) -> tuple[PDFSet, str]:
    """The set that an mcadd.card asks for, and its name."""
    output, order, alphas_mz, names = read_card(path, "the output set", "the order of αs", "αs(MZ)", "the input sets")
    sets = [open_set(name, here_first=True) for name in names.text.split()]
    for pdf in sets:
        if pdf.scheme.core != "replicas" or not pdf.scheme.count:
            raise InputError(
                f"{names.where}: {pdf.name} is not a set of replicas; convert it first, or use hmc combine"
            )
    _compare_coupling(sets[0], order, alphas_mz)
    parts, layout = [Part.all_replicas(pdf) for pdf in sets], layout_for(sets, missing_flavors)
    description = f"All replicas of {', '.join(pdf.name for pdf in sets)}"
    return PDFSet(selected_set(parts, output.text, description, layout=layout)), output.text
