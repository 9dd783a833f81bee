"""The posterior of an update, worked out with nothing from hmc."""

import numpy as np


def expansion(values, scale):
    """From values on Hessian members in ± pairs, the function of the draws (rows, eigenvectors) that gives theirs."""
    a, b = (values[1::2] - values[2::2]) / 2, (values[1::2] + values[2::2]) / 2 - values[0]
    return lambda draws: values[0] + (scale * draws) @ a + (scale * draws) ** 2 @ b


def weighed_moments(values, weights):
    mean = weights @ values / weights.sum()
    return mean, np.sqrt(weights @ (values - mean) ** 2 / weights.sum())


def long_chain(chi2, dimension, walkers=600, steps=4000, seed=5):
    """Random-walk Metropolis, which shares no method with hmc. It learns its steps' shape in the first half."""
    generator, kept = np.random.default_rng(seed), []
    points = 0.3 * generator.normal(size=(walkers, dimension))
    energies, size = (chi2(points) + (points**2).sum(1)) / 2, 0.1
    for step in range(steps):
        if step < steps // 2 and step % 50 == 0:
            root = np.linalg.cholesky(np.cov(points.T))
        tried = points + size * generator.normal(size=points.shape) @ root.T
        new = (chi2(tried) + (tried**2).sum(1)) / 2
        taken = new - energies < generator.exponential(size=walkers)
        points[taken], energies[taken] = tried[taken], new[taken]
        if step < steps // 2:
            size *= np.exp(0.1 * (taken.mean() - 0.23))
        elif step % 40 == 0:
            kept.append(points.copy())
    return np.vstack(kept)
