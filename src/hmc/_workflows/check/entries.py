"""The values of keys, as LHAPDF finds them for a set or for one member."""

from __future__ import annotations

import re

import numpy as np

from hmc._errors import InputError
from hmc._formats.metadata import Metadata
from hmc._grids import alphas, keys
from hmc._grids.conventions import CORE_TYPES, ErrorScheme, error_scheme, floor_of, of_set, setting
from hmc._grids.layout import Layout
from hmc._kernels.engine import Engine
from hmc._workflows.check.findings import Findings

_CHOICES = {
    "Interpolator": ("logcubic", "cubic", "log", "linear"),
    "Extrapolator": ("continuation", "nearest", "error"),
    "AlphaS_Type": ("ipol", "ode", "analytic"),
}
_VERSION = 60599
_Z_MASS = 91.1876


def check_keys(entries: Metadata, found: Findings) -> None:
    """Slips among the keys of an ``.info`` file or a header."""
    for key, doubt in keys.doubt_keys(entries):
        # Where LHAPDF's result is wrong, another rule says so.
        if not (key == "ForcePositive" and keys.switch_value(entries.get(key))):
            found.add_text(doubt, False)
    for key in _CHOICES:
        if key in entries and str(entries[key]).lower() not in _CHOICES[key]:
            known = ", ".join(_CHOICES[key])
            found.error(entries.where(key), f"{key} is {entries[key] or 'empty'}, but LHAPDF has only {known}")
    if keys.switch_value(entries.get("ForcePositive")):
        found.error(entries.where("ForcePositive"), "ForcePositive is a word, so LHAPDF does not clip; write 1")
    if "Particle" in entries and type(entries["Particle"]) is not int:
        found.warning(entries.where("Particle"), f"Particle is {entries['Particle']}, not a PDG ID such as 2212")


def check_set_keys(info: Metadata, found: Findings) -> None:
    """What every ``.info`` needs."""
    if info.get("NumMembers") is None:
        found.error(info.file, "there is no NumMembers")
    if absent := [key for key in ("AlphaS_Type", *keys.MASSES) if key not in info]:
        found.warning(info.file, f"there is no {', '.join(absent)}; LHAPDF falls back on lhapdf.conf")
    with found.catching(False):
        if (info.number("MinLHAPDFVersion") or 0) > _VERSION:
            found.error(info.where("MinLHAPDFVersion"), "MinLHAPDFVersion asks for a later LHAPDF than 6.5")


def _level_is_misread(info: Metadata) -> bool:
    """Whether LHAPDF scales the errors by a wrong number, rather than by the right one or not at all."""
    source = of_set("ErrorConfLevel", info)
    if "ErrorConfLevel" not in source:
        return False
    number = re.match(r"[+-]?[0-9.]*[0-9](e[+-]?[0-9]+)?", str(source["ErrorConfLevel"]))
    return number is None or 0 <= float(number[0]) < 1


def check_errors(info: Metadata, members: int, engine: Engine, found: Findings) -> ErrorScheme | None:
    """The error type and the level. If LHAPDF only declines to give errors, the members are still of use."""
    label = str(of_set("ErrorType", info).get("ErrorType")).lower()
    core = label.partition("+")[0]
    if members > 1 and core in ("hessian", "symmhessian") and _level_is_misread(info):
        value = of_set("ErrorConfLevel", info)["ErrorConfLevel"]
        cause = f"ErrorConfLevel is {'empty' if value is None else value}, so LHAPDF scales the errors wrongly"
        found.error(info.where("ErrorConfLevel"), f"{cause}; write a percentage")
        info = info.changed({"ErrorConfLevel": 68})
    if core not in CORE_TYPES and core.strip() in CORE_TYPES:
        found.warning(info.where("ErrorType"), "ErrorType has a blank in it, so LHAPDF gives no errors")
    try:
        return error_scheme(info, members, engine)
    except InputError as error:
        found.add_text(str(error), "odd number" in str(error))  # LHAPDF then leaves out the last member
        return None


def _check_table(header: Metadata, info: Metadata, engine: Engine, found: Findings) -> None:
    q, values = alphas.read_table(header, info)
    where_q, where_values = (setting(key, header, info).where(key) for key in ("AlphaS_Qs", "AlphaS_Vals"))
    if ((values[1:] > values[:-1]) & (q[1:] > q[:-1] * 1.01)).any():
        found.warning(where_values, "αs rises with Q; are the values in order?")
    coupling = alphas.Coupling.of(q, values)
    for piece in coupling.layout.subgrids:
        if len(piece.q) == 2 and piece.q[1] > 1.01 * piece.q[0]:
            span = f"from {piece.q[0]:g} to {piece.q[1]:g} GeV"
            found.error(where_q, f"AlphaS_Qs has only two knots {span}; LHAPDF needs three, or its αs is wrong there")
    source = setting("AlphaS_MZ", header, info)
    with found.catching(False):
        stated, z_mass = source.number("AlphaS_MZ"), setting("MZ", header, info).number("MZ") or _Z_MASS
        if stated and q[0] <= z_mass <= q[-1]:
            tabulated = coupling.at(np.array([z_mass**2]), engine).item()
            if abs(tabulated - stated) > 7e-4:  # more than rounding to three digits and interpolating explain
                message = f"AlphaS_MZ is {stated:g}, but LHAPDF follows the table, which has {tabulated:.4f} at MZ"
                found.warning(source.where("AlphaS_MZ"), message)


def _check_coupling(header: Metadata, info: Metadata, engine: Engine, found: Findings) -> None:
    def has(*names: str) -> list[bool]:
        return [setting(key, header, info).get(key) is not None for key in names]

    source = setting("AlphaS_Type", header, info)
    kind, where = str(source.get("AlphaS_Type", "analytic")).lower(), source.where("AlphaS_Type")
    if kind == "ipol":
        with found.catching():
            _check_table(header, info, engine, found)
    elif kind == "analytic" and not any(has("AlphaS_Lambda3", "AlphaS_Lambda4", "AlphaS_Lambda5")):
        cause = (
            "αs is analytic"
            if "AlphaS_Type" in header or "AlphaS_Type" in info
            else "without AlphaS_Type, αs is analytic"
        )
        found.error(
            where if source is not info.defaults else info.file,
            f"{cause}, and LHAPDF then needs AlphaS_Lambda3, 4 or 5",
        )
    elif kind == "ode" and not all(has("AlphaS_MZ", "AlphaS_Reference", "AlphaS_MassReference")):
        found.error(
            where, "for AlphaS_Type ode, LHAPDF 6.5.4 needs AlphaS_MZ, AlphaS_Reference and AlphaS_MassReference"
        )


def check_member_keys(
    index: int, header: Metadata, info: Metadata, layout: Layout, engine: Engine, found: Findings
) -> None:
    """A member's clipping, αs and ranges, from its own header or from the set."""
    with found.catching():
        floor_of(header, info)
    _check_coupling(header, info, engine, found)
    for key, actual in zip(keys.RANGES, (*layout.x_range, *layout.q_range), strict=True):
        source = setting(key, header, info)
        with found.catching(False):
            stated = source.number(key) if index == 0 or source is header else None
            if stated is not None and abs(stated - actual) > 1e-3 * actual:
                found.warning(source.where(key), f"{key} is {stated:g}, but the grid has {actual:g}")
