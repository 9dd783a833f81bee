"""What a comparison means, in a few plain lines.

Replicas are judged by the best evidence that there is: by their draws file, or else by the draws that can be recovered
from their values, or else by the statistics of the worst flavour and region.
"""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import HmcError, HmcWarning
from hmc._formats.metadata import Metadata
from hmc._grids.flavors import flavor_name
from hmc._interface.pdfset import PDFSet, ensemble_of
from hmc._replicas.compression.figures import Figures, Prior
from hmc._replicas.compression.sample import MOST_SAMPLED
from hmc._replicas.methods import METHODS
from hmc._replicas.settings import is_calibrated
from hmc._sets.data_record import UNNAMED, DataRecord
from hmc._sets.ensemble import Ensemble
from hmc._workflows.compare.differences import QUANTITIES, Difference, Reference, Worst
from hmc._workflows.compare.evidence import Evidence, evidence_of
from hmc._workflows.compare.remake import draws_file_of
from hmc._workflows.generate import generate

_MANY = 4000  # replicas that stand for infinitely many
_CALIBRATED = 0.02  # the miss that is left with that sampler
_TYPICAL, _TYPICAL_OF_TWO = 3.2, 2.5  # the noise of two sets of replicas is overstated if one is part of the other
_NAMES = {"errsymm": "symmetric error", "errplus": "upper error", "errminus": "lower error"}
Differences = dict[str, Difference]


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


def _threshold(count: int) -> float:
    """The most times its noise that the worst of some hundred regions and quantities differs by chance."""
    return 4.3 + 12 / count**0.5


def _differs(worst: Worst, differences: Differences, count: int, typical_limit: float) -> bool:
    """In one region, or by less but in most of them. Noise alone makes the typical difference 0.67 times itself."""
    typical = max(_typical(residual / (noise + 1e-6)) for residual, noise in differences.values())
    return worst.excess > _threshold(count) or typical > typical_limit


def _worst_text(worst: Worst) -> str:
    size = {"mean": f"{worst.signed:+.2f}σ", "correlation": f"{abs(worst.signed):.2f}"}.get(worst.quantity)
    return (
        f"the {_NAMES.get(worst.quantity, worst.quantity)} of {flavor_name(worst.pid)} for x from {worst.x_min:g} to "
        f"{worst.x_max:g} is off by {size or f'{worst.signed:+.0%}'}, {worst.excess:.1f} times its noise"
    )


def _sensitivity(left: Differences, count: int) -> str:
    mean, error = (_threshold(count) * _typical(left[name].noise) for name in ("mean", "errsymm"))
    return f"In one flavour and region, a mean {mean:.2f}σ off or an error {error:.0%} off could have been missed."


def _unexplained(
    reference: Reference, replicas: Ensemble, found: Differences, method: str, shift: Any
) -> tuple[Differences, Differences]:
    """The differences that very many replicas by a method would have at the right scale, and those that are left."""
    limit, count = None, replicas.scheme.count
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HmcWarning)
        options = {"sampler": "antithetic", "shift": shift, "log_recipe": replicas.info.get("HmcLogRecipe")}
        try:
            if method != "calibrated":
                limit = reference.differences(ensemble_of(generate(PDFSet(reference.pdf), _MANY, method, 0, **options)))
        except HmcError:  # the replicas are of another set, for which the method was fit
            pass
    left = {}
    for name, (residual, noise) in found.items():
        if limit is None:
            left[name] = Difference(residual, np.hypot(noise, _CALIBRATED * (method == "calibrated")))
        else:  # a sample that happens to lack its tails understates its own noise
            own = np.maximum(noise, limit[name].noise * math.sqrt(_MANY / count))
            left[name] = Difference(residual - limit[name].residual, np.hypot(own, limit[name].noise))
    return limit or {name: Difference(0 * residual, 0 * residual) for name, (residual, _) in found.items()}, left


def _cause(reference: Ensemble, replicas: Ensemble, recorded: Metadata) -> str:
    """What the replicas' own record says of why they may differ."""
    held = DataRecord.of(reference.info).pairs()
    added = [name for name, marks in DataRecord.of(replicas.info).pairs() if (name, marks) not in held]
    source = replicas.info.get("HmcSource", reference.name)
    if added or ("centre" in recorded and not held):
        return f" That is expected, since they were updated with {', '.join(added) or UNNAMED.names[0]}."
    if source != reference.name:
        return f" They were made from {', '.join(map(str, source)) if isinstance(source, list) else source}."
    return ""


