import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from toys import make_set

import hmc
from hmc._formats.metadata import _parse_simple, _parse_yaml, format_metadata, parse_metadata
from hmc._interface.pdfset import ensemble_of


def test_values():
    text = "XMin: 1e-06\nA: [1, 2, ]\nB:\n  - 1\n  - 2.5D0\nSetDesc: 123\nC: NO\nD:\tx # y\nE: '1'\nF: |-\n  a\n  b\n"
    info = parse_metadata(text, "f")
    assert info == {
        "XMin": 1e-6,
        "A": [1, 2],
        "B": [1, 2.5],
        "SetDesc": "123",
        "C": "NO",
        "D": "x",
        "E": "1",
        "F": "a\nb",
    }
    assert info.where("SetDesc") == "f:6"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    path = make_set(info={"ErrorType": "Hessian"}) / "toy.info"
    path.write_bytes(
        (path.read_text() + "Authors: Kovařík, Schönherr\n".replace("ř", "r")).replace("\n", "\r\n").encode(encoding)
    )
    pdf = hmc.load(path)
    assert (pdf.info["Authors"], ensemble_of(pdf).scheme.dimension) == ("Kovarík, Schönherr", 2)


@given(
    st.lists(
        st.lists(st.sampled_from([*"ab1.,:#'\" -e[]\\", ": ", "null", "1e-06"]), max_size=7).map("".join), max_size=20
    )
)
@settings(max_examples=300)
def test_the_short_cut_agrees_with_yaml(texts):
    for text in texts:
        for line in (f"Key: {text}\n", f"Key: [{text}]\n", f"Key: '{text}'\n", f'Key: "{text}"\n'):
            assert _parse_simple(line) is None or _parse_simple(line) == _parse_yaml(line, "f")


words = st.text(max_size=12) | st.sampled_from(["no", "1e5", "null", "a: b", "# c", "2024-01-01", "0x1F", "~", "-"])
scalars = words | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.booleans() | st.none()


@given(st.dictionaries(words.filter(bool), scalars | st.lists(scalars, max_size=4), min_size=1, max_size=5))
def test_what_is_written_reads_back_and_takes_one_line_a_key(entries):
    text = format_metadata(entries).decode()
    assert yaml.safe_load(text) == parse_metadata(text, "f") == entries
    assert len(text.splitlines()) == len(entries)


LAUGHS = "a0: &a0 [1,1,1,1,1,1,1,1,1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A: 1\nB: x: y\n", "f:2: not valid YAML"),
        ("A: 1\nB: 'open\nC: 2\n", "f:2: not valid YAML"),
        ("just words\n", "f:1: expected lines"),
        ("A: " + "[" * 20 + "]" * 20, "f:1: nested deeper"),
        ("A: " + "[" * 100_000, "f:1: .*nest"),
        (LAUGHS, r"f:\d: more values than the limit"),
        ("A: &a 1\nB: [" + "*a," * 200 + "]", "f:2: more aliases"),
        ("A: &a [*a]", "f:1: the alias"),
    ],
    ids=lambda text: text[:12],
)
def test_faults(text, message):
    with pytest.raises(hmc.InputError, match=message):
        parse_metadata(text, "f")


def test_an_empty_info_is_refused():
    (make_set() / "toy.info").write_text("")
    with pytest.raises(hmc.InputError, match="no entries"):
        hmc.load("toy")


def test_an_oversized_info_is_refused():
    with pytest.raises(hmc.InputError, match="past the limit"):
        hmc.load(make_set(info={"Note": "x" * 2**20}))
