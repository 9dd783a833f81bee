"""A set's predictions beside a measurement, and the χ² of each member."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from hmc._errors import UsageError, option, warn
from hmc._formats.numbering import warn_of_disorder
from hmc._formats.tables import INDEX_NAMES
from hmc._kernels.arrays import Array, Indices
from hmc._lazy import lazy
from hmc._observables.bins import mismatch
from hmc._observables.data.arrays import without_masked
from hmc._observables.data.measurement import Measurement
from hmc._observables.data.xfitter_terms import XfitterChi2, XfitterOptions
from hmc._observables.theory.load import as_theory, names_a_theory
from hmc._observables.theory.predictor import Batch, Predictor, batches
from hmc._replicas.ensemble import LazyReplicas
from hmc._sets.ensemble import Ensemble
from hmc._sets.uncertainties import band
from hmc._statistics.covariance import BlockCovariance
from hmc._statistics.uncertainty import Estimate, Uncertainty


def one_for_each(theory: Any, data: Measurement) -> bool:
    """Whether this is a list with a theory for each of several experiments."""
    if not isinstance(theory, list | tuple) or not 1 < len(theory) == len(data.experiments):
        return False
    if all(
        names_a_theory(one) or np.ndim(one) > 1 or (isinstance(one, list | tuple) and all(map(names_a_theory, one)))
        for one in theory
    ):
        return True
    return all(len(own) in (len(one.kept), len(one.values)) for own, one in zip(theory, data.experiments, strict=True))


def warn_of_mismatch(central: Array, data: Measurement) -> None:
    """Warn where the theory is about a power of ten from the data, or the data's rows are out of order."""
    for number, (experiment, span) in enumerate(zip(data.experiments, data.spans, strict=True)):
        errors = data.alone(number).point_errors()
        clear = (abs(experiment.values) > 2 * errors) & (central[span] != 0)
        for name, numbers, _ in experiment.axes:
            is_numbering = name.lower() in INDEX_NAMES and (np.diff(np.sort(numbers)) == 1).all()
            if is_numbering and len(numbers) > 1:
                warn_of_disorder(
                    experiment.files[0], "beside the theory, the rows", numbers.tolist(), [0] * len(numbers)
                )
        if not experiment.files or not clear.any():
            continue
        ratio = float(np.median(abs(central[span][clear] / experiment.values[clear])))
        if abs(math.log10(ratio)) > 0.7:
            factor = f"1e{-round(math.log10(ratio))}"
            warn(
                f"{experiment.name}: the theory is about {ratio:.3g} times the data; if their units differ, "
                f"give --factor {factor} (factor= of load_theory in Python)"
            )