def _advice(replicas: Ensemble, noise: float, bias: float) -> str:
    if is_calibrated(replicas.info):
        return "For ratios of cross sections, add --probes wide or --theory. For reweighting, take random replicas."
    options = []
    if bias > 0.015:
        options.append(
            "--sampler calibrated (mc1 or mc2) meets the Hessian errors to about 1%, but is not for reweighting"
        )
    if noise > 0.01 and replicas.info.get("HmcSampler") != "matched":
        options.append("--sampler matched removes most of the noise")
    return f"Better: with about 100 replicas, {'; '.join(options)}." if options else "No option would do much better."


def _account(replicas: Ensemble, found: Differences, limit: Differences, left: Differences, method: str) -> list[str]:
    """For replicas that are right: how far they are from the Hessian errors, and why."""
    sides, count = [QUANTITIES[2], QUANTITIES[3]], replicas.scheme.count
    residual, bias, rest = (_typical(*(one[name].residual for name in sides)) for one in (found, limit, left))
    noise = _typical(*(found[name].noise for name in sides))
    lines = [
        f"The means are typically {_typical(found['mean'].residual):.2f}σ from the central member, and the upper and "
        f"lower errors {residual:.1%} from the Hessian ones."
    ]
    if method == "calibrated":
        lines += [
            f"Noise: {count} independent replicas would scatter by {noise:.1%}; these are calibrated.",
            "Method: calibration removes the bias of the upper and lower errors, but not that of symmetric ones.",
        ]
    else:
        lines += [
            f"Noise: {rest:.1%} here, where {count} independent replicas scatter by {noise:.1%}.",
            f"Method: infinitely many {method} replicas would still miss by {bias:.1%}, since their deviations are not "
            "defined as the master formulas are.",
        ]
    return [*lines, _advice(replicas, rest, bias)]


def of_conversion(reference: Reference, replicas: Ensemble, found: Differences) -> Verdict:
    """For replicas against a Hessian set."""
    recorded, name, count = draws_file_of(replicas), reference.pdf.name, replicas.scheme.count
    evidence: Evidence | None = evidence_of(reference.pdf, replicas, recorded)
    stated, shift = replicas.info.get("HmcMethod"), replicas.info.get("HmcShift")
    method = (evidence and evidence.method) or (stated if isinstance(stated, str) and stated in METHODS else None)
    shift = evidence.shift.startswith("shifted") if evidence and evidence.shift else shift
    methods = ["calibrated"] if is_calibrated(replicas.info) else [method] if method else [*METHODS, "calibrated"]
    trials = []
    for own in methods[: 1 if evidence and evidence.faults else None]:
        limit, left = _unexplained(reference, replicas, found, own, shift)
        trials.append((reference.worst(left), own, limit, left))
        if not _differs(trials[-1][0], left, count, _TYPICAL):
            break
    worst, method, limit, left = min(
        trials, key=lambda trial: (_differs(trial[0], trial[3], count, _TYPICAL), trial[0].excess)
    )

    faults, is_statistical = evidence.faults if evidence else [], evidence is None or not evidence.is_conclusive
    if not faults and is_statistical and _differs(worst, left, count, _TYPICAL):
        faults = [_worst_text(worst)]
    basis = evidence.basis if evidence else f"No draws can be recovered: these are not sums of the members of {name}."
    if is_statistical and not (evidence and evidence.faults):
        basis += f" So the worst flavour and region count. {'' if faults else _sensitivity(left, count)}"
    if faults:
        cause = _cause(reference.pdf, replicas, recorded)
        lines = [f"These replicas do not reproduce {name}: {'; and '.join(faults)}.{cause}"]
    else:
        lines = _account(replicas, found, limit, left, method)
        opening = (
            f"These replicas agree with {name} within their noise." if is_statistical else "The conversion is right."
        )
        lines[0] = f"{opening} {lines[0]}"
    return Verdict(not faults, [*lines, f"Evidence: {basis[0].lower()}{basis[1:]}".strip()], reference.rows(left))


def of_replicas(reference: Reference, replicas: Ensemble, found: Differences) -> Verdict:
    """For replicas against replicas."""
    prior = Prior(reference.pdf, min(replicas.scheme.count, MOST_SAMPLED))
    figures, random = prior.figures_of_set(replicas), prior.figures_of_random()
    count, name, worst = (
        min(replicas.scheme.count, reference.pdf.scheme.count),
        reference.pdf.name,
        reference.worst(found),
    )
    agrees = not _differs(worst, found, count, _TYPICAL_OF_TWO)
    if not agrees:
        line = f"These replicas differ from {name} by more than sampling noise: {_worst_text(worst)}."
    elif all(ours < 0.7 * theirs for ours, theirs in zip(figures[:3], random[:3], strict=True)):
        line = f"These replicas agree with {name}, more closely than a random subset of it does."
    else:
        line = f"These replicas agree with {name}, within sampling noise."
    return Verdict(agrees, [line, *[_sensitivity(found, count)] * agrees], reference.rows(found), figures, random)
