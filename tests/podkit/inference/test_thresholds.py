"""Thresholds, the noise analysis and the binomial statement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from podkit import InputError, binomial_statement, fit_noise, set_threshold
from podkit.inference.rates import between_units
from podkit.inference.thresholds import in_groups


@given(
    st.lists(st.integers(-9, 9) | st.floats(-1e6, 1e6), min_size=1, max_size=200),
    st.floats(0.001, 0.5),
)
def test_no_more_than_the_pfa_is_called_and_its_interval_is_exact(scores, pfa):
    found = set_threshold(scores, pfa)
    assert found.false_calls == np.sum(np.array(scores) > found.value) <= pfa * len(scores) + 1e-6
    assert found.interval == pytest.approx(
        stats.binomtest(found.false_calls, len(scores)).proportion_ci()
    )


def test_the_pfa_on_new_scores_is_right_on_average():
    uniform = np.random.default_rng(0).random((2000, 100))
    assert np.mean([1 - set_threshold(scores).value for scores in uniform]) == pytest.approx(
        0.03, abs=0.0012
    )


@pytest.mark.parametrize("count", [99, 157, 600])
def test_a_confidence_picks_the_lowest_order_statistic_that_gives_it(count):
    rank = set_threshold(np.arange(1, count + 1), 0.03, 0.95).value
    assert (
        stats.beta.cdf(0.03, count + 1 - rank, rank)
        >= 0.95
        > stats.beta.cdf(0.03, count + 2 - rank, rank - 1)
    )


def in_units(rng, units, each=30):
    """Flawless scores whose level differs from unit to unit.

    Their logarithms are normal, with sd 0.5.
    """
    unit = np.arange(units).repeat(each)
    return np.exp(rng.normal(0, 0.4, units)[unit] + rng.normal(0, 0.3, len(unit))), unit


@pytest.mark.long
def test_the_thresholds_limit_holds_for_new_units_where_the_order_statistics_does_not():
    rng, truth, limits = np.random.default_rng(0), np.exp(0.5 * stats.norm.ppf(0.97)), []
    for _ in range(300):
        scores, unit = in_units(rng, 8)
        found = set_threshold(scores)
        limits.append((found.upper, in_groups(found, scores, unit).upper))
    alone, grouped = np.mean(np.array(limits) >= truth, axis=0)
    assert alone < 0.8
    assert 0.92 < grouped < 0.995


@pytest.mark.long
@given(st.integers(0, 999), st.floats(1e-6, 1e6))
def test_that_limit_follows_the_unit_of_the_scores_and_not_their_order(seed, gain):
    rng = np.random.default_rng(seed)
    scores, unit = in_units(rng, 5)
    order, allowed = rng.permutation(len(unit)), np.ones(5)
    limit = between_units(scores, unit, allowed)
    assert between_units(gain * scores[order], unit[order], allowed) == pytest.approx(
        gain * limit, rel=1e-3
    )


@pytest.mark.parametrize(
    "unit", [np.arange(120), np.arange(120) // 60], ids=["one score each", "two units"]
)
def test_groups_that_cannot_show_a_spread_leave_the_limit_alone(unit):
    scores = np.random.default_rng(0).random(120)
    assert in_groups(set_threshold(scores), scores, unit) == set_threshold(scores)


def test_too_few_scores_for_a_confidence_says_how_many():
    with pytest.raises(InputError, match="at least 99 flawless"):
        set_threshold(np.arange(98), 0.03, 0.95)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("gaussian", stats.norm(150, 30)),
        ("lognormal", stats.lognorm(0.6, scale=2e-6)),
        ("weibull", stats.weibull_min(1.6, scale=80)),
        ("exponential", stats.expon(scale=4e5)),
    ],
)
def test_censored_noise_is_recovered(name, truth):
    values, limit = truth.rvs(3000, random_state=0), truth.ppf(0.3)
    found = fit_noise(np.maximum(values, limit), name, censored=-1 * (values < limit))
    assert found.pfa(truth.isf(0.1)) == pytest.approx(0.1, abs=0.015)
    assert found.threshold(0.5) == pytest.approx(truth.median(), rel=0.06)


def test_censored_gaussian_noise_moves_off_the_sample_mean():
    values = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    found = fit_noise(np.maximum(values, 0), "gaussian", censored=-1 * (values < 0))
    assert found.params == pytest.approx({"mean": 0, "sd": 1}, abs=0.01)


def test_skewed_noise_is_not_taken_as_gaussian():
    assert fit_noise(stats.lognorm(1).rvs(300, random_state=0)).distribution == "lognormal"


@pytest.mark.parametrize(
    ("hits", "trials", "shown"),
    [(29, 29, True), (28, 28, False), (45, 46, True), (44, 45, False), (59, 61, True)],
)
def test_the_classic_binomial_demonstrations(hits, trials, shown):
    statement = binomial_statement(np.arange(trials) < hits, np.full(trials, 0.05))
    assert statement.size == (0.05 if shown else None)


def test_a_large_miss_voids_a_binomial_statement_below_it():
    size = np.arange(1, 81)
    assert binomial_statement(size > 10, size).size == 39
    assert binomial_statement((size > 10) & (size != 75), size).size is None
