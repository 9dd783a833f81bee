"""One measurement, written in each format, must come back; and a damaged file must get a message."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from toys import make_set

import hmc
from hmc._formats import limits

# A row is the value, its statistical error, a source's two sides, and a source in per cent.
ROWS = np.array([[10.0, 1.0, 0.5, -0.3, 2.0], [20.0, 1.5, -0.4, 0.6, 2.5], [-5.0, 0.5, 0.1, -0.1, 3.0]])


def words(numbers, separator=" "):
    return separator.join(map(repr, map(float, numbers)))


def as_yaml(rows):
    values = [
        {
            "value": v,
            "errors": [
                {"label": "stat", "symerror": s},
                {"label": "sys,jes", "asymerror": {"plus": p, "minus": m}},
                {"label": "lumi", "symerror": f"{n}%"},
            ],
        }
        for v, s, p, m, n in rows.tolist()
    ]
    bins = {"header": {"name": "Y"}, "values": [{"low": k, "high": k + 1} for k in range(len(rows))]}
    variables = [{"header": {"name": name, "units": "PB"}, "values": values} for name in ("A", "SIG")]
    return yaml.safe_dump({"dependent_variables": variables, "independent_variables": [bins]})


def as_csv(rows):
    lines = [
        f"{k + 0.5},{k},{k + 1},{words([v, s, -s, p, m], ',')},{n}%,{-n}%"
        for k, (v, s, p, m, n) in enumerate(rows.tolist())
    ]
    header = 'Y,Y LOW,Y HIGH,SIG [PB],stat +,stat -,"sys,jes +","sys,jes -",lumi +,lumi -'
    return "\n".join(
        [
            "#: name: T",
            "#: description: one",
            "and two",
            "",
            "#: RE,,,A",
            "Y,A",
            "1,2",
            "",
            "#: RE,,,B",
            header,
            *lines,
            "",
        ]
    )


def as_xfitter(rows):
    namelist = f"""* made up
 &Data Name = 'a / b ! c' ! NData = 99
  ndata={len(rows) + 1}, NCOLUMN = 9
  ColumnType = 'Flag', "Bin", 'Sigma', 5*'Error', 'Dummy'
  ColumnName = 'on', 'y', 'Sigma', 'stat const', 'jes+',
     'jes-', 'lumi', 'ignore', 'x'
  Percent = 3*F, .true., T
 &End
 &PlotDesc
  PlotOptions(1) = 'it's @XTitle: y'
 &End
