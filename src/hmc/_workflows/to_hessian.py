"""From replicas back to a small symmetric Hessian set, by their leading singular vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from hmc._errors import UsageError, warn, whole_number
from hmc._formats.metadata import Metadata
from hmc._grids import alphas
from hmc._grids.conventions import setting
from hmc._grids.evaluate import extrapolator
from hmc._interface.load import SetLike
from hmc._interface.pdfset import PDFSet, as_ensemble
from hmc._kernels.arrays import Array
from hmc._replicas.samplers.basic import shuffled
from hmc._sets.blocks import Share, blocks_of
from hmc._sets.derived import DerivedSet, derived_info
from hmc._sets.ensemble import Ensemble
from hmc._sets.header_numbers import differing_keys, own_entries
from hmc._sets.headers import Headers, unclipped


def _standardised(pdf: Ensemble) -> Array:
    """The replicas' deviations (replicas, knots) at knots that matter, each knot with unit length."""
    layout, count = pdf.layout, pdf.scheme.count
    x, size = np.repeat(layout.knots[0], len(layout.pids)), abs(pdf.values_on(0, layout).ravel())
    bulk = np.flatnonzero((x >= 1e-5) & (x <= 0.8) & (size > 1e-4))
    pool = bulk if len(bulk) >= 100 else np.arange(layout.size)
    most = 2**24 // count if count <= 2000 else max(200, min(3000, 2**26 // count))
    d = pdf.columns(np.sort(pool[shuffled(len(pool), 0, 0, pdf.engine)[:most]]))[1 : 1 + count]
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


def _coefficients(vectors: Array) -> Array:
    """The matrix (1 + vectors, replicas) that gives the mean, then the mean plus one sigma along each vector."""
    count = vectors.shape[1]
    centred = vectors - vectors.mean(1, keepdims=True)
    return 1 / count + np.vstack([np.zeros(count), centred / np.sqrt(count)])


def _headers(pdf: Ensemble, coefficients: Array) -> list[Metadata]:
    """Member 0's header for all, with αs and the set's own numbers carried along where the replicas differ in them."""
    central, replicas = unclipped(pdf.header(0)), pdf.headers(np.arange(1, 1 + pdf.scheme.count))
    changes: list[dict[str, Any]] = [{} for _ in coefficients]
    tabulated = all(alphas.is_tabulated(header, pdf.info) for header in [central, *replicas.distinct])
    if tabulated and any("AlphaS_Vals" in header for header in replicas.distinct):
        q2 = alphas.knots_squared(alphas.read_table(central, pdf.info)[0])
        z_mass = setting("MZ", central, pdf.info).number("MZ") or 91.1876
        values = np.empty((pdf.size, len(q2) + 1))
        pdf.alphas(np.append(q2, z_mass**2), values)
        rows = pdf.engine.product(coefficients, values[1 : 1 + pdf.scheme.count]).round(9).tolist()
        changes = [{"AlphaS_Vals": row[:-1], "AlphaS_MZ": row[-1]} for row in rows]
    for key, entry in own_entries(replicas.distinct, pdf.info).items():
        for own, row in zip(changes, pdf.engine.product(coefficients, entry.values[replicas.choice]), strict=True):
            own[key] = entry.spelt(row)
    if "Interpolator" in differing_keys([central, *replicas.distinct], pdf.info):
        for header in replicas.distinct:
            extrapolator(header, pdf.info)  # refuses: an eigenvector cannot follow several interpolations
    return [central.changed(own) for own in changes]


def to_hessian(pdf: SetLike, n: int) -> PDFSet:
    """A ``symmhessian`` set, at one sigma, with the n leading directions of a replica set.

    Every knot with 1e-5 ≤ x ≤ 0.8 and |xf| > 1e-4 counts alike, in units of its own error. The share of
    their variance that the n vectors keep is ``info["HmcVarianceKept"]``. Parameter variations are carried over.
    """
    source = as_ensemble(pdf)
    scheme = source.scheme
    if scheme.core != "replicas" or scheme.count < 2:
        raise UsageError(f"{source.name} is not a set of two or more replicas")
    n = whole_number("the number of eigenvectors", n, 1, scheme.count - 1)
    vectors, kept = _leading_vectors(_standardised(source), n)
    if len(vectors) < n:
        warn(
            f"the replicas of {source.name} span only {len(vectors)} directions, so the set has that many eigenvectors"
        )
    coefficients, variations = _coefficients(vectors), np.arange(1 + scheme.count, source.size)
    shares = [
        Share(np.arange(len(coefficients)), source, np.arange(1, 1 + scheme.count), coefficients),
        Share(len(coefficients) + np.arange(len(variations)), source, variations),
    ]
    blocks = blocks_of(shares, source.layout)
    headers = [*_headers(source, coefficients), *(unclipped(source.header(index)) for index in variations.tolist())]
    description = (
        f"{len(vectors)} symmetric eigenvectors, at one sigma, from the {scheme.count} replicas of {source.name}. "
        f"mem=0 => average of the replicas; mem=1-{len(vectors)} => eigenvectors"
    )
    changes = {"ErrorType": f"symmhessian{scheme.suffix}", "ErrorConfLevel": 68.268949, "ForcePositive": 0}
    changes |= {"HmcSource": source.name, "HmcVarianceKept": round(kept, 9)}
    info = derived_info(source.info, description, changes)
    return PDFSet(DerivedSet(f"{source.name}_hessian", info, source.layout, blocks, Headers.listing(headers), [source]))
