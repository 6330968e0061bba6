"""The field cases of the reference data, each against its right answer."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import podkit
from tests.support import command


def run(line, out):
    words = shlex.split(line)
    if words[0] == "extract":
        return command(*words, "--out", out / "peaks.csv")
    return command(*words, "--out", out, "--bound", "wald")


def answers(out):
    analyses = podkit.Results.load(out / "results.json").analyses.values()
    return [number for each in analyses for number in (each.flaws, each.a90, each.a90_95)]


def has_flaws(out, expected):
    method = expected["method"][0] if "method" in expected else "peakamp"
    flaws = pd.read_csv(out / "flaws.csv").query("method == @method", local_dict={"method": method})
    pairs = expected.reset_index().merge(flaws, on="image", suffixes=("", "_"))
    close = (
        np.hypot(pairs["flaw_row"] - pairs["flaw_row_"], pairs["flaw_col"] - pairs["flaw_col_"])
        <= 1.5
    )
    close &= (pairs["size_"] / pairs["size"] - 1).abs() <= 0.06
    if "row" in expected:
        close &= np.hypot(pairs["row"] - pairs["row_"], pairs["col"] - pairs["col_"]) <= 2
    return len(flaws) == len(expected) == pairs["index"][close].nunique()


def is_right(case, out):
    outcome = run(case.command, out)
    if outcome.status:
        return case.may_ask == "yes" and re.search(case.must_say, outcome.err, re.IGNORECASE)
    kind, _, rest = case.expect.split(" ", 2)
    if kind == "same":
        found = answers(out)
        return run(rest, out).status == 0 and found == pytest.approx(answers(out), rel=0.005)
    if kind == "flaws":
        return has_flaws(out, pd.read_csv(rest))
    if kind == "analyses":
        return set(map(int, rest.split()[:-1])) <= set(answers(out)[::3])
    peaks = pd.read_csv(out / "peaks.csv")
    return [f"{peak.row},{peak.col}" for peak in peaks.itertuples()] == rest.split()


@pytest.mark.long
def test_every_case_is_read_as_it_was_meant_or_asked_about(reference, tmp_path, monkeypatch):
    monkeypatch.setattr("podkit.reporting.files.write_report", lambda *_: None)
    monkeypatch.chdir(reference / "field")
    cases = list(pd.read_csv("cases.csv").itertuples())
    assert len(cases) >= 44
    assert [case.name for case in cases if not is_right(case, tmp_path / case.name)] == []
