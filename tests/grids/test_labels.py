from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from toys import make_set, smooth, values

import hmc


def test_a_level_only_in_the_description():
    folder = make_set(info={"SetDesc": "errors at 90% C.L."})
    with pytest.warns(hmc.HmcWarning, match=r"toy.info:1: the description says 90%.*--input-cl 90"):
        hmc.load(folder)
    assert_allclose(hmc.generate(folder, 2, input_cl=90).scale, 1 / 1.6448536)


def test_pairs_labelled_symmetric():
    def mirrored(member, pid, x, q):
        return (
            smooth(member, pid, x, q)
            if member % 2 or not member
            else 2 * smooth(0, pid, x, q) - smooth(member - 1, pid, x, q)
        )

    with pytest.warns(hmc.HmcWarning, match="members 1/2, 3/4 look like ± pairs"):
        hmc.load(make_set(info={"ErrorType": "symmhessian"}, value=mirrored))
    assert len(hmc.load(make_set("honest", info={"ErrorType": "symmhessian"}))) == 5


@pytest.mark.parametrize(
    ("members", "info", "message"),
    [
        (5, {"ErrorType": None}, "no ErrorType.*--error-type"),
        (5, {"ErrorType": "guess"}, "'guess' is unknown"),
        (4, {}, "odd number.*--error-type symmhessian"),
        (5, {"ErrorType": "replicas"}, "replicas already"),
        (5, {"ErrorConfLevel": 0.9}, "no percentage.*--input-cl"),
        (1, {}, "single member"),
    ],
)
def test_labels_that_stop_a_conversion(members, info, message):
    with pytest.raises(hmc.InputError, match=f"toy.info.*{message}"):
        hmc.generate(make_set(members=members, info=info), 10)


def test_the_demo_set(demo):
    assert "NOT FOR PHYSICS" in demo.info["SetDesc"] and demo.info["ErrorConfLevel"] == 90
    assert values(demo).min() >= 0
    for q in (1.3, 100):
        rules = demo.sum_rules(q)
        for name, total in {"momentum": 1, "u": 2, "d": 1, "s": 0}.items():
            assert_allclose(rules[name], total, atol=5e-4)
    band = demo.uncertainty(demo.xfxQ(3, np.geomspace(1e-4, 0.5, 9), 2))
    assert (abs(band.errplus / band.errminus - 1) > 0.05).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"info": {"errorconflevel": 90}}, r"toy.info:\d+: the key errorconflevel .* slip for ErrorConfLevel"),
        ({"info": {"ErrorConfidenceLevel": 90}}, "slip for ErrorConfLevel"),
        ({"info": {"ConfLevel": 90}}, "slip for ErrorConfLevel"),
        ({"info": {"ErrorConfLevl": 90}}, "slip for ErrorConfLevel"),
        ({"info": {"ErrorConfLevel": ""}}, "ErrorConfLevel is empty"),
        ({"info": {"ErrorConfLevel": "90\nErrorConfLevel: 68"}}, r"toy.info:20: .* also given on line 19"),
        ({"info": {"ForcePostive": 1}}, "slip for ForcePositive"),
        ({"info": {"Force_Positive": 1}}, "slip for ForcePositive"),
        ({"info": {"ForcePositive": "true"}}, "hmc takes it as 1, but LHAPDF as 0"),
        ({"header": "AlphaS_vals: [1]\n"}, "toy_0000.dat:1: .* slip for AlphaS_Vals"),
    ],
)
def test_slips_in_keys(options, message):
    with pytest.warns(hmc.HmcWarning, match=message) as caught:
        hmc.load(make_set(**options))
    assert len(caught) == 1


def test_keys_that_are_no_slips():
    others = ["OrderQED", "AlphaS_MW", "AlphaEM_MZ", "MTau", "MW", "AlphaS_Lambda2", "SetType", "FluxType", "Polarized"]
    assert len(hmc.load(make_set(info={**dict.fromkeys(others, 1), "Reference": "", "Authors": ""}))) == 5
    assert len(hmc.load(make_set("settled", info={"errorconflevel": 90}), input_cl=90)) == 5


@pytest.mark.parametrize("label", ["custom", None])
def test_jobs_that_need_no_errors_need_no_error_type(label):
    pdf = hmc.load(make_set(info={"ErrorType": label}, own={3: {"kind": "variation"}}))
    for name, result in {"sum": pdf + pdf, "square": pdf**2, "coarse": hmc.regrid(pdf, Q=[2, 3, 4])}.items():
        assert hmc.load(result.write(name)).info.get("ErrorType") == label
        assert Path(f"{name}/{name}_0003.dat").read_text().startswith("PdfType: variation")
    with pytest.raises(hmc.InputError, match="--error-type"):
        pdf.uncertainty(np.ones(5))
