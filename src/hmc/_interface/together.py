"""For jobs that ask a set for several flavours or channels in turn, so that a set on disk is read once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hmc._interface.pdfset import PDFSet, ensemble_of, luminosities_of
from hmc._kernels.arrays import Array


class AskedTogether(PDFSet):
    """The first call for one of the flavours or channels computes all of them, at the same points."""

    def __init__(self, pdf: PDFSet, pids: Sequence[int] = (), channels: Sequence[Any] = ()) -> None:
        super().__init__(ensemble_of(pdf))
        self._pids, self._channels, self._known = list(pids), list(channels), dict[tuple[Any, ...], Array]()

    def xfxQ(self, pid: Any, x: Any, Q: Any, **options: Any) -> Array:
        if options or np.ndim(pid) or np.ndim(Q) or np.ndim(x) != 1 or pid not in self._pids:
            return super().xfxQ(pid, x, Q, **options)
        if (key := (np.asarray(x).tobytes(), Q)) not in self._known:
            self._known[key] = super().xfxQ(np.array(self._pids)[:, None], x, Q)
        return self._known[key][:, self._pids.index(pid)]

    def luminosity(self, channel: Any, M: Any, sqrt_s: float = 13000.0, y_cut: float | None = 5.0) -> Array:
        if channel not in self._channels:
            return super().luminosity(channel, M, sqrt_s, y_cut)
        if (key := (np.asarray(M).tobytes(), sqrt_s, y_cut)) not in self._known:
            self._known[key] = luminosities_of(self, self._channels, M, sqrt_s, y_cut)
        return self._known[key][self._channels.index(channel)]
