"""Growing flaws, finds only, falling responses and notches, declared or not.

The data are simulated.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import podkit
from podkit.analysis.designs.crossings import Series, find_crossing
from podkit.inference.lengths import Lengths, fit_lengths, tolerance_bound
from podkit.models.finds import FindsModel
from studies.designs import FIELD_DEVELOPMENT

pytestmark = pytest.mark.usefixtures("unrendered")


def table_of(name, seed=1):
    return FIELD_DEVELOPMENT[name].table(np.random.default_rng(seed))


def answer(table, model="ahat", **options):
    options = ({"threshold": 100} if model == "ahat" else {}) | options
    return podkit.fit(table, model, **options).analyses[model]


def kinds(analysis):
    return {warning.kind for warning in analysis.warnings}


@pytest.mark.parametrize(("count", "factor"), [(6, 3.006), (10, 2.355), (20, 1.926), (30, 1.777)])
def test_the_tolerance_factor_is_the_tabled_one(count, factor):
    lengths = stats.zscore(np.arange(count), ddof=1)
    assert np.log(tolerance_bound(lengths, 0.9, 0.95)) == pytest.approx(factor, abs=1e-3)


@pytest.mark.parametrize("count", [6, 12, 200])
def test_exact_lengths_give_the_tolerance_bound_with_one_degree_of_freedom_less(count):
    lengths = 0.3 * stats.zscore(np.arange(count), ddof=1)
    sd = 0.3 * np.sqrt((count - 1) / (count - 2))
    expected = (
        sd * stats.nct.ppf(0.95, count - 2, stats.norm.ppf(0.9) * np.sqrt(count)) / np.sqrt(count)
    )
    fit = fit_lengths(Lengths(lengths, lengths, lengths, np.zeros(count)))
    assert fit.limit(0.9, 0.95) == pytest.approx(np.exp(expected), rel=0.005)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.booleans(), min_size=1, max_size=12))
def test_a_crossing_lies_among_its_readings_and_its_limits(hits):
    crossing = find_crossing(
        Series(np.arange(len(hits), dtype=float), np.array(hits), np.full(len(hits), np.nan))
    )
    assert 0 <= crossing.middle <= len(hits) - 1
    assert crossing.low <= crossing.middle <= crossing.high
    assert np.isinf(crossing.high) != hits[-1]


@pytest.mark.parametrize(("name", "model"), [("12 cracks", "ahat"), ("12 alarms", "hitmiss")])
@pytest.mark.parametrize("column", ["specimen", "crack", None])
def test_undeclared_growth_is_bounded_no_lower_than_declared(name, model, column):
    table = table_of(f"{name}, declared")
    declared = answer(table, model, growing="specimen")
    table = table.rename(columns={"specimen": column}) if column else table.drop(columns="specimen")
    undeclared = answer(table, model)
    assert declared.flaws == 12
    assert undeclared.a90_95 >= 0.999 * declared.a90_95
    assert "allowed_for_design" in kinds(undeclared)


def test_a_crack_that_is_never_detected_raises_the_bound_and_is_named(tmp_path):
    table = table_of("12 alarms, declared")
    silent = table.assign(response=table["response"].where(table["specimen"] != "C3", 0))
    before = answer(table, "hitmiss", growing="specimen")
    after = answer(silent, "hitmiss", growing="specimen", out=tmp_path)
    assert after.a90_95 > 1.2 * before.a90_95
    assert "never_detected" in kinds(after)
    assert (tmp_path / "figures/growth.png").stat().st_size
    assert podkit.Results.load(tmp_path / "results.json").analyses["hitmiss"].pod_lower(
        after.a90_95
    ) == pytest.approx(0.9, abs=2e-3)


def test_two_cracks_give_no_size():
    table = table_of("12 cracks, declared").query("specimen in ['C0', 'C1']")
    assert answer(table, growing="specimen", required=90).verdict == "not shown"


def test_finds_are_a_truncated_regression():
    table = table_of("80 finds, declared")
    x, y = np.log(table["size"]), np.log(table["response"])

    def loss(theta):
        normal = stats.norm(theta[0] + theta[1] * x, abs(theta[2]))
        return np.sum(normal.logsf(np.log(100)) - normal.logpdf(y))

    expected = optimize.minimize(loss, [1, 1, 0.4]).x
    finds = answer(table, finds_only=True, size_scale="log", response_scale="log")
    assert list(finds.params.values()) == pytest.approx(expected, rel=2e-3)
    assert finds.binomial is None


@pytest.mark.parametrize("seed", range(4))
def test_undeclared_finds_do_not_meet_a_size_under_their_a90(seed):
    finds = answer(table_of("80 finds, declared", seed), required=42)
    assert finds.verdict != "met"
    assert "--finds-only" in " ".join(finds.warnings)


def test_a_falling_response_is_the_mirror_of_a_rising_one():
    table = table_of("falling, declared")
    scales = {"size_scale": "log", "response_scale": "log"}
    falling = answer(table, direction="falling", **scales)
    rising = answer(table.assign(response=1e4 / table["response"]), **scales)
    assert (falling.a90, falling.a90_95) == pytest.approx((rising.a90, rising.a90_95), rel=1e-4)
    assert falling.params["beta1"] == pytest.approx(-rising.params["beta1"])
    assert falling.threshold == 100
    assert (
        falling.hits
        == (table["response"] < 100).sum()
        == answer(table, "hitmiss", threshold=100, direction="falling").hits
    )
    assert "--direction falling" in " ".join(answer(table).warnings)


def test_a_falling_response_takes_its_threshold_from_the_low_end_of_the_noise():
    quiet = pd.DataFrame({"size": 0, "response": np.linspace(101, 299, 99)})
    table = pd.concat([table_of("falling, declared"), quiet])
    for model in ("ahat", "nim"):
        analysis = podkit.fit(table, model, direction="falling", pfa=0.05).analyses[model]
        assert analysis.threshold == pytest.approx(quiet["response"][4])
        assert analysis.false_calls == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"finds_only": True}, "this flaw was missed"),
        ({"growing": "specimen", "bound": "handbook"}, "--bound applies only without --growing"),
        ({"growing": "sensor"}, "Correct --growing"),
        ({"direction": "down"}, "--direction"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(options, message):
    with pytest.raises(podkit.InputError, match=message):
        answer(table_of("12 cracks, declared"), **options)


def test_scans_of_one_notch_count_as_one_flaw():
    notches = table_of("8 notches scanned 8 times")
    assert answer(notches).flaws == 8
    assert answer(notches, flaw="none").flaws == 64
    assert answer(table_of("innocent: 8 nominal sizes")).flaws == 64


def test_levels_far_above_a90_do_not_lower_the_bound():
    table = pd.DataFrame(
        {"size": [1, 5, 10, 100, 1000, 10_000], "hits": [25, 59, 96, 96, 96, 96], "trials": 96}
    )
    analysis = answer(table, "hitmiss")
    assert analysis.a90_95 >= analysis.alternatives["named"].a90_95 > 1.05 * analysis.a90


def test_without_a_curve_the_count_gives_the_bound():
    size = np.arange(1.0, 61)
    analysis = answer({"size": size, "hit": 1 * (size != 20)}, "hitmiss")
    assert (analysis.a90_95, analysis.bound) == (49, "binomial")
    assert analysis.pod_lower([48, 49]).tolist() == [0, 0.9]

    no_miss = answer({"size": size, "hit": np.ones(60)}, "hitmiss")
    assert (no_miss.a90_95, no_miss.bound) == (29, "binomial")
    assert "no_miss_recorded" in [warning.kind for warning in no_miss.warnings]


def test_the_handbook_row_is_what_that_bound_gives(reference):
    path = reference / "handbook/EXAMPLE 1 a.hat vs a.csv"
    for options in ({}, {"size_scale": "linear", "left_censor": 50, "right_censor": 1375}):
        row = answer(path, threshold=200, **options).alternatives["handbook"]
        assert row.a90_95 == pytest.approx(
            answer(path, threshold=200, bound="handbook", **options).a90_95
        )
    assert row.a90_95 == pytest.approx(14.95, abs=0.005)


def test_too_many_misses_near_a90_are_a_warning_under_the_default_bound():
    size = np.geomspace(10, 100, 400)
    level = np.log(size / 30) + np.random.default_rng(0).normal(0, 0.35, 400)
    weak = (size > 35) & (size < 60) & (np.arange(400) % 3 == 0)
    assert "detections_disagree" in kinds(
        answer({"size": size, "response": 100 * np.exp(np.where(weak, -0.02, level))})
    )


def test_finds_have_residuals_even_where_the_curve_gives_them_no_chance():
    """Far under the threshold, the excess of a find is exponential, at the rate of the gap."""
    size = np.geomspace(10, 100, 20)
    model = FindsModel(100 + size / 100, size, 100, response_scale="linear")
    residuals = model.residuals(np.array([-200.0, 0, 1e-3]), np.random.default_rng(0))
    expected = stats.norm.ppf(stats.expon.cdf(200 * 1e-3 * model.sample.y[0]))
    assert residuals == pytest.approx(expected, abs=1e-3)
