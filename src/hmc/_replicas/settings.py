"""The settings of an ensemble, from a user's options and from what a draws file records."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmc._arguments import as_array, number_range
from hmc._errors import InputError, UsageError, one_of, positive_number, warn, whole_number
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import ErrorScheme
from hmc._kernels.arrays import QUADRATIC, Array
from hmc._option_values import LOG_RECIPES
from hmc._replicas.methods import METHODS
from hmc._sets.data_record import UNNAMED, DataRecord
from hmc._sets.gridset import GridSet

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_CALIBRATED = 5000  # the time grows with the number, and the errors stop improving long before
RECORDED = {"HmcData": "data", "HmcDataMarks": "data-marks", "HmcProbes": "probes", "HmcTheory": "theory"}
"""The entries of the ``.info`` that a draws file keeps too, and their keys there."""


class Settings(NamedTuple):
    """All that decides an ensemble, beside its Hessian set and any draws that are given."""

    replicas: int
    method: str
    scale: float
    shift: bool
    log_recipe: str
    sampler: str  # or "given"
    seed: int | None
    seed_picked: bool = False  # by hmc, not by the user
    stream: int = 0
    first: int = 1  # the number, in the seed's sequence, of replica 1
    keep_central: bool = False  # member 0 is the Hessian's, even without the shift
    variation_scale: float = 1.0  # the factor on the distance of variations such as +as from the central member
    centre: tuple[float, ...] | None = None  # an update's best fit R*, to which the shift and the variations move
    record: tuple[tuple[str, Any], ...] = ()  # further entries for the .info
    calibrated: bool = False  # the draws are from that sampler, even if they are given


def replica_count(n: object) -> int:
    """The user's number of lazy replicas, checked."""
    return whole_number("the number of replicas", n, 1, 100_000_000)


def require_calibratable(method: str, count: int) -> None:
    """Refuse what the `calibrated` sampler is not for."""
    if METHODS[method].form != QUADRATIC:
        raise UsageError(f"the calibrated sampler is for the methods mc1 and mc2; with {method}, take matched")
    if count > _MOST_CALIBRATED:
        raise UsageError(
            f"the calibrated sampler makes at most {_MOST_CALIBRATED} replicas, not {count:,}; "
            "a few hundred are about as accurate"
        )


def is_calibrated(entries: Mapping[str, Any]) -> bool:
    """Whether a set's ``.info``, or a draws file, says that replicas come from the `calibrated` sampler."""
    return bool(entries.get("HmcCalibrated")) or entries.get("calibrated") == "true"


def warn_if_calibration_is_lost(recorded: Metadata, settings: Settings, source: GridSet) -> None:
    """Calibrated draws hold as a whole, for one set and one method."""
    same_set = recorded.get("source") == source.name or source.has_checksum(recorded.get("source-checksum"))
    if not same_set or recorded.get("method") != settings.method or recorded.number("replicas") != settings.replicas:
        warn(
            f"{recorded.file}: the draws were calibrated as {recorded.get('replicas', 'a whole set of')} "
            f"{recorded.get('method')} replicas of {recorded.get('source')}; used otherwise, they lose that accuracy"
        )


def given_draws(draws: ArrayLike | str | os.PathLike[str], dimension: int) -> tuple[Array, Metadata]:
    """A copy of the user's draws, and the settings that their file records."""
    if isinstance(draws, str | os.PathLike):
        from hmc._formats.draws import read_draws

        table, recorded = read_draws(os.path.expanduser(draws))
        if table.shape[1] != dimension:
            raise InputError(
                f"{os.fspath(draws)}: the rows have {table.shape[1]} draws, but there are {dimension} eigenvectors"
            )
        return table, recorded
    table = np.array(as_array("draws", draws))
    if table.ndim != 2 or table.shape[1] != dimension or not len(table):
        raise UsageError(
            f"draws need shape (replicas, {dimension}), one column for each eigenvector, not {table.shape}"
        )
    return table, Metadata()