class Likelihood:
    """A set, a theory and a measurement whose bins and sizes have been checked against each other."""

    def __init__(
        self,
        pdf: Ensemble,
        theory: Any,
        data: Measurement,
        options: XfitterOptions | None = None,
        pdf_errors: bool = False,
    ) -> None:
        several = one_for_each(theory, data)
        theory, data = without_masked(theory, data, several)
        self.pdf, self.data = pdf, data
        theories = [as_theory(own) for own in (theory if several else [theory])]
        kept = [experiment.kept for experiment in data.experiments] if several else [data.kept]
        self.predictors = [own.predictor(pdf, rows) for own, rows in zip(theories, kept, strict=True)]
        files = [file for own in theories for file in own.files] + [
            file for own in data.experiments for file in own.files
        ]
        self.inputs = [*pdf.inputs, *map(os.path.realpath, files)]
        self._check_bins()
        self.central = np.concatenate([predictor.central() for predictor in self.predictors])
        warn_of_mismatch(self.central, data)
        if pdf_errors:
            self.data = data.with_sources("PDF", self._pdf_shifts())
        self.xfitter = XfitterChi2(self.data, self.central, options or XfitterOptions())
        self.covariance = self.xfitter.covariance

    def _pdf_shifts(self) -> Array:
        """Sources (sources, points) that give the predictions' symmetric covariance at one sigma."""
        scheme, points = self.pdf.scheme, len(self.data)
        if not scheme.count:
            raise UsageError(f"{self.pdf.name} has a single member, so it has no covariance to add")
        if scheme.core != "replicas":
            values = self.predictions(np.arange(1, 1 + scheme.count))
            return ((values[::2] - values[1::2]) / 2 if scheme.pairs else values - self.central) / scheme.sigmas
        # A triangular root of the sums of (1, deviations) has the mean in its first row, and the rest about that.
        root = np.empty((0, 1 + points))
        for batch in self._batches(range(1, 1 + scheme.count)):
            rows = np.column_stack([np.ones(len(batch.members)), self._predict(batch) - self.central])
            root = np.asarray(np.linalg.qr(np.vstack([root, rows]), "r"))
        return root[1:, 1:] / math.sqrt(scheme.count)

    def _check_bins(self) -> None:
        several = len(self.predictors) > 1
        for number, (experiment, span) in enumerate(zip(self.data.experiments, self.data.spans, strict=True)):
            predictor: Predictor = self.predictors[number * several]
            axes = predictor.axes if several else [axis.take(span) for axis in predictor.axes]
            if found := mismatch(axes, experiment.axes):
                remedy = option("roles", repr(f"{found[0].name.partition(' [')[0]}*=ignore"))
                raise UsageError(
                    f"{experiment.name} and {predictor.name} have other bins: {found[1]}. "
                    f"If that is meant, give {remedy}"
                )

    @lazy
    def own_covariances(self) -> list[BlockCovariance]:
        """Each experiment's, as if it stood alone."""
        if len(self.covariance.blocks) == len(self.data.experiments):
            return [BlockCovariance([(points - points[0], own)]) for points, own in self.covariance.blocks]
        rescale = self.xfitter.rescale
        return [
            self.data.alone(number).covariance_at(self.central[span], None if rescale is None else rescale[span])
            for number, span in enumerate(self.data.spans)
        ]

    def _predict(self, batch: Batch) -> Array:
        return np.hstack([predictor(batch) for predictor in self.predictors])

    def _batches(self, members: range) -> Iterator[Batch]:
        step = min(max(1, 2**21 // len(self.data)), *(predictor.step for predictor in self.predictors))
        return batches(self.pdf, members, step)

    def predictions(self, members: Indices) -> Array:
        """Those (len(members), points) of some rising members."""
        out = np.empty((len(members), len(self.data)))
        for batch in self._batches(range(members[-1] + 1)):
            first, last = np.searchsorted(members, [batch.members.start, batch.members.stop])
            if last > first:
                out[first:last] = self._predict(batch)[members[first:last] - batch.members.start]
        return out

    def _parts(self, each: bool) -> list[tuple[slice, BlockCovariance]]:
        own = zip(self.data.spans, self.own_covariances, strict=True) if each else ()
        return [(slice(None), self.covariance), *own]

    def chi2_of(self, predictions: Array, each: bool = True) -> Array:
        """χ² (rows, 1) of all the data, followed with `each` by a column for each experiment on its own."""
        values = self.data.values
        return np.column_stack([own.chi2(predictions[:, span], values[span]) for span, own in self._parts(each)])

    def band(self) -> Uncertainty:
        """The prediction and its error at each point, for display. Of very many replicas the first stand for all."""
        pdf, most = self.pdf, max(1000, 2**24 // len(self.data))
        sampled = pdf.scheme.core == "replicas" and pdf.scheme.count > most
        values = self.predictions(np.arange(1 + most if sampled else pdf.size))
        if not sampled:
            return band(pdf, values, None)
        return Estimate(pdf.scheme._replace(count=most, envelopes=()), None, "asymmetric", None, pdf.engine).of(values)

    def _linear(self) -> Array | None:
        """The predictions (terms, points) for the terms of lazy replicas, if the replicas' are sums of those."""
        products = self.pdf.factored(np.array([1]), True) if isinstance(self.pdf, LazyReplicas) else []
        forms = [
            form for one in products for predictor in self.predictors if (form := predictor.linear(one)) is not None
        ]
        return np.hstack(forms) if len(forms) == len(self.predictors) else None

    def chi2(self, each: bool) -> Array:
        """χ² (members, 1) of all the data, followed with `each` by a column for each experiment on its own."""
        parts = self._parts(each)
        out, values, done = np.empty((self.pdf.size, len(parts))), self.data.values, 0
        if (terms := self._linear()) is not None:
            # The pulls are linear in a replica's coefficients, of which the first is 1. A QR decomposition
            # leaves as few of them as there are terms.
            residuals, done = np.vstack([terms[0] - values, terms[1:]]), 1 + self.pdf.scheme.count
            roots = [np.linalg.qr(covariance.pulls(residuals[:, span]).T)[1].T for span, covariance in parts]
            for batch in batches(self.pdf, range(done), 2**13):
                for column, root in enumerate(roots):
                    pulls = self.pdf.engine.product(batch.products[0].coefficients, root)
                    out[batch.members.start : batch.members.stop, column] = np.einsum("kj,kj->k", pulls, pulls)
        for batch in self._batches(range(done, self.pdf.size)):
            out[batch.members.start : batch.members.stop] = self.chi2_of(self._predict(batch), each)
        return out
