import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_few_places_are_excused_from_using_only_their_own_underscore_names():
    """Ruff's SLF001 finds the others."""
    files = [file for folder in ("src", "tests", "benchmarks", "examples") for file in (ROOT / folder).rglob("*.py")]
    excused = [line for file in files for line in re.findall(r"noqa:.*SLF00[1]", file.read_text("utf-8"))]
    assert 0 < len(excused) <= 15
