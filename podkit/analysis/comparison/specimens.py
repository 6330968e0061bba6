"""Methods compared on one study's specimens: the ratio of their a90, and a test of the hits."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ...constants import (
    COMPARISON_LEVEL,
    FEW_FAILED_REFITS,
    MOST_FAILED_RESAMPLES,
    RESAMPLES,
    SAME_PFA,
)
from ...records.comparison import Comparison, ComparisonPlots, Pair, RatioTest, RocCurve
from ...records.options.requirement import NoWorse
from ...records.options.statistics import Options
from ...records.readings import Readings, independent
from ...wording import on_comparison
from ...wording.finding import Finding
from .hits import compare_hits
from .matching import UNUSED, ComparedMethod, Matched, matched
from .no_worse import ratio_limits, ratio_test
from .ranking import holm, recommended, verdict
from .resampling import Resampled, fewest_groups, resampled_a90

_PFA_GRID = np.geomspace(0.002, 1, 60)


def compare_specimens(
    by_name: dict[str, ComparedMethod], options: Options, asked: NoWorse
) -> Comparison:
    """Compare methods on the flaws that they read."""
    methods = list(by_name.values())
    pairs = []
    failed = dict.fromkeys((method.analysis.title for method in methods), 0)
    names = {method.analysis.title: name for name, method in by_name.items()}
    tests: dict[str, RatioTest] = {}
    for group in matched(methods):
        sizes = resampled_a90(group, options.seed)
        tests.update(_ratio_tests(group, sizes, names, asked, options))
        observed, resampled = sizes
        titles = [method.analysis.title for method in group.methods]
        for title, a90 in zip(titles, resampled, strict=True):
            failed[title] = max(failed[title], int(np.isnan(a90).sum()))
        for i, j in combinations(range(len(titles)), 2):
            pair = Pair(first=titles[i], second=titles[j])
            _add_ratio(pair, observed[i] / observed[j], resampled[i] / resampled[j], group.joint)
            _add_hits(pair, group, i, j)
            pairs.append(pair)
    _adjust_and_decide(pairs)

    # Thresholds that were set to one rate of false calls are alike, whatever share of the images
    # those fall in.
    threshold = methods[0].selected.threshold
    same_rate = threshold.rate is not None or (
        threshold.target is not None and methods[0].readings.placed
    )
    pfa = (
        {}
        if same_rate
        else {
            method.analysis.title: method.analysis.pfa
            for method in methods
            if method.analysis.pfa is not None
        }
    )
    curves = {
        method.analysis.title: _roc(method.selected.readings)
        for method in methods
        if method.selected.resample and method.analysis.flawless
    }
    more_hits = _more_hits(pairs, pfa)
    bounded = [method.analysis.title for method in methods if method.analysis.a90_95]
    use, recommendation = recommended(
        pairs, bounded, _for_large_flaws_too(more_hits, methods), same_rate or bool(pfa)
    )
    return Comparison(
        kind="specimens",
        use=use,
        recommendation=recommendation,
        verdict=verdict(pairs, more_hits),
        pairs=pairs,
        warnings=[
            *_warnings(methods, failed, pfa),
            *(_partly_shared(pair) for pair in pairs if pair.flaws),
            *_passed_over_despite_hits(more_hits, bounded, use),
        ],
        drawing=ComparisonPlots(pod_against_pfa=curves),
        ratio_tests=tests,
    )


def _ratio_tests(
    group: Matched, a90: Resampled, names: dict[str, str], asked: NoWorse, options: Options
) -> Iterator[tuple[str, RatioTest]]:
    """By the methods' names, which `names` has for each title."""
    titles = [method.analysis.title for method in group.methods]
    for reference, against in enumerate(titles):
        if names[against] == asked.against and asked.max_ratio:
            for position, lower, upper in ratio_limits(group, a90, reference, options):
                title = titles[position]
                yield names[title], ratio_test(title, against, lower, upper, asked.max_ratio)


def _add_ratio(pair: Pair, ratio: float, ratios: np.ndarray, joint: Readings) -> None:
    """The percentile interval for the ratio of a90, and the p-value that goes with it."""
    good = ratios[~np.isnan(ratios)]
    pair.ratio = float(ratio) if np.isfinite(ratio) else None
    pair.failed = len(ratios) - len(good)
    pair.interval = pair.p = None
    if pair.failed > MOST_FAILED_RESAMPLES * len(ratios):
        return
    ends = [COMPARISON_LEVEL / 2, 1 - COMPARISON_LEVEL / 2]
    # Resamples of few groups spread too little, so Student's t takes the place of the normal.
    if groups := fewest_groups(joint):
        wider = (
            stats.t.ppf(ends[1], groups - 1)
            / stats.norm.ppf(ends[1])
            * np.sqrt(groups / (groups - 1))
        )
        good = np.median(good) * (good / np.median(good)) ** wider
    across = int(min((good <= 1 + 1e-9).sum(), (good >= 1 - 1e-9).sum()))
    pair.interval = np.quantile(good, ends).round(9).tolist()
    pair.p = min(1.0, 2 * (across + 1) / (len(good) + 1))


