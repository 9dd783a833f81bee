"""Eq. (19) for any observable, on plain arrays with no set."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING

import numpy as np

from hmc._arguments import as_array, member_table, output_array
from hmc._errors import UsageError, one_of, positive_number, whole_number
from hmc._formats.metadata import Metadata
from hmc._grids.conventions import sigmas, variation_size
from hmc._kernels.arrays import Array
from hmc._kernels.engine import Engine
from hmc._replicas.methods import Expansion
from hmc._replicas.samplers import basic
from hmc._replicas.settings import centre_for, given_draws, log_recipe_for, method_and_shift, replica_count

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def _add_mixed(mixed: Array, r: Array, centre: Array | None, rows: Array) -> None:
    """Add Σᵢ<ⱼ ∂²X/∂Rᵢ∂Rⱼ·rᵢrⱼ, Eqs. (3) and (6), to the replicas in rows[1:], and keep rows[0] their mean.

    With a `centre`, they are shifted so that the mean gains just that point's terms.
    """
    derivatives = (mixed[:, 0] - mixed[:, 1] - mixed[:, 2] + mixed[:, 3]) / 2
    i, j = np.triu_indices(r.shape[1], 1)
    step = max(1, 2**20 // max(len(i), rows.shape[1]))
    for start in range(0, len(r), step):
        chunk = r[start : start + step]
        rows[1 + start : 1 + start + step] += (chunk[:, i] * chunk[:, j]) @ derivatives
    mean = (r.T @ r)[i, j] / len(r) @ derivatives
    if centre is not None:
        rows[1:] -= mean
        rows += (centre[i] * centre[j]) @ derivatives
    else:
        rows[0] += mean


def propagate(
    values: ArrayLike,
    draws: ArrayLike | str | os.PathLike[str],
    *,
    method: str | None = None,
    seed: int | None = None,
    scale: float | None = None,
    shift: bool | None = None,
    error_type: str | None = None,
    mixed: ArrayLike | None = None,
    out: Array | None = None,
    log_recipe: str | None = None,
    input_cl: float | None = None,
) -> Array:
    """Turn values on Hessian members into values on replicas, without a set.

    Parameters
    ----------
    values : array (members, ...)
        On the central member, then on X₊₁, X₋₁, X₊₂, ..., or on one member for each eigenvector.
    draws : array (replicas, eigenvectors), path, or int
        The draws; a ``.draws`` file, whose settings become the defaults; or a number of replicas, with a `seed`.
    method, shift, log_recipe : optional
        As for `generate`. The recipe ``"paper"`` needs knots, so it acts as ``"guarded"``.
    seed : int, optional
        For a number of replicas.
    scale : float, optional
        The factor on the draws: 1 by default.
    error_type : {"hessian", "symmhessian"}
        ``"hessian"`` by default. With variations such as ``"+as"``, those are the last members. They follow the
        replicas, scaled like the draws.
    mixed : array (D·(D − 1)/2, 4, ...), optional
        For ``"mc1"``: values on the off-diagonal members, at Rᵢ, Rⱼ = ±1/√2, which give the mixed second
        derivatives. Pairs i < j are in the order of ``numpy.triu_indices``, and signs in the order ++, +−, −+, −−.
    out : C-contiguous float64 array (1 + replicas, ...), optional
    input_cl : float, optional
        In place of `scale`, the members' confidence level in per cent. The replicas are then at one sigma.

    Returns
    -------
    array (1 + replicas, ...)
        The mean, then the replicas, then any variations.

    Examples
    --------
    >>> import hmc
    >>> theory = hmc.load("demo").xfxQ("g", [0.01, 0.1], 10.0)
    >>> hmc.propagate(theory, 1000, seed=1, input_cl=90).shape
    (1001, 2)
    """
    engine, array, recorded = Engine(), as_array("values", values), Metadata()
    if isinstance(draws, str | os.PathLike):
        from hmc._formats.draws import read_draws

        draws, recorded = read_draws(os.path.expanduser(draws))
    label = str(error_type or recorded.get("error-type", "hessian")).lower().replace(" ", "")
    core, *terms = label.split("+")
    pairs = one_of("error_type", core, ("hessian", "symmhessian")) == "hessian"
    varied = sum(variation_size(part) for term in terms for part in term.split("*"))
    members = len(array) if array.ndim else 0
    if error_type is None and varied and members == 1 + (1 + pairs) * np.shape(draws)[-1]:
        varied = 0  # the draws are of a set with variations, but the values leave them out
    members -= varied
    if members < 2 or (pairs and members % 2 == 0):
        raise UsageError(
            f"values need the central member and {'± pairs' if pairs else 'error members'}"
            f"{f', then {varied} variations' * bool(varied)}, not {members + varied} rows"
        )
    dimension = (members - 1) // (1 + pairs)
    if np.ndim(draws) == 0:
        count = replica_count(draws)
        table = basic.random(count, dimension, whole_number("seed", seed, 0, 2**64 - 1), 0, engine)
    elif seed is not None:
        raise UsageError("draws take the place of a seed; give one or the other")
    else:
        table = given_draws(draws, dimension)[0]
    method, shift = method_and_shift(method, shift, recorded)
    log_recipe = log_recipe_for(method, log_recipe, recorded)
    if input_cl is not None:
        if scale is not None:
            raise UsageError("input_cl sets the scale; give one or the other")
        scale = 1 / sigmas(input_cl, engine, "input_cl")
    scale = positive_number("scale", recorded.number("scale") or 1.0 if scale is None else scale)
    centre = centre_for(method, dimension, recorded)
    every, shape = member_table("values", array, members + varied)
    columns = every[:members]
    if mixed is not None:
        mixed, expected = as_array("mixed", mixed), (math.comb(dimension, 2), 4, *shape)
        if method != "mc1" or not pairs or mixed.shape != expected:
            raise UsageError(f"mixed needs the method mc1, ± pairs and shape {expected}; it has shape {mixed.shape}")
    out = output_array(out, (1 + len(table) + varied, *shape))
    if columns.size:
        rows, expansion = (
            out.reshape(len(out), -1)[: 1 + len(table)],
            Expansion(method, table, scale, shift, pairs, log_recipe, engine, centre),
        )
        expansion.fill(expansion.observable(columns), rows)
        start = columns[0] if centre is None else expansion.at_centre(columns)
        reach = scale if scale != recorded.number("scale") else recorded.number("variation-scale") or scale
        out.reshape(len(out), -1)[len(rows) :] = start + reach * (every[members:] - columns[0])
        if mixed is not None:
            best = scale * np.array(centre or [0.0] * dimension)
            _add_mixed(np.reshape(mixed, (-1, 4, columns.shape[1])), scale * table, best if shift else None, rows)
    return out
