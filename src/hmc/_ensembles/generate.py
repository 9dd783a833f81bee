"""From a user's options to an ensemble."""

from __future__ import annotations

import functools
import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from hmc._choices import LOG_RECIPES, SAMPLERS
from hmc._ensembles.expansion import METHODS
from hmc._ensembles.gridset import GridSet
from hmc._ensembles.load import SetLike, as_set, overrides
from hmc._ensembles.replicas import Replicas, Settings
from hmc._ensembles.samplers import checked_seed
from hmc._errors import InputError, UsageError, one_of, option, positive_number, warn, whole_number
from hmc._files.metadata import Metadata
from hmc._kernels.arrays import Array
from hmc._sets.conventions import error_scheme
from hmc._support import as_array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def replica_count(n: object) -> int:
    return whole_number("the number of replicas", n, 1, 100_000_000)


def given_draws(draws: ArrayLike | str | os.PathLike[str], dimension: int) -> tuple[Array, Metadata]:
    """A copy of the user's draws, and the settings that their file records."""
    if isinstance(draws, str | os.PathLike):
        from hmc._files.draws import read_draws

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


def method_and_shift(method: str | None, shift: bool | None, recorded: Metadata) -> tuple[str, bool]:
    """What the user says comes first, then what the draws file records, then the default."""
    for key, allowed in (("method", METHODS), ("shift", ("true", "false")), ("log-recipe", LOG_RECIPES)):
        if key in recorded and recorded[key] not in allowed:
            raise InputError(f"{recorded.where(key)}: {key} must be one of {', '.join(allowed)}, not {recorded[key]!r}")
    method = one_of("method", recorded.get("method", "mc1") if method is None else method, METHODS)
    if shift is None and "shift" in recorded and recorded.get("method", method) == method:
        shift = recorded["shift"] == "true"
    return method, METHODS[method].shifted if shift is None else bool(shift)


def _scale(natural: float, stated: bool, recorded: Metadata, source: GridSet) -> float:
    """A draws file's scale holds for the set that it was made for; another set has its own level."""
    scale = recorded.number("scale")
    if scale is None or stated or math.isclose(scale, natural, rel_tol=1e-12):
        return natural
    if recorded.get("source", source.name) == source.name or recorded.get("source-checksum") == source._checksum:
        return positive_number(f"{recorded.where('scale')}: scale", scale)
    theirs = f"the draws had the scale {scale:.6g} for {recorded['source']}"
    warn(f"{recorded.where('scale')}: {theirs}; {source.name} gets its own, {natural:.6g}")
    return natural


def generate(
    pdf: SetLike,
    n: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    *,
    shift: bool | None = None,
    log_recipe: str | None = None,
    sampler: str = "random",
    draws: ArrayLike | str | os.PathLike[str] | None = None,
    scale: float | None = None,
    input_cl: float | None = None,
    error_type: str | None = None,
    threads: int | None = None,
    backend: str | None = None,
) -> Replicas:
    """Make Monte Carlo replicas of a Hessian set. They are lazy: nothing is computed until it is used.

    Parameters
    ----------
    pdf : set, or a name or path for `load`
    n : int
        The number of replicas. With `draws`, all their rows by default.
    method : {"mc1", "mc2", "symmetric", "log-symmetric", "watt-thorne"}
        ``"mc1"`` by default.
    seed : int, optional
        Without one, hmc picks one and records it.
    shift : bool, optional
        Move the replicas so that their mean is the central member. On by default, except for ``"watt-thorne"``.
    log_recipe : {"guarded", "paper"}
        How the log methods treat knots at or near zero; ``"guarded"`` by default.
    sampler : {"random", "sobol", "antithetic", "matched"}
    draws : array (replicas, eigenvectors) or path, optional
        Your own draws. The settings in a ``.draws`` file become the defaults.
    scale : float, optional
        The factor on the draws; by default the one that brings the set's level to one sigma.
    input_cl, error_type, threads, backend : optional
        As for `load`.
    """
    count = None if n is None and draws is not None else replica_count(n)
    one_of("sampler", sampler, SAMPLERS)
    reading: dict[str, Any] = {"error_type": error_type, "input_cl": input_cl, "threads": threads, "backend": backend}
    source = as_set(pdf, **reading)
    engine = source._engine.using(backend, threads)
    info = source._info.changed(overrides(error_type, input_cl, engine))
    scheme = error_scheme(info, len(source), engine)
    if len(source) == 1:
        raise InputError(f"{info.file or source.name}: the set has a single member, so there are no errors to sample")
    if scheme.core == "replicas" or not isinstance(source, GridSet):
        raise InputError(
            f"{info.where('ErrorType') or source.name}: {source.name} is a set of replicas already, not a Hessian set; "
            f"if that label is wrong, give {option('error_type')}"
        )

    table, recorded = None, Metadata()
    if draws is not None:
        if seed is not None or sampler != "random":
            raise UsageError("draws take the place of a seed and a sampler; give one or the other")
        table, recorded = given_draws(draws, scheme.dimension)
        if count is not None and count > len(table):
            raise UsageError(f"{count} replicas were asked for, but the draws have only {len(table)} rows")
        table = table[:count]
    method, shift = method_and_shift(method, shift, recorded)
    settings = functools.partial(
        Settings,
        method=method,
        scale=_scale(1 / scheme.sigmas, input_cl is not None, recorded, source)
        if scale is None
        else positive_number("scale", scale),
        shift=shift,
        log_recipe=one_of("log_recipe", log_recipe or recorded.get("log-recipe", "guarded"), LOG_RECIPES),
    )
    if table is None:
        chosen = settings(replicas=count or 0, sampler=sampler, seed=checked_seed(seed), seed_picked=seed is None)
    else:
        chosen = settings(replicas=len(table), sampler="given", seed=None)
    if shift and chosen.replicas == 1:
        warn("a single shifted replica is just the central member")
    if scheme.suffix and abs(chosen.scale - 1) > 0.01:
        warn(
            f"the variations {scheme.suffix} are carried over unscaled: for {source.name} LHAPDF multiplies their "
            f"error by {chosen.scale:.3g}, and for replicas by 1"
        )
    result = Replicas(source, scheme, chosen, table, engine)
    if recorded.file:
        result._inputs += (os.path.realpath(recorded.file),)
    return result
