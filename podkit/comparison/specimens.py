"""Methods compared on the same specimens: a paired bootstrap of a90, and McNemar's test of the calls."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..analysis.diagnostics import independent
from ..analysis.selection import SelectedModel, a90_or_none
from ..analysis.supporting_fits import LEAST_LEVELS
from ..inference.bounds import FARTHEST
from ..inference.newton import maximize
from ..records.analysis import Analysis
from ..records.comparison import Comparison
from ..records.readings import Readings
from .replicates import null_mass
from .verdict import LEVEL, holm, ranking, verdict

RESAMPLES = 1000
_MOST_FAILED = 0.1
_SAME_PFA = 0.02
_CELLS = 500_000
_PFA_GRID = np.geomspace(0.002, 1, 60)


def compare_specimens(selections: list[SelectedModel], analyses: list[Analysis], seed: int) -> Comparison:
    """Compare fits whose readings have the same specimens in the same order."""
    readings, rng = selections[0].readings, np.random.default_rng(seed)
    step = max(1, _CELLS // len(readings.size))
    draws: list[list[np.ndarray]] = [[] for _ in selections]
    for sets in np.diff([*range(0, RESAMPLES, step), RESAMPLES]):
        counts = _resample(readings, sets, rng)
        for own, selected, analysis in zip(draws, selections, analyses, strict=True):
            pooled = analysis.a90 and a90_or_none(selected.fit)  # the a90 that leads may have more terms
            own.append(
                _resampled_a90(selected, counts) * (analysis.a90 or 0) / pooled if pooled else np.full(sets, np.nan)
            )
    a90 = [np.concatenate(own) for own in draws]
    fewest = min(
        (len(np.unique(labels[readings.flawed])) for labels in _groups(readings) if labels is not None), default=0
    )

    pairs: list[dict[str, Any]] = [
        {"first": analyses[i].title, "second": analyses[j].title}
        | _ratio(analyses[i].a90, analyses[j].a90, a90[i] / a90[j], fewest)
        | _mcnemar(selections[i], selections[j])
        for i, j in combinations(range(len(selections)), 2)
    ]
    holm(pairs, "p")
    holm(pairs, "mcnemar_p")
    # Thresholds that were set to one rate of false calls are alike, whatever share of the images those fall in.
    alike = readings.given is not None and readings.given.upper != readings.given.value
    pfa = {analysis.title: 0.0 if alike else analysis.pfa or 0.0 for analysis in analyses}
    finds_more: dict[str, list[str]] = {}
    for pair in pairs:
        told = (
            pair["p_holm"] is not None
            and pair["p_holm"] < LEVEL
            and not pair["interval"][0] <= 1 <= pair["interval"][1]
        )
        pair["better"] = pair["first" if pair["interval"][1] < 1 else "second"] if told else None
        fair = abs(pfa[pair["first"]] - pfa[pair["second"]]) <= _SAME_PFA
        if fair and pair["mcnemar_p_holm"] < LEVEL:
            more, fewer = ("first", "second")[:: 1 if pair["only_first"] > pair["only_second"] else -1]
            finds_more.setdefault(pair[more], []).append(pair[fewer])
    warnings = [
        f"{analysis.title} gave no a90 in {failed} of {RESAMPLES} resamples"
        + (
            ", too many to compare its a90."
            if failed > _MOST_FAILED * RESAMPLES
            else "; its intervals rest on the others."
        )
        for analysis, own in zip(analyses, a90, strict=True)
        if analysis.a90 and (failed := int(np.isnan(own).sum())) > RESAMPLES / 100
    ]
    rates = [analysis.pfa for analysis in analyses if analysis.pfa is not None]
    if rates and not alike and max(rates) - min(rates) > _SAME_PFA:
        warnings.append(
            f"The methods run at different false-alarm rates ({min(rates):.1%} to {max(rates):.1%}), which "
            "favours the one with more. Use --pfa to give them the same."
        )
    curves = {
        a.title: _pod_against_pfa(c) for a, c in zip(analyses, selections, strict=True) if c.resample and a.flawless
    }
    return Comparison(
        kind="specimens",
        verdict=verdict(pairs) + ("" if any(pair["better"] for pair in pairs) else _by_detections(finds_more)),
        pairs=pairs,
        warnings=warnings,
        drawing={"pod_against_pfa": curves},
    )


def _by_detections(finds_more: dict[str, list[str]]) -> str:
    """What McNemar's test adds where a90 decides nothing."""
    parts = ranking(finds_more, "found significantly more than")
    return f" Of this study's flaws, {'; '.join(parts)}." if parts else ""


