"""Writing a lazy ensemble in slices."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from hmc._errors import OutputError, UsageError
from hmc._formats import draws, outputs, staging
from hmc._formats.source import member_name
from hmc._progress import progress
from hmc._replicas.ensemble import LazyReplicas
from hmc._sets.writing import SetWriter


def member_range(members: slice | str, size: int) -> range:
    """The members that a slice, or the text ``A:B``, means."""
    if isinstance(members, str) and (match := re.fullmatch(r"\s*(-?[0-9]+)?\s*:\s*(-?[0-9]+)?\s*", members)):
        members = slice(*(bound and int(bound) for bound in match.groups()))
    if not isinstance(members, slice):
        raise UsageError(f"members must be a slice such as 0:100, not {members!r}")
    if not range(size)[members]:
        raise UsageError(f"the slice of members is empty: the set has members 0 to {size - 1}")
    return range(size)[members]


class ReplicaWriter(SetWriter):
    """Lets several jobs fill one folder."""

    pdf: LazyReplicas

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
        version, *settings = self.pdf.draws_file().settings.items()
        for key, value in (*settings, version):  # the format follows from the settings, which say more
            if theirs.get(key) != value and not (
                key == "source-checksum" and self.pdf.source.has_checksum(theirs.get(key))
            ):
                raise OutputError(
                    f"{theirs.where(key)}: the folder has {key} {theirs.get(key)}, but this slice has {value}"
                )

    def write_slice(self, members: slice | str) -> str:
        if self.packed:
            raise UsageError(f"{self.target}: slices go into a folder, not into an archive or a .hmc file")
        wanted, info = member_range(members, self.pdf.size), self.info_text()
        if self.pdf.settings.seed_picked:
            raise UsageError("a slice needs an explicit seed, the same in every job")
        self.warn_of_names()
        outputs.refuse_input(self.target, self.pdf.source.inputs)
        self.require_readable(self.pdf.layout, [self.pdf.header(0)])
        with staging.staging(self.target) as stage:
            present = set(os.listdir(self.target)) if os.path.isdir(self.target) else set()
            missing = [index for index in wanted if member_name(self.name, index) not in present]
            self.require_space(stage, len(missing))
            self._join(stage)
            with progress(len(missing), 0) as advance:

                def publish(group: Sequence[int]) -> None:
                    for index in group:
                        os.replace(self.path(stage, index), self.path(self.target, index))
                    advance(len(group))

                self.run(self.member_tasks(stage, missing, publish))
            # Each job looks after its own renames, so the last to finish sees every member.
            present = set(os.listdir(self.target))
            if all(member_name(self.name, index) in present for index in range(self.pdf.size)):
                os.replace(self.write_info(stage, info), os.path.join(self.target, f"{self.name}.info"))
        return self.target
