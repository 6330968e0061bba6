"""A change of 1% in one size or reading moves the default bound by 15% at most."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import podkit
from podkit.analysis.blending import Claim, blended
from podkit.analysis.designs.crossings import Series, find_crossing
from podkit.analysis.fitting.selection import _weights
from podkit.inference import limits
from studies import cliffs
from studies.designs import cracks
from studies.false_passes import steep_on_two_surfaces
from studies.scenarios import Case

SIGNALS = {"model": "ahat", "threshold": 100}
GROWING = SIGNALS | {"growing": "specimen"}
PAIRS = {
    "overlap": {"model": "hitmiss"},
    "overlap-vanish": {"model": "hitmiss"},
    "finds": SIGNALS | {"finds_only": True},
    "nim": {"model": "nim"},
}
CLAIMS = st.lists(st.builds(Claim, st.floats(0, 1), st.floats(0.1, 10)), max_size=4)


def pair(reference, name, keywords):
    return [
        cliffs.answer(pd.read_csv(reference / f"faults/cliffs/{name}-{side}.csv"), keywords)
        for side in "ab"
    ]


def analysis_of(table, **keywords):
    (analysis,) = podkit.fit(table, **keywords).analyses.values()
    return analysis


@pytest.mark.parametrize("name", PAIRS)
def test_tables_that_differ_by_one_percent_have_like_bounds(reference, name):
    one, other = pair(reference, name, PAIRS[name])
    assert np.isfinite(one.bound)
    assert cliffs.ratio(one, other) < cliffs.JUMP


def test_the_jump_at_the_last_miss_has_a_warning(reference):
    one, other = pair(reference, "onlymiss", SIGNALS)
    assert cliffs.ratio(one, other) > cliffs.JUMP
    assert cliffs.cause(one, other) == "to another design"


@pytest.mark.parametrize("seed", [[29, 6], [29, 15]])
def test_alarms_that_come_apart_in_each_specimen_have_a_steady_bound(seed):
    case = cliffs.CASES["12 alarms, undeclared"]
    table = case.table(np.random.default_rng(seed))
    bounds = []
    for change in (0, 1e-7, 1e-3, 1e-2):
        moved = table.copy()
        moved.loc[5, "size"] *= 1 + change
        bounds.append(cliffs.answer(moved, case.keywords).bound)
    assert max(bounds) < 1.01 * min(bounds)


@pytest.mark.parametrize(
    "groups",
    [
        {"specimens": 3, "sd_of": (0, 0.04, 0)},
        {"inspectors": 3, "flaws": 40, "sd_of": (0.02, 0, 0.02)},
    ],
)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**31))
def test_the_bound_of_grouped_calls_is_the_same_on_both_sides_of_separation(groups, seed):
    case = Case(model="hitmiss", sd=0.02, **groups)
    table = case.table(np.random.default_rng(seed))
    table["response"] = 1 * (table["size"] > 30)
    largest_miss = table["size"] == table.loc[table["response"] == 0, "size"].max()
    smallest_hit = table.loc[table["response"] == 1, "size"].min()
    apart, overlapping = (
        cliffs.answer(
            table.assign(size=table["size"].mask(largest_miss, smallest_hit * factor)),
            case.keywords,
        )
        for factor in (0.9999, 1.0001)
    )
    assert apart.kinds - overlapping.kinds == {"separated"}
    assert cliffs.ratio(apart, overlapping) < cliffs.JUMP


@pytest.mark.parametrize(("specimens", "seed"), [(1, 4), (1, 7), (6, 0), (6, 6), (6, 10)])
def test_calls_that_size_and_a_covariate_nearly_separate_have_a_steady_bound(specimens, seed):
    design = steep_on_two_surfaces(48, specimens, within=0.05, between=0.04)
    table = design.table(np.random.default_rng(seed))
    largest_miss = table.loc[table["response"] == 0, "size"].idxmax()
    bounds = []
    for _ in range(4):
        bounds.append(cliffs.answer(table, design.keywords).bound)
        table.loc[largest_miss, "size"] *= cliffs.STEP
    assert max(bounds) < cliffs.JUMP * min(bounds)


def test_a_rival_whose_curve_turns_up_at_small_sizes_keeps_its_bound():
    design = cliffs.CASES["60 steep calls on two surfaces, in 6 specimens"]
    assert cliffs.hunt(design, np.random.default_rng([9069, 26]))["jump"] == 1


@given(
    others=st.lists(st.tuples(st.floats(0.1, 2), st.booleans()), max_size=8),
    at=st.floats(0.1, 2),
)
def test_a_crossing_stays_when_a_hit_and_a_miss_change_places(others, at):
    def crossing(hit_is_larger):
        readings = [(0, False), (2.1, True), (at, not hit_is_larger), (at + 1e-7, hit_is_larger)]
        log_size, hit = map(np.array, zip(*readings, *others, strict=True))
        return find_crossing(Series(log_size, hit, np.full(len(hit), np.nan)))

    assert crossing(True) == pytest.approx(crossing(False), abs=1e-4)


@pytest.mark.parametrize(
    "design",
    [
        "20 signals",
        "60 calls on a steep curve",
        "80 finds, declared",
        "D-metric table",
        "steep calls in 2 specimens",
    ],
)
@settings(max_examples=5)
@given(seed=st.integers(0, 2**31))
def test_a_hunt_finds_no_jump_without_a_warning(design, seed):
    found = cliffs.hunt(cliffs.CASES[design], np.random.default_rng(seed))
    assert found["cause"] != "without a warning", found


def test_a_hunt_finds_a_jump_where_there_is_one(monkeypatch):
    case = Case()
    total = case.table(np.random.default_rng(0)).to_numpy().sum()

    def with_cliff(table, keywords):
        return cliffs.Answer(2.0 if abs(table.to_numpy().sum() - total) > 3 else 1.0, set())

    monkeypatch.setattr(cliffs, "answer", with_cliff)
    found = cliffs.hunt(case, np.random.default_rng(0))
    assert found == {"jump": 2.0, "cause": "without a warning"}


@given(CLAIMS)
def test_a_blend_lies_between_the_full_claims_and_the_largest(claims):
    least = max([1, *(claim.bound for claim in claims if claim.weight == 1)])
    most = max([1, *(claim.bound for claim in claims)])
    assert least * (1 - 1e-12) <= blended(1, claims) <= most * (1 + 1e-12)


@given(CLAIMS, st.floats(0.1, 10))
def test_a_claim_enters_without_a_jump(claims, bound):
    assert blended(1, [*claims, Claim(1e-9, bound)]) == pytest.approx(blended(1, claims))


@given(st.lists(st.floats(0, 6), min_size=2, max_size=6), st.booleans())
def test_no_weight_jumps_with_the_aic_and_the_model_taken_has_all(values, can_choose):
    gaps = dict(enumerate(np.subtract(values, min(values))))
    weights = _weights(gaps, can_choose)
    assert weights[next(name for name in gaps if gaps[name] <= 2)] == 1
    assert _weights(gaps | {0: gaps[0] + 0.001}, can_choose) == pytest.approx(weights, abs=0.005)


def test_five_flaws_that_hug_a_wrong_line_do_not_rule_out_the_usual_model():
    hugging = 0
    for seed in range(20):
        table = Case(flaws=5, sd=0.1).table(np.random.default_rng(seed))
        found = analysis_of(table, **SIGNALS)
        aic = {row.model: row.aic for row in found.candidates if row.aic is not None}
        if found.a90_95 and 3.5 < aic["log response on log size"] - min(aic.values()) < 10:
            hugging += 1
            usual = analysis_of(table, size_scale="log", response_scale="log", **SIGNALS)
            assert found.a90_95 >= usual.a90_95
    assert hugging


def cracks_with(first_readings):
    """Six cracks, of which the first begins with these sizes and responses."""
    table = cracks(6).table(np.random.default_rng(0))
    rest = table[(table["specimen"] != "C0") | (table["size"] > 15)]
    first = pd.DataFrame(first_readings, columns=["size", "response"]).assign(specimen="C0")
    return pd.concat([first, rest], ignore_index=True)


def test_a_stray_hit_that_becomes_a_cracks_first_reading_moves_nothing():
    one, other = (
        cliffs.answer(cracks_with([(size, 105), (9.0, 40), (12.0, 45)]), GROWING)
        for size in (8.96, 9.04)
    )
    assert cliffs.ratio(one, other) < 1.02


def test_the_jump_when_a_crack_is_found_at_every_reading_has_a_warning():
    def answer(first_response):
        table = cracks_with([(9.0, first_response)])
        table.loc[(table["specimen"] == "C0") & (table["size"] > 9), "response"] += 100
        return cliffs.answer(table, GROWING)

    assert cliffs.cause(answer(99.5), answer(100.5)) == "to a flaw never found or never missed"


def test_a_correction_that_cannot_be_computed_widens_the_bound_and_says_so(monkeypatch):
    table = Case().table(np.random.default_rng(0))
    usual = analysis_of(table, **SIGNALS)
    monkeypatch.setattr(limits, "CORRECTION_AT", -1.0)  # where the root and the score disagree
    failed = analysis_of(table, **SIGNALS)
    assert failed.a90_95 > usual.a90_95
    assert [each.kind for each in failed.warnings] == ["not_corrected"]
    assert not usual.warnings


def test_a_plain_nim_of_d_is_bounded_no_lower_than_the_censored_one():
    case = cliffs.CASES["D-metric table"]
    tables = [
        case.table(np.random.default_rng(seed)).rename(columns={"response": "D"})
        for seed in range(12)
    ]
    fits = [(table, analysis_of(table, **case.keywords)) for table in tables]
    plain = [(table, found) for table, found in fits if found.description == "plain NIM"]
    assert plain
    for table, found in plain:
        censored = analysis_of(table, remedy="censor", **case.keywords)
        assert found.a90_95 >= censored.a90_95 * (1 - 1e-9)


def test_a_study_that_falls_far_short_is_not_met_however_wide_its_bound():
    found = analysis_of(Case(flaws=20).table(np.random.default_rng(0)), required=22, **SIGNALS)
    assert found.verdict == "not met"
