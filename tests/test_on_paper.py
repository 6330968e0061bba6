"""The default bound can be recomputed from its page in the manual."""

import re

import pandas as pd
import pytest

import podkit
from tests import on_paper
from tests.support import ROOT


def printed(row):
    """The four numbers in a row of the page's table of examples."""
    line = re.search(
        rf"^\| {re.escape(row)} \|(.*)", (ROOT / "docs/bound.md").read_text("utf-8"), re.MULTILINE
    )
    return [float(number) for number in re.findall(r"[\d.]+", line[1])]


def agree(limits, analysis, columns):
    assert analysis.a90_95 == pytest.approx(max(limit for _, _, limit in limits), rel=0.002)
    for row, values in zip(("a90", "1.645 + δ", "limit"), zip(*limits, strict=True), strict=True):
        assert printed(row)[columns] == pytest.approx(values, rel=0.002)


@pytest.mark.long
def test_example_1(reference):
    table = pd.read_csv(reference / "handbook/EXAMPLE 1 a.hat vs a.csv")
    limits = on_paper.signal_limits(
        table["size"].to_numpy(float), table["Test B"].to_numpy(float), 200, 50, 1375
    )
    results = podkit.fit(table, "ahat", threshold=200, left_censor=50, right_censor=1375)
    agree(limits, results.analyses["ahat"], slice(0, 2))


@pytest.mark.long
def test_example_3(reference):
    table = pd.read_csv(reference / "handbook/EXAMPLE 3 hm.csv")
    limits = on_paper.hit_miss_limits(
        table["length.inch"].to_numpy(), table["hit.miss"].to_numpy(), named_on_log=False
    )
    agree(limits, podkit.fit(table, "hitmiss", size="length.inch").analyses["hitmiss"], slice(2, 4))
