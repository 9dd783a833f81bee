"""From the arguments ``covariance`` and ``correlation`` to the matrices of a measurement."""

from __future__ import annotations

import functools
import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from hmc._errors import UsageError
from hmc._formats.measurements.matrices import read_matrix
from hmc._formats.measurements.sheet import Matrix
from hmc._formats.measurements.statcorr import StatCorr
from hmc._observables.data.draft import Draft
from hmc._observables.data.experiment import PointMatrix
from hmc._observables.data.matrix import Request, point_matrices
from hmc._observables.data.xfitter_matrices import xfitter_matrices


def _requests(kind: str, entry: Any) -> list[Request]:
    """From a path, a dict of them by error, or None."""
    pairs = [] if entry is None else list(entry.items()) if isinstance(entry, Mapping) else [(None, entry)]
    if not all(isinstance(path, str | os.PathLike) and isinstance(covers, str | None) for covers, path in pairs):
        raise UsageError(f"{kind} must be a path, or a dict of paths by error; arrays go to chi2 directly")
    return [Request(os.path.expanduser(path), kind, covers) for covers, path in pairs]


def _several(requests: Sequence[Request], draft: Draft) -> UsageError:
    names = [error.name for error in draft.errors() if error.role != "total"] + ["ERROR"] * len(requests)
    flags = [f"--{one.kind} {shlex.quote(f'{name}={one.file}')}" for one, name in zip(requests, names, strict=False)]
    return UsageError(
        f"give one matrix for each file of data, or say which error each covers, in this form: {' '.join(flags)} "
        f"({requests[0].kind}={{'ERROR': 'FILE'}} in Python)"
    )


def given_matrices(drafts: Sequence[Draft], covariance: Any, correlation: Any) -> list[PointMatrix]:
    """The errors that they cover get the role matrix."""
    read, count = functools.cache(read_matrix), len(drafts)
    users: dict[Request, dict[int, Draft]] = {}
    of_xfitter: dict[str, StatCorr] = {}
    for kind, given in (("covariance", covariance), ("correlation", correlation)):
        entries = [_requests(kind, entry) for entry in (given if isinstance(given, list | tuple) else [given] * count)]
        listed = [request for entry in entries for request in entry]
        of_xfitter |= {one.file: matrix for one in listed if isinstance(matrix := read(one.file), StatCorr)}
        others = [one for one in listed if one.file not in of_xfitter]
        if others and len(entries) != count:
            if len(others) > 1 and len(others) == len(entries):
                raise _several(others, drafts[0])
            raise UsageError(f"{kind} needs one entry for each of the {count} files of data, not {len(entries)}")
        for number, entry in enumerate(entries):
            for request in entry:
                if request.file not in of_xfitter:
                    users.setdefault(request, {})[number] = drafts[number]

    matrices = xfitter_matrices(list(of_xfitter.values()), drafts)
    for number, draft in enumerate(drafts):
        if len(unnamed := [one for one, own in users.items() if number in own and one.covers is None]) > 1:
            raise _several(unnamed, draft)
        if draft.sheet.matrix is not None:
            request = Request(draft.sheet.file, "correlation" if draft.errors() else "covariance", None)
            matrices += point_matrices(request, draft.sheet.matrix, {number: draft})
    for request, own in sorted(users.items(), key=lambda item: item[0].covers is None):
        matrix, total = read(request.file), sum(draft.sheet.rows for draft in drafts)
        assert isinstance(matrix, Matrix)
        if len(own) == 1 and len(users) > 1 and len(matrix.values) == total > next(iter(own.values())).sheet.rows:
            raise _several(list(users), drafts[0])  # each of several matrices is over all the files
        matrices += point_matrices(request, matrix, own)
    return matrices
