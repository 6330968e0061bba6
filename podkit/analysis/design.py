"""The study's design, its audit against the guidance in MIL-HDBK-1823A 4.5.2.2, and the likelihood's contours."""

from typing import Any

import numpy as np
import pandas as pd

from ..models.fit import CurveFit
from ..records.analysis import Analysis
from ..records.readings import Readings

_MOST_LEVELS = 30
_GRID = 27


def design_of(analysis: Analysis, readings: Readings, advised: int) -> dict[str, Any]:
    """The factors with their levels, and each point of the guidance with whether it is followed."""
    flawed = readings.flawed
    size = pd.Series(readings.size[flawed]).groupby(readings.flaw[flawed]).first().to_numpy()
    columns = {"inspector": readings.inspector, "specimen": readings.specimen}
    columns |= {} if readings.covariates is None else {str(k): v.to_numpy() for k, v in readings.covariates.items()}
    factors = []
    for name, values in columns.items():
        if values is not None:
            found = pd.Series(values[flawed]).dropna().drop_duplicates().tolist()
            levels = sorted(found, key=lambda level: (len(level) if isinstance(level, str) else 0, level))
            shown = levels if len(levels) <= _MOST_LEVELS else [levels[0], "…", levels[-1]]
            named = [f"{level:g}" if isinstance(level, float) else str(level) for level in shown]
            factors.append({"name": name, "count": len(levels), "levels": named})
    people = 0 if readings.inspector is None else len(set(readings.inspector[flawed]))
    fifths = max((np.histogram(x, 5)[0] for x in (size, np.log(size))), key=min)
    even = f"the emptiest fifth of the range holds {fifths.min()} of {len(size)}, on the better scale"
    above = int((size > (analysis.a90 or 0)).sum())
    around = (
        (min(above, len(size) - above) >= len(size) / 10, f"{len(size) - above} below a90 and {above} above")
        if analysis.a90
        else (None, "there is no a90")
    )
    ground = (None, "whole images: all ground without a flaw counts")
    sites = (
        ground if readings.given else (analysis.flawless >= 3 * len(size), f"{analysis.flawless} for {len(size)} flaws")
    )
    guidance = {
        f"At least {advised} flaws": (len(size) >= advised, str(len(size))),
        "Sizes spread evenly": (fifths.min() >= len(size) / 15, even),
        "Sizes on both sides of a90": around,
        "Three unflawed sites for each flaw": sites,
        "Three or more operators, where they matter": (people >= 3, str(people)) if people else (None, "none recorded"),
    }
    return {
        "factors": factors,
        "guidance": [{"advice": advice, "followed": met, "found": found} for advice, (met, found) in guidance.items()],
    }


def contours(fit: CurveFit) -> dict[str, Any] | None:
    """Twice the fall of the hit/miss log-likelihood from its top, over a50 and a90."""
    model, theta = fit.model, fit.theta
    x = np.array([model.x_at(theta[None], p)[0] for p in (0.5, 0.9)])
    if fit.penalised or not (np.isfinite(x).all() and x[1] > x[0]):
        return None
    gradient = np.column_stack([np.ones(2), x])
    error = np.sqrt(np.sum(gradient @ fit.theta_covariance[:2, :2] * gradient, axis=1)) / theta[1]
    x50, x90 = x[0] + error[0] * np.linspace(-4, 4, _GRID), x[1] + error[1] * np.linspace(-3, 6, _GRID)
    at, group = np.unique(model.size[model.flawed], return_inverse=True)
    weight, hit = model.weight[model.flawed], model.detected[model.flawed]
    hits, misses = np.bincount(group, weight * hit), np.bincount(group, weight * ~hit)
    low, high = theta[0] + theta[1] * x
    unit = np.concatenate([[0.0, 1.0], theta[2:]])

    def loglike(middle: np.ndarray, upper: float) -> np.ndarray:
        eta = low + (high - low) * (model.to_x(at) - middle[:, None]) / np.maximum(upper - middle[:, None], 1e-6)
        pod = np.clip(model.pod(unit, eta.ravel()).reshape(eta.shape), 1e-12, 1 - 1e-12)
        return np.log(pod) @ hits + np.log1p(-pod) @ misses

    with np.errstate(all="ignore"):
        fall = 2 * (loglike(x[:1], x[1]) - np.array([loglike(x50, upper) for upper in x90]))
        a50, a90 = model.to_size(x50), model.to_size(x90)
    if not np.isfinite(a50.sum() + a90.sum()):
        return None
    return {"a50": a50, "a90": a90, "deviance": np.minimum(fall, 40).round(2), "top": model.to_size(x)}
