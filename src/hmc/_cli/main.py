"""The ``hmc`` command: its list of subcommands, and how it reports errors and warnings."""

from __future__ import annotations

import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import click

from hmc._cli import signals
from hmc._errors import HmcError, HmcWarning
from hmc._formats.text import recording_reads
from hmc._version import __version__

# Each command with its module and its function there. A module is imported when its command is wanted.
_GROUPS = {
    "Get a set": {
        "install": "catalogue.install",
        "list": "catalogue.list_sets",
        "info": "describe.info",
        "check": "describe.check",
        "copy": "catalogue.copy",
    },
    "Make replicas": {"generate": "convert.generate", "compare": "describe.compare"},
    "Ask a question": {
        "eval": "evaluate.evaluate",
        "plot": "pictures.plot",
        "lumi": "pictures.lumi",
        "predict": "predict.predict",
        "chi2": "chi2.chi2",
    },
    "Add new data": {"update": "update.update", "reweight": "reweight.reweight"},
    "Combine and reduce": {
        "combine": "convert.combine",
        "compress": "reduce.compress",
        "to-hessian": "reduce.to_hessian",
    },
    "Work on grids": {name: f"algebra.{name}" for name in ("add", "multiply", "average", "regrid")},
    "Other": {"mcgen": "mcgen.mcgen", "config": "describe.config"},
}


class _Commands(Mapping[str, click.Command]):
    _homes: ClassVar = {name: home for group in _GROUPS.values() for name, home in group.items()}

    def __getitem__(self, name: str) -> click.Command:
        module, function = self._homes[name].split(".")
        return getattr(importlib.import_module(f"hmc._cli.{module}"), function)

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)


class _Main(click.Group):
    """Lists the commands by job, and shows hmc's errors and warnings as one message each."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, commands in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{name:{width}}", self.commands[name].get_short_help_str(90)) for name in commands]
                )

    def invoke(self, ctx: click.Context) -> Any:
        shown: set[str] = set()

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                click.echo(f"Warning: {message}", err=True)

        with warnings.catch_warnings(), recording_reads():
            warnings.simplefilter("always", HmcWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except HmcError as error:
                raise click.ClickException(str(error)) from None
            except MemoryError as error:
                raise click.ClickException(f"out of memory. {error}") from None


@click.group(
    cls=_Main, commands=_Commands(), context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="hmc %(version)s", help="Show the version and exit.")
def cli() -> None:
    """Monte Carlo replicas from Hessian parton distribution sets (arXiv:1607.06066).

    A SET is a name on LHAPDF's search path, an LHAPDF ID, a folder, an .info or .hmc file, an archive, or "demo".

    \b
    Try:  hmc generate demo -n 100 -o demoMC
    """


class _UnwritableError(Exception):
    """Not an OSError, which click would hide or code on the way would take for a fault of its own."""


class _Output(io.RawIOBase):
    """Standard output, which may be full or closed."""

    def __init__(self) -> None:
        self._closed_at_start, self._failed = sys.stdout is None, False

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return not self._closed_at_start and os.isatty(1)

    def write(self, data: Any) -> int:
        if self._failed or not len(data):
            return len(data)
        try:
            return os.write(-1 if self._closed_at_start else 1, data)
        except OSError as error:
            self._failed = True
            raise _UnwritableError(error.strerror) from None


def run() -> None:
    """Run the command in a process of its own."""
    signals.install()
    encoding = getattr(sys.stdout, "encoding", None)
    # Not every terminal has Greek letters.
    sys.stdout = io.TextIOWrapper(io.BufferedWriter(_Output()), encoding, errors="replace", line_buffering=True)
    try:
        cli(prog_name="hmc")
    except _UnwritableError as error:
        sys.exit(f"Error: the standard output cannot be written: {error}")
