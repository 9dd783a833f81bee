"""The keys that event generators act on, against member 0's values."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from hmc._errors import HmcError
from hmc._grids import alphas, keys
from hmc._grids.conventions import setting
from hmc._grids.interpolant import Interpolant
from hmc._workflows.check.findings import Findings

_VALENCE = {2212: (1, 2), 2112: (2, 1), -2212: (-1, -2), -2112: (-2, -1), 211: (-1, 1), -211: (1, -1)}  # d, u
_SIZEABLE, PLACEHOLDER = 1e-4, 1e10


class _Member:
    def __init__(self, values: Interpolant, found: Findings) -> None:
        self._values, self._layout, self._found = values, values.layout, found

    def _number(self, key: str) -> float | None:
        """Not from ``lhapdf.conf``, which knows nothing of this set."""
        source = setting(key, self._values.header, self._values.info)
        return None if source is self._values.info.defaults else source.number(key)

    def _warn(self, key: str, contradiction: str) -> None:
        source = setting(key, self._values.header, self._values.info)
        self._found.warning(source.where(key), f"{key} is {source[key]}, but {contradiction}", key)

    def _scales_with(self, pid: int) -> tuple[np.ndarray, np.ndarray]:
        """The Q knots at which a quark is there, and those at which it is zero."""
        (x, q), column = self._layout.knots, self._layout.column(pid)
        sizes = 0 * q if column is None else abs(self._values.grid.values[:, column]) * (x < 0.9)
        return np.unique(q[(sizes > _SIZEABLE) & (sizes < PLACEHOLDER)]), np.setdiff1d(q, q[sizes > 1e-9])

    def flavors(self) -> None:
        """Showers evolve backwards into the quarks that NumFlavors names, down to their masses."""
        stated = self._number("NumFlavors")
        for pid in (4, 5, 6):
            quark, (there, zero) = keys.QUARKS[pid - 1], self._scales_with(pid)
            key = f"Threshold{quark}" if self._number(f"Threshold{quark}") else f"M{quark}"
            mass, name = self._number(key), quark.lower()
            if stated is not None and stated < pid and len(there):
                self._warn("NumFlavors", f"the set has a {name} quark from Q = {there[0]:g} GeV")
            elif stated is not None and pid <= min(stated, 5) and not len(there) and zero[-1] > 2 * (mass or 5):
                self._warn("NumFlavors", f"the {name} quark is zero everywhere")
            elif mass and len(there) and pid > 4 and there[0] < 0.95 * mass:  # charm may be fitted, or intrinsic
                self._warn(key, f"the {name} quark is there at Q = {there[0]:g} GeV already")
            elif (
                mass
                and len(there)
                and len(late := zero[(zero > max(1.05 * mass, self._layout.q_range[0])) & (zero < there[0])])
            ):
                self._warn(key, f"the {name} quark is still zero at Q = {late[-1]:g} GeV")

    def particle(self) -> None:
        """Nuclear and diffractive sets call themselves protons, so only another hadron's own numbers count."""
        (x_min, x_max), (q_min, q_max) = self._layout.x_range, self._layout.q_range
        stated = self._number("Particle")
        if stated not in _VALENCE or x_min > 1e-4 or x_max < 0.9:
            return
        x, scale = np.geomspace(x_min, x_max, 2000), min(max(10.0, q_min), q_max)
        xf = self._values.xf(False, np.array([[1], [-1], [2], [-2]]), x, scale)
        numbers = (xf[::2] - xf[1::2]).mean(1) * math.log(x_max / x_min)
        for particle, own in _VALENCE.items():
            if particle != stated and abs(numbers - own).max() < 0.1:
                self._warn(
                    "Particle", f"it has {numbers[1]:.2f} up and {numbers[0]:.2f} down quarks, as {particle} does"
                )

    def order(self) -> None:
        """Between 10 and 90 GeV, 1/αs rises by 2·b₀·ln 9 at one loop, and by 6% more at two."""
        header, info = self._values.header, self._values.info
        key = "AlphaS_OrderQCD" if self._number("AlphaS_OrderQCD") is not None else "OrderQCD"
        if not alphas.is_tabulated(header, info) or self._number("NumFlavors") not in (5, 6):
            return
        stated, (q_min, q_max) = self._number(key), self._values.coupling.layout.q_range
        if q_min <= 10 and q_max >= 90:
            low, high = self._values.alphas(False, [10.0, 90.0])
            excess = (1 / high - 1 / low) / (23 / (6 * math.pi) * math.log(9)) - 1
            if stated == 0 and key == "AlphaS_OrderQCD" and 0.04 < excess < 0.1:
                self._warn(key, "the table of αs runs at two or more loops")
            elif stated is not None and stated > 1 and abs(excess) < 0.01:
                self._warn(key, "the table of αs runs at one loop")


def check_physics(values: Interpolant, found: Findings) -> None:
    """LHAPDF's own numbers do not depend on these keys, so all are warnings."""
    member = _Member(values, found)
    for rule in (member.flavors, member.particle, member.order):
        with contextlib.suppress(HmcError):  # whatever stops a rule is another's finding
            rule()
