"""Writing a lazy ensemble: by the fused kernel, with its draws, whole or in slices."""

from __future__ import annotations

import functools
import os
import re
import resource
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from hmc._ensembles.output import Done, SetWriter, Task
from hmc._ensembles.replicas import Replicas
from hmc._errors import OutputError, UsageError
from hmc._files import draws, lhagrid, staging
from hmc._files.source import member_name
from hmc._support import progress
from hmc._version import __version__

_BAND = 24  # the rows that the kernel works on at once
_LARGEST_GROUP = 7 * _BAND
"""The files that a thread fills side by side. More spread the cost of setting up its buffers."""


def member_range(members: slice | str, size: int) -> range:
    if isinstance(members, str) and (match := re.fullmatch(r"\s*(-?[0-9]+)?\s*:\s*(-?[0-9]+)?\s*", members)):
        members = slice(*(bound and int(bound) for bound in match.groups()))
    if not isinstance(members, slice):
        raise UsageError(f"members must be a slice such as 0:100, not {members!r}")
    if not range(size)[members]:
        raise UsageError(f"the slice of members is empty: the set has members 0 to {size - 1}")
    return range(size)[members]


class ReplicaWriter(SetWriter):
    pdf: Replicas

    def settings(self) -> dict[str, object]:
        """All that decides the bytes of the set."""
        mc, s, scheme = self.pdf, self.pdf._settings, self.pdf._source_scheme
        return {
            "method": s.method, "scale": s.scale, "shift": s.shift, "log-recipe": s.log_recipe,
            "error-type": scheme.core + scheme.suffix, "eigenvectors": scheme.dimension, "replicas": s.replicas,
            "sampler": s.sampler, "seed": "none" if s.seed is None else s.seed,
            "source": mc._source.name, "source-checksum": mc._source._checksum,
            "draws-checksum": f"{zlib.crc32(mc.draws.data):08x}",
            "version": __version__, "arithmetic": self.engine.kernels.arithmetic(),
        }  # fmt: skip

    def draws_path(self, folder: str) -> str:
        return os.path.join(folder, f"{self.name}.draws")

    def write_extras(self, folder: str) -> None:
        draws.write_draws(self.draws_path(folder), self.settings(), self.pdf.draws)

    def _groups(self, replicas: Sequence[int]) -> Iterator[Sequence[int]]:
        """Groups within the limit on open files, which shrink so that the threads finish together."""
        threads, limit = self.engine.threads, resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        most = max(1, min(_LARGEST_GROUP, (limit if limit > 0 else 2**20) // (2 * threads)))
        start = 0
        while start < len(replicas):
            share = (len(replicas) - start) // (2 * threads)
            size = min(most, max(_BAND, share - share % _BAND))
            yield replicas[start : start + size]
            start += size

    def member_tasks(self, folder: str, members: Sequence[int], done: Done) -> list[Task]:
        mc, layout = self.pdf, self.pdf._layout
        self.require_readable(mc._grid(0))
        features, field, sections = mc._expansion.features, mc._whole.field, lhagrid.sections(layout)
        common = None if mc._hessian.couplings else lhagrid.head(layout, "replica", mc._header(1))

        def write(group: Sequence[int]) -> None:
            paths = [self.path(folder, index) for index in group]
            heads = [common or lhagrid.head(layout, "replica", mc._header(index)) for index in group]
            rows = features.rows(np.array(group) - 1)
            try:
                self.engine.kernels.write_replicas(rows, field, mc._whole.order, sections, paths, heads)
            except FloatingPointError:
                for index in group:  # find the knot, to name it
                    self.require_finite(index, mc._grid(index))
                raise
            done(group)

        replicas = range(1, 1 + mc._settings.replicas)
        fused = [functools.partial(write, group) for group in self._groups([k for k in members if k in replicas])]
        return [*fused, *super().member_tasks(folder, [k for k in members if k not in replicas], done)]

    def _join(self, stage: str) -> None:
        """Start the folder with the draws file, or make sure that the one which is there is ours."""
        if not os.path.isdir(self.target) or not os.listdir(self.target):
            self.write_extras(stage)
            staging.claim_folder(stage, self.target)
            os.makedirs(stage, exist_ok=True)
        if not os.path.exists(self.draws_path(self.target)):
            raise OutputError(
                f"{self.target}: the folder exists, but has no {self.name}.draws, so it is not for slices"
            )
        theirs = draws.read_header(self.draws_path(self.target))
        for key, value in draws.header_lines(self.settings()).items():
            if theirs.get(key) != value:
                raise OutputError(
                    f"{theirs.where(key)}: the folder has {key} {theirs.get(key)}, but this slice has {value}"
                )

    def write_slice(self, members: slice | str, quiet: bool) -> str:
        wanted, info = member_range(members, len(self.pdf)), self.info_text()
        if self.pdf._settings.seed_picked:
            raise UsageError("a slice needs an explicit seed, the same in every job")
        staging.refuse_input(self.target, self.pdf._source._inputs)
        self.require_readable(self.pdf._grid(0))
        with staging.staging(self.target) as stage:
            present = set(os.listdir(self.target)) if os.path.isdir(self.target) else set()
            missing = [index for index in wanted if member_name(self.name, index) not in present]
            self.require_space(stage, len(missing))
            self._join(stage)
            with progress(len(missing), quiet) as advance:

                def publish(group: Sequence[int]) -> None:
                    for index in group:
                        os.replace(self.path(stage, index), self.path(self.target, index))
                    advance(len(group))

                self.run(self.member_tasks(stage, missing, publish))
            # Each job looks after its own renames, so the last to finish sees every member.
            present = set(os.listdir(self.target))
            if all(member_name(self.name, index) in present for index in range(len(self.pdf))):
                os.replace(self.write_info(stage, info), os.path.join(self.target, f"{self.name}.info"))
        return self.target
