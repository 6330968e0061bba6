"""Methods compared on the same specimens: a paired bootstrap of a90, and McNemar's test of the calls."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..analysis.choice import Choice
from ..analysis.diagnostics import independent
from ..inference.bounds import FARTHEST
from ..inference.newton import maximize
from ..records.analysis import Analysis
from ..records.comparison import Comparison
from .verdict import LEVEL, holm, ranking, verdict

RESAMPLES = 1000
_MOST_FAILED = 0.1
_SAME_PFA = 0.02
_CELLS = 500_000
_PFA_GRID = np.geomspace(0.002, 1, 60)


def compare_specimens(choices: list[Choice], analyses: list[Analysis], seed: int) -> Comparison:
    """Compare fits whose readings have the same specimens in the same order."""
    readings, rng = choices[0].readings, np.random.default_rng(seed)
    step = max(1, _CELLS // len(readings.size))
    draws: list[list[np.ndarray]] = [[] for _ in choices]
    for sets in np.diff([*range(0, RESAMPLES, step), RESAMPLES]):
        counts = _resample(readings.flaw, readings.flawed, sets, rng)
        for own, choice, analysis in zip(draws, choices, analyses, strict=True):
            own.append(_resampled_a90(choice, counts) if analysis.a90 else np.full(sets, np.nan))
    a90 = [np.concatenate(own) for own in draws]

    pairs: list[dict[str, Any]] = [
        {"first": analyses[i].title, "second": analyses[j].title}
        | _ratio(analyses[i].a90, analyses[j].a90, a90[i] / a90[j])
        | _mcnemar(choices[i], choices[j])
        for i, j in combinations(range(len(choices)), 2)
    ]
    holm(pairs, "p")
    holm(pairs, "mcnemar_p")
    pfa = {analysis.title: analysis.pfa or 0.0 for analysis in analyses}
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
    if rates and max(rates) - min(rates) > _SAME_PFA:
        warnings.append(
            f"The methods run at different false-alarm rates ({min(rates):.1%} to {max(rates):.1%}), which "
            "favours the one with more. Use --pfa to give them the same."
        )
    curves = {a.title: _pod_against_pfa(c) for a, c in zip(analyses, choices, strict=True) if c.resample and a.flawless}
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


def _resample(flaw: np.ndarray, flawed: np.ndarray, sets: int, rng: np.random.Generator) -> np.ndarray:
    """How often each row occurs in each resample. Flawed and flawless specimens keep their numbers."""
    counts = np.zeros((sets, len(flaw)), int)
    for rows in (flawed, ~flawed):
        specimen, labels = pd.factorize(flaw[rows])
        if len(labels):
            counts[:, rows] = rng.multinomial(len(labels), np.full(len(labels), 1 / len(labels)), sets)[:, specimen]
    return counts


def _resampled_a90(choice: Choice, counts: np.ndarray) -> np.ndarray:
    model, sets = choice.fit.model, len(counts)
    sample = choice.resample(counts) if choice.resample else model.sample
    sample = sample._replace(weight=np.ascontiguousarray(counts[:, choice.rows] * model.weight))
    found = maximize(model, sample, np.tile(choice.fit.theta, (sets, 1)), tolerance=1e-6)
    a90 = model.to_size(model.x_at(found.theta, 0.9))
    # A resample with few distinct values near the threshold can drive σ to 0. Its curve is a step, with an a90.
    settled = found.converged | ~model.is_sound(found.theta)
    return np.where(settled & (a90 > 0) & (a90 <= FARTHEST * model.size.max()), a90, np.nan)


def _ratio(first: float | None, second: float | None, resampled: np.ndarray) -> dict[str, Any]:
    good = resampled[~np.isnan(resampled)]
    found = {"ratio": first / second if first and second else None, "failed": len(resampled) - len(good)}
    if len(good) < (1 - _MOST_FAILED) * len(resampled):
        return found | {"interval": None, "p": None}
    across = min((good <= 1 + 1e-9).sum(), (good >= 1 - 1e-9).sum())
    interval = np.quantile(good, [LEVEL / 2, 1 - LEVEL / 2]).round(9).tolist()
    return found | {"interval": interval, "p": min(1.0, 2 * (int(across) + 1) / (len(good) + 1))}


def _mcnemar(first: Choice, second: Choice) -> dict[str, Any]:
    """The exact test, on the flaws that one method found and the other missed."""
    rows = independent(first.plain.model) & first.plain.model.flawed
    one, two = first.plain.model.detected[rows], second.plain.model.detected[rows]
    only_first, only_second = int((one & ~two).sum()), int((two & ~one).sum())
    p = stats.binomtest(only_first, only_first + only_second).pvalue if only_first + only_second else 1.0
    return {"only_first": only_first, "only_second": only_second, "mcnemar_p": float(p)}


def _pod_against_pfa(choice: Choice) -> dict[str, Any]:
    """The share of all flaws that is found as the threshold falls through the flawless scores."""
    readings = choice.readings
    quiet, flaws = (np.sort(readings.finite_score[rows]) for rows in (~readings.flawed, readings.flawed))
    thresholds = np.unique(np.quantile(quiet, 1 - _PFA_GRID, method="inverted_cdf"))[::-1]
    pfa, pod = (1 - np.searchsorted(scores, thresholds, side="right") / len(scores) for scores in (quiet, flaws))
    return {"pfa": pfa, "pod": pod}
