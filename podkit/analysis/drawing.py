"""The numbers behind each plot, kept with the results so that the report can be drawn without a refit."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from feature_extraction.metric import noise_threshold
from feature_extraction.tiles import evenly

from ..inference.bounds import Bound
from ..inference.thresholds import exact_limits
from ..models.results import PodResults
from ..records.analysis import Estimate
from ..records.options import Options
from .choice import Choice, a90_or_none
from .diagnostics import known_calls

MOST_POINTS = 3000
_CURVE_POINTS = 160
_TRADEOFF_POINTS = 15


def drawing(choice: Choice, found: Estimate, bound: Bound, options: Options) -> dict[str, Any]:
    """Named tables, each a mapping from column to values."""
    model, fit = choice.plain.model, choice.fit
    tested = model.size[model.flawed]
    ends = [tested.min(), tested.max(), *(size for size in (found.a90, found.a90_95) if size)]
    positive = tested[tested > 0].min()
    grid = np.geomspace(0.85 * max(min(ends), positive / 10), 1.1 * max(ends), _CURVE_POINTS)
    tables: dict[str, Any] = {
        "response_name": choice.readings.name,
        "rows": len(model.size),
        "points": _points(choice),
        "rates": observed_rates(
            model.size[known_calls(model)], model.detected[known_calls(model)], model.weight[known_calls(model)]
        ),
    }
    if fit.converged:
        tables["curve"] = fit.band(grid, bound).to_dict("list")
        if choice.cap is not None and choice.plain.converged:
            tables["curve"]["plain"] = choice.plain.pod(grid)
    if model.threshold is not None:
        tables["cut"] = model.cut
        tables["cap"] = None if choice.cap is None else fit.model.high.max() * fit.model.unit + model.cut
        if fit.converged:
            tables["line"] = {"size": grid, "mean": _line(fit, grid)}
            if choice.cap is not None and choice.plain.converged:
                tables["line"]["plain"] = _line(choice.plain, grid)
            tables["qq"] = _qq(fit, options.seed)
            if choice.tradeoff:
                tables["tradeoff"] = _tradeoff(choice, options)
    return tables


def observed_rates(size: np.ndarray, detected: np.ndarray, weight: np.ndarray) -> dict[str, Any]:
    """Detection rates in groups of neighbouring sizes, with exact 90% intervals; a flaw counts once."""
    distinct, which = np.unique(size, return_inverse=True)
    count = np.bincount(which, weight)
    groups = int(np.clip(round(count.sum() / 8), 3, 14))
    if len(distinct) > groups:
        which = np.unique(((count.cumsum() - count / 2) * groups / count.sum()).astype(int), return_inverse=True)[1][
            which
        ]
    flaws, hits = np.bincount(which, weight), np.bincount(which, weight * detected)
    lower, upper = exact_limits(hits, flaws, 0.95)
    middle = np.bincount(which, weight * size) / flaws
    return {"size": middle, "flaws": flaws, "rate": hits / flaws, "lower": lower, "upper": upper}


def _points(choice: Choice) -> dict[str, Any]:
    model, readings = choice.plain.model, choice.readings
    shown = evenly(len(model.size), MOST_POINTS)
    points = {"size": model.size[shown], "detected": model.detected[shown]}
    if model.threshold is not None:
        points |= {"response": model.values[shown], "censored": model.censored[shown]}
    if readings.indications is not None:
        table = readings.indications.iloc[shown]
        points |= {"peak": table["peak"].to_numpy(), "e_th": noise_threshold(table, choice.threshold.value)}
    return points


def _line(fit: PodResults, size: np.ndarray) -> np.ndarray:
    return fit.params[0] + fit.params[1] * fit.model.scale_size(size)


def _qq(fit: PodResults, seed: int) -> dict[str, Any]:
    residuals, groups = fit.residuals(seed), {}
    for name, rows in (("flawed", fit.model.flawed), ("flawless", ~fit.model.flawed)):
        if count := int(rows.sum()):
            shown = evenly(count, MOST_POINTS // 3)
            order = np.argsort(residuals[rows])[shown]
            groups[name] = {
                "normal": ndtri((shown + 0.625) / (count + 0.25)),
                "residual": residuals[rows][order],
                "censored": fit.model.censored[rows][order] != 0,
            }
    return groups


def _tradeoff(choice: Choice, options: Options) -> dict[str, Any] | None:
    """a90 and its bound at other thresholds. A calibrated bound at each would be slow, so the profile stands in."""
    model = choice.fit.model
    measured = model.response[model.censored == 0]
    if choice.refit is None or len(model.size) > 10 * MOST_POINTS:
        return None
    low, high = np.quantile(measured, [0.02, 0.6 if choice.cap is None else 0.98])
    thresholds = np.union1d(np.linspace(low, high, _TRADEOFF_POINTS), [model.threshold])
    fits = [choice.refit(value) for value in thresholds]
    method = "profile" if options.bound == "calibrated" else options.bound
    return {
        "bound": method,
        "threshold": thresholds,
        "a90": [a90_or_none(fit) for fit in fits],
        "a90_95": [fit.bound(method=method).value for fit in fits],
        "pfa": None if choice.noise is None else choice.noise.pfa(thresholds),
    }
