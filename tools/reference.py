"""Write docs/reference.md from the docstrings. A test fails if the page is out of date."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hmc

PAGE = Path(__file__).resolve().parents[1] / "docs/reference.md"
_SECTION = re.compile(r"\n+(Parameters|Returns|Attributes)\n-+\n")


def _markdown(docstring: str) -> str:
    """NumPy's sections become lists."""
    text, *rest = _SECTION.split(docstring.replace("``", "`"))
    for heading, body in zip(rest[::2], rest[1::2], strict=True):
        text += f"\n\n{heading}:\n"
        for entry in re.split(r"\n(?=\S)", body.strip()):
            first, *lines = entry.split("\n")
            name, colon, kind = first.partition(" : ")
            details = ". ".join(filter(None, [kind, " ".join(" ".join(lines).split())]))
            text += f"\n- `{name}`: {details}" if colon else f"\n- {name}{'. ' * bool(details)}{details}"
    return text


def _entries(name: str, subject: Any, level: int) -> Iterator[str]:
    title, docstring = name, inspect.cleandoc(subject.__doc__ or "")
    if inspect.isfunction(subject):
        plain = [one.replace(annotation=one.empty) for one in inspect.signature(subject).parameters.values()]
        title += str(inspect.Signature([one for one in plain if one.name != "self"]))
    yield f"{'#' * level} `{title}`" + (f"\n\n{_markdown(docstring)}" if docstring else "")
    if inspect.isclass(subject):
        for member in vars(subject):
            own = getattr(subject, member)
            if member[0] != "_" and member not in getattr(subject, "_fields", ()):
                yield from _entries(f"{subject.__name__}.{member}", own, level + 1)


def text() -> str:
    parts = ["# Python reference", "`python tools/reference.py` makes this page from the docstrings."]
    for module in (hmc, hmc.plot, hmc.lhapdf):
        parts += [f"## {module.__name__}", _markdown(inspect.cleandoc(module.__doc__ or "").partition("\n\n>>>")[0])]
        for name in sorted(set(module.__all__) - {"__version__"}, key=lambda name: (name[0].isupper(), name)):
            parts += _entries(name, getattr(module, name), 3)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
