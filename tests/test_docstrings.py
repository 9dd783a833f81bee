"""Every public function and method says what it takes and returns, with an example that runs."""

import doctest
import inspect
import os
import re
import sys

import pytest
from toys import output_of

import hmc


def public_calls():
    for module in (hmc, hmc.plot, hmc.lhapdf):
        for name in module.__all__:
            subject = getattr(module, name)
            members = vars(subject) if inspect.isclass(subject) else {}
            internal = members.get("_internal", ())
            found = {name: subject} | {f"{name}.{own}": members[own] for own in members if own not in internal}
            for title, call in found.items():
                if inspect.isfunction(call) and "._" not in title:
                    yield f"{module.__name__}.{title}", call


def test_sections():
    pytest.importorskip("matplotlib")
    calls = dict(public_calls())
    assert len(calls) > 120
    for title, call in calls.items():
        text, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(call) or "")
        sections, signature = dict(zip(rest[::2], rest[1::2], strict=True)), inspect.signature(call)
        entries = re.findall(r"(?m)^(\S.*?)(?: : .*)?$", sections.get("Parameters", ""))
        assert text and ">>> " in sections["Examples"], title
        assert set(re.findall(r"\w+", " ".join(entries))) == set(signature.parameters) - {"self"}, title
        assert ("Returns" in sections) == (signature.return_annotation != "None"), title
        if not title.startswith("hmc.lhapdf"):
            for kind in re.findall(r"\b[A-Z]\w+", str(signature.return_annotation)):
                assert kind in ("Any", "Array", "Axes", "None", *hmc.__all__), title


@pytest.mark.long
def test_examples():
    """In a process of their own, because some change the search path."""
    pytest.importorskip("matplotlib")
    output_of(sys.executable, "-W", "error::UserWarning", __file__)


if __name__ == "__main__":
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    for title, subject in [("hmc", hmc), ("hmc.lhapdf", hmc.lhapdf), *public_calls()]:
        os.mkdir(title), os.chdir(title)
        runner.run(parser.get_doctest(subject.__doc__, {}, title, None, None))
        os.chdir("..")
    sys.exit(runner.failures > 0 or runner.tries < 300)
