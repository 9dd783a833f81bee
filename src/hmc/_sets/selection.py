"""A replica set made of chosen members of other sets, behind their mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmc._errors import warn
from hmc._formats.metadata import Metadata
from hmc._grids import alphas, keys
from hmc._grids.conventions import floor_of, setting
from hmc._grids.layout import Layout
from hmc._kernels.arrays import Indices
from hmc._sets.blocks import Contribution, blocks_of
from hmc._sets.data_record import inherited
from hmc._sets.derived import DerivedSet, derived_info
from hmc._sets.ensemble import Ensemble
from hmc._sets.header_numbers import own_entries
from hmc._sets.headers import Headers

_FIRST_KEYS = ("AlphaS_MZ", "AlphaS_OrderQCD", *alphas.KEYS, "OrderQCD", "Particle", "MZ", *keys.MASSES)
_NOT_PHYSICS = (*keys.OF_THE_SET, *keys.OF_THE_FILE, "ForcePositive")


def _physics(pdf: Ensemble) -> dict[str, Any]:
    """The entries of a set's ``.info`` that may change what its members mean. That includes any that we do not know."""
    entries = {"Particle": 2212} | {key: value for key, value in pdf.info.items() if value is not None}
    return {key: value for key, value in entries.items() if key not in _NOT_PHYSICS and not key.startswith("Hmc")}


class Part(NamedTuple):
    """Some members of one set. A member may come more than once."""

    parent: Ensemble
    members: Indices

    @classmethod
    def all_replicas(cls, parent: Ensemble) -> Part:
        return cls(parent, np.arange(1, 1 + parent.scheme.count))

    @classmethod
    def variations(cls, parent: Ensemble) -> Part:
        return cls(parent, np.arange(1 + parent.scheme.count, parent.size))


class _Selection:
    """Each member keeps the keys that give it its meaning, and its header says where it came from."""

    def __init__(self, parts: Sequence[Part], layout: Layout | None) -> None:
        self.parts, self.parents = parts, [part.parent for part in parts]
        self.first = self.parents[0]
        self.layout = layout or self.first.layout
        self.count = sum(len(part.members) for part in parts)
        # Where the sets clip alike, the result does too. Otherwise the values are clipped now.
        self.clip_now = len({floor_of(Metadata(), pdf.info) for pdf in self.parents}) > 1
        physics = [_physics(pdf) for pdf in self.parents]
        stated = dict.fromkeys([*_FIRST_KEYS, *(key for entries in physics for key in entries)])
        self.differing = [key for key in stated if len({repr(entries.get(key)) for entries in physics}) > 1]
        # A header can replace a key of the .info, but not remove it. So the .info has none that an input lacks.
        self.partial = tuple(key for key in self.differing if not all(key in entries for entries in physics))
        self.base = self.first.info.changed({}, self.partial)

    def copies(self, parts: Sequence[Part], first_row: int) -> list[Contribution]:
        """The members of the parts as consecutive rows."""
        shares = []
        for parent, members in parts:
            shares.append(Contribution(first_row + np.arange(len(members)), parent, members, 1.0, self.clip_now))
            first_row += len(members)
        return shares

    def mean(self) -> list[Contribution]:
        """The mean of all the clipped members as row 0."""
        shares = []
        for parent, members in self.parts:
            distinct, copies = np.unique(members, return_counts=True)
            shares.append(Contribution(np.array([0]), parent, distinct, copies[None] / self.count))
        return shares

    def headers(self, part: Part) -> Headers:
        """The members' own headers, with the entries of their ``.info`` that the result's cannot hold."""
        parent, members = part
        physics = _physics(parent)
        own = {key: physics[key] for key in self.differing if key in physics}
        dropped = ("ForcePositive",) if self.clip_now else ()
        headers = parent.headers(members).changed(lambda header: Metadata({**own, **header}).changed({}, dropped))
        return headers._replace(origins=[parent.describe(index) for index in members.tolist()])

    def _mean_coupling(self, headers: Headers, central: Metadata) -> dict[str, Any]:
        """The mean αs, on the Q knots that member 0 has, if the members differ in it."""
        info, distinct, mean = self.base, headers.distinct, {}
        if any("AlphaS_MZ" in header for header in distinct):
            stated = np.array([setting("AlphaS_MZ", header, info).number("AlphaS_MZ") for header in distinct], float)
            mean["AlphaS_MZ"] = np.nanmean(stated[headers.choice]).round(9).item()
        tabulated = all(alphas.is_tabulated(header, info) for header in [central, *distinct])
        if tabulated and any("AlphaS_Vals" in header for header in distinct):
            q2 = alphas.knots_squared(np.array(setting("AlphaS_Qs", central, info).numbers("AlphaS_Qs")))
            tables, choice = alphas.couplings(distinct, info)
            values = np.vstack([table.at(q2, self.first.engine) for table in tables])
            mean["AlphaS_Vals"] = values[choice[headers.choice]].mean(0).round(9).tolist()
        return mean

    def mean_header(self, headers: Headers) -> Headers:
        """The entries that all the members share, and the means of their αs and of the set's own numbers.

        For anything else that the ``.info`` leaves open, member 0 follows the first replica.
        """
        first = headers.distinct[headers.choice[0]]
        central = Metadata({
            key: value
            for key, value in first.items()
            if all(other.get(key) == value for other in headers.distinct)
            or not (key in self.base or key in _NOT_PHYSICS)
        })  # fmt: skip
        means = self._mean_coupling(headers, central)
        for key, entry in own_entries(headers.distinct, self.base).items():
            means[key] = entry.spelt(entry.values[headers.choice].mean(0))
        return Headers.listing([central.changed(means, ("Origin",))])

    def info(self, description: str, central: Metadata, record: dict[str, Any]) -> Metadata:
        """The first set's ``.info``, with member 0's physics and everyone's credits."""
        changes = {"ErrorType": "replicas", **inherited(pdf.info for pdf in self.parents), **record}
        changes |= {"ForcePositive": 0} if self.clip_now else {}
        changes |= {key: central[key] for key in self.differing if key in central and key not in self.partial}
        for key in ("Authors", "Reference"):
            if credits := [str(pdf.info[key]) for pdf in self.parents if pdf.info.get(key)]:
                changes[key] = "; ".join(dict.fromkeys(credits))
        return derived_info(self.base, description, changes, ["ErrorConfLevel"])