def _found(group: Matched, method: int) -> pd.Series:
    """Whether a method found each of its flaws, by the flaw's number."""
    selected = group.methods[method].selected
    places = group.places[method][selected.rows]
    detected = np.zeros(len(group.joint.size), bool)
    detected[places[places != UNUSED]] = selected.plain.model.detected[places != UNUSED]
    rows = group.rows(method)
    rows = rows[independent(pd.factorize(group.joint.flaw[rows])[0]) & group.joint.flawed[rows]]
    return pd.Series(detected[rows].astype(int), group.joint.flaw[rows])


def _add_hits(pair: Pair, group: Matched, first: int, second: int) -> None:
    """The test on the flaws that one method found and the other missed."""
    found = [_found(group, method) for method in (first, second)]
    by_flaw = (found[0] - found[1]).dropna()
    lead = by_flaw.to_numpy(int)
    in_all = [group.methods[method].analysis.flaws for method in (first, second)]
    if len(lead) < max(in_all):
        pair.flaws = in_all
        pair.shared = len(lead)
        pair.on_shared = max(map(len, found)) == len(lead)
    pair.only_first = int((lead > 0).sum())
    pair.only_second = int((lead < 0).sum())
    if not len(lead):
        return
    joint = group.joint
    first_rows = np.unique(joint.flaw, return_index=True)[1]
    specimen = None if joint.specimen is None else joint.specimen[first_rows[by_flaw.index]]
    clusters = 0 if specimen is None else len(pd.unique(specimen))
    pair.clusters = clusters if 1 < clusters < len(lead) else None
    difference = compare_hits(lead, specimen if pair.clusters else None)
    pair.hit_difference = difference.estimate
    pair.hit_interval = [difference.low, difference.high]
    pair.mcnemar_p = difference.p


def _partly_shared(pair: Pair) -> Finding:
    assert pair.flaws is not None
    return on_comparison.partly_shared(
        [pair.first, pair.second], pair.flaws, pair.shared, pair.on_shared
    )


def _adjust_and_decide(pairs: list[Pair]) -> None:
    by_a90 = holm([pair.p for pair in pairs])
    by_hits = holm([pair.mcnemar_p for pair in pairs])
    for pair, p_holm, mcnemar_p_holm in zip(pairs, by_a90, by_hits, strict=True):
        pair.p_holm = p_holm
        pair.mcnemar_p_holm = mcnemar_p_holm or 0.0
        pair.better = None
        if pair.interval and p_holm is not None and p_holm < COMPARISON_LEVEL:
            if pair.interval[1] < 1:
                pair.better = pair.first
            elif pair.interval[0] > 1:
                pair.better = pair.second


def _more_hits(pairs: list[Pair], pfa: dict[str, float]) -> dict[str, list[str]]:
    """For each method, those that found significantly fewer flaws at the same false-alarm rate."""
    beats: dict[str, list[str]] = {}
    for pair in pairs:
        fair = abs(pfa.get(pair.first, 0) - pfa.get(pair.second, 0)) <= SAME_PFA
        if fair and pair.mcnemar_p_holm < COMPARISON_LEVEL:
            if pair.only_first > pair.only_second:
                beats.setdefault(pair.first, []).append(pair.second)
            else:
                beats.setdefault(pair.second, []).append(pair.first)
    return beats


def _for_large_flaws_too(
    more_hits: dict[str, list[str]], methods: list[ComparedMethod]
) -> dict[str, list[str]]:
    """More hits are no reason to choose a method whose a90 looks the worse of the two."""
    a90 = {method.analysis.title: method.analysis.a90 or np.inf for method in methods}
    return {
        name: [other for other in others if a90[name] <= a90[other]]
        for name, others in more_hits.items()
    }


def _passed_over_despite_hits(
    more_hits: dict[str, list[str]], bounded: list[str], use: list[str]
) -> Iterator[Finding]:
    for name, others in more_hits.items():
        outdone = [other for other in others if other in use]
        if bounded and name not in bounded and outdone:
            yield on_comparison.more_hits_without_bound(name, outdone)


def _warnings(
    methods: list[ComparedMethod], failures: dict[str, int], pfa: dict[str, float]
) -> Iterator[Finding]:
    for method, failed in zip(methods, failures.values(), strict=True):
        if method.analysis.a90 and failed > FEW_FAILED_REFITS * RESAMPLES:
            too_many = failed > MOST_FAILED_RESAMPLES * RESAMPLES
            yield on_comparison.resamples_failed(method.analysis.title, failed, RESAMPLES, too_many)
    if pfa and max(pfa.values()) - min(pfa.values()) > SAME_PFA:
        yield on_comparison.unequal_false_alarms(min(pfa.values()), max(pfa.values()))


def _roc(readings: Readings) -> RocCurve:
    """The share of all flaws that is found as the threshold falls through the flawless scores."""
    flawless = np.sort(readings.finite_score[~readings.flawed])
    flawed = np.sort(readings.finite_score[readings.flawed])
    thresholds = np.unique(np.quantile(flawless, 1 - _PFA_GRID, method="inverted_cdf"))[::-1]
    return RocCurve(
        pfa=1 - np.searchsorted(flawless, thresholds, side="right") / len(flawless),
        pod=1 - np.searchsorted(flawed, thresholds, side="right") / len(flawed),
    )
