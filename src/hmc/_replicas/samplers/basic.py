"""The samplers that need nothing but a seed: `random`, `sobol` and `antithetic`."""

from __future__ import annotations

import os
import warnings

import numpy as np

from hmc._errors import warn, whole_number
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._progress import tracked

# A seed has independent streams. The inputs of a combination use 0, 1, 2, ...; these offsets serve other needs.
CHOICE_STREAM, REFERENCE_STREAM, SCRAMBLE_STREAM, POSTERIOR_STREAM = 2**32, 2**33, 2**34, 2**35
PROBE_STREAM, COMPRESSION_STREAM = 2**36, 2**37


def checked_seed(seed: int | None) -> int:
    """The user's seed, or a new one."""
    return int.from_bytes(os.urandom(4), "little") if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


def random(count: int, dimension: int, seed: int, stream: int, engine: Engine, first: int = 1) -> Array:
    """Independent draws, for the replicas from `first` on."""
    draws = np.empty((count, dimension))
    step = max(1, 2**24 // dimension)
    for start in tracked(range(0, count, step), "batches"):
        chunk = draws[start : start + step]
        engine.kernels.normal_draws(seed, stream, first + start, chunk, engine.threads)
    return draws


def shuffled(count: int, seed: int, stream: int, engine: Engine) -> np.ndarray[tuple[int], np.dtype[np.int64]]:
    """0 to count − 1 in random order. Unlike NumPy's shuffle, it is fixed by the seed for good."""
    return random(count, 1, seed, CHOICE_STREAM + stream, engine)[:, 0].argsort(kind="stable")


def sobol(count: int, dimension: int, seed: int, stream: int, engine: Engine) -> Array:
    """SciPy's Sobol points under Matoušek's linear scrambling and a digital shift.

    SciPy scrambles in the same way, but does not promise what a seed gives from one version to the next.
    """
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        digits = (qmc.Sobol(dimension, scramble=False).random(count) * 2**30).astype(np.uint64) << np.uint64(22)
    noise = np.random.Philox(key=seed + (SCRAMBLE_STREAM + stream << 64)).random_raw((53, dimension)) >> np.uint64(12)
    points = np.tile(noise[52], (count, 1))
    for place in range(52 - count.bit_length(), 52):  # each digit that is set also flips random lower ones
        bit = np.uint64(1 << place)
        points ^= np.where(digits & bit, bit | noise[place] % bit, np.uint64(0))
    draws = (points + 0.5) * 2.0**-52
    engine.kernels.normal_quantiles(draws.reshape(-1))
    return draws


def whitened(draws: Array, rank: int) -> Array:
    """Columns with unit mean square, orthogonal within each run of `rank` of them.

    Gram-Schmidt in plain sums gives the same bits everywhere, which LAPACK does not.
    """
    columns = np.array(draws.T, order="C")
    for i, column in enumerate(columns):
        for earlier in [*columns[i - i % rank : i]] * 2:  # the second round removes the rounding of the first
            column -= earlier * (earlier * column).mean()
        column /= np.sqrt((column * column).mean())
    return np.ascontiguousarray(columns.T)


def antithetic(count: int, dimension: int, seed: int, stream: int, engine: Engine) -> Array:
    """Pairs ±R with unit covariance. An odd count ends with R = 0."""
    pairs = count // 2
    if pairs < dimension:
        warn(
            f"{count} antithetic replicas fix each variance, but {2 * dimension} are needed to remove all correlations"
        )
    draws = np.zeros((count, dimension))
    if pairs:
        half = whitened(random(pairs, dimension, seed, stream, engine), pairs) * np.sqrt(count / (2 * pairs))
        draws[0 : 2 * pairs : 2], draws[1 : 2 * pairs : 2] = half, -half
    return draws
