"""A small made-up Hessian set, for trying hmc without a download. It is not a fit and not for physics.

Each distribution is xf = A·x^a·(1 − x)^b, with exponents that drift with ln ln Q. The sum rules fix
the valence and gluon normalisations at every Q. Eigenvectors move the parameters by unequal steps,
so the errors are asymmetric.
"""

from __future__ import annotations

import math

import numpy as np

from hmc._formats.metadata import Metadata
from hmc._grids.layout import Grid, Layout, Subgrid
from hmc._kernels.arrays import Array

_EIGENVECTORS = 8
MEMBERS = 1 + 2 * _EIGENVECTORS
_Q_MIN, _BOTTOM, _Q_MAX, _MZ = 1.3, 4.75, 1e4, 91.1876
_X = np.concatenate([np.geomspace(1e-8, 0.1, 43)[:-1], np.linspace(0.1, 1, 37)])
_LAYOUT = Layout(
    [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 21],
    (
        Subgrid(np.array([float(f"{x:.5e}") for x in _X]), np.array([float(f"{q:.5e}") for q in knots]))
        for knots in (np.geomspace(_Q_MIN, _BOTTOM, 5), np.geomspace(_BOTTOM, _Q_MAX, 13))
    ),
)


def _beta(a: float, b: float) -> float:
    return math.exp(math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b))


def _time(q: float) -> float:
    return math.log(math.log(q / 0.25) / math.log(_Q_MIN / 0.25))


def _distributions(x: Array, q: float, z: Array) -> Array:
    """xf (x, flavours) at the parameters z."""
    t = _time(q)
    z = z / (1 + t)  # errors shrink with the scale

    def shape(a: float, b: float, momentum: float) -> Array:
        return momentum / _beta(a + 1, b + 1) * x**a * (1 - x) ** b

    valence, spent = [], 0.0
    for number, a, b in (
        (1, 0.72 - 0.08 * t + 0.05 * z[0], 4.2 + t + 0.6 * z[1]),
        (2, 0.75 - 0.08 * t + 0.03 * z[2], 3.0 + t + 0.15 * z[2]),
    ):
        momentum = number * a / (a + b + 1)
        valence.append(shape(a, b, momentum))
        spent += momentum
    shares = [
        (0.036 + 0.004 * t) * math.exp(0.10 * z[3]),
        (0.030 + 0.005 * t) * math.exp(0.06 * z[3] - 0.08 * z[4]),
        (0.014 + 0.010 * t) * math.exp(0.35 * z[5]),
        0.014 * t * math.exp(0.05 * z[6]),
        0.012 * max(t - _time(_BOTTOM), 0) * math.exp(0.05 * z[6]),
    ]
    sea = [shape(-0.12 - 0.14 * t + 0.02 * z[4], 7 + t + 0.8 * z[1], share) for share in shares]
    gluon = shape(-0.05 - 0.22 * t + 0.06 * z[6], (4.5 + 1.2 * t) * math.exp(0.15 * z[7]), 1 - spent - 2 * sum(shares))
    return np.stack([*sea[::-1], sea[0] + valence[0], sea[1] + valence[1], *sea[2:], gluon], 1)


def read(index: int, buffer: Array | None = None) -> Grid:
    z = np.zeros(_EIGENVECTORS)
    if index:
        eigenvector, minus = divmod(index - 1, 2)
        z[eigenvector] = (-1) ** minus + 0.1 * (-1) ** eigenvector
    blocks = [np.stack([_distributions(sub.x, q, z) for q in sub.q], 1) for sub in _LAYOUT.subgrids]
    values = np.concatenate([block.reshape(-1, len(_LAYOUT.pids)) for block in blocks])
    # Single precision hides the last bits, in which the powers of different machines disagree.
    return Grid(_LAYOUT, values.astype(np.float32).astype(np.float64), Metadata())


def info() -> Metadata:
    q = np.concatenate([sub.q for sub in _LAYOUT.subgrids]).tolist()
    entries = Metadata(
        SetDesc="hmc's demo set: a made-up proton with 8 eigenvectors at the 90% level. NOT FOR PHYSICS.",
        Note="Made-up distributions from hmc's demo set. NOT FOR PHYSICS.",
        Authors="hmc", Format="lhagrid1", DataVersion=1, NumMembers=MEMBERS, Particle=2212,
        Flavors=list(_LAYOUT.pids), OrderQCD=0, FlavorScheme="variable", NumFlavors=5,
        ErrorType="hessian", ErrorConfLevel=90, XMin=1e-8, XMax=1.0, QMin=_Q_MIN, QMax=_Q_MAX,
        MZ=_MZ, MUp=0.0, MDown=0.0, MStrange=0.0, MCharm=_Q_MIN, MBottom=_BOTTOM, MTop=172.0,
        AlphaS_MZ=0.118, AlphaS_OrderQCD=0, AlphaS_Type="ipol", AlphaS_Qs=q,
        AlphaS_Vals=[round(1 / (1 / 0.118 + 23 / (6 * math.pi) * math.log(knot / _MZ)), 7) for knot in q],
    )  # fmt: skip
    entries.file = "demo"
    return entries
