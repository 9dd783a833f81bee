"""A set's luminosities, in one pass over its members."""

from __future__ import annotations

import functools

import numpy as np

from hmc._kernels.arrays import Array
from hmc._progress import progress
from hmc._sets.ensemble import Ensemble, Evaluator
from hmc._statistics.integrals import Luminosities, Term


def _values(evaluate: Evaluator, members: int, pid: int, x: Array, q: Array | float) -> Array:
    out = np.empty((members, x.size))
    evaluate(pid, x.ravel(), np.broadcast_to(q * q, x.shape).flatten(), out)
    return out.reshape(members, *x.shape)


def luminosities(pdf: Ensemble, terms: list[Term], masses: Array, sqrt_s: float, y_cut: float) -> Array:
    """As (members, masses)."""
    integrals = Luminosities(terms, masses, sqrt_s, y_cut, pdf.layout.x_range[1])
    out = np.empty((pdf.size, len(masses)))
    with progress(out.size, unit="integrals") as advance:
        for run, evaluate in pdf.evaluators():
            xf = functools.partial(_values, evaluate, len(run))
            for some in integrals.batches(len(run)):
                out[run.start : run.stop, some] = found = integrals.of(xf, len(run), some)
                advance(found.size)
            if run.start == 0:
                integrals.doubt_range(xf, len(run), out[0])
    return out
