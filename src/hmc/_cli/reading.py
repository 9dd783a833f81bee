"""The options for reading sets."""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from hmc._cli.common import Command, stacked
from hmc._errors import InputError, UsageError, warn
from hmc._option_values import BACKENDS, BAD_KNOTS

if TYPE_CHECKING:
    from hmc._interface.pdfset import PDFSet
    from hmc._sets.loading import LoadedSet

_LABELS = {"error_type": "ErrorType", "input_cl": "ErrorConfLevel"}
_ADVICE = re.compile(r"(--(?:error-type|input-cl|num-members))(?: ([^\s(]+))? \(\w+= in Python\)")


def _advice_for(name: str, message: object) -> str:
    """With the options in the form that applies to one of several sets."""
    return _ADVICE.sub(lambda found: f"{found[1]} {name}={found[2] or 'VALUE'}", str(message))


class Reading(NamedTuple):
    """The keywords of `load`, and those that are given for single sets."""

    error_type: str | None
    input_cl: float | None
    num_members: int | None
    bad_knots: str
    threads: int | None
    backend: str | None
    by_set: Mapping[str, Mapping[str, Any]] = {}

    def start(self, name: str) -> None:
        """Read a set in the background, during the imports that come before `load`."""
        from hmc._formats import ahead
        from hmc._kernels.engine import Engine

        click.get_current_context().call_on_close(ahead.started.clear)
        ahead.start(name, Engine().using(self.backend, self.threads))

    def _keywords(self, name: str) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if key != "by_set"} | {**self.by_set.get(name, {})}

    def load(self, name: str) -> PDFSet:
        from hmc._interface.load import load

        return load(name, **self._keywords(name))

    def _one_of_several(self, name: str, replaced: Collection[str] = ()) -> tuple[LoadedSet, list[str]]:
        from hmc._sets.loading import open_set

        fill_only = tuple(
            key for option, key in _LABELS.items() if option not in {*replaced, *self.by_set.get(name, ())}
        )
        with warnings.catch_warnings(record=True) as caught:
            try:
                pdf = open_set(name, **self._keywords(name), fill_only=fill_only)
            except InputError as error:
                raise InputError(_advice_for(name, error)) from None
        return pdf, [str(one.message) for one in caught]

    def load_all(self, names: Sequence[str]) -> list[PDFSet]:
        """One label cannot be right for several sets. So it is for those that have none, or else a doubtful one."""
        from hmc._interface.pdfset import PDFSet

        if len(names) == 1:
            return [self.load(names[0])]
        loaded = [self._one_of_several(name) for name in names]
        for option, key in _LABELS.items():
            if getattr(self, option) is None or any(key in pdf.settled for pdf, _ in loaded):
                continue
            doubted = [place for place, (_, said) in enumerate(loaded) if f"({option}= in" in "".join(said)]
            if len(doubted) != 1:
                raise UsageError(
                    f"every set has its own {key}, so say which to replace: "
                    f"--{option.replace('_', '-')} SET={getattr(self, option)}"
                )
            loaded[doubted[0]] = self._one_of_several(names[doubted[0]], [option])
        for name, (_, said) in zip(names, loaded, strict=True):
            for message in said:
                warn(_advice_for(name, message))
        return [PDFSet(pdf) for pdf, _ in loaded]


def _reading(arguments: dict[str, Any]) -> Reading:
    """Takes the options out of a command's arguments."""
    plain: dict[str, Any] = {name: arguments.pop(name) for name in Reading._fields[:-1]}
    by_set: dict[str, dict[str, Any]] = {}
    words = {word for value in arguments.values() if isinstance(value, str | tuple) for word in _flattened(value)}
    for option, kind in (("error_type", click.STRING), ("input_cl", click.FLOAT), ("num_members", click.INT)):
        given, plain[option], flag = plain[option], None, f"--{option.replace('_', '-')}"
        for name, _, text in (one.rpartition("=") for one in given):
            if name and name not in words:
                raise click.BadParameter(f"{name} is not among the sets.", param_hint=flag)
            try:
                (by_set.setdefault(name, {}) if name else plain)[option] = kind.convert(text, None, None)
            except click.BadParameter as error:
                raise click.BadParameter(error.message, param_hint=f"'{flag}'") from None
    return Reading(**plain, by_set=by_set)


def _flattened(value: object) -> list[object]:
    return [item for part in value for item in _flattened(part)] if isinstance(value, tuple) else [value]


def reads_sets(command: Command) -> Command:
    """Add the options for reading, and pass them on as `reading`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        reading = _reading(arguments)
        return command(reading=reading, **arguments)

    several = "With several sets, only where it is missing; or give SET=VALUE."
    return stacked(
        click.option("--error-type", multiple=True, metavar="TYPE", help=f"Use this ErrorType. {several}"),
        click.option("--input-cl", multiple=True, metavar="PERCENT", help=f"Use this ErrorConfLevel. {several}"),
        click.option(
            "--num-members",
            multiple=True,
            metavar="N",
            help="Read this many members, whatever NumMembers says; or SET=N.",
        ),
        click.option(
            "--bad-knots", type=click.Choice(BAD_KNOTS), default="error", help="What to do with knots out of order."
        ),
        click.option("--threads", type=int, metavar="N", help="[default: every allowed core]"),
        click.option("--backend", type=click.Choice(BACKENDS), help="The compiled kernels or their NumPy twins."),
    )(wrapper)