"""
    return namelist + "0 9 9 9 9 9 9 9 9\n" + "".join(f"1 {k} {words(row)} 7 7\n" for k, row in enumerate(rows))


def as_epump(rows):
    lines = [f"{k} {words([v, s, 99, 0, 100 * (p - m) / 2 / v, n])} 1" for k, (v, s, p, m, n) in enumerate(rows)]
    return "\n".join(
        ["* made", "* up", "# of sources, columns", " 2 2 3 5 6", "y data stat total uncor sources", *lines, ""]
    )


def as_table(rows):
    return (
        "value;stat;sys_up;sys_down;norm\n" + "".join(f"{words(row, ';')}%\n".replace(".", ",") for row in rows) + "\n"
    )


def as_table_with_units(rows):
    lines = [f"{k}, {words([v, s, (p - m) / 2, n], ', ')}" for k, (v, s, p, m, n) in enumerate(rows)]
    return "\n".join(["bin, value, stat, sysJES, lumi", "-, pb/GeV, pb/GeV, [pb/GeV], %", *lines, ""])


def as_csv_saved_again(rows):
    """With decimal commas, a column of remarks, and the columns in another order."""
    lines = [
        f"{words([m, -s, p, s], ';')};ok;{-n}%;{n}%;{v!r};{k + 1};{k}".replace(".", ",")
        for k, (v, s, p, m, n) in enumerate(rows.tolist())
    ]
    header = "sys,jes -;stat -;sys,jes +;stat +;remark;lumi -;lumi +;SIG [PB];Y HIGH;Y LOW"
    return "\n".join(["#: name: T;;;;;;;;;", ";;;;;;;;;", header, *lines, ""])


def covariance_of(rows):
    value, stat, plus, minus, norm = rows.T
    sources = np.column_stack([(plus - minus) / 2, norm * value / 100])
    return np.diag(stat**2) + sources @ sources.T


def as_epump_type_2(rows, pairs=False):
    """The source becomes the column sys with its correlation, and there are no lines of stars."""
    source, size = (rows[:, 2] - rows[:, 3]) / 2, len(rows)
    rho = np.outer(np.sign(source), np.sign(source))
    lines = [f"{k} {words([v, s, abs(p - m) / 2, n * v / 100])}" for k, (v, s, p, m, n) in enumerate(rows)]
    listed = ["#a #b rho", *(f"{a + 1} {b + 1} {rho[a, b]}" for a in range(size) for b in range(size))]
    matrix = listed if pairs else ["Correlation Matrix", *map(words, rho)]
    return "\n".join(["#sources data stat sys first", "1 2 3 4 5", "bin data stat sys lumi", *lines, *matrix, ""])


def as_epump_type_3(rows, inverse=False):
    matrix = ["Covariance Matrix:", *map(words, covariance_of(rows))]
    if inverse:
        matrix = ["Inverse Covariance Matrix:"]
        for a, row in enumerate(np.linalg.inv(covariance_of(rows))):
            matrix += [f"a={a + 1},b={a + 1},{len(rows)}", words(row[a:])]
    return "\n".join(["* made up", "Data values", *map(repr, rows[:, 0].tolist()), "* next", *matrix, ""])


FORMATS = {
    "t.yaml": (as_yaml, {"variable": "sig", "roles": {"sys*": "correlated"}}),
    "t.csv": (as_csv, {"variable": 2, "roles": "correlated"}),
    "t.dat": (as_xfitter, {}),
    "t.data": (as_epump, {"units": "percent"}),
    "t.txt": (as_table, {}),
    "units.csv": (as_table_with_units, {}),
    "again.csv": (as_csv_saved_again, {"roles": "correlated"}),
    "square.data": (as_epump_type_2, {}),
    "pairs.data": (lambda rows: as_epump_type_2(rows, True), {}),
    "covariance.data": (as_epump_type_3, {}),
    "inverse.data": (lambda rows: as_epump_type_3(rows, True), {}),
}


def assert_read(data, rows, tolerance=1e-12):
    assert_array_equal(data.values, rows[:, 0])
    assert_allclose(data.covariance, covariance_of(rows), tolerance, tolerance)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    count=st.integers(1, 6),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_there_and_back(name, seed, count, encoding, end):
    generator, (write, options) = np.random.default_rng(seed), FORMATS[name]
    rows = generator.uniform(0.1, 1, (count, 5)) * [
        10.0 ** generator.integers(1, 3 if name == "inverse.data" else 6),
        1,
        1,
        -1,
        5,
    ]
    Path(name).write_bytes(write(rows).replace("\n", end).encode(encoding))
    assert_read(hmc.load_data(name, **options), rows, 1e-10 if name == "inverse.data" else 1e-12)


@pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=150)
@given(
    place=st.floats(0, 1),
    length=st.sampled_from([0, 1, 2, 5, 40, 9999]),
    new=st.sampled_from(["", "\n", " ", ",", "-", "0", "x", "'", "9" * 30, "*", ": ", "[]", "nan", "%"]),
)
def test_damage_never_crashes(name, place, length, new):
    write, options = FORMATS[name]
    text = write(ROWS)
    start = int(place * len(text))
    Path(name).write_text(text[:start] + new + text[start + length :])
    with contextlib.suppress(hmc.HmcError):
        data = hmc.load_data(name, **options)
        assert data.covariance.shape == (len(data), len(data)) and np.isfinite(data.covariance).all()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("t.yaml", "value: 20.0", "value: twenty", r"t.yaml:\d+: 'twenty' in column 'SIG \[PB\]'"),
        ("t.yaml", "symerror: 1.5", "error: 1.5", r"t.yaml:\d+: an error needs symerror"),
        ("t.yaml", "  - high: 3\n    low: 2\n", "", "Y has 2 bins, but there are 3 values"),
        ("t.csv", "20.0,1.5,", "20.0,", "t.csv:12: 9 values, where line 10 names 10"),
        ("t.csv", ",3.0%,-3.0%\n", ",3.0%,3.0%-\n", "t.csv:13: '3.0%-' in column"),
        ("t.csv", ",3.0%,-3.0%\n", "", "t.csv:13: the file is truncated"),
        ("t.dat", "ndata=4", "ndata=5", "t.dat:3: NData is 5, but there are 4 rows"),
        ("t.dat", "3*F", "3*maybe", "t.dat:7: Percent must be a list of true and false"),
        ("t.csv", ",lumi +,lumi -", ",lumi +", "t.csv:10: the column 'lumi \\+' is one side of an error"),
        ("t.csv", "lumi -\n", "lumi -\n-,-,-,pb,%,%,%,%,-,-\n", "t.csv:11: HEPData's tables have no row of units"),
        ("t.dat", "5*'Error'", "999999999*'Error'", "t.dat:4: more entries than the limit"),
        ("t.dat", "2.5 7 7", "2.5 7", "t.dat:14: 8 values, but NColumn is 9"),
        ("t.dat", "'Sigma', 5", "'Theory', 5", "a file of theory, not of data"),
        ("square.data", "\n1.0 -1.0 1.0\n", "\n", "square.data:7: 3 numbers follow this title, but .* needs 9"),
        ("pairs.data", "3 1 1.0", "3 2 1.0", "pairs.data:7: the rows below need each pair of points from 1 to 3 once"),
        ("inverse.data", "b=1,3\n", "b=1,3\n-", "inverse.data:7: the inverse covariance is not positive definite"),
        ("t.data", " 2 2 3 5 6", " 9 2 3 5 6", "t.data:6: 8 values, but line 4 calls for 14"),
        ("t.data", " 2 2 3 5 6", " 999999999 2 3 5 6", "past the limits"),
    ],
)
def test_faults(name, old, new, message):
    write, options = FORMATS[name]
    assert old in write(ROWS)
    Path(name).write_text(write(ROWS).replace(old, new))
    with pytest.raises(hmc.InputError, match=message):
        hmc.load_data(name, **options)


def test_what_a_format_leaves_open():
    for name, (write, _) in FORMATS.items():
        Path(name).write_text(write(ROWS))
    for name, options, message in [
        ("t.yaml", {}, r"(?s)2 dependent variables; .*--variable.*1  A \[PB\].*2  SIG"),
        ("t.csv", {"variable": "C"}, r"(?s)no variables 'C'.*2  SIG \[PB\], RE B"),
        ("t.csv", {"variable": 2}, "t.csv:11: nothing says whether sys,jes is correlated.*--role sys,jes=correlated"),
        ("t.data", {}, "--unit '.=percent'.*--scale-with theory"),
    ]:
        with pytest.raises(hmc.InputError, match=message):
            hmc.load_data(name, **options)


def test_epump_without_sources():
    for start in ("* made up\ntitle\n0 2 3 4 5", "#corr_err data stat sys\n0 2 3 4"):
        Path("a.data").write_text(f"{start}\nx data stat sys\n1 10 3 4\n2 20 6 8\n")
        assert_array_equal(hmc.load_data("a.data").covariance, np.diag([25, 100]))


@pytest.mark.parametrize("lower", ["''", ".nan", "null", None])
def test_a_one_sided_error(lower):
    sides = "plus: 2" if lower is None else f"plus: 2, minus: {lower}"
    errors = f"[{{symerror: 1, label: stat}}, {{asymerror: {{{sides}}}, label: lumi}}, {{symerror: '', label: ''}}]"
    Path("t.yaml").write_text(
        f"dependent_variables:\n- header: {{name: s}}\n  values: [{{value: 10, errors: {errors}}}]"
    )
    assert hmc.load_data("t.yaml").covariance.item() == 2


def test_layouts_of_hepdata_csv():
    def read(text, **options):
        Path("t.csv").write_text(f"#: name: toy\n{text}")
        data = hmc.load_data("t.csv", **options)
        return [*data.values, *data.covariance.diagonal()]

    assert read("y,rate,stat +,stat -\n1,100,+2%,-+2%\n2,200,2,--2\n") == [
        100,
        200,
        4,
        4,
    ]
    packed = "y,rate,stat +,stat -,ratio,stat +,stat -\n1,10,2,-2,9,3,-3\n2,20,2,-2,8,3,-3\n"
    assert [read(packed, variable=number) for number in (1, 2)] == [[10, 20, 4, 4], [9, 8, 9, 9]]
    with pytest.warns(hmc.HmcWarning, match="the errors that follow another variable's column"):
        assert read(packed.replace("ratio,stat +,stat -", "ratio,error +,error -"), variable=1) == [10, 20, 4, 4]
    moved = "stat -,stat +,rate,y\n-2,2,10,1\n-2,2,20,2\n"
    with pytest.raises(hmc.InputError, match=r"(?s)not in HEPData's order.*--variable.*rate.*y"):
        read(moved)
    with pytest.warns(hmc.HmcWarning, match="taking 'rate'"):
        assert read(moved, variable=1) == [10, 20, 4, 4]
    assert read(moved, variable="rate") == [10, 20, 4, 4]
    with pytest.raises(hmc.InputError, match="'<10' in column 'rate'"):
        read("y,rate,stat +,stat -\n1,<10,1,-1\n2,<20,1,-1\n")


def test_limits(monkeypatch):
    monkeypatch.setattr(limits, "DATA_VALUES", 2)
    for name, (write, options) in FORMATS.items():
        Path(name).write_text(write(ROWS))
        with pytest.raises(hmc.InputError, match="limit"):
            hmc.load_data(name, **options)


def test_numpy_files():
    np.save("two.npy", ROWS[:, :2])
    assert_array_equal(hmc.load_data("two.npy").covariance, np.diag(ROWS[:, 1] ** 2))
    np.save("named.npy", np.rec.fromarrays(ROWS.T, names="value,stat,sys+,sys-,norm_pct"))
    assert_read(hmc.load_data("named.npy"), ROWS)
    np.save("objects.npy", np.array([{}])), np.save("cube.npy", np.ones((2, 2, 2)))
    Path("cut.npy").write_bytes(
        Path("two.npy").read_bytes().replace(b"(3, 2), }" + b" " * 12, b"(3000000000000, 2), }")
    )
    for name, message in (
        ("objects.npy", "not a whole NumPy"),
        ("cube.npy", "shape"),
        ("cut.npy", "shorter than its header"),
    ):
        with pytest.raises(hmc.InputError, match=f"{name}: .*{message}"):
            hmc.load_data(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("d.xlsx", r"\.xlsx, which is an Excel workbook"),
        ("d.ROOT", "ROOT file"),
        ("d.json", "download the table as YAML"),
        ("d", "binary file"),
    ],
)
def test_other_formats_are_refused_by_name(name, message):
    Path(name).write_bytes(b"PK\3\4\0\0")
    for read in (hmc.load_data, hmc.load_theory):
        with pytest.raises(hmc.InputError, match=f"{name}: .*{message}"):
            read(name)


def test_files_of_theory():
    pdf, theory = hmc.load(make_set()), np.array([[10, 20], [11, 19], [9, 22], [10.5, 20], [10, 21.0]])
    blocks = "".join(
        f" Data : member {k}\n" + "".join(f"0 {value} 7\n" for value in row) for k, row in enumerate(theory)
    )
    Path("a.theory").write_text(f"*\n* made up\nTheory Column\n 2\n{blocks}")
    Path("b.dat").write_text(
        "&Data\nNData=2 NColumn=6 ColumnType='Bin','Theory',4*'Error'\nColumnName='x','theory','b-','b+','a+','a-'\n"
        "Percent=2*T,2*F\n/\n0.1 10 -10 10 0.5 0\n0.2 20 10 -5 0 1\n"
    )
    for file in ("a.theory", "b.dat"):
        assert_allclose(pdf.predict(file), theory)
    Path("a.theory").write_text(Path("a.theory").read_text().removesuffix("0 21.0 7\n"))
    with pytest.raises(hmc.InputError, match=r"a.theory:17: this member has 1 rows, but the first 2"):
        hmc.load_theory("a.theory")
