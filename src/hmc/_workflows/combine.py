"""The PDF4LHC combination: equal numbers of replicas from each set, on one grid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from hmc._errors import UsageError, one_of, option, positive_number, warn, whole_number
from hmc._formats import limits
from hmc._formats.metadata import Metadata
from hmc._grids.flavors import flavor_name
from hmc._grids.knots import common_layout
from hmc._grids.layout import Layout
from hmc._interface.load import SetLike, as_ensembles
from hmc._interface.pdfset import PDFSet
from hmc._interface.replicas import lazy_ensemble_of
from hmc._option_values import MISSING_FLAVORS, SAMPLERS
from hmc._replicas.methods import METHODS
from hmc._replicas.samplers.basic import checked_seed, shuffled
from hmc._replicas.settings import is_calibrated, log_recipe_for
from hmc._sets.bundle import with_alphas
from hmc._sets.ensemble import Ensemble
from hmc._sets.selection import Part, selected_set
from hmc._workflows.generate import generate


def _warn_of_differences(sets: Sequence[Ensemble]) -> None:
    """Say where the inputs do not describe the same physics."""
    properties = {
        "αs(MZ)": [None if (value := pdf.info.number("AlphaS_MZ")) is None else round(value, 4) for pdf in sets],
        "QCD order": [pdf.info.get("OrderQCD") for pdf in sets],
        "particle": [pdf.info.get("Particle", 2212) for pdf in sets],  # a proton unless it says otherwise
    }
    for name, values in properties.items():
        if len({repr(value) for value in values if value is not None}) > 1:
            listing = ", ".join(f"{value} in {pdf.name}" for pdf, value in zip(sets, values, strict=True))
            warn(f"the sets differ in {name}: {listing}")


def _is_tuned(pdf: Ensemble) -> bool:
    return is_calibrated(pdf.info) or "HmcCompression" in pdf.info


def layout_for(sets: Sequence[Ensemble], missing_flavors: str) -> Layout:
    """The knots and flavours that these sets are pooled on, with warnings of where they differ."""
    one_of("missing_flavors", missing_flavors, MISSING_FLAVORS)
    _warn_of_differences(sets)
    layout = common_layout([pdf.layout for pdf in sets])
    lacking = {pid: [pdf.name for pdf in sets if pid not in pdf.layout.pids] for pid in layout.pids}
    shared = [pid for pid, names in lacking.items() if not names]
    if len(shared) == len(layout.pids):
        return layout
    listing = "; ".join(f"{flavor_name(pid)} is not in {', '.join(names)}" for pid, names in lacking.items() if names)
    if missing_flavors == "zero":
        warn(f"the sets differ in flavours: {listing}. It counts as zero there, which lowers its mean")
        return layout
    remedy = f"{option('missing_flavors', 'zero')} keeps what a set lacks, as zero"
    if not shared:
        raise UsageError(f"the sets have no flavour in common; {remedy}")
    warn(f"the sets differ in flavours, so some are left out: {listing}. {remedy}")
    return Layout(shared, layout.subgrids)


def combine(
    sets: Iterable[SetLike],
    n: int | None = None,
    method: str = "mc1",
    seed: int | None = None,
    *,
    sampler: str = "random",
    log_recipe: str | None = None,
    missing_flavors: str = "drop",
    alphas: Iterable[SetLike] | None = None,
    alphas_error: float | None = None,
) -> PDFSet:
    """Pool replicas of several sets on one grid, with their mean as member 0.

    Parameters
    ----------
    sets : list of sets, names or paths
        Hessian sets are converted, each with its own draws. Replica sets are subsampled.
    n : int
        The total number of replicas. The first sets get one more if it does not divide.
    method, seed, sampler, log_recipe
        As for `generate`. The seed is recorded as ``info["HmcSeed"]``.
    missing_flavors : {"drop", "zero"}
        A flavour that some set lacks, such as the photon, is left out, or kept and zero in that set's replicas.
    alphas : list of sets or members, optional
        For each set in turn, its central fits at a lower and a higher αs. They become the last two members of a ``+as``
        set. A single set with no `n` keeps its own members.
    alphas_error : float, optional
        Scale those linearly to this error of αs(MZ) at one sigma, such as PDF4LHC21's 0.001.

    Returns
    -------
    PDFSet
        Member 0, the replicas, then any αs members.

    Examples
    --------
    >>> import hmc
    >>> len(hmc.combine(["demo", hmc.generate("demo", 20, seed=2)], 40, seed=1))
    41
    """
    inputs = as_ensembles(sets)
    if alphas is None and alphas_error is not None:
        raise UsageError(f"an error of αs needs the variations, as {option('alphas')}")
    error = None if alphas_error is None else positive_number("alphas_error", alphas_error)
    is_kept = alphas is not None and n is None and len(inputs) == 1
    base = inputs[0] if is_kept else _pooled(inputs, n, method, seed, sampler, log_recipe, missing_flavors)
    return PDFSet(base if alphas is None else with_alphas(base, inputs, as_ensembles(alphas), error))


def _pooled(
    inputs: Sequence[Ensemble],
    n: int | None,
    method: str,
    seed: int | None,
    sampler: str,
    log_recipe: str | None,
    missing_flavors: str,
) -> Ensemble:
    one_of("method", method, METHODS)
    one_of("sampler", sampler, SAMPLERS)
    seed = checked_seed(seed)
    n = whole_number("the number of replicas", n, 2 * len(inputs), limits.MEMBERS - 1)
    layout, log_recipe = layout_for(inputs, missing_flavors), log_recipe_for(method, log_recipe, Metadata())
    parts = []
    for stream, pdf in enumerate(inputs):
        share, available = len(range(stream, n, len(inputs))), pdf.scheme.count
        if pdf.scheme.core != "replicas":
            converted = lazy_ensemble_of(
                generate(PDFSet(pdf), share, method, seed, sampler=sampler, log_recipe=log_recipe)
            )
            parts.append(Part.all_replicas(converted.with_settings(stream=stream)))
        elif share <= available:
            if share < available and _is_tuned(pdf):
                warn(
                    f"the {available} replicas of {pdf.name} were chosen to work together, and {share} of them "
                    "are no better than random ones; combine the set that they were made from"
                )
            parts.append(Part(pdf, 1 + np.sort(shuffled(available, seed, stream, pdf.engine)[:share])))
        else:
            raise UsageError(
                f"{pdf.name} has {available} replicas, fewer than its share of {share}; "
                f"ask for at most {available * len(inputs)}"
            )
    names = [pdf.name for pdf in inputs]
    record = {"HmcSource": names, "HmcMethod": method, "HmcSampler": sampler, "HmcSeed": seed}
    if METHODS[method].logarithmic:
        record["HmcLogRecipe"] = log_recipe
    if any(is_calibrated(part.parent.info) for part in parts):
        record["HmcCalibrated"] = True
    return selected_set(parts, "combined", f"{n} replicas combined from {', '.join(names)}", record, layout)
