"""The PDF4LHC combination: equal numbers of replicas from each set, on one grid."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from hmc._choices import METHODS, SAMPLERS
from hmc._ensembles import samplers
from hmc._ensembles.generate import generate
from hmc._ensembles.load import SetLike, as_sets
from hmc._ensembles.pdfset import PDFSet
from hmc._ensembles.regrid import between, split_at, thresholds
from hmc._ensembles.selection import Selection, selected_set
from hmc._errors import UsageError, one_of, warn, whole_number
from hmc._files import limits
from hmc._files.grid import Layout, Subgrid, all_flavors
from hmc._kernels.arrays import Array
from hmc._sets.resample import distinct


def warn_of_differences(sets: Sequence[PDFSet]) -> None:
    properties = {
        "αs(MZ)": [None if (value := pdf._info.number("AlphaS_MZ")) is None else round(value, 4) for pdf in sets],
        "QCD order": [pdf.info.get("OrderQCD") for pdf in sets],
        "particle": [pdf.info.get("Particle", 2212) for pdf in sets],  # a proton unless it says otherwise
        "flavours": [sorted(pdf.flavors) for pdf in sets],
    }
    for name, values in properties.items():
        if len({repr(value) for value in values if value is not None}) > 1:
            listing = ", ".join(f"{value} in {pdf.name}" for pdf, value in zip(sets, values, strict=True))
            warn(f"the sets differ in {name}: {listing}")


def _thinned(candidates: Array, lists: list[Array]) -> Array:
    """Some of the candidates, with both ends: everywhere about as dense as the densest of the lists is there."""

    def spacing(at: float) -> float:
        above = [min(max(int(np.searchsorted(knots, at)), 1), len(knots) - 1) for knots in lists]
        return min(math.log(knots[i] / knots[i - 1]) for knots, i in zip(lists, above, strict=True))

    def apart(low: float, high: float, share: float) -> bool:
        return math.log(high / low) >= share * spacing(math.sqrt(low * high))

    kept = [candidates[0]]
    for knot in candidates[1:-1]:
        if apart(kept[-1], knot, 0.6) and apart(knot, candidates[-1], 0.3):
            kept.append(knot)
    return np.array([*kept, candidates[-1]])


def common_layout(sets: Sequence[PDFSet]) -> Layout:
    """Knots over the range that all the sets cover, with the thresholds of all."""
    layouts = [pdf._layout for pdf in sets]
    pids = all_flavors(layout.pids for layout in layouts)
    if all(layout.same_knots(layouts[0]) for layout in layouts):
        return Layout(pids, layouts[0].subgrids)
    merged = []
    for axis, ranges in enumerate(([one.x_range for one in layouts], [one.q_range for one in layouts])):
        low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
        if low >= high:
            raise UsageError(f"the sets have no range of {'xQ'[axis]} in common")
        lists = [distinct(layout.knots[axis]) for layout in layouts]
        merged.append((between(distinct(np.concatenate(lists)), low, high), lists))
    x, (q, q_lists) = _thinned(*merged[0]), merged[1]
    cuts = [cut for layout in layouts for cut in thresholds(layout)]
    q = distinct(np.concatenate([_thinned(piece, q_lists) for piece in split_at(q, cuts)]))
    return Layout(pids, (Subgrid(x, piece) for piece in split_at(q, cuts)))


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
    inputs, seed = as_sets(sets), samplers.checked_seed(seed)
    n = whole_number("the number of replicas", n, 2 * len(inputs), limits.MEMBERS - 1)
    warn_of_differences(inputs)
    parts: list[tuple[PDFSet, Iterable[int]]] = []
    for stream, pdf in enumerate(inputs):
        share, available = len(range(stream, n, len(inputs))), pdf._scheme.count
        if pdf._scheme.core != "replicas":
            parts.append(
                (generate(pdf, share, method, seed, sampler=sampler)._with(stream=stream), range(1, 1 + share))
            )
        elif share <= available:
            parts.append((pdf, 1 + np.sort(samplers.shuffled(available, seed, stream, pdf._engine)[:share])))
        else:
            raise UsageError(
                f"{pdf.name} has {available} replicas, fewer than its share of {share}; "
                f"ask for at most {available * len(inputs)}"
            )
    names = [pdf.name for pdf in inputs]
    description = f"{n} replicas combined from {', '.join(names)}"
    selection = Selection(parts, common_layout(inputs))
    return selected_set(
        selection, "combined", description, HmcSource=names, HmcMethod=method, HmcSampler=sampler, HmcSeed=seed
    )
