"""Errors from plain arrays, such as summed event weights, with no set."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array, member_table
from hmc._errors import InputError, UsageError, warn
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import CORE_TYPES, ErrorScheme, error_scheme, sigmas
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._statistics.uncertainty import Estimate, Uncertainty, checked_weights, reshaped
from hmc._workflows.identify import Identified, id_list, identify

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _scheme(error_type: str | None, input_cl: float | None, members: int, label: str) -> ErrorScheme:
    if str(error_type).partition("+")[0].strip().lower() not in CORE_TYPES:
        raise UsageError(f"error_type {error_type!r} is unknown; it must start with one of {', '.join(CORE_TYPES)}")
    sigmas(input_cl, Engine(), "input_cl")
    labels = Metadata({"ErrorType": error_type, "ErrorConfLevel": input_cl and float(input_cl)})
    labels.file = label
    try:
        scheme = error_scheme(labels, members, Engine())
    except InputError as error:
        remedy = "the first axis must run over member 0 and then all the others, as error_type describes them"
        raise UsageError(f"{str(error).partition('; ')[0]}; {remedy}") from None
    if scheme.core == "replicas" and input_cl is not None and abs(input_cl - 68.27) > 0.5:
        raise UsageError("replicas have no confidence level of their own; to get errors at another level, give cl")
    return scheme


def _in_order(table: Array, found: Identified, scheme: ErrorScheme, central: Array | None) -> tuple[Array, ErrorScheme]:
    """The rows of member 0, the error members or replicas, and the variations, with the scheme of what is there."""
    rows, name = dict(zip(found.members, table, strict=True)), found.name
    if len(rows) < len(table):
        raise UsageError("an ID comes twice")
    core = [rows[member] for member in range(1, 1 + scheme.count) if member in rows]
    variations = [rows.get(member) for member in range(1 + scheme.count, found.size or 1 + max(rows))]
    if len(core) < (2 if scheme.core == "replicas" else scheme.count):
        raise UsageError(f"the IDs have only {len(core)} of the {scheme.count} error members or replicas of {name}")
    if len(core) < scheme.count:
        warn(f"the IDs have only {len(core)} of the {scheme.count} replicas of {name}")
    if any(row is None for row in variations):
        warn(f"the IDs lack variations {scheme.suffix} of {name}, so this is the PDF error alone")
        scheme, variations = scheme._replace(suffix="", envelopes=()), []
    if 0 in rows and central is not None:
        raise UsageError(f"the IDs have the central member of {name}, so leave out central")
    if 0 not in rows and central is None and scheme.core != "replicas":
        raise UsageError(
            f"the IDs lack the central member of {name}, from which its errors are measured; give its values as "
            "central. The nominal weights are those only if the events were generated with it"
        )
    first = rows[0] if 0 in rows else np.mean(core, 0) if central is None else central
    return np.array([first, *core, *variations]), scheme._replace(count=len(core))


def uncertainty(
    values: ArrayLike,
    *,
    error_type: str | None = None,
    input_cl: float | None = None,
    cl: float | None = None,
    estimator: str = "asymmetric",
    weights: ArrayLike | None = None,
    ids: int | str | Iterable[int] | None = None,
    central: ArrayLike | None = None,
) -> Uncertainty:
    """`PDFSet.uncertainty` without the set.

    Parameters
    ----------
    values : array (members, ...)
        An observable on member 0, the error members or replicas, and then any variations. Sum event weights into
        bins first: errors taken event by event ignore that the PDFs move all events together. A bin
        that holds NaN or a masked value gets NaN.
    error_type : str
        The set's ErrorType: ``"hessian"``, ``"symmhessian"`` or ``"replicas"``, with variations such as ``"+as"``.
    input_cl : float, optional
        The set's ErrorConfLevel in per cent, such as 90 for CT's sets; one sigma by default.
    cl, estimator, weights : optional
        As for `PDFSet.uncertainty`.
    ids : optional
        The LHAPDF ID of each row, as for `identify`, or of the first. The set's ``.info`` then gives the error type and
        the level, and the rows may be in any order or lack some members.
    central : array (...), optional
        The values on member 0, where the `ids` of a Hessian set lack it.

    Returns
    -------
    Uncertainty
        Each of its arrays has the shape of ``values[0]``.

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> hmc.uncertainty(theory, error_type="hessian", input_cl=90).errsymm.round(3)
    array([0.202, 0.031])
    """
    array = as_array("values", values, finite=False)
    if not array.ndim or len(array) < 2:
        raise UsageError(f"values need a first axis over two or more members, not shape {array.shape}")
    (table, shape), label = member_table("values", array, len(array), finite=False), f"values of shape {array.shape}"
    if ids is None:
        if error_type is None or central is not None:
            raise UsageError("give the set's error_type, or the ids of the values; central goes only with ids")
        scheme = _scheme(error_type, input_cl, len(array), label)
    else:
        numbers = id_list(ids)
        found = identify(range(numbers[0], numbers[0] + len(array)) if len(numbers) == 1 else numbers)
        if len(found.members) != len(array):
            raise UsageError(f"there are {len(numbers)} IDs, but {len(array)} rows of values")
        if error_type is None and found.error_type is None:
            raise UsageError(
                f"the IDs are of {found.name}, but no .info on the search path gives its ErrorType; "
                f"give error_type and input_cl, or run hmc install {found.name}"
            )
        level = found.input_cl if input_cl is None else input_cl
        scheme = _scheme(error_type or found.error_type, level, found.size or 1 + max(found.members), label)
        given = None if central is None else as_array("central", central, finite=False)
        if given is not None and given.shape != shape:
            raise UsageError(f"central needs shape {shape}, not {given.shape}")
        table, scheme = _in_order(table, found, scheme, None if given is None else given.ravel())
    estimate = Estimate(scheme, cl, estimator, checked_weights(weights, scheme, len(table)), Engine())
    return reshaped(estimate.of(table), shape)
