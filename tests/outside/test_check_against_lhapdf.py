"""`check` has an error exactly where the real LHAPDF refuses a set or returns a wrong number."""

import re

import numpy as np
import pytest
from real_lhapdf import PINEAPPL, lhapdf_errors, lhapdf_values
from toys import INFO, PIDS, QS, X, make_set, smooth

import hmc

POINTS = [
    (21, 1e-4, 1.5),
    (21, 2e-3, 2.0),
    (2, 0.3, 7.0),
    (-1, 0.4, 50.0),
    (1, 1e-6, 95.0),
    (-1, 1e-4, 1.5),
    (1, 1e-4, 1.5),
]
VALUES, HEADER = INFO["AlphaS_Vals"], b"PdfType: error\nFormat: lhagrid1\n---"
ANALYTIC = {"AlphaS_Type": "analytic", "AlphaS_Qs": None, "AlphaS_Vals": None, "AlphaS_OrderQCD": 1}
ODE = {**ANALYTIC, "AlphaS_Type": "ode"}
pytestmark = pytest.mark.filterwarnings("ignore::hmc.HmcWarning")


def signed(member, pid, x, q):
    return smooth(member, pid, x, q) * (-1 if pid == -1 and x > 0.2 else 1)


def info(**entries):
    return {"info": entries}


def changed(file, old, new, count=1):
    return {"file": file, "change": lambda data: re.sub(old, new, data, count=count)}


def in_info(*arguments):
    return changed("toy.info", *arguments)


def in_member(*arguments):
    return changed("toy_0002.dat", *arguments)


def indented(keys, separator, rows, last):
    """The member with these many blanks before its keys, its separators, its rows, and its last line."""

    def change(data):
        *lines, end = data.splitlines(keepends=True)
        depths = [keys if b":" in line else separator if b"---" in line else rows for line in lines]
        return b"".join(b" " * depth + line for depth, line in zip(depths, lines, strict=True)) + b" " * last + end

    return {"file": "toy_0002.dat", "change": change}


