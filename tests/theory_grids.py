"""Small made-up PineAPPL grids, and PineAPPL's own sum over them."""

import numpy as np

X, SCALES = [2e-3, 0.01, 0.08, 0.3, 0.65], [9.0, 400.0]
ORDERS = [(0, 2, 0, 0, 0), (1, 2, 0, 0, 0), (1, 2, 1, 0, 0), (0, 3, 0, 0, 0), (2, 2, 0, 0, 0)]
CHANNELS = {
    1: [[([21], 1.0)], [([2], 4.0), ([-1], 1.0)]],
    2: [[([21, 21], 1.0)], [([2, -1], 0.9), ([2, 21], 0.3), ([1, -1], 0.9), ([1, 21], 0.3), ([-1, 2], 2.0)]],
    3: [[([21, 2, 1], 1.0)]],
}


def made_grid(
    hadrons=(2212, 2212),
    edges=(0, 0.5, 1.5, 2),
    scales="one",
    x=X,
    channels=None,
    seed=1,
    orders=ORDERS,
    kind=(False, False),
):
    """`scales` is "one", "two", or "formula" for one variable that enters the scales through a formula."""
    from pineappl import boc, convolutions, grid, interpolation, pids, subgrid

    variables, form = 1 + (scales == "two"), boc.ScaleFuncForm
    forms = {
        "one": [form.Scale(0)] * 2,
        "two": [form.Scale(0), form.Scale(1)],
        "formula": [form.QuadraticSum(0, 0)] * 2,
    }
    entries = channels or CHANNELS[len(hadrons)]
    result = grid.Grid(
        pid_basis=pids.PidBasis.Evol if channels else pids.PidBasis.Pdg,
        channels=[boc.Channel(channel) for channel in entries],
        orders=[boc.Order(*order) for order in orders],
        bins=boc.BinsWithFillLimits.from_fill_limits(fill_limits=list(map(float, edges))),
        convolutions=[convolutions.Conv(convolutions.ConvType(*kind), pid) for pid in hadrons],
        interpolations=[interpolation.Interp(min=1.0, max=1e10)] * variables
        + [interpolation.Interp(min=1e-9, max=1.0)] * len(hadrons),
        kinematics=[*map(boc.Kinematics.Scale, range(variables)), *map(boc.Kinematics.X, range(len(hadrons)))],
        scale_funcs=boc.Scales(*forms[scales], form.Scale(0) if kind[1] else form.NoScale(0)),
    )
    generator = np.random.default_rng(seed)
    for order, place, channel in np.ndindex(len(orders), len(edges) - 1, len(entries)):
        nodes = [[(1 + place) * q2 for q2 in SCALES]] * variables + [list(x[beam:]) for beam in range(len(hadrons))]
        weights = generator.random([len(axis) for axis in nodes]) * 1e-3
        weights[..., 0] *= place != 1
        if (order, place, channel) != (1, 1, 0):
            result.set_subgrid(order, place, channel, subgrid.ImportSubgridV1(array=weights, node_values=nodes).into())
    return result


def convolved(grid, member, *others, particles=(2212,), alphas=0, **options):
    """With a member for each of these particles, in the grid's order. `alphas` says which of them gives αs."""
    from pineappl.convolutions import Conv, ConvType

    hadrons = [Conv(ConvType(False, False), pid) for pid in particles]
    members = (member, *others)
    return grid.convolve(hadrons, [one.xfxQ2 for one in members], members[alphas].alphasQ2, **options)
