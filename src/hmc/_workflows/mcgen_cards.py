"""mcgen's ``generate`` and ``combine``, from its cards."""

from __future__ import annotations

from hmc._ensembles.generate import generate
from hmc._ensembles.load import load, open_set
from hmc._ensembles.pdfset import PDFSet
from hmc._ensembles.regrid import regrid
from hmc._ensembles.selection import Selection, selected_set
from hmc._errors import InputError, warn
from hmc._files import limits
from hmc._files.cards import Entry, read_card
from hmc._files.tables import read_list
from hmc._workflows.combine import common_layout, warn_of_differences

SEED = 0
"""Of the one fixed sequence in which a card's first ID counts. Cards that users keep rely on it."""

SCALES = {"he68": 1.0, "he90": 1 / 1.65}
_METHODS = {1: "symmetric", -1: "mc1", 2: "log-symmetric", -2: "mc2", 3: "symmetric", -3: "watt-thorne"}
_ORDERS = ("lo", "nlo", "nnlo", "n3lo")


def _compare_coupling(pdf: PDFSet, order: Entry, alphas_mz: Entry) -> None:
    own_order, own_value = pdf.info.get("AlphaS_OrderQCD", pdf.info.get("OrderQCD")), pdf._info.number("AlphaS_MZ")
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


def _on_card_grids(pdf: PDFSet, x_grid: Entry, q_grid: Entry) -> PDFSet:
    knots = []
    for entry in (x_grid, q_grid):
        file = entry.file()
        if file is None:
            warn(f"{entry.where}: {entry.what} {entry.text} does not exist; keeping the knots of {pdf.name}")
        knots.append(read_list(file) if file else None)
    return pdf if knots[0] is None and knots[1] is None else regrid(pdf, knots[0], knots[1], extrapolate=True)


def warn_of_level(pdf: PDFSet, kind: str, where: str) -> None:
    level = pdf._info.number("ErrorConfLevel")
    if level is not None and round(level) != int(kind[2:]):
        warn(f"{where}{kind} was asked for, but {pdf.name} has ErrorConfLevel {level:g}; following {kind}")


def load_as(name: str, kind: str) -> PDFSet:
    """mcgen's error type stands in for an ErrorType that is missing, and settles the confidence level."""
    level = 90 if kind == "he90" else None
    return open_set(name, "replicas" if kind == "mc" else "hessian", level, fill_only=True)


def from_generate_card(path: str) -> tuple[PDFSet, str]:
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
    if (errors == "mc") != (pdf._scheme.core == "replicas"):
        raise InputError(f"{kind.where}: the card says {errors}, but {pdf.name} has ErrorType {pdf.info['ErrorType']}")
    pdf = _on_card_grids(pdf, x_grid, q_grid)
    if errors == "mc":
        if start + n - 1 > pdf._scheme.count:
            raise InputError(
                f"{count.where}: replicas {start} to {start + n - 1} are asked for, "
                f"but {pdf.name} has {pdf._scheme.count}"
            )
        selection = Selection([(pdf, range(start, start + n))], keep_central=True)
        return selected_set(selection, output.text, f"Replicas {start} to {start + n - 1} of {pdf.name}"), output.text
    warn_of_level(pdf, errors, f"{kind.where}: ")
    mc = generate(pdf, n, _METHODS[digit if code > 0 else -digit], SEED, shift=bool(shift), scale=SCALES[errors])
    return mc._with(first=start, keep_central=True), output.text


def from_combine_card(path: str) -> tuple[PDFSet, str]:
    output, order, alphas_mz, names = read_card(path, "the output set", "the order of αs", "αs(MZ)", "the input sets")
    sets = [load(name) for name in names.text.split()]
    for pdf in sets:
        if pdf._scheme.core != "replicas" or not pdf._scheme.count:
            raise InputError(
                f"{names.where}: {pdf.name} is not a set of replicas; convert it first, or use hmc combine"
            )
    _compare_coupling(sets[0], order, alphas_mz)
    warn_of_differences(sets)
    selection = Selection([(pdf, range(1, 1 + pdf._scheme.count)) for pdf in sets], common_layout(sets))
    return selected_set(selection, output.text, f"All replicas of {', '.join(pdf.name for pdf in sets)}"), output.text