# Each is the toy set, written in another way or with one thing changed.
HARMLESS = {
    "as it is": {},
    "surplus member": in_info(b"NumMembers: 5", b"NumMembers: 3"),
    "Flavors in another order": info(Flavors=PIDS[::-1]),
    "Flavors without brackets": info(Flavors="-1, 1, 2, 21"),
    "Flavors on the next line": info(Flavors="\n  [-1, 1, 2, 21]"),
    "αs without brackets": info(AlphaS_Vals=str(VALUES)[1:-1]),
    "a block list of the set's own": info(Mine="\n- 1\n- 2"),
    "two gluons": {"pids": [-1, 0, 1, 2, 21]},
    "a flavour twice": {"pids": [-1, 1, 1, 2, 21]},
    "level with a per-cent sign": info(ErrorConfLevel="90%"),
    "level twice": info(ErrorConfLevel="68\nErrorConfLevel: 90"),
    "mistyped key": info(errorconflevel=90),
    "ForcePositive: no": info(ForcePositive="no"),
    "Interpolator: LogCubic": info(Interpolator="LogCubic"),
    "Interpolator: linear": info(Interpolator="linear"),
    "analytic αs": info(**ANALYTIC, AlphaS_Lambda4=0.3),
    "analytic αs by default": info(AlphaS_Type=None, AlphaS_OrderQCD=1, AlphaS_Lambda4=0.3),
    "ode αs": info(**ODE, AlphaS_Reference=0.118, AlphaS_MassReference=91.2),
    "αs(MZ) that the table contradicts": info(AlphaS_MZ=0.13),
    "no masses": info(MDown=None, MTop=None, MZ=None),
    "wrong range": info(XMin=0.01),
    "an earlier LHAPDF is enough": info(MinLHAPDFVersion=60100),
    "x above 1": {"x": [*X, 1.1]},
    "a threshold within a subgrid": {"qs": [QS[0] + QS[1]]},
    "a member on its own knots": {"own": {2: {"x": [1e-4, 0.01, 0.3, 1]}}},
    "info with CRLF": in_info(b"\n", b"\r\n", 0),
    "info in UTF-16": {"file": "toy.info", "change": lambda data: data.decode().encode("utf-16")},
    "info that ends with ---": in_info(rb"\Z", b"---\n"),
    "byte-order mark": in_member(b"^", b"\xef\xbb\xbf"),
    "wrong PdfType": in_member(b"error", b"centra"),
    "no PdfType": in_member(b"PdfType: error\n", b""),
    "indented header": in_member(HEADER, b" " + HEADER.replace(b"\n", b"\n ")),
    "indented header and separators": indented(1, 1, 0, 1),
    "keys deeper than the separators": indented(2, 1, 3, 1),
    "later separators indented": in_member(rb"(?<=[0-9][0-9]\n)---", b" ---", 0),
    "blank after ---": in_member(b"---", b"--- ", 0),
    "--- twice at the end": in_member(rb"\Z", b"---\n"),
    "no last line end": in_member(rb"\n\Z", b""),
    "comments": in_member(b"21\n", b"21 # flavours\n# rows\n"),
    "CR after rows and knots": in_member(rb"(?<=[0-9][0-9])\n", b"\r\n", 0),
}
NO_ERRORS = {
    "no ErrorType": info(ErrorType=None),
    "custom ErrorType": info(ErrorType="custom"),
    "blanks in ErrorType": {"members": 7, **info(ErrorType="hessian + as")},
    "too few members": {"members": 3, **info(ErrorType="hessian+as")},
    "negative level": info(ErrorConfLevel=-1),
}
REFUSED = {
    "missing member": in_info(b"NumMembers: 5", b"NumMembers: 7"),
    "no NumMembers": info(NumMembers=None),
    "no Flavors": info(Flavors=None),
    "too few Flavors": info(Flavors=PIDS[1:]),
    "Flavors as a block": info(Flavors="\n- -1\n- 1\n- 2\n- 21"),
    "αs as a block": info(AlphaS_Vals="".join(f"\n- {value}" for value in VALUES)),
    "αs table too short": info(AlphaS_Vals=VALUES[:-1]),
    "no AlphaS_Qs": info(AlphaS_Qs=None),
    "no AlphaS_Type": info(AlphaS_Type=None),
    "unknown AlphaS_Type": info(AlphaS_Type="table"),
    "analytic αs without Λ": info(**ANALYTIC),
    "ode αs without a reference": info(**ODE),
    "ForcePositive: 3": info(ForcePositive=3),
    "Interpolator: logbicubic": info(Interpolator="logbicubic"),
    "empty Interpolator": info(Interpolator=""),
    "unknown Extrapolator": info(Extrapolator="foo"),
    "a later LHAPDF is needed": info(MinLHAPDFVersion=70000),
    "bad YAML": info(SetDesc="a: b"),
    "three x knots": {"x": [1e-4, 0.1, 1]},
    "one Q knot": {"qs": [[1.5]]},
    "info that starts with ---": in_info(b"^", b"---\n"),
    "info with CR": in_info(b"\n", b"\r", 0),
    "member with CRLF": in_member(b"\n", b"\r\n", 0),
    "member in UTF-16": {"file": "toy_0002.dat", "change": lambda data: data.decode().encode("utf-16")},
    "member that starts with ---": in_member(b"^", b"---\n"),
    "no Format": in_member(b"Format: lhagrid1\n", b""),
    "Format in capitals": in_member(b"lhagrid1", b"LHAgrid1"),
    "--- deeper than the keys": indented(0, 1, 0, 0),
    "every line indented": indented(1, 1, 1, 1),
    "rows deeper than indented separators": indented(1, 1, 3, 1),
    "long separator": in_member(rb"\n\Z", b"-\n"),
    "no last ---": in_member(rb"---\n\Z", b""),
    "comment after the last ---": in_member(rb"\Z", b"# end\n"),
    "blank line at the end": in_member(rb"\Z", b"\n"),
    "blank line": in_member(b"21\n", b"21\n\n"),
    "D exponent": in_member(rb"e\+01 ", b"D+01 "),
    "exponent without E": in_member(rb"e\+01 ", b"+001 "),
    "x knots that differ by rounding": in_member(b"1.00000000e-03", b"1.00000010e-03"),
    "subgrids with flavours in another order": in_member(b"-1 1 2 21", b"1 -1 2 21"),
}
# With the options of the set that was meant.
MISREAD = {
    "other Flavors": (info(Flavors=[-2, 1, 2, 21]), {}),
    "gluon as 0": ({"pids": [-1, 1, 2, 0]}, {}),
    "odd number of error members": ({"members": 4}, {"members": 4, **info(ErrorType="symmhessian")}),
    "empty level": (info(ErrorConfLevel=""), {}),
    "level as a fraction": (info(ErrorConfLevel=0.9), info(ErrorConfLevel=90)),
    "level with a D exponent": (info(ErrorConfLevel="9.0D+01"), info(ErrorConfLevel=90)),
    "αs with a D exponent": (info(AlphaS_Vals=str(VALUES).replace("0.15", "1.5D-01")), {}),
    "αs in quotes": (info(AlphaS_Vals=f'"{VALUES}"'), {}),
    "αs knots out of order": (in_info(b"20, 91.2", b"91.2, 20"), {}),
    "ForcePositive: true": (info(ForcePositive="true"), info(ForcePositive=1)),
    "repeated x knot": ({"x": X[:4] + X[3:]}, {}),
    "Q knots out of order": (in_member(rb"1.50000000e\+00 2.50000000e\+00", b"2.5 1.5"), {}),
    "numbers run together": (in_member(rb"(21\n\S+) ", rb"\1"), {}),
    "NaN": (in_member(rb"(21\n)\S+", rb"\1NaN"), {}),
    "comment on a separator": (in_member(b"---", b"--- # grids"), {}),
}