def shared_draws(draws: Any, shared: str | range, scheme: ErrorScheme) -> tuple[Array, Metadata]:
    """Of another set's draws, the columns of the members that it shares with a set of this scheme."""
    members, step = number_range("shared", shared), 1 + scheme.pairs
    if isinstance(draws, str | os.PathLike):
        from hmc._formats.draws import read_draws

        table, recorded = read_draws(os.path.expanduser(draws))
    else:
        table, recorded = np.atleast_2d(as_array("draws", draws)), Metadata()
    if recorded.get("error-type", scheme.core).partition("+")[0] != scheme.core or "centre" in recorded:
        raise UsageError(f"{recorded.file}: shared draws must be of a {scheme.core} set that has not been updated")
    if (
        len(members) != scheme.count
        or (members.start - 1) % step
        or not 0 < members[0] <= members[-1] <= step * table.shape[1]
    ):
        whole = ", in whole ± pairs" * scheme.pairs
        raise UsageError(
            f"shared must be {scheme.count} members in a row, one for each of this set's error members, among the "
            f"other set's 1 to {step * table.shape[1]}{whole}; not {members[0]} to {members[-1]}"
        )
    first, kept = (
        (members.start - 1) // step,
        recorded.changed({}, ("calibrated", *RECORDED.values(), "variation-scale")),
    )
    return np.array(table[:, first : first + scheme.dimension], order="C"), kept


def method_and_shift(method: str | None, shift: bool | None, recorded: Metadata) -> tuple[str, bool]:
    """What the user says comes first, then what the draws file records, then the default."""
    for key, allowed in (("method", METHODS), ("shift", ("true", "false")), ("log-recipe", LOG_RECIPES)):
        if key in recorded and recorded[key] not in allowed:
            raise InputError(f"{recorded.where(key)}: {key} must be one of {', '.join(allowed)}, not {recorded[key]!r}")
    method = one_of("method", recorded.get("method", "mc1") if method is None else method, METHODS)
    if shift is None and "shift" in recorded and recorded.get("method", method) == method:
        shift = recorded["shift"] == "true"
    return method, METHODS[method].shifted if shift is None else bool(shift)


def centre_for(method: str, dimension: int, recorded: Metadata) -> tuple[float, ...] | None:
    """The best fit that the draws file of an update records."""
    if "centre" not in recorded:
        return None
    try:
        centre = tuple(map(float, recorded["centre"].split()))
    except ValueError:
        centre = ()
    if len(centre) != dimension or not all(map(math.isfinite, centre)):
        raise InputError(f"{recorded.where('centre')}: centre must be {dimension} numbers, one for each eigenvector")
    if METHODS[method].logarithmic or method != recorded.get("method", method):
        raise UsageError(f"{recorded.where('centre')}: the draws are from an update, and do not hold for {method}")
    return centre


def record_from(recorded: Metadata, source: GridSet) -> tuple[tuple[str, Any], ...]:
    """The `RECORDED` entries of a draws file. That of an update by hmc 0.2.0 does not name its data."""
    record = {name: recorded[key] for name, key in RECORDED.items() if key in recorded}
    if "centre" in recorded and "data" not in recorded:
        record |= DataRecord.of(source.info).followed_by(UNNAMED).entries()
    return tuple(record.items())


def log_recipe_for(method: str, log_recipe: str | None, recorded: Metadata) -> str:
    """What the user says comes first, then what the draws file records, then the default.

    The methods on f have no use for a recipe. They record "guarded" unless given another, as format 1 does.
    """
    if log_recipe is not None:
        return one_of("log_recipe", log_recipe, LOG_RECIPES)
    default = "smooth" if METHODS[method].logarithmic else "guarded"
    found = recorded.get("log-recipe", default)
    return default if found == "guarded" and not METHODS[recorded.get("method", method)].logarithmic else found


def variation_scale_for(scale: float, scheme: ErrorScheme, recorded: Metadata) -> float:
    """That of the draws, unless they come from a file of replicas whose variations were not scaled."""
    if not scheme.suffix or abs(scale - 1) < 1e-6:
        return 1.0
    if "+" not in recorded.get("error-type", "") or (recorded.number("variation-scale"), recorded.number("scale")) != (
        1,
        scale,
    ):
        return scale
    warn(
        f"{recorded.file}: as in the set that these draws are from, the variations {scheme.suffix} are not scaled, "
        f"so LHAPDF finds their error {1 / scale:.4g} times the Hessian set's; use the seed instead to have them scaled"
    )
    return 1.0


def scale_for(natural: float, stated: bool, recorded: Metadata, source: GridSet) -> float:
    """A draws file's scale holds for the set that it was made for; another set has its own level."""
    scale = recorded.number("scale")
    if scale is None or stated or math.isclose(scale, natural, rel_tol=1e-12):
        return natural
    if recorded.get("source", source.name) == source.name or source.has_checksum(recorded.get("source-checksum")):
        return positive_number(f"{recorded.where('scale')}: scale", scale)
    theirs = f"the draws had the scale {scale:.6g} for {recorded['source']}"
    warn(f"{recorded.where('scale')}: {theirs}; {source.name} gets its own, {natural:.6g}")
    return natural
