"""A chosen model, and the choice among candidate scales and links."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import NoEstimate
from ..inference.likelihood import Sample
from ..inference.noise import AIC_MARGIN, NoiseFit
from ..inference.thresholds import Threshold
from ..models.base import PodModel
from ..models.covariates import Mix, fit_with_covariates
from ..models.fit import CurveFit, ModelFit
from ..records.readings import Readings


@dataclass(kw_only=True)
class SelectedModel:
    """The fit that leads, on the `rows` of its readings. `plain` is the same model without the remedy.

    `refit` gives the leading kind of fit at another threshold, and `tradeoff` asks for a plot against it.
    `resample` gives the responses of bootstrap samples, from how often each row occurs, if they change.
    `relax` gives the fit that the robust bound starts from, if that is another.
    """

    readings: Readings
    rows: np.ndarray
    fit: ModelFit
    plain: ModelFit
    description: str
    plain_description: str
    threshold: Threshold
    refit: Callable[[float], ModelFit] | None = None
    resample: Callable[[np.ndarray], Sample] | None = None
    relax: Callable[[], ModelFit] | None = None
    on_calls: Callable[[], "SelectedModel"] | None = None  # the same study as hits and misses
    model: str | None = None  # the family of the fit, if it is not the one asked for
    tradeoff: bool = False
    cap: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    candidates: list[dict[str, Any]] = field(default_factory=list)
    noise: NoiseFit | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def a90_or_none(fit: CurveFit, p: float = 0.9) -> float | None:
    """The size at which POD is p, if there is one."""
    try:
        return fit.quantile(p)
    except NoEstimate:
        return None


def by_aic(
    models: Iterable[tuple[str, PodModel]], readings: Readings, rows: np.ndarray
) -> tuple[str, ModelFit, list[dict[str, Any]], list[str]]:
    """The first model within AIC_MARGIN of the best: its name and fit, a row for each, and a note on why.

    A smaller difference is no evidence, and chasing it would make the answer jump between models.
    """
    fits = {name: model.solve() for name, model in models}
    aic = {
        name: float(fit.aic + 2 * (getattr(fit.model, "response_scale", "") == "boxcox"))
        - _gain(fit, readings, rows) * (len(fits) > 1)
        for name, fit in fits.items()
        if fit.converged and not fit.penalised and np.isfinite(fit.aic)
    }
    if len(fits) == 1 or not aic:
        return *next(iter(fits.items())), [], []
    best = min(aic, key=aic.__getitem__)
    taken = next(name for name in aic if aic[name] <= aic[best] + AIC_MARGIN)
    table = [
        {"model": name, "aic": aic.get(name), "a90": a90_or_none(fit), "taken": name == taken}
        for name, fit in fits.items()
    ]
    why = f"it has the lowest AIC ({aic[taken]:.1f})"
    if taken != best:
        why = f"its AIC ({aic[taken]:.1f}) is within 2 of the lowest ({aic[best]:.1f}), and it is the more usual model"
    return taken, fits[taken], table, [f"Of {len(fits)} candidates, “{taken}” was taken: {why}."]


def mix_of(readings: Readings, rows: np.ndarray, model: PodModel) -> Mix | None:
    """The covariates in service or, without those, the study's own."""
    if readings.covariates is None:
        return None
    if readings.service is not None:
        return Mix.of(readings.service, readings.service.index.to_numpy(float))
    return Mix.of(readings.covariates.iloc[rows][model.flawed], model.weight[model.flawed])


def _gain(fit: ModelFit, readings: Readings, rows: np.ndarray) -> float:
    """How far the covariates lower a candidate's AIC."""
    if readings.covariates is None or (mix := mix_of(readings, rows, fit.model)) is None:
        return 0.0
    larger = fit_with_covariates(fit.model, fit.theta, readings.covariates.iloc[rows], mix, bends=False)
    return 2 * (larger.highest_loglike - fit.highest_loglike - len(larger.model.terms)) if larger.converged else 0.0
