"""The default bound, random effects and covariates. studies/robust.py measures the coverage; these
pin the parts.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq
from scipy.special import boxcox, expit, inv_boxcox, ndtr

import podkit
from podkit.analysis.answer import analyse
from podkit.analysis.bound import robust
from podkit.analysis.fitting.remedy import bend_p
from podkit.analysis.fitting.supporting_fits import RowWorth, SupportingFits
from podkit.constants import LEAST_ROW_WORTH
from podkit.inference.grouping import population
from podkit.records.options.statistics import Options
from podkit.records.readings import Readings
from podkit.wording import on_bound
from studies.false_passes import FOR_THE_VERDICT
from studies.robust import CASES
from studies.scenarios import DEVELOPMENT, Case
from tests.support import command

pytestmark = pytest.mark.usefixtures("unrendered")

LOGS = {"size_scale": "log", "response_scale": "log"}


def table_of(case, seed=0):
    return case.table(np.random.default_rng(seed))


def fit(table, case=Case(), **options):  # noqa: B008
    (found,) = podkit.fit(table, **case.keywords | options).analyses.values()
    return found


@pytest.mark.long
@pytest.mark.parametrize("flaws", [15, 60])
def test_the_named_bound_is_the_exact_one_of_normal_theory(flaws):
    table = table_of(Case(flaws=flaws))
    x, y = np.log(table["size"]), np.log(table["response"] / 100)
    slope, intercept = np.polyfit(x, y, 1)
    sd = np.sqrt(np.sum((y - intercept - slope * x) ** 2) / (flaws - 2))

    def tolerance_limit(at):
        root = np.sqrt(1 / flaws + (at - x.mean()) ** 2 / (flaws * x.var(ddof=0)))
        return (
            intercept
            + slope * at
            - sd * root * stats.nct.ppf(0.95, flaws - 2, stats.norm.ppf(0.9) / root)
        )

    found = fit(table, **LOGS)
    # r* is an approximation, of order 1 / flaws.
    margin = brentq(tolerance_limit, 3, 6) - np.log(found.a90)
    assert np.log(found.alternatives["named"].a90_95 / found.a90) == pytest.approx(
        margin, rel=1 / flaws
    )
    assert found.bound == "robust"


@pytest.mark.parametrize(
    "name", ["â: skewed to the left", "hit/miss: loglog", "NIM: nothing wrong"]
)
def test_the_flexible_likelihood_is_the_named_one_at_no_departure_and_its_derivatives_are_right(
    name,
):
    case, table = DEVELOPMENT[name], table_of(DEVELOPMENT[name])
    rows, options = np.arange(len(table)), Options(**case.keywords)
    readings = Readings(
        title="",
        size=table["size"].to_numpy(),
        score=table["response"].to_numpy(float),
        censored=np.zeros(len(rows), np.int8),
        flaw=rows,
        label=rows,
    )
    evidence = SupportingFits(analyse(readings, options).selected, options)
    assert evidence.weighted.highest_loglike == pytest.approx(evidence.named.highest_loglike)
    model, theta = evidence.relaxed.model, evidence.relaxed.theta + 0.02
    steps = 1e-5 * np.eye(len(theta))
    at = np.vstack([theta, theta + steps, theta - steps])
    value, score, hessian = model.derivatives(at, model.sample, np.zeros(len(at), int))
    for lower, higher in ((value, score), (score, hessian)):
        np.testing.assert_allclose(
            np.subtract(*np.split(lower[1:], 2)) / 2e-5, higher[0], rtol=1e-3, atol=2e-3
        )


def test_what_is_named_stays_fixed():
    case = DEVELOPMENT["hit/miss: nothing wrong"]
    free, fixed = (
        fit(table_of(case), case, **named) for named in ({}, {"link": "logit", "size_scale": "log"})
    )
    # All that is left is the averaging over critical values.
    assert 1 <= fixed.a90_95 / fixed.alternatives["named"].a90_95 < 1.005
    assert free.a90_95 > fixed.a90_95
    assert free.wider_because.facts["causes"] == ["form"]
    assert not any(
        "bend" in c.assumption or "compression" in c.assumption
        for c in fit(table_of(Case()), **LOGS).checks
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["â: the amplifier compresses", "â: scatter grows with size", "â: skewed to the left"]
)
def test_a_large_study_finds_the_true_a90_where_the_named_model_does_not(name):
    case = Case(**vars(DEVELOPMENT[name]) | {"flaws": 4000})
    found = fit(table_of(case), case)
    assert case.a90() < found.a90_95 < 1.12 * case.a90()
    assert any(check.failed and check.departure for check in found.checks)


@pytest.mark.long
@settings(max_examples=12)
@given(
    st.sampled_from(
        [
            "â: 3 inspectors",
            "hit/miss: 4 inspectors",
            "â: 6 specimens, half the variance",
            "NIM: nothing wrong",
        ]
    ),
    st.integers(0, 99),
    st.sampled_from(["robust", "calibrated"]),
)
def test_the_order_of_the_rows_changes_nothing(name, seed, bound):
    case = DEVELOPMENT[name]
    table = table_of(case, seed).round({"size": 0})
    one, two = (
        fit(rows, case, bound=bound) for rows in (table, table.sample(frac=1, random_state=seed))
    )
    assert (one.a90, one.a90_95, one.checks) == (two.a90, two.a90_95, two.checks)
    assert len(one.warnings) == len(two.warnings)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "bound"),
    [("hit/miss: nothing wrong", "calibrated"), ("hit/miss: 4 inspectors", "robust")],
)
def test_the_seed_moves_a_bound_by_under_a_percent_as_stated(name, bound):
    case = DEVELOPMENT[name]
    found = [fit(table_of(case), case, bound=bound, seed=seed) for seed in range(8)]
    spread = np.log([each.a90_95 for each in found]).std(ddof=1)
    assert spread < 0.01
    assert spread / 3 < np.mean([each.simulation_error for each in found]) < 0.01


def test_exact_box_cox_data_are_not_rejected():
    size = np.geomspace(0.5, 8, 200)
    response = inv_boxcox(np.random.default_rng(0).normal(10 + 4 * np.log(size), 0.6), 0.5)
    settings = {"response_scale": "boxcox", "power": 0.5}
    plain, censored = (
        podkit.AHat(response, size, 50, right_censor=cap, **settings).fit() for cap in (None, 55)
    )
    # The truth, to show that the scale is the one meant.
    direct = stats.norm((10 + 4 * np.log(size)), 0.6)
    assert stats.kstest(direct.cdf(boxcox(response, 0.5)), "uniform").pvalue > 0.05
    assert bend_p(plain, censored) > 0.05


def test_one_zero_is_censored_and_leaves_the_log_scale_open():
    whole, found = (fit(table_of(Case(zero=zero), 1)) for zero in (False, True))
    assert found.settings["response_scale"] == whole.settings["response_scale"] == "log"
    assert found.a90 == pytest.approx(whole.a90, rel=0.02)
    assert "taken for no signal" in " ".join(found.warnings)


def test_the_remedy_never_gives_a_table_a_smaller_bound_than_the_plain_fit():
    options = {"bound": "profile", "response_scale": "linear", "size_scale": "linear"}
    found = [fit(table_of(Case(flaws=200), seed), **options) for seed in range(6)]
    remedied = [each for each in found if "plain" in each.alternatives]
    assert remedied
    assert all(each.a90_95 >= each.alternatives["plain"].a90_95 - 1e-9 for each in remedied)


def levelling(ceiling, flaws, seed=0):
    size = np.geomspace(1, 30, flaws)
    return 1 * (
        np.random.default_rng(seed).random(flaws) < ceiling * expit(6 * np.log(size / 3))
    ), size


@pytest.mark.parametrize("bound", ["robust", "wald"])
def test_a_pod_that_levels_off_below_90_percent_has_no_a90(bound):
    hits, size = levelling(0.8, 200)
    found = podkit.fit(pd.DataFrame({"size": size, "hit": hits}), "hitmiss", bound=bound).analyses[
        "hitmiss"
    ]
    assert (found.a90, found.a90_95) == (None, None)
    assert "levels off" in found.warnings[0]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_a_bound_with_a_fitted_ceiling_is_a_true_root_or_absent(seed):
    hits, size = levelling(0.97, 150, seed)
    result = podkit.HitMiss(hits, size, ceiling="fit").fit()
    bound = result.bound(method="profile").value

    def root(at):
        """By brute force, over the slope and the ceiling."""
        slope, top = np.meshgrid(
            np.geomspace(0.3, 60, 250), 0.9 + np.geomspace(1e-12, 0.1 - 1e-9, 400)
        )
        pod = top[..., None] * expit(
            np.log(0.9 / (top - 0.9))[..., None] + slope[..., None] * np.log(size / at)
        )
        with np.errstate(divide="ignore"):
            return np.sqrt(
                max(2 * (result.llf - np.log(np.where(hits, pod, 1 - pod)).sum(axis=-1).max()), 0)
            )

    if bound is None:
        assert (
            not result.converged
            or result.llf - podkit.HitMiss(hits, size, ceiling=0.9).fit().llf < 1.645**2 / 2
        )
    else:
        assert root(bound) == pytest.approx(1.645, abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize("bound", ["robust", "calibrated"])
def test_the_more_the_inspectors_differ_the_wider_the_bound(bound):
    table, widths = table_of(Case(inspectors=3, sd=0.1, sd_of=(0.25, 0, 0))), []
    for apart in (0, 0.15, 0.3):
        shifted = table.assign(
            response=table["response"] * np.exp(apart * (table["inspector"] - 1))
        )
        found = fit(shifted, bound=bound, **LOGS)
        widths.append(found.a90_95 / found.a90)
    assert widths == sorted(widths)
    assert widths[2] > 1.1 * widths[0]


@pytest.mark.long
def test_columns_side_by_side_are_inspectors_and_none_turns_that_off():
    table = table_of(DEVELOPMENT["â: 3 inspectors"])
    wide = (
        table.pivot(index=["flaw", "size"], columns="inspector", values="response")
        .add_prefix("by ")
        .reset_index()
    )
    long, side_by_side, off = (
        fit(table),
        fit(wide, response=["by 0", "by 1", "by 2"]),
        fit(table, inspector="none"),
    )
    assert side_by_side.a90_95 == pytest.approx(long.a90_95)
    assert off.a90_95 < long.a90_95
    assert [row["inspection"] for row in side_by_side.inspections] == ["by 0", "by 1", "by 2"]
    assert long.effects.doubled["inspector"] < long.effects.doubled["flaw"]


@pytest.mark.parametrize(
    ("factor", "sd_of"), [("specimen", (0, 0.1, 0)), ("inspector", (0.2, 0, 0.03))]
)
def test_two_levels_are_allowed_for_or_the_report_says_that_they_are_not(factor, sd_of):
    table = table_of(Case(sd=0.25, sd_of=sd_of, **{f"{factor}s": 2}))
    found = fit(table)
    assert found.margins[factor] > 0
    assert found.a90_95 > fit(table, **{factor: "none"}).a90_95
    assert "two_levels" not in {each.kind for each in found.warnings}
    assert "two_levels" in {each.kind for each in fit(table, bound="profile").warnings}


def test_two_specimens_that_differ_give_no_bound():
    table = table_of(Case(sd=0.25, specimens=2))
    table.loc[table["specimen"] == 1, "response"] *= 1.6
    found = fit(table, required=100)
    assert (found.a90_95, found.verdict) == (None, "not shown")
    assert "--specimen none" in " ".join(found.warnings)
    for_these = fit(table, required=100, specimen="none")
    assert for_these.verdict == "met"
    assert "unused_column" in {each.kind for each in for_these.reservations}


@pytest.mark.parametrize("inspectors", [2, 3])
def test_inspectors_whose_hits_include_each_others_are_allowed_for(inspectors):
    case = Case(model="hitmiss", inspectors=inspectors, sd=0, sd_of=(0.25, 0, 0.2))
    found = fit(table_of(case, 1), case)
    assert len({row.hits for row in found.inspections}) > 1
    assert found.a90_95 is None or found.margins["inspector"] > 0.1


def sharp_limits(factor, limits):
    """Each level finds just the flaws above its own limit."""
    size = 10 * 10 ** np.random.default_rng(1).random(40 * len(limits))
    level = np.arange(len(size)) % len(limits)
    hit = size > np.array(limits)[level]
    return pd.DataFrame({"size": size, "response": 1 * hit, factor: level})


@pytest.mark.parametrize("link", [None, "probit", "cloglog", "loglog"])
@pytest.mark.parametrize("factor", ["specimen", "inspector"])
def test_two_levels_whose_calls_come_apart_at_different_sizes_give_no_bound(factor, link):
    found = fit(sharp_limits(factor, [25, 50]), Case(model="hitmiss"), link=link, required=60)
    assert (found.a90_95, found.verdict) == (None, "not shown")
    assert f"so few {factor}s" in " ".join(found.warnings)


def test_inspectors_who_share_their_flaws_are_not_asked_whether_they_grew():
    case = Case(model="hitmiss", inspectors=6, sd=0.01, sd_of=(0, 0, 0.2))
    warnings = " ".join(fit(table_of(case), case).warnings)
    assert "a different size for each inspector" in warnings
    assert "--growing" not in warnings


def test_separated_calls_whose_rows_are_worth_very_little_get_a_reason_and_no_error(monkeypatch):
    monkeypatch.setattr(SupportingFits, "row_worth", RowWorth(LEAST_ROW_WORTH, 2000))
    design = FOR_THE_VERDICT["90 calls in 5 specimens"]
    found = fit(design.table(np.random.default_rng([5071, 187])), design)
    assert "Firth" in found.description
    assert found.a90_95 is None
    assert found.why_none


def test_many_specimens_with_the_same_sharp_limit_keep_their_bound():
    assert 30 < fit(sharp_limits("specimen", [30] * 12), Case(model="hitmiss")).a90_95 < 40


def test_two_specimens_with_the_same_calls_are_not_shown_to_be_alike():
    one = sharp_limits("specimen", [30])
    found = fit(pd.concat([one, one.assign(specimen=1)]), Case(model="hitmiss"))
    assert "specimen" in found.margins


def test_rounding_stands_for_a_score_of_0():
    halves = np.full(2, 1 / 2)
    found = population(0.5 * (np.eye(2) - 1 / 2), np.zeros(2), halves, halves, rounding=1 / 12)
    assert np.quantile(found.variance, 0.95) == pytest.approx(
        1 / 12 / 0.5**2 / stats.chi2.ppf(0.05, 1) - 1 / 0.5, rel=0.02
    )


def test_comparisons_in_which_no_call_was_in_doubt_are_no_degrees_of_freedom():
    quarters = np.full(4, 1 / 4)
    information = np.diag([0.5, 1e-5, 1e-5, 0])
    found = population(information, np.zeros(4), quarters, quarters, rounding=1 / 12)
    assert np.quantile(found.variance, 0.95) == pytest.approx(
        1 / 12 / 0.5**2 / stats.chi2.ppf(0.05, 1) - 1 / 0.5, rel=0.02
    )


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog"])
def test_random_effects_never_fit_worse_than_none(link):
    table = CASES["12 alarms, undeclared"].table(np.random.default_rng([29, 6]))
    table.loc[5, "size"] *= 1.01
    model = podkit.HitMiss(table["response"], table["size"], link=link)
    found = fit(table, Case(model="hitmiss"), link=link, size_scale="log")
    assert found.effects["loglike"] > model.fit().llf


@pytest.mark.parametrize("model", ["ahat", "hitmiss"])
def test_specimens_that_a_covariate_names_one_by_one_give_no_bound(model):
    case = Case(model=model, flaws=100, specimens=2, sd_of=(0, 0.3, 0))
    table = table_of(case, 3)
    table["surface"] = np.where(table["specimen"] == 0, "rough", "smooth")
    found = fit(table, case, covariates="surface")
    assert found.a90_95 is None
    assert "a covariate has a value of its own" in " ".join(found.warnings)
    assert fit(table, case, covariates="surface", specimen="none").a90_95


def test_a_probe_that_is_taken_for_an_inspector_is_named_as_the_cause_of_a_wide_bound():
    table = table_of(Case()).assign(probe=["P1", "P2"] * 30)
    table.loc[table["probe"] == "P1", "response"] *= 1.1
    results = podkit.fit(table, "ahat", threshold=100)
    assert "Column 'probe' was taken as the inspector." in " ".join(results.notes)
    assert [each.kind for each in results.analyses["ahat"].warnings] == ["wide_for_two"]


def test_a_pass_beyond_the_sizes_tested_says_so():
    table = table_of(Case(flaws=30, sizes=lambda rng, n: np.geomspace(10, 55, n)))
    found = fit(table, required=500)
    assert found.extrapolated == ["a90_95"]
    assert "No flaw that large was tested." in found.verdict_reason


def test_the_pivot_is_the_chi_squared_one_for_levels_that_are_measured_exactly():
    effects = np.array([-0.3, 0.1, 0.2, 0.0])
    information = 1e6 * (np.eye(4) - 1 / 4)
    found = population(information, information @ effects, np.full(4, 1 / 4), np.full(4, 1 / 4))
    assert np.quantile(found.variance, 0.95) == pytest.approx(
        effects @ effects / stats.chi2.ppf(0.05, 3), rel=0.01
    )
    assert np.quantile(found.lift, 0.95) == pytest.approx(
        stats.t.ppf(0.95, 3) * effects.std(ddof=1) / 2, rel=0.02
    )


def test_unbalanced_crossed_and_nested_effects_maximise_the_exact_likelihood():
    table = table_of(
        Case(flaws=30, inspectors=4, specimens=5, sd=0.15, sd_of=(0.2, 0.2, 0.15), missing=0.25)
    )
    found = fit(table, **LOGS).effects
    (beta0, beta1, sigma), y = found["params"].values(), np.log(table["response"])
    sds = {name: found["variances"][name]["sd"] for name in ("flaw", "specimen", "inspector")}

    def exact(sds):
        shared = sum(
            sd**2 * np.equal.outer(*[table[name].to_numpy()] * 2) for name, sd in sds.items()
        )
        return stats.multivariate_normal(
            beta0 + beta1 * np.log(table["size"]), shared + sigma**2 * np.eye(len(y))
        ).logpdf(y)

    assert found["loglike"] == pytest.approx(exact(sds), abs=1e-4)
    assert all(
        exact(sds | {name: sds[name] * step}) < exact(sds) for name in sds for step in (0.97, 1.03)
    )


# lme4 took the 12 readings at the recording limit as they stand, which only the handbook's bound
# does.
TWO = {"model": "ahat", "bound": "handbook", "threshold": 200, "response": ["#3", "#4", "#5", "#6"]}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "options", "line", "sds", "loglike"),
    [
        (
            "EXAMPLE 2 a.hat vs a repeated measures",
            TWO | dict.fromkeys(LOGS, "linear"),
            [37.22507, 27.3855],
            [138.92, 14.414, 70.233],
            -2218.691,
        ),
        (
            "EXAMPLE 2 a.hat vs a repeated measures",
            TWO | LOGS,
            [2.864722, 1.145333],
            [0.453735, 0.020169, 0.097096],
            127.4595,
        ),
        (
            "EXAMPLE 8 hit miss repeated measures 24",
            {
                "model": "hitmiss",
                "link": "logit",
                "size_scale": "log",
                "response": [f"#{k}" for k in range(3, 27)],
            },
            [5.239237, 1.867253],
            [0, 0.500248],
            -1718.543,
        ),
    ],
)
def test_the_random_effects_are_those_of_lme4(reference, name, options, line, sds, loglike):
    (found,) = podkit.fit(reference / "handbook" / f"{name}.csv", **options).analyses.values()
    assert list(found.effects["params"].values())[:2] == pytest.approx(line, rel=2e-3)
    assert [row["sd"] for row in found.effects["variances"].values()][: len(sds)] == pytest.approx(
        sds, rel=5e-3, abs=1e-4
    )
    assert found.effects["loglike"] == pytest.approx(loglike, abs=5e-3)


TILTED = Case(flaws=1500, sd=0.2, tilted=0.2)


@pytest.mark.long
def test_a_covariate_gets_a_test_its_curves_and_the_mix_of_the_study_or_of_service(tmp_path):
    table = table_of(TILTED)
    found = fit(table, covariates="orientation", out=tmp_path)
    upright = 30 * np.exp(0.2 * stats.norm.ppf(0.9))
    assert found.a90 == pytest.approx(TILTED.a90(), rel=0.04)
    assert found.covariates[0]["p"] < 1e-50
    assert [row["a90"] for row in found.covariates[0]["levels"]] == pytest.approx(
        [2 * upright, upright], rel=0.04
    )
    assert (tmp_path / "figures/covariates.png").exists()
    service = pd.DataFrame({"Orientation": ["tilted", "upright"], "weight": [3, 1]})
    truth = brentq(lambda u: 0.75 * ndtr((u - np.log(2)) / 0.2) + 0.25 * ndtr(u / 0.2) - 0.9, 0, 2)
    in_service = fit(table, covariates=["orientation"], service=service)
    assert in_service.a90 == pytest.approx(30 * np.exp(truth), rel=0.04)
    assert "mix" in found.margins.keys() - in_service.margins.keys()
    with pytest.raises(podkit.InputError, match="says nothing of the orientation 'flat'"):
        fit(table, covariates="orientation", service=pd.DataFrame({"orientation": ["flat"]}))


@pytest.mark.long
@pytest.mark.parametrize("bound", ["calibrated", "profile", "wald"])
@pytest.mark.parametrize("model", ["ahat", "hitmiss", "nim"])
def test_every_model_and_bound_takes_a_covariate(model, bound):
    case = Case(model=model, flaws=600, sd=0.2, tilted=0.3, flawless=100 * (model == "nim"))
    found = fit(table_of(case), case, covariates="orientation", bound=bound)
    assert found.a90 == pytest.approx(case.a90(), rel=0.15)
    assert found.a90 < found.a90_95 < 1.4 * found.a90


@pytest.mark.long
def test_ten_thousand_simulator_runs_with_a_curved_response():
    def runs(rng, size):
        angle, gap, depth = rng.uniform(-1, 1, (3, len(size)))
        level = (
            np.tanh(np.log(size / 30))
            - 0.6 * angle**2
            - 0.3 * gap
            + 0.2 * gap * depth
            + rng.normal(0, 0.1, len(size))
        )
        return pd.DataFrame(
            {
                "size": size,
                "angle": angle,
                "gap": gap,
                "tilt": depth,
                "response": 100 * np.exp(level),
            }
        )

    truth = brentq(
        lambda a: (
            np.mean(runs(np.random.default_rng(1), np.full(400_000, a))["response"] > 100) - 0.9
        ),
        30,
        99,
    )
    rng = np.random.default_rng(0)
    found = fit(runs(rng, 10 * 10 ** rng.random(10_000)), covariates=["angle", "gap", "tilt"])
    assert found.a90 == pytest.approx(truth, rel=0.02)
    assert truth < found.a90_95 < 1.06 * truth
    assert "angle, curved" in found.covariates[0]["terms"]


def test_an_unused_column_is_named_only_if_it_drives_the_response():
    table, rng = table_of(Case(sd=0.2, tilted=0.2)), np.random.default_rng(0)
    table = table.assign(
        day=rng.integers(5, size=60),
        dB=20 * np.log10(table["response"]),
        call=table["response"] > 100,
    )
    named = [
        text.split("'")[1]
        for text in fit(table, response="response").warnings
        if "was not used" in text
    ]
    assert named == ["orientation"]


@pytest.mark.long
def test_methods_are_compared_by_whole_specimens():
    table = table_of(Case(flaws=120, specimens=6, sd=0.15))
    other = table.assign(
        response=table["response"]
        * np.exp(np.array([0.9, -0.3, 0.8, -0.2, 0.9, -0.1])[table["specimen"]])
    )
    both = pd.concat([table.assign(method="A"), other.assign(method="B")])
    grouped, loose = (
        podkit.fit(both, "ahat", threshold=100, specimen=name).comparison.pairs[0]
        for name in (None, "none")
    )
    assert np.ptp(grouped["interval"]) > 2 * np.ptp(loose["interval"])
    assert grouped["mcnemar_p"] > loose["mcnemar_p"]


def test_29_of_29_is_said_on_the_console(tmp_path):
    pd.DataFrame({"size (in)": [0.05] * 29, "result": "HIT"}).to_csv(
        tmp_path / "t.csv", index=False
    )
    assert (
        "90/95 is shown at 0.05 in"
        in command("fit", tmp_path / "t.csv", "--model", "hitmiss", "--out", tmp_path).out
    )


def test_data_without_scatter_give_their_crossing_and_no_bound():
    size = np.linspace(0.5, 2, 31)
    found = fit(pd.DataFrame({"size": size, "response": 40 + 48 * size}))
    assert (found.a90, found.a90_95) == (pytest.approx(1.25), None)
    assert "no scatter" in found.warnings[0]


@pytest.mark.long
def test_one_poor_inspector_does_not_narrow_the_bound(reference):
    path = reference / "handbook" / "EXAMPLE 8 hit miss repeated measures 24.csv"
    found = podkit.fit(path, "hitmiss", response="test*").analyses["hitmiss"]
    assert found.a90_95 > found.alternatives["named"].a90_95


@pytest.mark.long
def test_there_is_a_bound_where_noise_explains_most_responses():
    case = Case(
        model="nim",
        flawless=100,
        sd=0.25,
        mean=lambda u: 1.3 * u,
        sizes=lambda r, n: 4 * 20 ** r.random(n),
    )
    assert all(fit(table_of(case, seed), case).a90_95 for seed in range(8))


@pytest.mark.long
def test_a_bound_from_the_hits_and_misses_is_never_below_the_named_models(monkeypatch):
    real = robust.averaged_limit

    def narrow_for_calls(fit, p, critical):
        limit = real(fit, p, critical)
        if not fit.model.measured:
            return limit._replace(size=1.001 * fit.quantile(p))
        raise robust.Unsettled(on_bound.profile_unsettled())

    monkeypatch.setattr(robust, "averaged_limit", narrow_for_calls)
    monkeypatch.setattr(SupportingFits, "rejects_named", True)
    for seed in range(6):
        found = fit(table_of(Case(flaws=80), seed), **LOGS)
        assert "hits and misses" in found.wider_because
        assert found.a90_95 / found.alternatives["named"].a90_95 > 1 - 1e-12  # rounding


def test_the_censored_fit_keeps_more_values_of_a_small_study_in_specimens():
    case = Case(flaws=80, specimens=8, sd=0.2, sd_of=(0, 0.2, 0))
    table = table_of(case)
    caps = [
        fit(table, specimen=name, remedy="censor", **LOGS).settings["censored_from"]
        for name in ("none", None)
    ]
    detected = table["response"][table["response"] > 100]
    assert [np.mean(detected <= cap) for cap in caps] == pytest.approx([0.1, 0.4], abs=0.04)


def test_where_the_threshold_is_the_main_doubt_the_bound_for_a_fixed_one_is_given():
    case = Case(model="nim", flaws=400, flawless=35, sd=0.1)
    table = table_of(case)
    found = fit(table, case)
    stated = found.a90_95_fixed_threshold
    assert fit(table, case, threshold=found.threshold).a90_95 == pytest.approx(stated, rel=0.01)
    assert stated < 0.97 * found.a90_95