@pytest.fixture(autouse=True)
def _needs_pineappl():
    pytest.importorskip("pineappl")
    if PINEAPPL is None:
        pytest.skip("needs pineappl-cli")


def made(place, file=None, change=None, **options):
    folder = make_set(f"{place}/toy", value=signed, **options)
    if file is not None:
        before = (folder / file).read_bytes()
        assert change(before) != before
        (folder / file).write_bytes(change(before))
    return folder


def has_error(folder):
    return any(finding.severity == "error" for finding in hmc.check(folder))


def asked(folder, scratch):
    """A member's values, and the errors from all the members."""
    return np.vstack([lhapdf_values(folder, 2, POINTS, scratch, 1), lhapdf_errors(folder, POINTS, scratch, 1)])


@pytest.mark.parametrize("case", HARMLESS)
def test_harmless(case, tmp_path):
    folder = made("sets", **HARMLESS[case])
    # LHAPDF takes seconds to solve for each member's αs, and they are all the same.
    theirs = lhapdf_values(folder, 2, POINTS, tmp_path, 1) if case == "ode αs" else asked(folder, tmp_path)
    pid, x, q = np.transpose(POINTS)
    assert not has_error(folder) and np.isfinite(theirs).all()
    pdf = hmc.load(folder, input_cl=90 if "per-cent" in case else None)
    if pdf.info.get("AlphaS_Type") == "ipol" and "linear" not in case:
        ours = pdf.xfxQ(pid, x, q) * pdf.alphasQ(q)
        np.testing.assert_allclose([ours[2], *pdf.uncertainty(ours)[:3]], theirs, 1e-6)


@pytest.mark.parametrize("case", NO_ERRORS)
def test_members_of_use_without_errors(case, tmp_path):
    folder = made("sets", **NO_ERRORS[case])
    assert {finding.severity for finding in hmc.check(folder)} == {"warning"}
    assert (lhapdf_values(folder, 2, POINTS, tmp_path) == lhapdf_values(made("meant"), 2, POINTS, tmp_path)).all()


@pytest.mark.parametrize("case", REFUSED)
def test_refused(case, tmp_path):
    folder = made("sets", **REFUSED[case])
    assert has_error(folder)
    with pytest.raises(RuntimeError):
        asked(folder, tmp_path)


@pytest.mark.parametrize("case", MISREAD)
def test_misread(case, tmp_path):
    folder, meant = (made(place, **options) for place, options in zip(("sets", "meant"), MISREAD[case], strict=True))
    assert has_error(folder) and not has_error(meant)
    right = asked(meant, tmp_path)
    assert not np.allclose(asked(folder, tmp_path)[np.isfinite(right)], right[np.isfinite(right)], 1e-3)


def test_two_knots_of_alphas_are_too_few(tmp_path):
    """A straight line in ln Q² should be the result for any interpolation."""
    folder = made("sets", **info(AlphaS_Qs=[1, 100], AlphaS_Vals=[0.3, 0.1], AlphaS_MZ=None))
    try:
        ratio = np.divide(*(lhapdf_values(folder, 0, [(21, 0.1, 10.0)], tmp_path, power) for power in (1, 0)))
    except RuntimeError:  # it reads past the end of its table
        ratio = np.nan
    assert has_error(folder) and not np.isclose(ratio, 0.2, 1e-3)
