"""From a sampler's name to its draws."""

from __future__ import annotations

from hmc._grids.conventions import ErrorScheme
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._replicas.hessian import HessianSet
from hmc._replicas.samplers import basic
from hmc._replicas.settings import Settings


def draws_for(settings: Settings, hessian: HessianSet, scheme: ErrorScheme, engine: Engine) -> Array:
    """The draws R (replicas, eigenvectors) of these settings."""
    seed, stream = settings.seed or 0, settings.stream
    arguments = settings.replicas, scheme.dimension, seed, stream, engine
    if settings.sampler == "random":
        return basic.random(*arguments, settings.first)
    if settings.sampler == "matched":
        from hmc._replicas.samplers.matched import matched, probe_knots

        return matched(*arguments, probe_knots(hessian, scheme.pairs, settings.scale, seed, stream, engine))
    if settings.sampler == "calibrated":
        from hmc._replicas.samplers.calibrated import calibrated

        return calibrated(settings, hessian, scheme, engine)
    return {"sobol": basic.sobol, "antithetic": basic.antithetic}[settings.sampler](*arguments)
