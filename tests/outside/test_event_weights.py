"""The page on event weights, against sums that were made outside hmc."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


def test_the_pages_sums_and_claims(experiments):
    for module in ("pylhe", "uproot", "matplotlib"):
        pytest.importorskip(module)
    for file in (experiments.folder / "events").iterdir():
        Path(file.name).symlink_to(file)
    page, names = (Path(__file__).parents[2] / "docs/events.md").read_text("utf-8"), {}
    first, *others = re.findall(r"(?ms)^```python\n(.*?)^```", page)

    def sums(file):
        return np.array([float(row["value"]) for row in experiments.references("sumw") if file in row["name"]])

    exec(first, names)
    assert_allclose(names["weights"].sum(1), sums(".lhe"), 1e-9)
    exec("".join(others), names)
    assert_allclose(names["sums"], sums("2015_CMS"), 1e-9)
    drell_yan, total, per_event = sums("nano_dy"), names["total"], names["per_event"]
    assert_allclose(
        [total.central, names["pdf_only"].errsymm], [drell_yan[0], np.linalg.norm(drell_yan[1:31] - drell_yan[0])], 1e-7
    )
    assert total.errsymm > names["pdf_only"].errsymm and 0.1 < names["acceptance"].central < 0.9
    assert_allclose(names["weights"].sum(1), sums("nano_tt_v12")[:-2], 1e-9)
    wrong = np.array([(names["nominal"] * names["rms"]).sum(), per_event.sum(), np.linalg.norm(per_event)])
    assert_allclose(wrong / names["right"], [0.23, 2.3, 0.24], 0.03)
