"""The numbers behind each plot, kept with the results so that the report can be drawn without a refit."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from feature_extraction.metric import noise_threshold
from feature_extraction.tiles import evenly

from ..inference.bounds import gradient_of_x
from ..inference.thresholds import exact_limits
from ..models.fit import CurveFit, ModelFit
from ..records.analysis import Estimate
from .diagnostics import known_calls
from .robust import RobustBound
from .selection import SelectedModel, a90_or_none
from .supporting_fits import SupportingFits

MOST_POINTS = 3000
_LEVELS = np.union1d(ndtr(np.linspace(-2.4, 3, 19)), [0.9])
_CURVE_POINTS = 160
_TRADEOFF_POINTS = 60


def drawing(evidence: SupportingFits, shown: CurveFit, found: Estimate, robust: RobustBound) -> dict[str, Any]:
    """Named tables, each a mapping from column to values."""
    selected, options, bound = evidence.selected, evidence.options, robust.bound
    model, fit = selected.plain.model, selected.fit
    tested = model.size[model.flawed]
    ends = [tested.min(), tested.max(), *(size for size in (found.a90, found.a90_95) if size)]
    positive = tested[tested > 0].min()
    grid = np.geomspace(0.85 * max(min(ends), positive / 10), 1.1 * max(ends), _CURVE_POINTS)
    tables: dict[str, Any] = {
        "response_name": selected.readings.name,
        "rows": len(model.size),
        "points": _points(selected),
        "rates": observed_rates(
            model.size[known_calls(model)], model.detected[known_calls(model)], model.weight[known_calls(model)]
        ),
    }
    if shown.converged:
        band = shown.band(grid, bound)
        if bound.method == "robust" and found.a90_95:
            band["lower"], band["upper"] = _robust_band(
                (robust.source or evidence).flexible, found.a90_95, grid, band["pod"].to_numpy()
            )
        tables["curve"] = band.to_dict("list")
        if selected.cap is not None and selected.plain.converged:
            tables["curve"]["plain"] = selected.plain.pod(grid)
    if model.threshold is not None:
        tables["cut"] = model.cut
        tables["cap"] = None if selected.cap is None else fit.model.high.max() * fit.model.unit + model.cut
        if fit.converged:
            tables["line"] = {"size": grid, "mean": _line(fit, grid)}
            if selected.cap is not None and selected.plain.converged:
                tables["line"]["plain"] = _line(selected.plain, grid)
            tables["qq"] = _qq(fit, options.seed)
            if selected.tradeoff and evidence.mix is None:
                tables["tradeoff"] = _tradeoff(selected, found)
    return tables


def _robust_band(fit: CurveFit, bound: float, size: np.ndarray, pod: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The margin at a90, carried to each POD in proportion to the flexible fit's standard error there."""
    x, gradient = gradient_of_x(fit, _LEVELS)
    with np.errstate(all="ignore"):
        middle, error = np.log(fit.model.to_size(x)), np.sqrt(np.sum(gradient @ fit.theta_covariance * gradient, 1))
        error *= (np.log(fit.model.to_size(x + 1e-4)) - middle) / 1e-4
    at, known = _LEVELS == 0.9, np.isfinite(middle + error)
    margin = (error * (np.log(bound) - middle[at]) / error[at])[known]
    above, below = middle[known] + margin, middle[known] - margin
    # POD rises with size, so a limit at one POD holds for those beyond it, where the tails' own limits run away.
    above = np.where(
        _LEVELS[known] <= 0.9, np.minimum.accumulate(np.where(_LEVELS[known] <= 0.9, above, np.inf)[::-1])[::-1], above
    )
    lower = np.interp(np.log(size), np.maximum.accumulate(above), _LEVELS[known], left=0)
    upper = np.interp(np.log(size), np.maximum.accumulate(below), _LEVELS[known], right=1)
    return np.minimum(lower, pod), np.maximum(upper, pod)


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


def _points(selected: SelectedModel) -> dict[str, Any]:
    model, readings = selected.plain.model, selected.readings
    shown = evenly(len(model.size), MOST_POINTS)
    points = {"size": model.size[shown], "detected": model.detected[shown]}
    points["label"] = readings.label[selected.rows][shown]
    if np.isfinite(scores := readings.finite_score[selected.rows][shown]).all():
        points["score"] = scores
    if model.threshold is not None:
        points |= {"response": model.values[shown], "censored": model.censored[shown]}
    if readings.indications is not None:
        table = readings.indications.iloc[shown]
        points |= {"peak": table["peak"].to_numpy(), "e_th": noise_threshold(table, selected.threshold.value)}
    return points


def _line(fit: ModelFit, size: np.ndarray) -> np.ndarray:
    return fit.params[0] + fit.params[1] * fit.model.scale_size(size)


def _qq(fit: ModelFit, seed: int) -> dict[str, Any]:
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


def _tradeoff(selected: SelectedModel, found: Estimate) -> dict[str, Any] | None:
    """a90 at other thresholds, where the fit stays the same, with the bound as many standard errors above it."""
    fit, model = selected.fit, selected.fit.model
    if not (found.a90 and a90_or_none(fit)):
        return None
    measured = model.response[model.censored == 0]
    low, high = np.quantile(measured, [0.02, 0.6 if selected.cap is None else 0.98])
    thresholds = np.union1d(np.linspace(low, high, _TRADEOFF_POINTS), [model.threshold])
    y, own = (model.transform(thresholds) - model.cut) / model.unit, thresholds == model.threshold
    x = (ndtri(0.9) + fit.theta[2] * y - fit.theta[0]) / fit.theta[1]
    gradient = np.column_stack([np.ones(len(x)), x, -y])
    error = np.sqrt(np.sum(gradient @ fit.theta_covariance * gradient, axis=1))
    x += model.to_x(found.a90) - x[own]
    upper = x + error / error[own] * (model.to_x(found.a90_95 or np.nan) - x[own])
    return {
        "bound": "approximate away from the threshold in use",
        "threshold": thresholds,
        "a90": np.where(model.to_size(x) > 0, model.to_size(x), np.nan),
        "a90_95": np.where(model.to_size(x) > 0, model.to_size(upper), np.nan),
        "pfa": None if selected.noise is None else selected.noise.pfa(thresholds),
    }
