"""Real HEPData tables: reference values for some, and invariants over a whole collection."""

import collections
import csv
import functools
import io
import re

import numpy as np
import pytest
import yaml
from measured import as_advised
from numpy.testing import assert_allclose

import hmc
from hmc._formats.measurements import hepdata_yaml

pytestmark = pytest.mark.filterwarnings("ignore::hmc.HmcWarning")
TRAPS = "experiments/hepdata-traps"


def references(data, name):
    with open(data / TRAPS / name) as file:
        return list(csv.DictReader(file))


def test_the_tables(data, extracted):
    folder, rows = extracted(f"{TRAPS}/tables.tar.xz") / "hepdata", references(data, "tables.csv")
    assert len(rows) == 25
    for row in rows:
        for role in ("correlated", "uncorrelated"):
            found = hmc.load_data(folder / row["file"], variable=1, roles=role)
            right = [float(row[key]) for key in ("points", "value", "quadrature")]
            assert_allclose(
                [len(found), found.values[0], found.covariance[0, 0] ** 0.5], right, 1e-8, err_msg=row["file"]
            )


def test_the_covariances(data, extracted):
    folder, rows = extracted(f"{TRAPS}/tables.tar.xz") / "hepdata", references(data, "matrices.csv")
    assert len(rows) == 6
    for row in rows:
        options = {"units": "percent"} if "2L_DIF" in row["tables"] else {}
        for file, kind, error in re.findall(r"(\S+) \((\w+) .*?of (\w+)", row["matrices"]):
            options[kind] = folder / file if error == "all" else {**options.get(kind, {}), error: folder / file}
        files = [folder / name for name in row["tables"].split()]
        found = hmc.load_data(files, variable=1, roles="uncorrelated", **options)
        figures = [len(found), found.covariance.trace(), found.covariance.sum(), hmc.chi2(1.02 * found.values, found)]
        assert_allclose(figures, [float(row[key]) for key in ("points", "trace", "total", "chi2")], 1e-8)


def size(sides, value):
    """Of an error, by HEPData's definition."""
    plus, minus = (
        float(text.rstrip("%") or 0) * (value / 100 if text.endswith("%") else 1)
        for text in (str(side).strip().replace("--", "").replace("-+", "-") for side in sides)
    )
    return (plus - minus) / 2


class Yaml:
    """The first variable of a table, read without hmc."""

    def __init__(self, file):
        self.table = yaml.load(file.read_bytes(), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.table["dependent_variables"][1:] = []
        self.rows = self.table["dependent_variables"][0]["values"]

    def variances(self):
        def sides(error):
            if "symerror" in error:
                return error["symerror"], error["symerror"].strip() and "-" + error["symerror"]
            return error["asymerror"]["plus"], error["asymerror"]["minus"]

        rows = [row for row in self.rows if row["value"] not in ("-", "")]
        return [sum(size(sides(error), float(row["value"])) ** 2 for error in row["errors"]) for row in rows]

    def reversed(self):
        for variable in [*self.table["independent_variables"], *self.table["dependent_variables"]]:
            variable["values"].reverse()
        for row in self.rows:
            row.get("errors", []).reverse()
        return yaml.dump(self.table, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))


class Csv:
    """Likewise."""

    def __init__(self, file):
        lines = file.read_text("utf-8", "replace").splitlines()
        start = next(number for number, line in enumerate(lines) if re.search(r' \+"?,', line) and "#:" not in line)
        self.names, *self.rows = csv.reader(lines[start : ([*lines, ""]).index("", start)])
        self.first = next(place for place, name in enumerate(self.names) if name.endswith(" +"))

    def variances(self):
        rows = [(float(row[self.first - 1]), row[self.first :]) for row in self.rows if row[self.first - 1] != "-"]
        return [sum(size(pair, value) ** 2 for pair in zip(own[::2], own[1::2], strict=True)) for value, own in rows]

    def reversed(self):
        text, rows = io.StringIO(), [self.names, *self.rows[::-1]]
        rows = [row + [""] * (len(self.names) - len(row)) for row in rows]
        csv.writer(text).writerows(row[: self.first] + row[self.first :][::-1] for row in rows)
        return "#: name: reversed\n" + text.getvalue()


def outcome_of(file):
    """How the first variable is read, or why it is not; with the options that read it."""
    for outcome, roles in (("no option", None), ("*", "correlated"), ("*", "uncorrelated")):
        try:
            return outcome, {"roles": roles}, hmc.load_data(file, variable=1, roles=roles)
        except hmc.InputError as error:
            message = str(error)
            assert re.match(rf"{re.escape(str(file))}:\d+: [^\n]+$", message)
    return (
        re.search("has no errors|no row of this variable has a value|expected a list of errors|$", message)[0],
        None,
        None,
    )


def test_the_survey(extracted, tmp_path, monkeypatch):
    # Each file is read under several options, and its YAML need not be parsed again for that.
    monkeypatch.setattr(hepdata_yaml, "parse_metadata", functools.lru_cache(1)(hepdata_yaml.parse_metadata))
    files, counts = sorted((extracted(f"{TRAPS}/survey.tar.xz") / "survey").glob("*/*")), collections.Counter()
    for file in files:
        outcome, options, found = outcome_of(file)
        counts[outcome] += 1
        if found is None:
            continue
        table = (Csv if file.suffix == ".csv" else Yaml)(file)
        assert "a total, not added" not in str(found)  # no table here has both a total and its parts
        assert_allclose(found.covariance.diagonal(), table.variances(), 1e-12, err_msg=str(file))
        if outcome == "*":
            assert_allclose(as_advised(file, variable=1).covariance.diagonal(), found.covariance.diagonal(), 1e-12)

        (moved := tmp_path / f"reversed{file.suffix}").write_text(table.reversed(), "utf-8")
        variable = table.names[table.first - 1] if file.suffix == ".csv" else 1
        first = int(np.flatnonzero(found.kept[::-1])[0]) if len(found) > 1 else -1
        part = hmc.load_data(moved, variable=variable, cuts=f"row != {first}", **options).covariance
        assert_allclose(part, found.covariance[::-1, ::-1][-len(part) :, -len(part) :], 1e-9, err_msg=str(file))
    assert len(files) == 413
    assert counts == {
        "no option": 29,
        "*": 294,
        "has no errors": 82,
        "no row of this variable has a value": 6,
        "expected a list of errors": 2,
    }
