"""What new data did to a set, from replicas before and after: the numbers behind the report."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmc._errors import UsageError
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._kernels.arrays import Array
from hmc._lazy import lazy
from hmc._observables.likelihood import Likelihood
from hmc._replicas.posterior.model import Model
from hmc._replicas.posterior.posterior import Posterior
from hmc._sets.selection import Part, selected_set
from hmc._sets.uncertainties import band
from hmc._statistics.uncertainty import Uncertainty
from hmc._text import table_text
from hmc._workflows.reweight import Weights, even_choice, likelihood_of
from hmc._workflows.update.update import Update, chi2_table, fit_of, replicas_of

_TUNED = 500
_MOST = 5000
"""Of more replicas than this, a selection stands for all."""


class WeightedSample(NamedTuple):
    """Replicas with their weights, and the predictions (1 + replicas, points) of member 0 and of each."""

    pdf: PDFSet
    weights: Array
    predictions: Array

    @property
    def central(self) -> Array:
        """The mean prediction."""
        return self.weights @ self.predictions[1:]

    def deviations(self, values: Array) -> Array:
        """The replicas' from their mean, scaled so that products of columns are covariances."""
        replicas = values[1 : 1 + len(self.weights)]
        return (replicas - self.weights @ replicas) * np.sqrt(self.weights)[:, None]

    def band(self, values: Array) -> Uncertainty:
        """The mean and the errors of an observable, without parameter variations."""
        pdf = ensemble_of(self.pdf)
        core = values[: 1 + len(self.weights)]
        mean = (self.weights @ core[1:])[None]
        return band(pdf, np.vstack([core, mean.repeat(pdf.size - len(core), 0)]), None, self.weights)


def _unit(deviations: Array) -> Array:
    length = np.linalg.norm(deviations, axis=0)
    return deviations / np.where(length > 0, length, np.nan)


class Impact:
    """From the result of `update`, or of `reweight` with a theory and data."""

    def __init__(self, result: Update | Weights) -> None:
        if isinstance(result, Update):
            self._of_update(result)
        elif isinstance(result, Weights) and (likelihood := likelihood_of(result)) is not None:
            self._of_weights(result, likelihood)
        else:
            raise UsageError("a report needs the result of update, or that of reweight with a theory and data")

    def _of_update(self, result: Update) -> None:
        fit = fit_of(result)
        dimension, samples = fit.expansion.dimension, []
        prior = Posterior(Model(np.zeros((1 + dimension, 1)), dimension, fit.prior.engine))
        for posterior, central in zip((prior, fit.posterior), fit.predictions, strict=True):
            count = max(_TUNED, 3 * dimension)
            replicas = replicas_of(fit, posterior, count, 0)
            values = (fit.expansion.exact if fit.expansion.affordable else fit.expansion.at)(replicas.draws)
            values = np.vstack([central, values - values.mean(0) + central])  # shifted, like the PDFs
            samples.append(WeightedSample(PDFSet(replicas), np.full(count, 1 / count), values))
        self.likelihood, (self.before, self.after), self.text = fit.likelihood, samples, repr(result)

    def _of_weights(self, result: Weights, likelihood: Likelihood) -> None:
        count, samples = len(result.values), []
        if count <= _MOST:
            values = likelihood.predictions(np.arange(1 + count))
            samples = [WeightedSample(result.pdf, own, values) for own in (np.full(count, 1 / count), result.values)]
        else:
            chosen = [np.arange(_MOST), even_choice(result, _MOST)]
            wanted = np.unique(np.concatenate(chosen))
            values = likelihood.predictions(1 + wanted)
            for own, mean in zip(chosen, (likelihood.central, None), strict=True):
                numbers, copies = np.unique(own, return_counts=True)
                pdf = PDFSet(selected_set([Part(likelihood.pdf, 1 + numbers)], likelihood.pdf.name, "", {}))
                rows = values[np.searchsorted(wanted, numbers)]
                rows += 0 if mean is None else mean - rows.mean(0)  # member 0 is the mean of the whole pool
                samples.append(WeightedSample(pdf, copies / _MOST, np.vstack([rows.mean(0), rows])))
        self.likelihood, (self.before, self.after) = likelihood, samples
        table = chi2_table(likelihood.data, self.chi2)
        facts = [["Effective", f"{result.effective:,.1f} of {count:,} replicas"], ["χ²", "of the mean prediction"]]
        facts += [["Drawn from", f"{_MOST} replicas before and {_MOST} after"]] * (count > _MOST)
        self.text = "\n".join(
            [f"{likelihood.pdf.name} reweighted with {len(likelihood.data)} points", table, table_text(facts)]
        )

    @lazy
    def chi2(self) -> Array:
        """Of the mean prediction before and after, as `Likelihood.chi2_of` gives it."""
        return self.likelihood.chi2_of(np.array([self.before.central, self.after.central]))

    def directions(self, most: int) -> tuple[Array, Array]:
        """The principal components of the pulls: those that the data measure best, compared with the old errors.

        Returns each one's error after over before, and its unit vector (replicas, n) among the old replicas.
        """
        pulls = [self.likelihood.covariance.pulls(one.deviations(one.predictions)) for one in (self.before, self.after)]
        units, sizes, rows = np.linalg.svd(pulls[0], full_matrices=False)
        count = min(most, int((sizes > 1e-6 * sizes[0]).sum()))
        return np.linalg.norm(pulls[1] @ rows[:count].T, axis=0) / sizes[:count], units[:, :count]

    def correlation(self, direction: Array, values: Array) -> Array:
        """Of one of the `directions` with an observable on the old replicas."""
        return direction @ _unit(self.before.deviations(values))

    def sensitivity(self, experiment: int, values: Array) -> Array:
        """L2 of arXiv:2306.03918: the change of an experiment's χ² when an observable rises by its old error."""
        span, covariance = self.likelihood.data.spans[experiment], self.likelihood.own_covariances[experiment]
        pulls = covariance.pulls((self.before.central - self.likelihood.data.values)[span])
        slopes = 2 * covariance.pulls(self.before.deviations(self.before.predictions[:, span])) @ pulls
        return slopes @ _unit(self.before.deviations(values))
