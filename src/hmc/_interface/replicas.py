"""The replicas that `generate` returns."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, cast

from hmc._arguments import member_table, output_array
from hmc._errors import UsageError
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._kernels.arrays import Array
from hmc._progress import quietable
from hmc._replicas.ensemble import LazyReplicas
from hmc._replicas.writing import ReplicaWriter

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Replicas(PDFSet):
    """From `generate` or an update: member 0, the replicas, then any parameter variations.

    It holds only the Hessian set and the draws, and computes values when they are asked for.
    """

    _ensemble: LazyReplicas

    @property
    def seed(self) -> int | None:
        """The seed, also if hmc picked it. None if the draws were given."""
        return self._ensemble.settings.seed

    @property
    def scale(self) -> float:
        """The factor on the draws that brings the set's confidence level to one sigma."""
        return self._ensemble.settings.scale

    @property
    def draws(self) -> Array:
        """The draws R (replicas, eigenvectors), before the scale: unit normal, unless from an update. Read-only."""
        return self._ensemble.draws

    def propagate(self, values: ArrayLike, *, out: Array | None = None) -> Array:
        """Turn an observable's values on the Hessian members into its values on these replicas.

        With `mc1`, `symmetric` and `watt-thorne` this is exact for an observable that is linear in the
        PDFs. Otherwise it is the method's Taylor expansion of the observable itself.

        Parameters
        ----------
        values : array (members of the Hessian set, ...)
        out : C-contiguous float64 array (members, ...), optional

        Returns
        -------
        array (members, ...)

        Examples
        --------
        >>> import hmc
        >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
        >>> hmc.generate("demo", 100, seed=1).propagate(theory).shape
        (101, 2)
        """
        table, shape = member_table("values", values, self._ensemble.source.size)
        out = output_array(out, (len(self), *shape))
        if table.size:
            self._ensemble.propagate(table, out.reshape(len(self), math.prod(shape)))
        return out

    @quietable
    def write(
        self,
        path: str | os.PathLike[str],
        *,
        members: slice | str | None = None,
        force: bool = False,
        quiet: bool = False,
        set_index: int | None = None,
    ) -> str:
        """As `PDFSet.write`, adding the file ``NAME.draws``.

        Parameters
        ----------
        path : str or path
        members : slice or "A:B", optional
            Write only these members. Jobs can fill one folder in any order or at once; it gets its
            ``.info`` when the last member is there.
        force : bool
            Replace a set that is there.
        quiet : bool
            Show no progress bar.
        set_index : int, optional
            The LHAPDF ID of member 0.

        Returns
        -------
        str
            The path that was written.

        Examples
        --------
        >>> import hmc
        >>> len(hmc.load(hmc.generate("demo", 10, seed=1).write("demoMC.hmc")))
        11
        """
        if members is None:
            return ReplicaWriter(self._ensemble, path, set_index).write(force)
        if force:
            raise UsageError("a slice never replaces a set, so members and force do not go together")
        return ReplicaWriter(self._ensemble, path, set_index).write_slice(members)


def lazy_ensemble_of(replicas: Replicas) -> LazyReplicas:
    """`ensemble_of`, for callers that need the draws and the settings."""
    return cast(LazyReplicas, ensemble_of(replicas))
