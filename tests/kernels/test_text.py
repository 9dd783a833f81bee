"""The formatter and the parser, against Python's."""

import locale
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmc._kernels import twin
from hmc._kernels.spelling import BAD_NUMBER, BAD_ROW, EXTRA_ROW, PARSED


def lines(rows, form):
    return "".join(" ".join(form % value for value in row) + "\n" for row in rows.tolist()).encode()


def parse(kernels, text, rows, columns):
    out = np.zeros((rows, columns))
    return (*kernels.parse_rows(text, 0, out), out)


@pytest.fixture(scope="module")
def doubles():
    """Every exponent, then the usual range, then values at and beside powers of ten and ties."""
    generator = np.random.default_rng(1)
    anything = generator.integers(0, 2**64, 20000, np.uint64).view(float)
    usual = generator.normal(size=40000) * 10.0 ** generator.integers(-101, 101, 40000)
    edges = [f"{m}e{e}" for e in range(-323, 308) for m in ("1", "9.999999995", "9.9999999975", "1.234567885")]
    edges = np.array(edges + [f"{n}.5" for n in generator.integers(10**8, 10**9, 500)], float)
    near = np.concatenate([edges, np.nextafter(edges, 0), -np.nextafter(edges, np.inf)])
    values = np.concatenate(
        [[0, -0.0, 5e-324, 1.797693134e308], anything[np.isfinite(anything)], usual, near, near * 0]
    )
    return values[: len(values) // 11 * 11].reshape(-1, 11)


def test_formatter_agrees_with_python(kernels, doubles):
    assert kernels.format_rows(doubles) == lines(doubles, "%15.8e")


def test_each_value_alone_in_a_vector_of_easy_ones(compiled, doubles):
    padded = np.ones((9000, 8))
    padded[:, 3] = doubles.ravel()[-18000:-9000]
    assert compiled.format_rows(padded) == lines(padded, "%15.8e")


@pytest.mark.parametrize("form", ["%15.8e", "%.8E", "%.7e", "%.6e", "%r", "%.18e", "%.30e"])
def test_parser_agrees_with_python(kernels, doubles, form):
    text = lines(doubles[abs(doubles).max(1) < 1e308], form)
    expected = np.array([float(word) for word in text.split()]).reshape(-1, 11)
    rows, offset, outcome, out = parse(kernels, text, *expected.shape)
    assert (rows, offset, outcome) == (len(expected), len(text), PARSED)
    assert out.tobytes() == expected.tobytes()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=40))
def test_any_row_round_trips(kernels, row):
    values = np.array([row])
    assert kernels.format_rows(values) == lines(values, "%15.8e")
    assert parse(kernels, lines(values, "%r"), *values.shape)[3].tobytes() == values.tobytes()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_formatter_refuses_what_is_not_finite(kernels, bad):
    with pytest.raises(FloatingPointError):
        kernels.format_rows(np.array([[1.0] * 10 + [bad] + [1.0] * 9]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5D+02 2d-1", [150, 0.2]),
        ("1.0-100 -2.5+101", [1e-100, -2.5e101]),
        (".5E-01 -.3 +4. 7", [0.05, -0.3, 4, 7]),
        ("0.00000000e+001.25000000e-01", [0, 0.125]),
        ("1.0E-0102.0E+003", [1e-10, 2000]),
        ("1.0e+00-2.0e+00 1.0-100.5", [1, -2, 1, -100.5]),
        ("1\t2 # 3\r", [1, 2]),
        ("1e-400 9007199254740993 9007199254740993.0000000000000001", [0, 2.0**53, 2.0**53 + 2]),
    ],
)
def test_spellings(kernels, text, expected):
    rows, _, outcome, out = parse(kernels, text.encode(), 1, len(expected))
    assert (rows, outcome, out[0].tolist()) == (1, PARSED, expected)


@pytest.mark.parametrize(
    ("line", "outcome"),
    [(f"1 {word}", BAD_NUMBER) for word in ("nan", "inf", "1e999", "1e", "1.2.3", "1,5", "-", ".", "0x10", "1_0")]
    + [("1", BAD_ROW), ("1 2 3", BAD_ROW)],
)
def test_faults_are_placed(kernels, line, outcome):
    assert parse(kernels, f"1 2\n\n{line}\n".encode(), 2, 2)[:3] == (1, 5, outcome)


def test_stops_at_the_separator_or_an_extra_row(kernels):
    assert parse(kernels, b"1 2\n# no\n  ---\n3 4\n", 2, 2)[:3] == (1, 11, PARSED)
    assert parse(kernels, b"1 2\n3 4\n", 1, 2)[:3] == (1, 4, EXTRA_ROW)


PIECES = [*"0123456789.eED+- \t\r\n#x", "---", "1.23456789e-01", " 1.00000000e+00 ", "1.0-100", "e+00"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), max_size=30), st.integers(1, 2))
def test_parsers_agree_on_any_text(compiled, texts, columns):
    for text in texts:
        ours, theirs = (parse(kernels, text.encode(), 2, columns) for kernels in (compiled, twin))
        assert ours[:3] == theirs[:3]
        assert ours[3][: ours[0]].tobytes() == theirs[3][: ours[0]].tobytes()


def test_a_locale_with_a_decimal_comma_changes_nothing(compiled, doubles, tmp_path, monkeypatch):
    if shutil.which("localedef"):
        (tmp_path / "source").write_text(
            'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
        )
        (tmp_path / "charmap").write_text(
            "<code_set_name> ASCII\nCHARMAP\n"
            + "".join(f"<U{c:04X}> \\x{c:02x}\n" for c in range(128))
            + "END CHARMAP\n"
        )
        subprocess.run(["localedef", "-c", "-f", "./charmap", "-i", "./source", "./de_DE"], capture_output=True)
        monkeypatch.setenv("LOCPATH", str(tmp_path))
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE")
    except locale.Error:
        pytest.skip("needs localedef or a German locale")
    try:
        assert locale.localeconv()["decimal_point"] == ","
        assert compiled.format_rows(doubles[:500]) == lines(doubles[:500], "%15.8e")
        np.testing.assert_array_equal(parse(compiled, lines(doubles[:500], "%.30e"), 500, 11)[3], doubles[:500])
    finally:
        locale.setlocale(locale.LC_NUMERIC, "C")


@given(st.text("0123456789.e+-  \n", max_size=12), st.text("0123.eEdD+- \n\r#\t", max_size=8), st.integers(0, 9000))
def test_plain_lines(compiled, start, middle, length):
    plain = " 1.25000000e-03 -2.50000000E+100\n" * 300
    text = (start + plain[:length] + middle + plain[length % 97 :][: length % 50]).encode()
    assert compiled.plain_lines(text, len(start)) == twin.plain_lines(text, len(start))
    assert compiled.plain_lines(plain.encode(), 0) == 300
