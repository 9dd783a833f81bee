"""From many replicas to a few that stand for them."""

from __future__ import annotations

from typing import Any

import numpy as np

from hmc._errors import UsageError, warn, whole_number
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, as_ensemble
from hmc._kernels.arrays import Array
from hmc._replicas.compression.blend import blends
from hmc._replicas.compression.exact import coarse
from hmc._replicas.compression.figures import Figures, Prior, figures_text
from hmc._replicas.compression.sample import standardised
from hmc._replicas.compression.subset import best_subset
from hmc._replicas.samplers.basic import checked_seed
from hmc._replicas.settings import is_calibrated
from hmc._sets.ensemble import Ensemble
from hmc._sets.selection import Part, selected_set
from hmc._sets.sums import summed_set

_MOST = 1000


class Compressed(PDFSet):
    """The result of `compress`.

    Attributes
    ----------
    members : list of int, or None for blends
        The number of each replica in the prior.
    figures, random : named tuples of ``score``, ``mean``, ``std``, ``correlation`` and ``kolmogorov``
        How far this set is from the prior, and how far a random subset typically is.
    """

    def __init__(self, ensemble: Ensemble, members: list[int] | None, figures: Figures, random: Figures) -> None:
        super().__init__(ensemble)
        self.members, self.figures, self.random = members, figures, random

    def __str__(self) -> str:
        return f"{super().__str__()}\n\n{figures_table(self)}"


def figures_table(pdf: Compressed) -> str:
    return figures_text({"blends" if pdf.members is None else "compressed": pdf.figures, "a random subset": pdf.random})


def _blended_set(source: Ensemble, prior: Prior, distances: Array, record: dict[str, Any]) -> Ensemble:
    n, count = len(distances), source.scheme.count
    coefficients = np.full((1 + n, count), 1 / count)
    coefficients[1:, prior.members - 1] += distances
    description = (
        f"{n} blends of the {count} replicas of {source.name}. mem=0 => average of the replicas; mem=1-{n} => blends"
    )
    changes = {"ErrorType": f"replicas{source.scheme.suffix}", **record}
    terms, variations = Part.all_replicas(source), Part.variations(source)
    return summed_set(terms, coefficients, variations, f"{source.name}_blended", description, changes)


def compress(pdf: SetLike, n: int, seed: int | None = None, *, blend: bool = False, search: int = 2) -> Compressed:
    """Pick n distinct replicas whose statistics are those of all, with their mean as member 0.

    The result is a set. Its ``members`` are the replicas' numbers in `pdf`, and its ``figures`` say how close it is,
    beside those of a ``random`` subset. Parameter variations are carried over.

    Parameters
    ----------
    pdf : a replica set, or a name or path for `load`
    n : int
    seed : int, optional
        Where the search starts. Without one, hmc picks one and records it as ``info["HmcSeed"]``.
    blend : bool
        Return sums of replicas, which have the exact mean and nearly the exact covariance, but may be negative.
    search : {1, 2}
        Recorded as ``info["HmcSearch"]``. Give 1 with the seed of a set that lacks this key.

    Returns
    -------
    Compressed
        Member 0 and n replicas.

    Examples
    --------
    >>> import hmc
    >>> mc = hmc.generate("demo", 100, seed=1)
    >>> len(hmc.compress(mc, 30, seed=1).members)
    30
    """
    source, seed = as_ensemble(pdf), checked_seed(seed)
    count, engine = source.scheme.count, source.engine
    if source.scheme.core != "replicas" or count < 3:
        remedy = "; a Hessian set needs no compression: generate few replicas with the calibrated sampler"
        raise UsageError(
            f"{source.name} is not a set of three or more replicas{remedy * (source.scheme.core != 'replicas')}"
        )
    n = whole_number(f"of the {count:,} replicas of {source.name}, the number to keep", n, 2, min(count - 1, _MOST))
    is_current = whole_number("search", search, 1, 2) == 2
    prior = Prior(source, n, searched=True)
    if len(prior.members) < count:
        warn(
            f"{len(prior.members):,} of the {count:,} replicas of {source.name} stand for all in the search and figures"
        )
    record: dict[str, Any] = {
        "HmcSource": source.name,
        "HmcCompression": "blend" if blend else "subset",
        "HmcSeed": seed,
        **({"HmcSearch": 2} if is_current else {}),
    }
    if is_calibrated(source.info):
        record["HmcCalibrated"] = True
    if blend:
        score, values = (prior.exact_score(), coarse(prior.tuned)) if is_current else (prior.score, prior.tuned)
        tuned = standardised(values)
        distances = blends(score, tuned, best_subset(score, tuned, n, seed, rough=True), score.engine)
        figures = prior.figures(
            *(own.mean(0) + engine.product(distances, own) for own in (prior.scored, prior.checked))
        )
        return Compressed(_blended_set(source, prior, distances, record), None, figures, prior.figures_of_random())
    subset = best_subset(prior.score, standardised(prior.tuned), n, seed, anneal=is_current)
    members, description = prior.members[subset], f"{n} of the {count} replicas of {source.name}, by compression"
    result = selected_set([Part(source, members)], f"{source.name}_compressed", description, record, is_subset=True)
    figures = prior.figures(prior.scored[subset], prior.checked[subset])
    return Compressed(result, members.tolist(), figures, prior.figures_of_random())
