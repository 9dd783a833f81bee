"""The Taylor expansion and its value at the draws."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hmc._kernels.arrays import (
    LINEAR,
    LINK_EXP,
    LINK_GUARD,
    LINK_NONE,
    PANEL,
    QUADRATIC,
    SPACE_LINEAR,
    SPACE_LOG,
    SPACE_OBSERVABLE,
    SPLIT,
    Array,
    Features,
    Hessian,
    TermTable,
)

# ln f counts as unsound past either limit: on the largest |b|·scale², and on the variance of ln f.
CURVATURE_LIMIT, VARIANCE_LIMIT = 0.15, 1.0
# Where the smooth recipe's λ and κ start to rise with `low` and with `size`, and the range of `size` they rise over.
LINK_ONSET, POWER_ONSET = (0.15, 0.3, 1.2), (0.5, 0.6, 1.0)
SMALLEST_POWER = 2**-10  # a smaller one counts as 0, since dividing by it would cost digits


def _terms(hessian: Hessian, x: Array) -> tuple[Array, Array]:
    """The coefficients (dimension, columns) of each eigenvector's first and second feature."""
    up = (x[1::2] if hessian.pairs else x[1:]) - x[0]
    down = x[2::2] - x[0] if hessian.pairs else -up
    return (up, down) if hessian.form == SPLIT else ((up - down) / 2, (up + down) / 2)


def _onset(low: Array, size: Array, low_start: float, size_start: float, size_width: float) -> Array:
    """Rises smoothly from 0 to 1 as either measure grows. It is 1 once a member reaches zero."""
    remaining = np.ones_like(low)
    for t in ((low - low_start) / (1 - low_start), (size - size_start) / size_width):
        t = t.clip(0, 1)
        remaining *= 1 - t * t * (3 - 2 * t)
    return np.where(1 - remaining < SMALLEST_POWER, 0.0, 1 - remaining)


def _smoothed(hessian: Hessian, u: Array) -> tuple[Array, Array]:
    """The smooth recipe: from u = f/f₀ − 1 on the members, X = ((1 + u)^κ − 1)/κ and the link's λ."""
    low = (u.clip(-2, 0) ** 8).sum(0) ** 0.125
    size = hessian.scale * np.sqrt((u * u).sum(0) / (1 + hessian.pairs))
    softness, power = _onset(low, size, *LINK_ONSET), _onset(low, size, *POWER_ONSET)
    log = np.log(np.maximum(1 + u, 5e-324))
    bent = np.expm1(power * log) / np.maximum(power, SMALLEST_POWER)
    return np.where(power == 1, u, np.where(power == 0, log, bent)), softness


def _expand_columns(hessian: Hessian, f: Array) -> tuple[Array, Array, Array]:
    """The base and coefficients, the links and the amplitudes."""
    kept = 1 if hessian.form == LINEAR else 2
    linear = np.vstack([f[0], *_terms(hessian, f)[:kept]])
    exponential = np.full(f.shape[1], float(LINK_EXP))
    if hessian.space == SPACE_LINEAR:
        return linear, exponential, f[0]
    a, b = _terms(hessian, np.log(np.maximum(abs(f), 5e-324)))
    logarithmic = np.vstack([np.zeros(f.shape[1]), *(a, b)[:kept]])
    if hessian.space == SPACE_LOG:
        return logarithmic, exponential, f[0]

    observable, square = hessian.space == SPACE_OBSERVABLE, hessian.scale**2
    sign = np.where(observable & (f[0] < 0), -1.0, 1.0)
    lowest, dead = (sign * f).min(0), sign * f[0] <= 0
    plain = observable & (dead | (lowest < 0))
    # The lower bound keeps d / f₀ and the shift's factor in range. Where it acts, f₀ is nothing beside d.
    unit = np.where(plain | dead, 1.0, sign * np.maximum(sign * f[0], abs(f[1:]).max(0) * 1e-10))
    linear[0] *= plain
    if hessian.smooth:
        x, softness = _smoothed(hessian, (f - f[0]) * ~(plain | dead) / unit)
        matrix = np.where(plain, linear, np.vstack([linear[0], *_terms(hessian, x)[:kept]]))
    else:
        curved, wide = abs(b).max(0) * square > CURVATURE_LIMIT, (a * a).sum(0) * square > VARIANCE_LIMIT
        unsound = (lowest <= 0) | curved | wide
        matrix, softness = np.where(unsound, linear * (plain | ~dead) / unit, logarithmic), 1.0 * (unsound & ~dead)
    return matrix, np.where(plain, LINK_NONE, LINK_EXP + softness), np.where(dead & ~plain, 0.0, unit)


