"""From replicas back to a small symmetric Hessian set, by their leading singular vectors."""

from __future__ import annotations

import functools

import numpy as np

from hmc._ensembles import samplers
from hmc._ensembles.gridset import derived_info, derived_set
from hmc._ensembles.load import SetLike, as_set
from hmc._ensembles.pdfset import PDFSet
from hmc._errors import UsageError, warn, whole_number
from hmc._files.grid import Grid
from hmc._files.metadata import Metadata
from hmc._kernels.arrays import Array
from hmc._sets import alphas
from hmc._sets.conventions import setting


def _standardised(pdf: PDFSet) -> Array:
    """The replicas' deviations (replicas, knots) at knots that matter, each knot with unit length."""
    layout, count = pdf._layout, pdf._scheme.count
    x, size = np.repeat(layout.knots[0], len(layout.pids)), abs(pdf._values_on(0, layout).ravel())
    bulk = np.flatnonzero((x >= 1e-5) & (x <= 0.8) & (size > 1e-4))
    pool = bulk if len(bulk) >= 100 else np.arange(layout.size)
    most = 2**24 // count if count <= 2000 else max(200, min(3000, 2**26 // count))
    d = pdf._columns(np.sort(pool[samplers.shuffled(len(pool), 0, 0, pdf._engine)[:most]]))[1 : 1 + count]
    mean = d.mean(0)
    d -= mean
    length = np.sqrt(np.einsum("kj,kj->j", d, d))
    varies = length > 1e-7 * np.sqrt(count) * abs(mean)  # more than the rounding of the files
    if not varies.any():
        raise UsageError(f"the replicas of {pdf.name} do not differ")
    d *= varies / np.where(varies, length, 1)
    return d


def _leading_vectors(d: Array, n: int) -> tuple[Array, float]:
    """Up to n left singular vectors as rows, and their share of the variance."""
    wide = d.shape[0] <= d.shape[1]
    variances, vectors = np.linalg.eigh(d @ d.T if wide else d.T @ d)
    kept = np.flatnonzero(variances > 1e-12 * variances[-1])[::-1][:n]
    rows = vectors[:, kept].T if wide else (d @ vectors[:, kept] / np.sqrt(variances[kept])).T
    signs = np.sign(rows[np.arange(len(rows)), abs(rows).argmax(1)])
    return rows * signs[:, None], float(variances[kept].sum() / variances.sum())


def _project(vectors: Array, values: Array) -> Array:
    """The mean, then the mean plus one sigma along each vector, of values (members, columns)."""
    replicas = values[1 : 1 + vectors.shape[1]]
    mean = replicas.mean(0)
    return np.vstack([mean, mean + vectors @ (replicas - mean) / np.sqrt(len(replicas))])


def _headers(pdf: PDFSet, vectors: Array) -> list[Metadata]:
    """Member 0's header for all, with αs carried along where the replicas differ in it."""
    central, size = pdf._grid(0).header.changed({}, ("ForcePositive",)), 1 + len(vectors)
    if not alphas.is_tabulated(central, pdf._info) or not any(
        "AlphaS_Vals" in pdf._grid(k).header for k in (1, vectors.shape[1])
    ):
        return [central] * size
    q2 = alphas.knots_squared(alphas.read_table(central, pdf._info)[0])
    z_mass = setting("MZ", central, pdf._info).number("MZ") or 91.1876
    values = np.empty((len(pdf), len(q2) + 1))
    pdf._alphas(np.append(q2, z_mass**2), values)
    rows = _project(vectors, values).round(9).tolist()
    return [central.changed({"AlphaS_Vals": row[:-1], "AlphaS_MZ": row[-1]}) for row in rows]


def _read(pdf: PDFSet, values: Array, headers: list[Metadata], index: int, room: Array | None) -> Grid:
    if index < len(values):
        return Grid(pdf._layout, values[index].reshape(pdf._layout.rows, -1), headers[index])
    member = index - len(values) + 1 + pdf._scheme.count
    return Grid(
        pdf._layout, pdf._values_on(member, pdf._layout), pdf._grid(member).header.changed({}, ("ForcePositive",))
    )


def to_hessian(pdf: SetLike, n: int) -> PDFSet:
    """A ``symmhessian`` set, at one sigma, with the n leading directions of a replica set.

    Every knot with 1e-5 ≤ x ≤ 0.8 and |xf| > 1e-4 counts alike, in units of its own error. The share of
    their variance that the n vectors keep is ``info["HmcVarianceKept"]``. Parameter variations are carried over.
    """
    source = as_set(pdf)
    scheme = source._scheme
    if scheme.core != "replicas" or scheme.count < 2:
        raise UsageError(f"{source.name} is not a set of two or more replicas")
    n = whole_number("the number of eigenvectors", n, 1, scheme.count - 1)
    vectors, kept = _leading_vectors(_standardised(source), n)
    if len(vectors) < n:
        warn(
            f"the replicas of {source.name} span only {len(vectors)} directions, so the set has that many eigenvectors"
        )
    values = np.hstack([_project(vectors, batch) for batch in source._column_batches()])
    description = (
        f"{len(vectors)} symmetric eigenvectors, at one sigma, from the {scheme.count} replicas of {source.name}. "
        f"mem=0 => average of the replicas; mem=1-{len(vectors)} => eigenvectors"
    )
    changes = {"ErrorType": f"symmhessian{scheme.suffix}", "ErrorConfLevel": 68.268949, "ForcePositive": 0}
    changes |= {"HmcSource": source.name, "HmcVarianceKept": round(kept, 9)}
    info, size = derived_info(source._info, description, changes), len(source) - scheme.count + len(vectors)
    read = functools.partial(_read, source, values, _headers(source, vectors))
    return derived_set(f"{source.name}_hessian", info, size, [source], read)
