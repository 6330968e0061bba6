"""A study, carried over by pairs or by notches."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import podkit
from podkit.analysis.transfer.bridges import Regression
from podkit.inference.pivots import of_errors, pivot
from studies import transfer as simulated
from tests.support import command

PAIRED = "a weaker, noisier probe"
KINDS = [PAIRED, "a good simulator", "notches"]


def tables(name=PAIRED, **changes):
    design = simulated.DESIGNS[name]._replace(**changes)
    made = simulated.tables(design, np.random.default_rng(3))
    return {key: table.reset_index(drop=True) for key, table in made.items()}


def carried(given, **options):
    return podkit.transfer(**{"threshold": 100, **given, **options}).analyses["transferred"]


def with_small(given, **columns):
    key = "pairs" if "pairs" in given else "notches"
    return given | {key: given[key].assign(**columns)}


def kinds(analysis):
    reasons = [each.facts["reason"] for each in analysis.warnings if "reason" in each.facts]
    return {each.kind for each in [*analysis.warnings, *reasons]}


def test_the_pivot_gives_students_limit_and_the_regression_is_least_squares():
    rng = np.random.default_rng(0)
    x = rng.normal(size=10)
    y = 1 + 2 * x + rng.normal(size=10)
    theirs = sm.OLS(y, sm.add_constant(x)).fit()
    for times in (1, 3):  # a flaw that is listed again still counts once
        ours = Regression.fitted([np.tile(x, times)], np.tile(y, times), np.tile(range(10), times))
        assert ours.estimate.coefficients[0] == pytest.approx(theirs.params)
        assert ours.standard_errors == pytest.approx(theirs.bse)
    slopes = pivot(ours.estimate, of_errors(ours.design, False, 200_000, rng)).coefficients[:, 1]
    assert np.quantile(slopes, [0.05, 0.95]) == pytest.approx(theirs.conf_int(0.1)[1], abs=0.01)


@pytest.mark.parametrize(
    "name", [PAIRED, "a simulator with the wrong slope", "notches, flatter and noisier in the part"]
)
def test_with_many_flaws_it_finds_the_true_a90_and_ratio(name):
    old, new = simulated.truths(name)
    analysis = carried(tables(name, flaws=1500, small=1500))
    assert (analysis.a90, analysis.ratio) == pytest.approx((new, new / old), rel=0.05)
    assert analysis.a90 < analysis.a90_95 < 1.1 * analysis.a90


@pytest.mark.parametrize("name", KINDS)
def test_the_bound_its_parts_and_its_band_agree(name):
    results = podkit.transfer(**tables(name), threshold=100, levels="80/90")
    source, new = results.analyses.values()
    alone = podkit.fit(tables(name)["source"], "ahat", threshold=100).analyses["ahat"]
    assert (source.a90, source.a90_95) == (alone.a90, alone.a90_95)
    whole = new.transfer.shift + np.hypot(*new.margins.values())
    assert new.a90_95 == pytest.approx(new.a90 * np.exp(whole))
    assert new.transfer.ratio_lower < new.ratio < new.ratio_95
    assert new.ratio == pytest.approx(new.a90 / source.a90)
    at_sizes = [new.pod(new.a50), new.pod(new.a90), new.pod_lower(new.a90_95)]
    assert at_sizes == pytest.approx([0.5, 0.9, 0.9], abs=0.005)
    assert new.levels[0].size == pytest.approx(new.a(0.8), rel=0.01)
    curve = pd.DataFrame(new.drawing.curve)
    assert (curve.diff().iloc[1:] >= -1e-12).all(axis=None)
    assert ((curve["lower"] <= curve["pod"]) & (curve["pod"] <= curve["upper"])).all()


@pytest.mark.parametrize("name", KINDS)
def test_the_answer_rests_on_neither_the_order_of_rows_nor_the_units(name):
    given = tables(name)
    usual = carried(given)
    backward = {key: table[::-1] for key, table in given.items()}
    assert carried(backward).a90_95 == pytest.approx(usual.a90_95)
    scaled = {}
    for key, table in given.items():
        responses = table.filter(["response", "source"]) * 7
        scaled[key] = table.assign(size=table["size"] / 40, **responses)
    assert 40 * carried(scaled, threshold=700).a90_95 == pytest.approx(usual.a90_95, rel=0.01)


@pytest.mark.parametrize("name", KINDS)
def test_a_falling_response_gives_the_same(name):
    given = tables(name)
    in_decibels = {
        sign: {
            key: table.assign(**(sign * 20 * np.log10(table.filter(["response", "source"]))))
            for key, table in given.items()
        }
        for sign in (1, -1)
    }
    rising = carried(in_decibels[1], threshold=40, response_scale="linear")
    falling = carried(in_decibels[-1], threshold=-40, response_scale="linear", direction="falling")
    assert (falling.a90_95, falling.ratio_95) == pytest.approx((rising.a90_95, rising.ratio_95))
    assert falling.transfer.matching_threshold == pytest.approx(-rising.transfer.matching_threshold)


def test_the_sources_own_threshold_changes_the_ratio_and_not_the_bound():
    usual = carried(tables())
    other = carried(tables(), source_threshold=70)
    assert other.a90_95 == pytest.approx(usual.a90_95)
    assert other.ratio > 1.3 * usual.ratio


def test_a_new_probe_in_decibels_is_recognised():
    given = tables("a like probe")
    in_decibels = with_small(given, response=20 * np.log10(given["pairs"]["response"] / 100))
    other = carried(in_decibels, threshold=0, source_threshold=100)
    assert other.a90_95 == pytest.approx(carried(given).a90_95, rel=0.01)


def test_naming_the_flaws_is_giving_their_responses():
    given = tables()
    responses = given["source"]["response"][given["pairs"]["flaw"]].to_numpy()
    by_response = given | {"pairs": given["pairs"].drop(columns="flaw").assign(source=responses)}
    assert carried(by_response).a90_95 == pytest.approx(carried(given).a90_95)


def test_the_verdict_goes_by_the_bound_the_ratios_limits_and_the_false_calls():
    given = tables()
    usual = carried(given)
    assert usual.verdict is None
    sizes = (1.01 * usual.a90_95, 0.99 * usual.a90_95, 0.4 * usual.a90)
    ratios = (1.01 * usual.ratio_95, 0.99 * usual.ratio_95, 0.99 * usual.transfer.ratio_lower)
    for size, ratio, verdict in zip(sizes, ratios, ("met", "not shown", "not met"), strict=True):
        assert carried(given, required=size).verdict == verdict
        assert carried(given, max_ratio=ratio).verdict == verdict
    noise = pd.DataFrame({"size": 0, "response": np.linspace(90, 110, 40)})
    noisy = given | {"pairs": pd.concat([given["pairs"], noise])}
    assert carried(noisy, required=sizes[0], max_pfa=0.1).verdict == "not met"


@pytest.mark.parametrize("name", KINDS)
def test_responses_that_do_not_rise_support_no_transfer(name):
    given = tables(name)
    count = len(given.get("pairs", given.get("notches")))
    response = np.random.default_rng(0).lognormal(np.log(150), 0.5, count)
    if name == "notches":
        response = given["notches"]["response"].where(
            given["notches"]["site"] == "coupon", response
        )
    analysis = carried(with_small(given, response=response), required=500, max_ratio=3)
    assert (analysis.a90_95, analysis.verdict) == (None, "not shown")
    assert kinds(analysis) & {"new_response_flat", "too_little_support"}


def test_what_would_bias_it_withholds_it_or_is_a_reservation():
    given = tables("a good simulator")
    pairs = given["pairs"]
    censored = with_small(given, response=["<40", *pairs["response"][1:]])
    assert "small_study_censored" in kinds(carried(censored))
    assert "pairs_unlike_source" in kinds(carried(with_small(given, source=10 * pairs["source"])))
    assert "source_unusable" in kinds(carried(given, source_threshold=1e6))
    stray = with_small(given, response=pairs["response"] * np.where(pairs.index == 4, 0.3, 1))
    assert "flaw_stands_apart" in [each.kind for each in carried(stray, required=900).reservations]
    source = given["source"].copy()
    source.loc[400::20, "response"] /= 20
    doubted = carried(given | {"source": source}, required=900)
    assert "doubt_of_source" in [each.kind for each in doubted.reservations]


def test_a_pair_that_is_censored_in_the_source_is_left_out_and_named():
    given = tables()
    source = given["source"].astype({"response": object})
    source.loc[0, "response"] = "<60"
    results = podkit.transfer(source, pairs=given["pairs"], threshold=100)
    assert results.analyses["transferred"].transfer.fits[0].flaws == 9
    assert [each.facts["labels"] for each in results.warnings] == [["row 2"]]


def test_a_gain_in_the_part_is_not_taken_for_an_amount_where_the_source_is_linear():
    size = np.linspace(10, 100, 400)
    noise = stats.norm.ppf((np.arange(400) * 0.618 + 0.3001) % 1)
    source = {"size": size, "response": 30 + 2 * size + 8 * noise}
    in_coupons = 3 * (30 + 2 * size[::20]) * (1 + noise[:20] / 100)
    notches = pd.DataFrame({"size": size[::20], "coupon": in_coupons, "part": 1.2 * in_coupons})
    notches = notches.melt("size", var_name="site", value_name="response")
    true_a90 = (150 / 1.2 + 8 * 1.2816 - 30) / 2
    assert carried({"source": source, "notches": notches}, threshold=150).a90_95 > true_a90


def _renamed(given, source, small):
    return {
        key: table.rename(columns=source if key == "source" else small)
        for key, table in given.items()
    }


BAD = {
    "too few pairs": lambda p, n: p | {"pairs": p["pairs"][:5]},
    "too few notches in the part": lambda p, n: n | {"notches": n["notches"][:24]},
    "no notches in the part": lambda p, n: n | {"notches": n["notches"][:20]},
    "row 3: the source has no reading": lambda p, n: with_small(p, flaw=[0, 99, *range(8)]),
    "measures .* here": lambda p, n: with_small(p, flaw=p["pairs"]["flaw"].to_numpy()[::-1]),
    "no column flaw": lambda p, n: p | {"pairs": p["pairs"].drop(columns="flaw")},
    "units differ": lambda p, n: _renamed(p, {"size": "size (mm)"}, {"size": "size (in)"}),
    "--source-threshold too": lambda p, n: _renamed(
        p, {"response": "response (V)"}, {"response": "response (dB)"}
    ),
    "in one unit": lambda p, n: _renamed(
        n, {"response": "response (V)"}, {"response": "response (dB)"}
    ),
    "outside the source's range": lambda p, n: with_small(n, size=2 * n["notches"]["size"]),
    "Write coupon or part": lambda p, n: with_small(n, site="wing"),
    "only 1 size": lambda p, n: with_small(n, size=30.0, flaw=range(40)),
    "either --pairs or --notches": lambda p, n: p | n,
    "needs --threshold": lambda p, n: p | {"threshold": None},
    "marked 'void'": lambda p, n: with_small(p, status=["void"] + ["ok"] * 9),
    "several methods": lambda p, n: p | {"source": p["source"].assign(method=["a", "b"] * 30)},
}


@pytest.mark.parametrize("words", BAD)
def test_bad_input_is_named(words):
    with pytest.raises(podkit.InputError, match=words):
        carried(BAD[words](tables(), tables("notches")))


def test_one_workbook_holds_both_tables_and_each_option_goes_to_the_table_that_it_fits(tmp_path):
    given = tables()
    pairs = given["pairs"].rename(columns={"response": "new"}).assign(old=1.5, status="ok")
    pairs.loc[3, "status"] = "void"
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        given["source"].rename(columns={"flaw": "run"}).assign(flaw=range(60)).to_excel(
            book, sheet_name="Old", index=False
        )
        pairs.to_excel(book, sheet_name="Pairs", index=False)
    both = dict.fromkeys(given, tmp_path / "both.xlsx")
    analysis = carried(both, sheet="Old", response="new", where="status!=void")
    expected = carried(given | {"pairs": given["pairs"].drop(index=3)})
    assert analysis.a90_95 == pytest.approx(expected.a90_95)
    assert [each.facts["row"] for each in analysis.left_out] == [5]


def test_unit_converts_both_tables():
    given = tables()
    mixed = with_small(given, size=given["pairs"]["size"] * 0.0254)
    mixed = _renamed(mixed, {"size": "size (mils)"}, {"size": "size (mm)"})
    assert carried(mixed, unit="mils").a90_95 == pytest.approx(carried(given).a90_95)


@pytest.mark.parametrize("name", [PAIRED, "notches"])
def test_the_command_writes_what_fit_does_and_its_study_file_repeats_it(name, tmp_path):
    given = _renamed(tables(name), {"size": "size (mm)"}, {})
    for key, table in given.items():
        table.to_csv(tmp_path / f"{key}.csv", index=False)
    small = list(given)[1]
    out = tmp_path / "out"
    outcome = command(
        *("transfer", tmp_path / "source.csv", f"--{small}", tmp_path / f"{small}.csv"),
        *("--threshold", 100, "--required", 150, "--format", "pdf,xlsx", "--out", out),
    )
    assert outcome.status == 0
    assert outcome.out.startswith("Transferred: Requirement met")
    page = (out / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Where the margin comes from", "no such study can show"))
    assert set(pd.read_csv(out / "pod.csv")["method"]) == {"source", "transferred"}
    assert len(pd.read_excel(out / "report.xlsx", small.capitalize())) == len(given[small])
    (tmp_path / f"{small}.csv").unlink()
    stored = podkit.Results.load(out / "results.json")
    assert podkit.run(out).analyses == stored.analyses
    assert podkit.report(out, tmp_path / "in cm", unit="cm").exists()


def test_a_transfer_that_is_withheld_has_a_report_too(tmp_path):
    podkit.transfer(**tables(), out=tmp_path, threshold=100, source_threshold=1e6, required=80)
    assert "cannot be carried over" in (tmp_path / "report.html").read_text("utf-8")


def test_it_is_no_pilot_for_a_plan():
    with pytest.raises(podkit.InputError, match="no pilot"):
        podkit.plan(podkit.transfer(**tables(), threshold=100), required=80)
