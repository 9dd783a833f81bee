"""The PDF4LHC combination: equal numbers of replicas from each set, on one grid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from hmc._errors import UsageError, one_of, warn, whole_number
from hmc._formats import limits
from hmc._grids.knots import common_layout
from hmc._interface.load import SetLike, as_ensembles
from hmc._interface.pdfset import PDFSet
from hmc._interface.replicas import lazy_ensemble_of
from hmc._option_values import METHODS, SAMPLERS
from hmc._replicas.samplers.basic import checked_seed, shuffled
from hmc._sets.ensemble import Ensemble
from hmc._sets.selection import Part, selected_set
from hmc._workflows.generate import generate


def warn_of_differences(sets: Sequence[Ensemble]) -> None:
    """Say where the inputs do not describe the same physics."""
    properties = {
        "αs(MZ)": [None if (value := pdf.info.number("AlphaS_MZ")) is None else round(value, 4) for pdf in sets],
        "QCD order": [pdf.info.get("OrderQCD") for pdf in sets],
        "particle": [pdf.info.get("Particle", 2212) for pdf in sets],  # a proton unless it says otherwise
        "flavours": [sorted(pdf.layout.pids) for pdf in sets],
    }
    for name, values in properties.items():
        if len({repr(value) for value in values if value is not None}) > 1:
            listing = ", ".join(f"{value} in {pdf.name}" for pdf, value in zip(sets, values, strict=True))
            warn(f"the sets differ in {name}: {listing}")


def combine(
    sets: Iterable[SetLike], n: int, method: str = "mc1", seed: int | None = None, *, sampler: str = "random"
) -> PDFSet:
    """Pool replicas of several sets on one grid, with their mean as member 0.

    Parameters
    ----------
    sets : list of sets, names or paths
        Hessian sets are converted, each with its own draws. Replica sets are subsampled.
    n : int
        The total number of replicas. The first sets get one more if it does not divide.
    method, seed, sampler
        As for `generate`. The seed is recorded as ``info["HmcSeed"]``.
    """
    one_of("method", method, METHODS)
    one_of("sampler", sampler, SAMPLERS)
    inputs, seed = as_ensembles(sets), checked_seed(seed)
    n = whole_number("the number of replicas", n, 2 * len(inputs), limits.MEMBERS - 1)
    warn_of_differences(inputs)
    parts = []
    for stream, pdf in enumerate(inputs):
        share, available = len(range(stream, n, len(inputs))), pdf.scheme.count
        if pdf.scheme.core != "replicas":
            converted = lazy_ensemble_of(generate(PDFSet(pdf), share, method, seed, sampler=sampler))
            parts.append(Part.all_replicas(converted.with_settings(stream=stream)))
        elif share <= available:
            parts.append(Part(pdf, 1 + np.sort(shuffled(available, seed, stream, pdf.engine)[:share])))
        else:
            raise UsageError(
                f"{pdf.name} has {available} replicas, fewer than its share of {share}; "
                f"ask for at most {available * len(inputs)}"
            )
    names, layout = [pdf.name for pdf in inputs], common_layout([pdf.layout for pdf in inputs])
    record = {"HmcSource": names, "HmcMethod": method, "HmcSampler": sampler, "HmcSeed": seed}
    return PDFSet(selected_set(parts, "combined", f"{n} replicas combined from {', '.join(names)}", record, layout))
