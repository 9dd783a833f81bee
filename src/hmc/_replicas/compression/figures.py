"""How alike two sets of replicas are, beside what a random subset of the first would reach."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmc._errors import UsageError, warn
from hmc._kernels.arrays import Array
from hmc._replicas.compression.exact import ExactEngine, coarse
from hmc._replicas.compression.sample import SCORE_Q, checked_points, sampled_runs, score_points, tuned_points, varying
from hmc._replicas.compression.score import Score, random_subsets
from hmc._sets.ensemble import Ensemble
from hmc._sets.tabulate import tabulate
from hmc._text import table_text

_RANDOM_SUBSETS = 11


class Figures(NamedTuple):
    """The field's score, then rms differences over the checked points, or all pairs of them."""

    score: float
    mean: float  # in units of the prior's standard deviation
    std: float  # relative
    correlation: float
    kolmogorov: float  # the largest difference of the two cumulative distributions


def _cells(figures: Figures) -> list[str]:
    return [
        f"{figures.score:.3f}",
        f"{figures.mean:.3f}",
        f"{figures.std:.2%}",
        *(f"{value:.3f}" for value in figures[3:]),
    ]


def figures_text(rows: dict[str, Figures]) -> str:
    """A table with a row for each."""
    heading = ["", "score", "mean, in σ", "σ", "correlations", "Kolmogorov distance"]
    return table_text([heading, *([label, *_cells(figures)] for label, figures in rows.items())])


def _rms(values: Array) -> float:
    return float(np.sqrt((values * values).mean()))


class Prior:
    """A replica set, as the measure of sets of n replicas.

    Attributes
    ----------
    members : the numbers of the replicas that stand for it, which are all unless it is very large
    scored, checked, tuned : arrays (those replicas, points)
        The last has no points unless the prior is to be `searched`.
    """

    def __init__(self, pdf: Ensemble, n: int, searched: bool = False) -> None:
        runs, self._engine, self._n = sampled_runs(pdf), pdf.engine, n
        self._points = [points(pdf.layout) for points in (score_points, checked_points)]
        tuned = tuned_points(pdf.layout)
        tables = tabulate(pdf, runs, [*self._points, tuned if searched else tuned._replace(pids=())])
        self.members = np.concatenate([np.array(run) for run in runs])[1:]
        self.scored, self.checked, self.tuned = (table[1:] for table in tables)
        self._kept = varying(self.checked)
        if not self._kept.any():
            raise UsageError(f"the replicas of {pdf.name} do not differ")
        if abs((scale := self._points[0].q[0]) / SCORE_Q - 1) > 0.01:
            warn(f"the grid of {pdf.name} does not reach Q = {SCORE_Q} GeV, so the score is taken at {scale:g} GeV")
        self._all_scored, self.score = tables[0], Score(tables[0], n, pdf.engine)
        values = self.checked.compress(self._kept, 1)
        self._mean, self._std, self._sorted = values.mean(0), values.std(0), np.sort(values.T.copy())
        self._correlations = self._correlations_of(values)

    def exact_score(self) -> Score:
        """A rougher score, with the same bits on every processor."""
        return Score(coarse(self._all_scored), self._n, ExactEngine(*self._engine), trials=200)

    def _correlations_of(self, values: Array) -> Array:
        z = (values - values.mean(0)) / np.maximum(values.std(0), 1e-300)
        return self._engine.product(z.T, z) / len(z)

    def _kolmogorov(self, values: Array) -> Array:
        own, total = np.sort(values.T.copy()), self._sorted.shape[1]
        ends = [
            np.array([prior.searchsorted(row, side) for prior, row in zip(self._sorted, own, strict=True)]) / total
            for side in ("left", "right")
        ]
        steps = np.arange(len(values) + 1) / len(values)
        return np.maximum(ends[0] - steps[:-1], steps[1:] - ends[1]).max(1)

    def _plain(self, checked: Array) -> list[float]:
        values = checked.compress(self._kept, 1)
        mean, std = (values.mean(0) - self._mean) / self._std, values.std(0) / self._std - 1
        correlations = self._correlations_of(values) - self._correlations
        return [_rms(residual) for residual in (mean, std, correlations, self._kolmogorov(values))]

    def figures(self, scored: Array, checked: Array) -> Figures:
        """For replicas with these values at the score's points and at the checked ones."""
        return Figures(self.score.of_values(scored), *self._plain(checked))

    def figures_of_set(self, pdf: Ensemble) -> Figures:
        scored, checked = tabulate(pdf, sampled_runs(pdf), self._points)
        return self.figures(scored[1:], checked[1:])

    def figures_of_random(self) -> Figures:
        """The medians over random subsets."""
        subsets = random_subsets(_RANDOM_SUBSETS, self._n, len(self.checked), self._engine)
        plain = np.median([self._plain(self.checked[subset]) for subset in subsets], 0)
        return Figures(self.score.of_random, *plain.tolist())