def expand(hessian: Hessian, out: TermTable, threads: int) -> None:
    """Fill a term table with the expansion of the Hessian members' values, by finite differences."""
    for start in range(0, out.columns, 128 * PANEL):
        part = slice(start, start + 128 * PANEL)
        chunk = hessian.values[:, part if hessian.chosen is None else hessian.chosen[part]]
        f = np.maximum(np.pad(chunk, [(0, 0), (0, -chunk.shape[1] % PANEL)]), hessian.floor)
        matrix, link, amplitude = _expand_columns(hessian, f)
        stop = start + f.shape[1]
        out.panels[start // PANEL : stop // PANEL] = matrix.reshape(len(matrix), -1, PANEL).swapaxes(0, 1)
        if out.link is not None and out.amplitude is not None:
            out.link[start:stop], out.amplitude[start:stop] = link, amplitude


def _feature_matrix(features: Features, rows: slice) -> Array:
    r = features.scale * features.draws[rows]
    if features.form == QUADRATIC:
        r = np.hstack([r, r * r])
    elif features.form == SPLIT:
        r = np.maximum(np.hstack([r, -r]), 0.0)
    return r if features.centre is None else r - features.centre


def feature_means(features: Features, out: Array) -> None:
    """The mean of each feature over the rows."""
    rows = len(features.draws)
    out[:] = sum(_feature_matrix(features, slice(k, k + 1024)).sum(0) for k in range(0, rows, 1024)) / rows


def apply_link(d: Array, link: Array) -> Array:
    large, softness = abs(d) + np.hypot(d, 1.0), link - LINK_EXP
    with np.errstate(over="ignore"):
        values = np.where(
            link == LINK_EXP, np.exp(d), np.where(link == LINK_NONE, d, np.where(d < 0, 1 / large, large))
        )
        between = (link > LINK_EXP) & (link < LINK_GUARD)
        values[:, between] = np.exp(np.arcsinh(softness[between] * d[:, between]) / softness[between])
    return values


def tiles(features: Features, term_table: TermTable) -> Iterator[tuple[slice, slice, Array]]:
    """The replicas, as rows, columns and their values."""
    for start in range(0, term_table.columns, 64 * PANEL):
        columns = slice(start, min(term_table.columns, start + 64 * PANEL))
        matrix = TermTable(term_table.panels[start // PANEL : start // PANEL + 64], columns.stop - start).matrix()
        for first in range(0, len(features.draws), 256):
            rows = slice(first, first + 256)
            # Not BLAS, whose rounding of a row depends on its neighbours and on the thread count.
            tile = matrix[0] + np.einsum("kt,tj->kj", _feature_matrix(features, rows), matrix[1:])
            if term_table.link is not None and term_table.amplitude is not None:
                with np.errstate(over="ignore", invalid="ignore"):
                    tile = term_table.amplitude[columns] * apply_link(tile, term_table.link[columns])
            yield rows, columns, tile


def displace(features: Features, term_table: TermTable, out: Array, threads: int) -> None:
    """Fill `out` (rows, columns) with the replicas."""
    for rows, columns, tile in tiles(features, term_table):
        out[rows, columns] = tile
