"""What a comparison means, in a few plain lines."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import HmcError, HmcWarning
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._replicas.compression.figures import Figures, Prior
from hmc._replicas.compression.sample import MOST_SAMPLED
from hmc._replicas.methods import METHODS
from hmc._replicas.settings import is_calibrated
from hmc._sets.ensemble import Ensemble
from hmc._workflows.compare.differences import QUANTITIES, Difference, Reference
from hmc._workflows.generate import generate

_MANY = 4000  # replicas that stand for infinitely many
_CALIBRATED = 0.02  # the miss that is left with that sampler


class Verdict(NamedTuple):
    agrees: bool
    lines: list[str]
    unexplained: list[dict[str, Any]]  # the rows of what is left once the method's own bias is taken out
    figures: Figures | None = None
    random: Figures | None = None


def stands_out(entry: dict[str, float]) -> bool:
    """Whether a difference is over three times its noise."""
    return entry["found"] > 3 * entry["expected"] + 1e-6


def _typical(*parts: Any) -> float:
    values = abs(np.concatenate(parts))
    return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0


def _excess(difference: Difference) -> float:
    """The typical size of a difference in units of its noise: 0.67 for noise alone."""
    return _typical(difference.miss / (difference.noise + 1e-6))


def _limit(reference: Reference, replicas: Ensemble, method: str) -> dict[str, Difference] | None:
    """The differences that very many replicas by the same method would have, at the set's own level."""
    options = {"shift": replicas.info.get("HmcShift"), "log_recipe": replicas.info.get("HmcLogRecipe")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HmcWarning)
        try:
            many = generate(PDFSet(reference.pdf), _MANY, method, 0, sampler="antithetic", **options)
        except HmcError:  # the replicas are of another set, for which the method was fit
            return None
        return reference.differences(ensemble_of(many))


def _fault(reference: Ensemble, replicas: Ensemble, found: dict[str, Difference], left: dict[str, Difference]) -> str:
    """What is wrong, and what may have caused it."""
    factor = float(np.nanmedian((1 + found["errsymm"].miss) / (1 + found["errsymm"].miss - left["errsymm"].miss)))
    faults = {
        "mean": f"the means are off by {_typical(left['mean'].miss):.2f}σ",
        "errsymm": f"the errors are {factor:.2f} times what they should be"
        if abs(factor - 1) > _typical(left["errsymm"].miss) / 2
        else f"the errors are off by {_typical(left['errsymm'].miss):.0%}",
    }
    what = " and ".join(text for name, text in faults.items() if _excess(left[name]) > 2.5)
    source, sigmas = replicas.info.get("HmcSource", reference.name), reference.scheme.sigmas
    # Replicas that are made again from an update's draws have no HmcData; only their description tells.
    if "updated with new data" in str(replicas.info.get("SetDesc")) or "HmcEffectiveReplicas" in replicas.info:
        cause = " That is expected, since they were updated with data."
    elif source != reference.name:
        cause = f" They were made from {', '.join(source) if isinstance(source, list) else source}."
    elif any(abs(factor / guess - 1) < 0.06 for guess in (sigmas, 1.645, 1 / 1.645) if abs(guess - 1) > 0.1):
        cause = " That is the factor between two confidence levels: check --scale and --input-cl."
    else:
        cause = ""
    return f"These replicas do not reproduce {reference.name}: {what or 'their errors or correlations differ'}.{cause}"


def _advice(replicas: Ensemble, noise: float, bias: float) -> str:
    if is_calibrated(replicas.info):
        return "No option does better. For reweighting, take random replicas instead."
    options = []
    if bias > 0.015:
        options.append(
            "--sampler calibrated (mc1 or mc2) meets the Hessian errors to about 1%, but is not for reweighting"
        )
    if noise > 0.01 and replicas.info.get("HmcSampler") != "matched":
        options.append("--sampler matched removes most of the noise")
    return f"Better: with about 100 replicas, {'; '.join(options)}." if options else "No option would do much better."


def of_conversion(reference: Reference, replicas: Ensemble, found: dict[str, Difference]) -> Verdict:
    """For replicas against a Hessian set."""
    stated, count, calibrated = replicas.info.get("HmcMethod"), replicas.scheme.count, is_calibrated(replicas.info)
    method = stated if isinstance(stated, str) and stated in METHODS else "mc1"
    limit = None if calibrated else _limit(reference, replicas, method)
    if limit is None:
        limit = {name: Difference(0 * miss, 0 * miss + _CALIBRATED * calibrated) for name, (miss, _) in found.items()}
    left = {
        name: Difference(miss - limit[name].miss, np.hypot(noise, limit[name].noise))
        for name, (miss, noise) in found.items()
    }
    agrees = all(_excess(difference) <= 2.5 for difference in left.values())
    if not agrees:
        return Verdict(False, [_fault(reference.pdf, replicas, found, left)], reference.rows(left))
    sides = [QUANTITIES[2], QUANTITIES[3]]
    miss, bias = (_typical(*(one[name].miss for name in sides)) for one in (found, limit))
    noise, rest = _typical(*(found[name].noise for name in sides)), _typical(*(left[name].miss for name in sides))
    lines = [
        f"The conversion is right. The means are typically {_typical(found['mean'].miss):.2f}σ from the central "
        f"member, and the upper and lower errors {miss:.1%} from the Hessian ones."
    ]
    if calibrated:
        lines += [
            f"Noise: {count} independent replicas would scatter by {noise:.1%}; these are calibrated.",
            "Method: calibration removes the bias of the upper and lower errors, but not that of symmetric ones.",
        ]
    else:
        assumed = "" if method == stated else " The set names no method, so mc1 is assumed."
        lines += [
            f"Noise: {rest:.1%} here, where {count} independent replicas scatter by {noise:.1%}.",
            f"Method: infinitely many {method} replicas would still miss by {bias:.1%}, since their deviations are not "
            f"defined as the master formulas are.{assumed}",
        ]
    return Verdict(True, [*lines, _advice(replicas, rest, bias)], reference.rows(left))


def of_replicas(reference: Reference, replicas: Ensemble, found: dict[str, Difference]) -> Verdict:
    """For replicas against replicas."""
    prior = Prior(reference.pdf, min(replicas.scheme.count, MOST_SAMPLED))
    figures, random = prior.figures_of_set(replicas), prior.figures_of_random()
    agrees, name = all(_excess(difference) <= 2.5 for difference in found.values()), reference.pdf.name
    if not agrees:
        line = f"These replicas differ from {name} by more than sampling noise."
    elif all(ours < 0.7 * theirs for ours, theirs in zip(figures[:3], random[:3], strict=True)):
        line = f"These replicas agree with {name}, more closely than a random subset of it does."
    else:
        line = f"These replicas agree with {name}, within sampling noise."
    return Verdict(agrees, [line], reference.rows(found), figures, random)