def _groups(readings: Readings) -> list[np.ndarray | None]:
    """The specimens and the inspectors, where there are at least three and they hold several rows."""
    flaws = len(np.unique(readings.flaw[readings.flawed]))
    return [
        labels if labels is not None and LEAST_LEVELS <= len(np.unique(labels[readings.flawed])) < most else None
        for labels, most in ((readings.specimen, flaws), (readings.inspector, readings.flawed.sum()))
    ]


def _resample(readings: Readings, sets: int, rng: np.random.Generator) -> np.ndarray:
    """How often each row occurs in each resample of whole specimens, or else flaws, crossed with the inspectors.

    Flawed and flawless ones keep their numbers.
    """

    def drawn(labels: np.ndarray) -> np.ndarray:
        unit, names = pd.factorize(labels)
        return rng.multinomial(len(names), np.full(len(names), 1 / len(names)), sets)[:, unit]

    (specimen, inspector), flawed = _groups(readings), readings.flawed
    unit = readings.flaw if specimen is None else specimen
    holds_flaws = pd.Series(flawed).groupby(unit).transform("any").to_numpy()
    counts = np.zeros((sets, len(unit)), int)
    for rows in (holds_flaws, ~holds_flaws):
        if rows.any():
            counts[:, rows] = drawn(unit[rows])
    if inspector is not None:
        counts *= drawn(inspector)
    counts[np.ix_(~counts[:, ~flawed].any(axis=1), ~flawed)] = 1  # a threshold needs some flawless rows
    return counts


def _resampled_a90(selected: SelectedModel, counts: np.ndarray) -> np.ndarray:
    model, sets = selected.fit.model, len(counts)
    sample = selected.resample(counts) if selected.resample else model.sample
    sample = sample._replace(weight=np.ascontiguousarray(counts[:, selected.rows] * model.weight))
    found = maximize(model, sample, np.tile(selected.fit.theta, (sets, 1)), tolerance=1e-6)
    a90 = model.to_size(model.x_at(found.theta, 0.9))
    # A resample with few distinct values near the threshold can drive σ to 0. Its curve is a step, with an a90.
    settled = found.converged | ~model.is_sound(found.theta)
    return np.where(settled & (a90 > 0) & (a90 <= FARTHEST * model.size.max()), a90, np.nan)


def _ratio(first: float | None, second: float | None, resampled: np.ndarray, fewest: int) -> dict[str, Any]:
    good = resampled[~np.isnan(resampled)]
    found = {"ratio": first / second if first and second else None, "failed": len(resampled) - len(good)}
    if len(good) < (1 - _MOST_FAILED) * len(resampled):
        return found | {"interval": None, "p": None}
    if fewest:  # resamples of few groups spread too little: Student's t takes the place of the normal
        middle, wider = np.median(good), stats.t.ppf(1 - LEVEL / 2, fewest - 1) / stats.norm.ppf(1 - LEVEL / 2)
        good = middle * (good / middle) ** (wider * np.sqrt(fewest / (fewest - 1)))
    across = min((good <= 1 + 1e-9).sum(), (good >= 1 - 1e-9).sum())
    interval = np.quantile(good, [LEVEL / 2, 1 - LEVEL / 2]).round(9).tolist()
    return found | {"interval": interval, "p": min(1.0, 2 * (int(across) + 1) / (len(good) + 1))}


def _mcnemar(first: SelectedModel, second: SelectedModel) -> dict[str, Any]:
    """The exact test, on the flaws that one method found and the other missed."""
    rows = independent(first.plain.model) & first.plain.model.flawed
    theirs = np.zeros(len(second.readings.size), bool)  # the two models need not use the same flawless rows
    theirs[second.rows] = second.plain.model.detected
    one, two = first.plain.model.detected[rows], theirs[first.rows][rows]
    only_first, only_second = int((one & ~two).sum()), int((two & ~one).sum())
    p = stats.binomtest(only_first, only_first + only_second).pvalue if only_first + only_second else 1.0
    if (specimen := _groups(first.readings)[0]) is not None:  # whole specimens change sides together
        lead = np.bincount(pd.factorize(specimen[first.rows][rows])[0], 1.0 * one - two)
        p = min(1.0, 2 * null_mass(np.abs(lead))[: round((np.abs(lead).sum() - abs(lead.sum())) / 2) + 1].sum())
    return {"only_first": only_first, "only_second": only_second, "mcnemar_p": float(p)}


def _pod_against_pfa(selected: SelectedModel) -> dict[str, Any]:
    """The share of all flaws that is found as the threshold falls through the flawless scores."""
    readings = selected.readings
    quiet, flaws = (np.sort(readings.finite_score[rows]) for rows in (~readings.flawed, readings.flawed))
    thresholds = np.unique(np.quantile(quiet, 1 - _PFA_GRID, method="inverted_cdf"))[::-1]
    pfa, pod = (1 - np.searchsorted(scores, thresholds, side="right") / len(scores) for scores in (quiet, flaws))
    return {"pfa": pfa, "pod": pod}
