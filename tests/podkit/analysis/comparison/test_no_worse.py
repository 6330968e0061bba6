"""The one-sided test of a ratio of a90, and methods that read different flaws."""

import numpy as np
import pandas as pd
import pytest

import podkit
from studies import no_worse as simulated
from tests.support import command

PAIRED = "50 paired flaws"


def table(name=PAIRED, ratio=1.0):
    return simulated.table(name, ratio, np.random.default_rng(5)).reset_index(drop=True)


def compared(data, **options):
    usual = {"model": "ahat", "threshold": 100, "against": "old", "max_ratio": 1.15}
    return podkit.compare(data, **usual | options).comparison


@pytest.mark.parametrize(("ratio", "verdict"), [(0.7, "met"), (1.9, "not met")])
def test_a_far_better_method_passes_and_a_far_worse_one_fails(ratio, verdict):
    assert compared(table(ratio=ratio)).no_worse == {"new": verdict}


def test_between_the_limits_nothing_is_shown():
    comparison = compared(table())
    test = comparison.ratio_tests["new"]
    assert test.lower < 1 / comparison.pairs[0].ratio < test.upper
    ratios = (0.99 * test.lower, 1.01 * test.lower, 0.99 * test.upper, 1.01 * test.upper)
    verdicts = [compared(table(), max_ratio=ratio).no_worse["new"] for ratio in ratios]
    assert verdicts == ["not met", "not shown", "not shown", "met"]


def test_the_limits_are_mirrored_when_the_methods_change_places():
    one = compared(table()).ratio_tests["new"]
    other = compared(table(), against=" NEW").ratio_tests["old"]
    assert (one.lower, one.upper) == pytest.approx((1 / other.upper, 1 / other.lower))


def test_few_calls_that_all_agree_do_not_show_that_two_methods_are_alike():
    calls = pd.DataFrame(
        {"size": np.geomspace(10, 120, 24), "hit": [0] * 10 + [1, 0] * 2 + [1] * 10}
    )
    both = pd.concat(calls.assign(method=name) for name in ("old", "new"))
    assert compared(both, model="hitmiss", threshold=None).no_worse == {"new": "not shown"}


@pytest.mark.long
def test_probes_that_get_different_scales_do_not_pass_by_that_choice():
    """By the standard models alone, 13 of these 80 pass."""
    name = "the new probe is flatter and saturates"
    draws = (np.random.default_rng([77, k]) for k in range(80))
    verdicts = [simulated.one_study(name, simulated.MAX_RATIO, rng)["verdict"] for rng in draws]
    assert verdicts.count("met") <= 8  # 5%, and two standard errors


def test_blank_results_are_a_reservation_on_a_pass():
    data = table(ratio=0.7)
    data.loc[[90, 95], "response"] = None
    reservations = compared(data).ratio_tests["new"].reservations
    assert [each.kind for each in reservations] == ["left_out_may_be_misses"]


def test_a_flaw_is_the_same_though_its_size_was_rounded():
    data = table()
    data.loc[50:, "size"] = data.loc[50:, "size"].round(1)
    rounded, exact = (compared(each).ratio_tests["new"].upper for each in (data, table()))
    assert rounded == pytest.approx(exact, abs=0.02)


def test_the_test_leaves_the_comparison_as_it_was():
    assert compared(table()).pairs == compared(table(), against=None, max_ratio=None).pairs


def test_a_few_flaws_of_each_methods_own_do_not_undo_the_pairing():
    whole = table()
    some = whole.drop(index=[3, 20, 60, 90]).sample(frac=1, random_state=0)
    comparison = compared(some)
    (pair,) = comparison.pairs
    assert (pair.flaws, pair.shared, pair.on_shared) == ([48, 48], 46, True)
    assert "partly_shared" in [each.kind for each in comparison.warnings]
    upper = compared(whole).ratio_tests["new"].upper
    assert comparison.ratio_tests["new"].upper == pytest.approx(upper, abs=0.04)


def test_only_the_shared_flaws_count_for_the_ratio_and_the_hits():
    data = table("25 of 60 flaws read again")
    shared = data[data.duplicated("flaw", keep=False)]
    scales = {"size_scale": "log", "response_scale": "log"}
    (pair,), (alone,) = (compared(each, **scales).pairs for each in (data, shared))
    assert pair.ratio == pytest.approx(alone.ratio, rel=1e-3)
    assert (pair.only_first, pair.only_second) == (alone.only_first, alone.only_second)


@pytest.mark.parametrize("shared", [0, 3])
def test_methods_that_share_few_flaws_or_none_are_compared_on_all_with_a_wider_limit(shared):
    data = table()
    is_other = (data["method"] == "new") & (data["flaw"] >= shared)
    data.loc[is_other, "flaw"] += 100
    data.loc[is_other, "size"] *= 1.0001
    comparison = compared(data)
    assert (comparison.pairs[0].shared, comparison.pairs[0].on_shared) == (shared, False)
    assert comparison.ratio_tests["new"].upper > 1.1 * compared(table()).ratio_tests["new"].upper


def test_each_other_method_has_a_verdict_also_one_without_a_curve(tmp_path):
    data = table(ratio=0.9)
    new = data[data["method"] == "new"]
    deaf = new.assign(method="deaf", response=np.random.default_rng(0).uniform(5, 50, 50))
    exact = new.assign(method="exact", response=new["size"] * 3)
    pd.concat([data, deaf[5:], exact]).to_csv(tmp_path / "probes.csv", index=False)
    out = tmp_path / "out"
    outcome = command(
        *("compare", tmp_path / "probes.csv", "--model", "ahat", "--threshold", 100),
        *("--against", "old", "--max-ratio", 1.15, "--format", "xlsx", "--out", out),
    )
    assert outcome.out.startswith("new is no worse than old")
    verdicts = {"new": "met", "deaf": "not shown", "exact": "not shown"}
    assert podkit.Results.load(out / "results.json").comparison.no_worse == verdicts
    assert podkit.run(out).comparison.no_worse == verdicts
    assert podkit.run(
        out, tmp_path / "other", where="method!=new", against="exact"
    ).comparison.no_worse == {
        "old": "not shown",
        "deaf": "not shown",
    }


@pytest.mark.parametrize(
    "options", [{"model": "hitmiss"}, {"model": "nim", "threshold": None}, {"covariates": "side"}]
)
def test_every_kind_of_model_tells_a_far_better_method_from_a_far_worse_one(options):
    rng = np.random.default_rng(0)
    size = np.concatenate([np.geomspace(5, 200, 150), np.zeros(150)])
    study = pd.DataFrame({"size": size, "side": ["near", "far"] * 150})
    data = pd.concat(
        study.assign(
            method=name,
            response=np.maximum(
                100 + 80 * np.log(np.maximum(size, 1) / a50) + rng.normal(0, 20, 300),
                rng.normal(70, 15, 300),
            ),
        )
        for name, a50 in (("old", 30), ("better", 15), ("worse", 80))
    )
    assert compared(data, **options).no_worse == {"better": "met", "worse": "not met"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"against": "older"}, "its methods are 'old' and 'new'"),
        ({"max_ratio": None}, "go together"),
        ({"against": None}, "go together"),
        ({"max_ratio": 15}, "between"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(podkit.InputError, match=words):
        compared(table(), **options)
