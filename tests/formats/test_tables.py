from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from toys import make_set

import hmc
from hmc._formats.draws import read_draws
from hmc._formats.measurements.theory_tables import read_weights
from hmc._formats.tables import read_list, read_table


def saved(text, name="table.csv"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2\n30 4e-2\n",
        "a,b\r\n1.5,-2\r\n30,0.04",
        "a;b\n1,5;-2\n30;0,04\n",
        "sep=;\nMy table;\n;\na;b;\n1,5;\u22122;\n30;4,00E-02;\n;;\n",
        '"a","b"\n"1,5","-2"\n"30","0,04"\n',
        "a\tb\n1.5\t-2\n\n30\t0.04\n".encode("utf-16"),
        "1,5 -2\n30 0,04\n",
        "a,b\nGeV,pb\n1.5,-2\n30,0.04\n",
        "# a b\n# [GeV] 1/GeV\n1.5 -2\n30 0.04\n",
        "a,b\n-,-\n1.5,-2\n30,0.04\n",
        "1.5, -2\n30, 4D-2 # note\n",
        "######\na,b,remark\n1.5,-2,checked\n30,0.04,\n",
        ",0,1\n0,1.5,-2\n1,30,0.04\n",
        "Results of run 2\n# a b\ncentral 1.5 -2\nplus 30 0.04\n",
    ],
)
def test_forms(text):
    assert_array_equal(read_table(saved(text)).matrix(), [[1.5, -2], [30, 0.04]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,x\n", ":3: 'x' in column 'b' is not"),
        ("a,b\n1,2\n,4\n", ":3: column 'a' is empty"),
        ("a,b\n#DIV/0!,2\n3,4\n", ":2: '#DIV/0!'"),
        ("1 2\n#N/A 4\n", ":2: '#N/A'"),
        ("nan nan\n1 2\n", ":1: 'nan'"),
        ("1.0 2\n3\n", ":2: 1 values, where line 1 has 2"),
        ("a;b\n1,234;2\n3;4\n", ":2: the comma in '1,234' could mark"),
        ("a b c\npb %\n1 2 3\n", ":2: the row of units has 2 entries for 3 columns"),
        ("a,b\n", ": there are no rows"),
    ],
)
def test_faults(text, message):
    with pytest.raises(hmc.InputError, match=f"table.csv{message}"):
        read_table(saved(text)).matrix()


def test_lists():
    assert_array_equal(read_list(saved("# x\n1.0E-05  2e-3\n0.1,0.2, 0.5\r\n1")), [1e-5, 2e-3, 0.1, 0.2, 0.5, 1])
    with pytest.raises(hmc.InputError, match=":2: '1,5'"):
        read_list(saved("1\n1,5\n"))


def test_measurement_columns():
    found = hmc.load_data(saved("y_min,Value [pb],stat,uncorr sys,sys1,lumi (%)\n0,10,3,4,-1,2\n1,20,6,8,1,2\n"))
    sources = np.array([[-1, 0.2], [1, 0.4]])
    assert_allclose(found.values, [10, 20])
    assert_allclose(found.covariance, np.diag([25, 100]) + sources @ sources.T)
    with pytest.warns(hmc.HmcWarning, match="columns jes are not used"):
        hmc.load_data(saved("value,error,jes\n1,2,3\n"))
    with pytest.raises(hmc.InputError, match="3 columns have no names"):
        hmc.load_data(saved("0.5 10 1\n1.5 20 2\n"))


def test_theory_may_be_transposed_or_numbered():
    pdf, theory = hmc.load(make_set()), np.arange(10.0).reshape(5, 2) + 0.5
    expected = hmc.chi2(theory, [1, 2], errors=[1, 3])
    for table in (theory, theory.T, np.column_stack([range(5), theory])):
        np.savetxt("theory.txt", table)
        assert_allclose(hmc.chi2("theory.txt", [1, 2], errors=[1, 3], pdf=pdf), expected)
    np.savetxt("pandas.csv", theory, delimiter=",", header="0,1", comments=""), np.save("theory.npy", theory)
    for file in ("pandas.csv", "theory.npy"):
        assert_array_equal(pdf.predict(file), theory)
    with pytest.warns(hmc.HmcWarning, match="not that of their names"):
        hmc.load_theory(saved("bin2,bin1\n1.5,2\n"))
    with pytest.raises(hmc.InputError, match="5 rows of 3 values; expected rows of 2"):
        hmc.chi2("theory.txt", [1, 2], errors=1, pdf="demo")


def test_commas_with_blanks_after_whole_numbers():
    assert hmc.load_data(saved("value, error\n120, 10.95\n95, 9.75\n")).values.tolist() == [120, 95]


THEORY = np.arange(34.0).reshape(17, 2) + 0.5
AS_TEXT = sorted(range(17), key=str)


def numbered(header, row, numbers=AS_TEXT):
    return saved("\n".join([header, *(row.format(k=k, a=THEORY[k % 17, 0], b=THEORY[k % 17, 1]) for k in numbers), ""]))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("member,a,b", "{k},{a},{b}"),
        ("a,b,Replica", "{a},{b},{k}"),
        (",imem,a,b", "7{k},{k},{a},{b}"),
        ("name,a,b", "mem_{k},{a},{b}"),
        ("member,a,b", "demo/{k},{a},{b}"),
    ],
)
def test_members_are_placed_by_their_numbers(demo, header, row):
    assert_array_equal(demo.predict(numbered(header, row)), THEORY)


def test_members_in_columns_are_placed_too(demo):
    np.savetxt("t.csv", THEORY[AS_TEXT].T, delimiter=",", header=",".join(f"member{k}" for k in AS_TEXT), comments="")
    assert_array_equal(demo.predict("t.csv"), THEORY)


@pytest.mark.parametrize(
    ("header", "row"),
    [(",a,b", "{k},{a},{b}"), ("bin,a,b", "{k},{a},{b}"), ("", "{k} {a} {b}"), ("", "run{k} {a} {b}")],
)
def test_other_numbers_out_of_order_are_named(demo, header, row):
    assert_array_equal(demo.predict(numbered(header, row, range(17))), THEORY)
    with pytest.warns(hmc.HmcWarning, match=r"table.csv:11: the rows are used in the order .* 2 follows 16"):
        assert_array_equal(demo.predict(numbered(header, row)), THEORY[AS_TEXT])


def test_members_that_are_missing_or_repeated():
    with pytest.raises(hmc.InputError, match=r"table.csv:5: member 1 is given twice"):
        hmc.load_theory(numbered("member,a,b", "{k},{a},{b}", [0, 1, 2, 1]))
    with pytest.warns(hmc.HmcWarning, match=r"table.csv:4: the members' numbers jump from 1 to 3"):
        hmc.load_theory(numbered("member,a,b", "{k},{a},{b}", [0, 1, 3]))
    blocks = "".join(f"PDF_{k}_Set\n1.5\n" for k in AS_TEXT)
    with pytest.warns(hmc.HmcWarning, match=r"the members are used in the order .* 2 follows 16"):
        hmc.load_theory(saved(f"Theory column\n1\n{blocks}"))


def test_weights_and_draws_are_placed_by_their_replicas():
    assert read_weights(saved("replica,chi2,weight\n3,1,0.5\n1,2,0.3\n2,3,0.2\n")).tolist() == [0.3, 0.2, 0.5]
    assert read_draws(saved("replica,r1,r2\n2,0.5,0.25\n1,-1.5,2\n"))[0].tolist() == [[-1.5, 2], [0.5, 0.25]]
