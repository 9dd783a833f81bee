"""The public surface is a promise. A release may add to this list, but never change or drop an entry."""

import inspect
from pathlib import Path

import click
import pytest

import hmc
from hmc._cli.main import cli

PROMISED = Path(__file__).with_name("public.txt")


def _calls(prefix, namespace, names):
    for name in names:
        subject = getattr(namespace, name)
        if inspect.isfunction(subject):
            parameters = [p.replace(annotation=p.empty) for p in inspect.signature(subject).parameters.values()]
            yield f"{prefix}.{name}{inspect.Signature(parameters)}"
        else:
            yield f"{prefix}.{name}"
        if inspect.isclass(subject):
            yield from _calls(
                f"{prefix}.{name}",
                subject,
                sorted(
                    {*getattr(subject, "_fields", ()), *(n for n in vars(subject) if n[0] != "_")}
                    - {*vars(subject).get("_internal", ())}
                ),
            )


def _commands(prefix, group):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from _commands(f"{prefix} {name}", command)
        else:
            yield " ".join(
                [
                    prefix,
                    name,
                    *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"),
                ]
            )


def surface():
    calls = [line for module in (hmc, hmc.plot, hmc.lhapdf) for line in _calls(module.__name__, module, module.__all__)]
    return [*calls, *_commands("hmc", cli)]


def test_the_surface_is_the_promised_one():
    assert surface() == PROMISED.read_text().splitlines()


def words(entry):
    """An entry's name, and its parameters or options."""
    name, _, rest = entry.partition("(") if "(" in entry else entry.replace(" -", "(-", 1).partition("(")
    return name, rest.removesuffix(")").split(", " if "(" in entry else " ")


@pytest.mark.parametrize("release", ["0.1.0/public.txt", "public-855c1b5.txt", "public-bd9d8d1.txt"])
def test_all_of_a_release_is_still_there(release):
    today = dict(map(words, surface()))
    for name, old in map(words, (PROMISED.parent / release).read_text().splitlines()):
        if name.startswith("hmc ") or old == [""]:
            assert set(old) - {""} <= set(today[name])
        else:
            old = [word for word in old if word != "/" or "/" in today[name]]  # a parameter may gain a name
            assert len(today[name]) >= len(old)  # a parameter may gain a default
            assert all(was in (now, now.partition("=")[0]) for was, now in zip(old, today[name], strict=False))
            assert all(word == "*" or "=" in word for word in today[name][len(old) :])
