import re
import shutil

import pytest
from toys import QS, edit, make_set

import hmc

MEMBER, INFO = "toy_0002.dat", "toy.info"


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        (INFO, b"NumMembers: 5", b"NumMembers: 7", "error toy_0005.dat: this member is missing"),
        (INFO, b"NumMembers: 5", b"NumMembers: 3", r"warning toy.info:\d+: NumMembers is 3"),
        (INFO, b"ErrorType: hessian\n", b"", "warning toy.info: there is no ErrorType"),
        (INFO, b"Flavors: [-1, ", b"Flavors: [", r"error toy_0000.dat:6: the flavours are \[-1, 1, 2, 21\]"),
        (
            INFO,
            b"Flavors: [-1, 1, 2, 21]",
            b"Flavors:\n- -1\n- 1\n- 2\n- 21",
            r"error toy.info:\d+: Flavors is a block",
        ),
        (INFO, b", 0.087]", b"]", r"error toy.info:\d+: AlphaS_Vals has 6 values"),
        (INFO, b"20, 91.2", b"91.2, 20", r"error toy.info:\d+: AlphaS_Qs must"),
        (INFO, b"0.15, 0.118", b"0.118, 0.15", r"warning toy.info:\d+: αs rises"),
        (INFO, b"MZ: 91.2", b"XMin: 1e-9", r"warning toy.info:\d+: XMin is 1e-09, but the grid has 0.0001"),
        (INFO, b"SetDesc: toy", b"SetDesc: 90% CL", "warning toy.info:1: the description says 90%"),
        (INFO, b"SetDesc: toy", b"SetDesc: a: b", "error toy.info:1: not valid YAML"),
        (
            MEMBER,
            b"PdfType: error",
            b"PdfType: central",
            f"warning {MEMBER}:1: PdfType is central, but should be error",
        ),
        (MEMBER, b"21\n", b"21\n\n", f"error {MEMBER}:7: a blank line"),
        (MEMBER, b"e-04 ", b"D-04 ", f"error {MEMBER}:4: a Fortran D"),
        (MEMBER, b"e-04 ", b"-004 ", f"error {MEMBER}:4: an exponent without its E"),
        (MEMBER, b"---\n", b"---\r\n", f"error {MEMBER}:3: the line ends"),
        (MEMBER, b"\n---", b"\n ---", f"error {MEMBER}:3: LHAPDF needs the header to end"),
        (MEMBER, b"21\n", b"21\nNaN ", f"error {MEMBER}:7: 'NaN' is not a finite"),
        (MEMBER, b"2.50000000e+00", b"1.2", f"error {MEMBER}:5: the Q knots are out of order"),
        (MEMBER, b"2.50000000e+00", b"2.6", f"warning {MEMBER}:4: the knots are not member 0's"),
        (MEMBER, b"1.00000000e-03", b"0.002", f"error {MEMBER}:4: the subgrids have different x"),
    ],
)
def test_findings(file, old, new, expected):
    edit(make_set() / file, old, new)
    lines = [f"{f.severity} {f.where.removeprefix('./toy/')}: {f.message}" for f in hmc.check("./toy")]
    assert any(re.match(expected, line) for line in lines), lines


def test_a_sound_set_has_none_even_in_an_archive():
    assert hmc.check(make_set()) == hmc.check(shutil.make_archive("toy", "gztar", ".", "toy")) == []


def test_it_goes_on_after_a_fault():
    folder = make_set(own={1: {"qs": QS[:1]}, 2: {"x": [0.1, 0.5, 1]}})
    (folder / "toy_0004.dat").write_text((folder / "toy_0004.dat").read_text()[:-4])
    messages = " ".join(finding.message for finding in hmc.check(folder.rename("renamed")))
    for part in ("folder named toy", "truncated", "needs 4 x knots", "final '---' is missing"):
        assert part in messages


def test_a_warning_comes_once_for_its_kind():
    folder = make_set(members=9, kind="member", own={k: {"x": [1e-4, 0.01 * k, 0.5, 1]} for k in (1, 2)})
    assert [(finding.severity, finding.message) for finding in hmc.check(folder)] == [
        ("warning", "PdfType is member, but should be central (and in 8 more places)"),
        ("warning", "the knots are not member 0's (and in 1 more place)"),
    ]


def test_an_info_that_cannot_be_read_is_one_error():
    edit(make_set() / INFO, b"\nOrderQCD", b" OrderQCD")
    (finding,) = hmc.check("./toy")
    assert finding.where == "./toy/toy.info:4" and finding.message.startswith("not valid YAML")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"info": {"AlphaS_Qs": [2.25, 6.25, 20.25, 20.25, 400, 8317, 1e6]}}, ["AlphaS_MZ is 0.118, but .* 0.1[78]"]),
        (
            {"own": {4: {"header": "AlphaS_MZ: 0.12\nAlphaS_vals: [1]\n"}}},
            ["AlphaS_vals has no effect; is it a slip for AlphaS_Vals", "AlphaS_MZ is 0.12, but .* 0.1180 at MZ"],
        ),
        ({"info": {"Particle": "proton"}}, ["Particle is proton, not a PDG ID"]),
        ({"own": {3: {"header": "XMin: 1e-9\n"}}}, ["XMin is 1e-09, but the grid has 0.0001"]),
    ],
)
def test_keys_that_contradict_the_contents(options, expected):
    for finding, pattern in zip(hmc.check(make_set(**options)), expected, strict=True):
        assert finding.severity == "warning" and re.search(pattern, finding.message)
