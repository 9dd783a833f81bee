"""A made-up hadronic grid of the size of one for inclusive jets."""

from __future__ import annotations

from pathlib import Path

import numpy as np

_QUARKS = [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5]


def write_large_grid(path: Path, bins: int = 60) -> str:
    """Two orders and seven channels. Each bin has 12 scales of 40, and 40 by 40 values of x."""
    from pineappl import boc, convolutions, grid, interpolation, pids, subgrid

    pairs = [(a, b) for a in _QUARKS for b in _QUARKS]
    channels = [[(21, 21)], [(a, 21) for a in _QUARKS], [(21, a) for a in _QUARKS]]
    channels += [[(a, b) for a, b in pairs if (abs(a) == abs(b), a * b > 0) == kind] for kind in np.ndindex(2, 2)]
    proton = convolutions.Conv(convolutions.ConvType(polarized=False, time_like=False), 2212)
    scale = boc.ScaleFuncForm.Scale(0)
    result = grid.Grid(
        pid_basis=pids.PidBasis.Pdg,
        channels=[boc.Channel([(list(pair), 1.0) for pair in channel]) for channel in channels],
        orders=[boc.Order(power, 0, 0, 0, 0) for power in (2, 3)],
        bins=boc.BinsWithFillLimits.from_fill_limits(fill_limits=list(map(float, range(bins + 1)))),
        convolutions=[proton, proton],
        interpolations=[interpolation.Interp(min=1e2, max=1e8), *[interpolation.Interp(min=2e-7, max=1.0)] * 2],
        kinematics=[boc.Kinematics.Scale(0), boc.Kinematics.X(0), boc.Kinematics.X(1)],
        scale_funcs=boc.Scales(scale, scale, boc.ScaleFuncForm.NoScale(0)),
    )
    generator, q2, x = np.random.default_rng(1), np.geomspace(1e3, 1e7, 40), np.geomspace(1e-4, 0.9, 40).tolist()
    for order, number, channel in np.ndindex(2, bins, len(channels)):
        nodes = [q2[28 * number // bins :][:12].tolist(), x, x]
        weights = subgrid.ImportSubgridV1(array=generator.random((12, 40, 40)), node_values=nodes)
        result.set_subgrid(order, number, channel, weights.into())
    result.write(str(path))
    return str(path)