def selected_set(
    parts: Sequence[Part],
    name: str,
    description: str,
    record: dict[str, Any] | None = None,
    layout: Layout | None = None,
    keep_central: bool = False,
    is_subset: bool = False,
) -> DerivedSet:
    """The chosen members as replicas, on the first set's layout unless another is given.

    Member 0 is their mean, or with `keep_central` the first set's member 0. `record` goes into the ``.info``.
    A subset of one set keeps that set's variations, and each `Origin` keeps the one before it.
    """
    selection, record = _Selection(parts, layout), dict(record or {})
    if is_subset:
        (part,) = parts
        parts = [Part(part.parent, np.concatenate([part.members, Part.variations(part.parent).members]))]
        record["ErrorType"] = f"replicas{part.parent.scheme.suffix}"
    for pdf in () if is_subset else selection.parents:
        if suffix := pdf.scheme.suffix:
            warn(f"the variations {suffix} of {pdf.name} are left out, since they belong to its central value")
    kept = Part(selection.first, np.array([0]))
    centre = selection.copies([kept], 0) if keep_central else selection.mean()
    blocks = blocks_of([*centre, *selection.copies(parts, 1)], selection.layout)
    replicas = Headers.joined([selection.headers(part) for part in parts])
    if is_subset:
        before = parts[0].parent.headers(parts[0].members)
        for place, origin in enumerate(replicas.origins):
            if earlier := before.of(place).get("Origin"):
                replicas.origins[place] = f"{origin}, from {earlier}"
    averaged = replicas.take(np.arange(selection.count)) if is_subset else replicas
    central = selection.headers(kept) if keep_central else selection.mean_header(averaged)
    member_0 = "central member" if keep_central else "average of the replicas"
    description = f"{description}. mem=0 => {member_0}; mem=1-{selection.count} => replicas"
    info = selection.info(description, central.of(0), record)
    return DerivedSet(name, info, selection.layout, blocks, Headers.joined([central, replicas]), selection.parents)


def mean_of_replicas(pdf: Ensemble) -> DerivedSet:
    """A set of one member."""
    part = Part.all_replicas(pdf)
    selection = _Selection([part], None)
    blocks = blocks_of(selection.mean(), pdf.layout)
    header = selection.mean_header(selection.headers(part))
    info = selection.info(f"The mean of the replicas of {pdf.name}", header.of(0), {}).changed({}, ("ErrorType",))
    return DerivedSet(f"{pdf.name}_mean", info, pdf.layout, blocks, header, [pdf])
