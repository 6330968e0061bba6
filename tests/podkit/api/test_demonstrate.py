"""A pass or a fail at one size."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import podkit
from podkit.inference.pivots import NORMAL, SKEWED
from podkit.inference.sampling_plans import confidence_of_going_on, flaws_needed
from podkit.inference.tolerance import cautious_factor, normal_factor, share_beyond
from podkit.reporting.concerns import for_first_page
from tests.support import command


def calls(flaws, misses=0, flawless=60):
    size = np.concatenate([np.linspace(0.045, 0.055, flaws), np.zeros(flawless)])
    hit = (size > 0).astype(int)
    hit[flaws - misses : flaws] = 0
    return pd.DataFrame({"size": size, "hit": hit})


def signals(count=10, flawless=40):
    """The flaws' mean is 80 and the noise's 10, each with a standard deviation of exactly 5."""
    scores = [stats.zscore(stats.norm.ppf((np.arange(n) + 0.5) / n), ddof=1) for n in (count, 40)]
    response = np.concatenate([80 + 5 * scores[0], (10 + 5 * scores[1])[:flawless]])
    return pd.DataFrame({"size": [0.05] * count + [0] * flawless, "response": response})


def only(table, required=0.055, **options):
    (analysis,) = podkit.demonstrate(table, required=required, **options).analyses.values()
    return analysis


@pytest.mark.parametrize(("flaws", "misses"), [(29, 0), (46, 1), (61, 2), (76, 3)])
def test_each_usual_plan_passes_and_one_flaw_fewer_does_not(flaws, misses):
    passed = only(calls(flaws, misses))
    assert (passed.verdict, passed.a90_95, passed.a90) == ("met", 0.055, None)
    assert passed.pod_lower([0.05, 0.055]).tolist() == [0, 0.9]
    short = only(calls(flaws - 1, misses))
    assert (short.verdict, short.a90_95) == ("not shown", None)
    assert "1 more" in short.verdict_reason


@settings(deadline=None, max_examples=200)
@given(st.integers(0, 12), st.floats(0.3, 0.99), st.floats(0.55, 0.999))
def test_the_flaws_needed_are_the_fewest_that_suffice(misses, pod, confidence):
    needed = flaws_needed(misses, pod, confidence)
    enough, one_fewer = stats.binom.cdf(misses, [needed, needed - 1], 1 - pod)
    assert enough - 1e-9 <= 1 - confidence <= one_fewer + 1e-9


def test_going_on_costs_what_a_simulation_of_it_does():
    missed = (np.random.default_rng(0).random((200_000, 61)) < 0.1).cumsum(axis=1)
    stages = np.logical_or.accumulate(missed[:, [28, 45, 60]] <= [0, 1, 2], axis=1)
    left = [confidence_of_going_on(misses, 0.9, 0.95) for misses in range(3)]
    assert left == pytest.approx(1 - stages.mean(axis=0), abs=0.002)


def test_a_miss_says_how_many_more_and_what_that_costs():
    assert "17 more" in (reason := only(calls(29, 1)).verdict_reason)
    assert "92.8%" in reason
    kinds = [each.kind for each in only(calls(46, 1)).reservations]
    assert kinds == ["number_fixed_beforehand"]
    assert only(calls(29)).reservations == []


def test_many_misses_fail_unless_the_flaws_are_far_smaller_than_required():
    assert only(calls(29, 9)).verdict == "not met"
    assert only(calls(29, 9), required=0.2).verdict == "not shown"


def test_the_count_holds_for_the_largest_flaw_and_no_larger_miss_is_overlooked():
    assert only(calls(29), required=0.054).verdict == "not shown"
    within = only(calls(40), required=0.054)
    assert (within.verdict, within.demonstration.flaws) == ("met", 36)
    assert only(calls(40, misses=2), required=0.054).verdict == "not shown"


def test_another_level_is_judged_but_never_stored_as_a90_95():
    analysis = only(calls(22), levels="90/90")
    assert (analysis.verdict, analysis.a90_95, analysis.levels[0].bound) == ("met", None, 0.055)
    assert only(calls(21), levels="90/90").verdict == "not shown"
    assert only(calls(29), levels="95/95").verdict == "not shown"


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_each_inspector_has_a_verdict_and_false_calls_and_the_worst_leads(layout):
    wide = calls(29).rename(columns={"hit": "A"}).assign(B=calls(29, 9)["hit"], C=calls(29)["hit"])
    wide.loc[29:40, "C"] = 1
    long = wide.melt("size", var_name="inspector", value_name="hit")
    table, options = (long, {}) if layout == "long" else (wide, {"response": "*"})
    results = podkit.demonstrate(table, required=0.055, max_pfa=0.05, **options)
    seen = {name: (each.verdict, each.false_calls) for name, each in results.analyses.items()}
    assert seen == {"A": ("met", 0), "B": ("not met", 0), "C": ("not met", 12)}
    assert results.leading.verdict == "not met"


def test_it_goes_by_the_one_rule_for_counts():
    in_panels = calls(29).assign(panel=np.arange(89) // 5)
    assert only(in_panels).verdict == "not shown"
    assert only(in_panels, specimen="none").verdict == "met"
    assert only(signals().assign(panel=np.arange(50) // 5), threshold=40).verdict == "not shown"


def test_groups_under_any_heading_stop_a_pass_or_are_a_reservation():
    groups = [f"G{k % 3}" for k in range(89)]
    for heading in ("Panel S/N", "Inspected by"):
        results = podkit.demonstrate(calls(29).assign(**{heading: groups}), required=0.055)
        assert {each.verdict for each in results.analyses.values()} == {"not shown"}
    assert [each.kind for each in only(calls(29).assign(rig=groups)).reservations] == [
        "unused_groups"
    ]


def test_calling_everything_shows_nothing():
    assert only(calls(29).assign(hit=1)).verdict == "not shown"
    assert only(signals(), threshold=0).verdict == "not shown"


def test_the_first_page_has_every_inspectors_reservations():
    table = pd.concat([calls(46, 1).assign(inspector="A"), calls(46, 9).assign(inspector="B")])
    shown, _ = for_first_page(podkit.demonstrate(table, required=0.055))
    assert [(each.warning.kind, each.methods) for each in shown] == [
        ("number_fixed_beforehand", ["A"])
    ]


def test_one_flaw_read_again_counts_once_by_its_weakest_reading():
    assert only(calls(15, flawless=0).assign(flaw=range(15)).iloc[[*range(15)] * 2]).flaws == 15
    once = signals(flawless=0).assign(flaw=range(10))
    twice = pd.concat([once, once.assign(response=once["response"] + 9)])
    limits = [only(table, threshold=40).demonstration.signals for table in (once, twice)]
    assert limits[0] == limits[1]


def test_a_result_that_is_left_out_is_a_reservation():
    analysis = only(calls(30, 1), exclude={31: "lifted off"})
    assert [each.kind for each in analysis.reservations] == ["left_out_may_be_misses"]


def test_the_usual_factors_are_those_of_the_tables():
    factors = [normal_factor(count, 0.9, 0.95) for count in (10, 20, 29)]
    assert factors == pytest.approx([2.355, 1.926, 1.788], abs=5e-4)


@pytest.mark.parametrize(("count", "shape"), list(product((5, 10, 25), (NORMAL, SKEWED))))
def test_the_cautious_factor_holds_its_level_on_new_samples_of_either_shape(count, shape):
    samples = shape.rvs((40_000, count), random_state=1)
    factor = cautious_factor(count, 0.9, 0.95)
    passes = np.mean(samples.mean(axis=1) - factor * samples.std(axis=1, ddof=1) > shape.ppf(0.1))
    assert (0.045 if shape is SKEWED else 0) < passes < 0.055
    assert share_beyond(count, factor, 0.95) == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_signals_pass_by_the_cautious_limit_and_the_usual_one_is_named(sign):
    table = signals().assign(response=sign * signals()["response"])
    direction = "rising" if sign > 0 else "falling"
    passed, between = (only(table, threshold=sign * t, direction=direction) for t in (64, 66))
    assert passed.verdict == "met"
    assert passed.demonstration.signals.limit == pytest.approx(sign * (80 - 5 * 3.01), abs=0.1)
    assert passed.demonstration.noise.normal_limit == pytest.approx(sign * 24.7, abs=0.05)
    assert between.verdict == "not shown"
    assert f"{sign * (80 - 5 * 2.3546):.4g}" in between.verdict_reason


def test_the_noise_limit_and_the_verdict_on_false_calls_agree():
    limit = only(signals(), threshold=50, max_pfa=0.02).demonstration.noise.limit
    verdicts = [only(signals(), threshold=limit + d, max_pfa=0.02).verdict for d in (-0.1, 0.1)]
    assert verdicts == ["not shown", "met"]


@pytest.mark.parametrize(
    "response",
    [
        [*np.arange(80.0, 89), ">95"],
        [80, 81, 82, 83, 84, 85, 100, 100, 100, 100],
        [80] * 5 + [85] * 5,
        [80, 81, 82, 83],
        [*np.arange(80.0, 107), 39],
    ],
    ids=["censored", "saturated", "coarse", "few", "a miss"],
)
def test_signals_that_hide_their_scatter_or_hold_a_miss_show_nothing(response):
    table = {"size": [0.05] * len(response), "response": response, "flaw": range(len(response))}
    assert only(table, threshold=40).verdict == "not shown"


def test_fit_points_here():
    kinds = [each.kind for each in podkit.fit(calls(46, 1), "hitmiss").analyses["hitmiss"].warnings]
    assert "looks_like_demonstration" in kinds
    with pytest.raises(podkit.InputError, match="podkit demonstrate"):
        podkit.fit(signals(), "ahat", threshold=50)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (calls(29), {"required": None}, "needs --required"),
        (calls(29), {"levels": ["80/90", "90/90"]}, "one level"),
        (calls(29), {"covariates": "hit"}, "whole study"),
        (calls(0).assign(hit=np.arange(60) < 2), {}, "no flaw"),
        (signals(), {}, "--threshold"),
        (calls(30).assign(crack=[f"C{k // 2}" for k in range(90)]), {}, "'C0' has several sizes"),
        (calls(61, flawless=0).assign(hit=["Reject"] * 2 + ["Accept"] * 59), {}, "--hit"),
    ],
)
def test_bad_input_is_named(table, options, words):
    with pytest.raises(podkit.InputError, match=words):
        only(table, **options)


def test_the_command_writes_what_fit_does_and_its_study_file_repeats_it(tmp_path):
    signals().assign(inspector="<b>$x$").to_csv(tmp_path / "signals.csv", index=False)
    (tmp_path / "head.toml").write_text('organisation = "The laboratory"')
    out = tmp_path / "out"
    outcome = command(
        *("demonstrate", tmp_path / "signals.csv", "--required", 0.05, "--threshold", 50),
        *("--letterhead", tmp_path / "head.toml", "--format", "pdf,xlsx", "--out", out),
    )
    assert (outcome.status, outcome.out[:16]) == (0, "Requirement met.")
    page = (out / "report.html").read_text("utf-8")
    assert all(text in page for text in ("The laboratory", "Tolerance limits", "&lt;b&gt;$x$"))
    stored = podkit.Results.load(out / "results.json")
    assert podkit.run(out).analyses == stored.analyses
    assert podkit.run(out, threshold=70).leading.verdict == "not shown"
    assert podkit.compare([out, stored], tmp_path / "both").comparison.kind == "studies"
