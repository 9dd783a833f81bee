"""Member files as they come: right values, or an error with the file, the line and the cause."""

import contextlib
import re
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from toys import PIDS, QS, X, make_set, member_text, read_member, values

import hmc
from hmc._interface.pdfset import ensemble_of

TEXT = member_text(1)


def load(text, **options):
    Path("one.dat").write_bytes(text if isinstance(text, bytes) else text.encode())
    return hmc.load("one.dat", **options)


def with_line(number, line):
    lines = TEXT.split("\n")
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


@pytest.fixture
def expected():
    Path("plain.dat").write_text(TEXT)
    return read_member("plain.dat")


FORMS = {
    "comments and blank lines": TEXT.replace("\n", "\n\n  # note\n"),
    "indented separators": TEXT.replace("---", "  ---"),
    "indented header": TEXT.replace("PdfType", " PdfType").replace("Format", " Format"),
    "no last separator": TEXT[:-4],
    "no last newline": TEXT[:-1],
    "neither": TEXT[:-5],
    "tabs": TEXT.replace(" ", "\t"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "Fortran D": re.sub(r"(\d)e", r"\1D", TEXT),
    "no exponent letter": re.sub(r"(\d)e([+-])", r"\1\g<2>0", TEXT),
    "run together": re.sub(r"(e[+-]\d\d) ", r"\1", TEXT),
    "long header": "".join(f"Key{i}: value\n" for i in range(3000)) + TEXT,
    "YAML document mark": "---\n" + TEXT,
    "gluon as 0": member_text(1, pids=[-1, 1, 2, 0]),
    "other order": member_text(1, pids=[21, 2, -1, 1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form, expected, backend):
    assert_array_equal(ensemble_of(load(FORMS[form], backend=backend)).grid(0).with_flavors(tuple(PIDS)), expected)


FAULTS = [
    (with_line(9, "1 2 nan 4"), "9: 'nan' is not a finite number"),
    (with_line(9, "1 2 3.0.1 4"), "9: '3.0.1' is not a finite"),
    (with_line(9, "1 2 1e999 4"), "9: '1e999' is not a finite"),
    (with_line(9, "1 2 3"), "9: the row has 3 numbers, but there are 4 flavours"),
    (with_line(9, ""), "28: the subgrid ends after 20 rows, but its knots call for 21"),
    (with_line(28, "1 2 3 4"), "28: expected '---'"),
    (with_line(4, "0.1 0.2 x"), "4: 'x' among the x knots"),
    (with_line(5, "0 2 4.5"), "5: the Q knots must be positive"),
    (with_line(6, "1 2 3 4.5"), "6: expected the flavours"),
    (with_line(6, "1 2 2 21"), "6: flavour 2 has two columns, and they differ"),
    (with_line(5, "1.5 2.5 7"), "30: this subgrid starts at Q = 4.5"),
    (with_line(2, "Format: lhagrid2"), "2: the format is 'lhagrid2'"),
    (TEXT[: len(TEXT) // 2 + 200], r"\d+: the file is truncated"),
    (TEXT[:-6], "59: the file is truncated: its last number is cut short"),
    (TEXT[:-12], "59: the file is truncated: its last number is cut short"),
    (TEXT[:60], "4: the file is truncated"),
    ("", "1: the file is empty"),
    ("<html>\n", "1: no '---' line"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults(text, message, backend):
    with pytest.raises(hmc.InputError, match=f"^one.dat:{message}"):
        load(text, backend=backend)


@pytest.mark.parametrize("member", [0, 3])
def test_a_member_cut_between_subgrids_is_truncated(member):
    with pytest.raises(hmc.InputError, match=f"toy_000{member}.dat: the file is truncated: it ends after 1 of the 2"):
        hmc.load(make_set(own={member: {"qs": QS[:1]}}))


def test_knots_out_of_order_need_a_choice(expected):
    text = member_text(1, qs=([2.5, 1.5, 4.5], QS[1]))
    with pytest.raises(hmc.InputError, match=r"one.dat:5: .* 2.5 comes before 1.5.*--bad-knots drop"):
        load(text)
    with pytest.warns(hmc.HmcWarning, match="sorted"):
        assert_array_equal(values(load(text, bad_knots="sort"))[0], expected)
    with pytest.warns(hmc.HmcWarning, match="dropped"):
        assert_array_equal(values(load(text, bad_knots="drop"))[0], np.delete(expected, slice(1, 21, 3), 0))


def test_repeated_knots_and_columns(expected):
    for options, notice in (
        ({"x": [X[0], *X]}, "x knot 0.0001 is repeated"),
        ({"pids": [-1, 0, 1, 2, 21]}, "two columns"),
    ):
        with pytest.warns(hmc.HmcWarning, match=notice):
            assert_array_equal(values(load(member_text(1, **options)))[0], expected)
    with pytest.warns(hmc.HmcWarning, match="taken as a threshold"):
        assert [len(sub.q) for sub in ensemble_of(load(member_text(1, qs=[QS[0] + QS[1]]))).layout.subgrids] == [3, 4]
    with pytest.raises(hmc.InputError, match=r"repeated with other values.*--bad-knots drop"):
        load(TEXT.replace("1.00000000e-03 ", "1.00000000e-04 ", 1))


@pytest.mark.parametrize(("knots", "message"), [(3000, "truncated"), (20000, "past the limit")])
def test_a_huge_promise_allocates_nothing(knots, message):
    line = " ".join(map(str, range(1, knots)))
    tracemalloc.start()
    try:
        with pytest.raises(hmc.InputError, match=message):
            load(f"Format: lhagrid1\n---\n{line}\n{line}\n1 2 3\n1 2 3\n")
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@given(
    st.lists(
        st.tuples(
            st.integers(0, 400) | st.integers(0, len(TEXT)),
            st.integers(0, 30),
            st.binary(max_size=3) | st.sampled_from([b"\n", b"---\n", b" 0 ", b"-", b": [", b"#"]),
        ),
        min_size=1,
        max_size=4,
    )
)
@settings(max_examples=400)
def test_a_corrupt_file_loads_or_gets_our_error(changes):
    data = bytearray(TEXT.encode())
    for start, length, new in changes:
        data[start : start + length] = new
    with warnings.catch_warnings(), contextlib.suppress(hmc.HmcError):
        warnings.simplefilter("ignore", hmc.HmcWarning)
        assert np.isfinite(values(load(bytes(data)))).all()
    assert all(finding.where.startswith("one.dat") for finding in hmc.check("one.dat"))
