"""From a Hessian set and a user's options to replicas."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from hmc._errors import InputError, UsageError, one_of, option, positive_number, warn
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import error_scheme
from hmc._interface.load import SetLike
from hmc._interface.pdfset import as_ensemble
from hmc._interface.replicas import Replicas
from hmc._option_values import PROBES, SAMPLERS
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.samplers.basic import checked_seed
from hmc._replicas.settings import (
    Settings,
    centre_for,
    given_draws,
    is_calibrated,
    log_recipe_for,
    method_and_shift,
    record_from,
    replica_count,
    require_calibratable,
    scale_for,
    shared_draws,
    variation_scale_for,
    warn_if_calibration_is_lost,
)
from hmc._sets.gridset import as_grid_set
from hmc._sets.loading import overrides

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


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
    probes: str = "standard",
    theory: Any = None,
    shared: str | range | None = None,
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
    log_recipe : {"smooth", "guarded", "paper"}
        How the log methods treat knots at or near zero; ``"smooth"`` by default.
    sampler : {"random", "sobol", "antithetic", "matched", "calibrated"}
        ``"calibrated"`` reproduces the Hessian set's upper and lower errors, but is not for reweighting.
    draws : array (replicas, eigenvectors) or path, optional
        Your own draws. The settings in a ``.draws`` file become the defaults.
    scale : float, optional
        The factor on the draws and on variations such as ``+as``; by default the one that brings the set's
        level to one sigma.
    input_cl, error_type, threads, backend : optional
        As for `load`.
    probes : {"standard", "wide"}
        What ``"calibrated"`` tunes: PDFs, luminosities and cross sections; or also ratios of cross sections and the
        valence distributions.
    theory : array (members of the Hessian set, ...), grid, or a list of those, optional
        Observables that ``"calibrated"`` tunes above all others. A grid is anything that `load_theory` takes.
    shared : range, or text such as ``"49-106"``, optional
        The `draws` are of another set, and these members of it vary the same parameters as this set's error members.

    Returns
    -------
    Replicas
        Member 0, n replicas, then any variations.

    Examples
    --------
    >>> import hmc
    >>> mc = hmc.generate("demo", 1000, seed=1)
    >>> mc.xfxQ("g", [0.01, 0.1], 100.0).shape
    (1001, 2)
    """
    count = None if n is None and draws is not None else replica_count(n)
    one_of("sampler", sampler, SAMPLERS)
    is_custom = one_of("probes", probes, PROBES) != "standard" or theory is not None
    if is_custom and sampler != "calibrated":
        raise UsageError(f"probes and theory say what is calibrated, so they need {option('sampler', 'calibrated')}")
    given = as_ensemble(pdf, error_type=error_type, input_cl=input_cl, threads=threads, backend=backend)
    engine = given.engine.using(backend, threads)
    info = given.info.changed(overrides(error_type, input_cl, engine))
    scheme = error_scheme(info, given.size, engine)
    if given.size == 1:
        raise InputError(f"{info.file or given.name}: the set has a single member, so there are no errors to sample")
    if scheme.core == "replicas" or isinstance(given, LazyReplicas):
        raise InputError(
            f"{info.where('ErrorType') or given.name}: {given.name} is a set of replicas already, not a Hessian set; "
            f"if that label is wrong, give {option('error_type')}"
        )
    source = as_grid_set(given)

    table, recorded = None, Metadata()
    if shared is not None and draws is None:
        raise UsageError(f"shared members need the other set's {option('draws')}")
    if draws is not None:
        if seed is not None or sampler != "random":
            raise UsageError("draws take the place of a seed and a sampler; give one or the other")
        table, recorded = (
            given_draws(draws, scheme.dimension) if shared is None else shared_draws(draws, shared, scheme)
        )
        if count is not None and count > len(table):
            raise UsageError(f"{count} replicas were asked for, but the draws have only {len(table)} rows")
        table = table[:count]
    method, shift = method_and_shift(method, shift, recorded)
    if scale is None:
        scale = scale_for(1 / scheme.sigmas, input_cl is not None, recorded, source)
    settings = Settings(
        replicas=count or 0 if table is None else len(table),
        method=method,
        scale=positive_number("scale", scale),
        shift=shift,
        log_recipe=log_recipe_for(method, log_recipe or None, recorded),
        sampler=sampler if table is None else "given",
        seed=checked_seed(seed) if table is None else None,
        seed_picked=table is None and seed is None,
        variation_scale=variation_scale_for(positive_number("scale", scale), scheme, recorded),
        centre=centre_for(method, scheme.dimension, recorded),
        calibrated=sampler == "calibrated" or is_calibrated(recorded),
        record=record_from(recorded, source),
    )
    if sampler == "calibrated":
        require_calibratable(method, settings.replicas)
    elif settings.calibrated:
        warn_if_calibration_is_lost(recorded, settings, source)
    known = recorded.get("source") == source.name or settings.centre is None
    if not known and not source.has_checksum(recorded.get("source-checksum")):
        raise UsageError(f"{recorded.where('source')}: the draws update {recorded.get('source')}, not {source.name}")
    if shift and settings.replicas == 1:
        warn("a single shifted replica is just the central member")
    result = LazyReplicas(source, scheme, settings, table, engine)
    if is_custom:
        from hmc._workflows.calibrate import calibrated_for

        result = calibrated_for(result, probes, theory)
    if recorded.file:
        result.inputs += (os.path.realpath(recorded.file),)
    return Replicas(result)
