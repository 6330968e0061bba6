"""The Bayesian fit of the leading NIM, as results.json stores it."""

from typing import Any, cast

import numpy as np
from scipy.special import ndtr

from ..errors import NoEstimate
from ..inference.bounds import FARTHEST
from ..inference.thresholds import upper_limit
from ..models.bayesian import BayesianNIM, BayesianResults
from ..records.analysis import Analysis, is_grouped
from ..records.options import Options
from .diagnostics import contradiction
from .robust import threshold_margin, threshold_too_high
from .selection import SelectedModel, a90_or_none

_QUANTILES = np.linspace(0.02, 0.98, 49)


def add_posterior(analysis: Analysis, selected: SelectedModel, options: Options) -> BayesianResults:
    """Sample the model that leads, censored as it is, and put the findings in `analysis.bayes`."""
    nim = selected.fit.model
    fit = BayesianNIM(
        nim.response,
        nim.size,
        nim.threshold,
        priors=cast(Any, options.priors),  # the job has read a file by now
        censored=nim.censored,
        left_censor=options.left_censor,
        right_censor=options.right_censor if selected.cap is None else selected.cap,
        size_scale=nim.size_scale,
        flaw=nim.flaw,
    ).sample_posterior(options.seed)
    found: dict[str, Any] = {
        "a90": None,
        "a90_credible_95": None,
        "warnings": list(fit.problems),
        "with_threshold": True,
    }
    sizes = fit.sizes(0.9)
    if is_grouped(analysis) or analysis.covariates:
        found["warnings"].append("It leaves out the inspectors, specimens and covariates. Rely on a90/95.")
    try:
        found["a90"] = fit.quantile(0.9, 0.5)
        sizes = sizes * _from_threshold(selected, len(sizes), options.seed)
        bound = float(np.quantile(sizes, 0.95, method="higher"))
        if fit.quantile(0.9, 0.95) and not bound <= FARTHEST * nim.size.max():
            raise threshold_too_high(selected.threshold.value, selected.threshold.upper)
        if contradiction(nim, bound):
            raise NoEstimate("Too many flaws above it were missed.")
        found["a90_credible_95"] = bound
    except NoEstimate as reason:
        found["warnings"].append(f"No credible bound. {reason}")
    tested = nim.size[nim.flawed]
    found["extrapolated"] = [
        k for k in ("a90", "a90_credible_95") if found[k] and not tested.min() <= found[k] <= tested.max()
    ]
    predictive = {name: _predictive(fit, name) for name in ("prior_predictive", "posterior_predictive")}
    if (p := predictive["posterior_predictive"]["p"]) < 0.02:
        found["warnings"].append(f"The posterior does not reproduce the number of detections (predictive p = {p:.2g}).")
    if (p := predictive["prior_predictive"]["p"]) < 0.02:
        found["warnings"].append(f"The priors conflict with the number of detections (predictive p = {p:.2g}).")
    analysis.bayes = found | {
        "r_hat": fit.diagnostics["r_hat"].max(),
        "ess": fit.diagnostics[["ess_bulk", "ess_tail"]].min().min(),
        "divergences": fit.divergences,
        "poor_sampling": bool(fit.problems),
        "params": fit.summary().to_dict("index"),
        "priors": fit.model.priors.describe(),
        "prior_predictive_p": predictive["prior_predictive"]["p"],
        "posterior_predictive_p": predictive["posterior_predictive"]["p"],
    }
    analysis.drawing["bayes"] = predictive | {
        "a90": sizes[np.isfinite(sizes)][::2],
        "share": _QUANTILES,
        "observed": np.quantile(nim.values, _QUANTILES),
    }
    analysis.warnings += [f"Bayesian fit: {text}" for text in found["warnings"]]
    return fit


def _from_threshold(selected: SelectedModel, count: int, seed: int) -> np.ndarray:
    """A factor on each draw of a90, for a threshold that is drawn from its confidence distribution."""
    threshold, readings = selected.threshold, selected.readings
    if readings.given is not None:
        return np.exp(threshold_margin(selected, 0.9) / 1.645 * np.random.default_rng([seed, 1]).standard_normal(count))
    if not threshold_margin(selected, 0.9) or selected.refit is None or threshold.target is None:
        return np.ones(count)
    scores, a90 = np.sort(readings.finite_score[~readings.flawed]), selected.fit.quantile(0.9)
    levels = ndtr(np.linspace(-2.8, 2.8, 15))
    values = [upper_limit(scores, threshold.target, level) for level in levels]
    if threshold.confidence:  # that threshold is meant to stand above the quantile, and never falls to it
        values = [max(value, threshold.value) for value in values]
    factors = [(a90_or_none(selected.refit(v)) or (1e6 if v > threshold.value else 1) * a90) / a90 for v in values]
    return np.interp(np.random.default_rng([seed, 1]).random(count), levels, factors)


def _predictive(fit: BayesianResults, group: str) -> dict[str, Any]:
    """A 90% band for the responses' quantiles, and the two-sided p-value of the number of detections."""
    nim = fit.model.nim
    studies = np.asarray(fit.idata[group]["response"]).reshape(-1, len(nim.size))
    lower, upper = np.quantile(np.quantile(studies, _QUANTILES, axis=1), [0.05, 0.95], axis=1)
    measured = nim.flawed & (nim.low < nim.high)
    counts, seen = (studies[:, measured] > nim.threshold).sum(axis=1), nim.detected[measured].sum()
    return {"lower": lower, "upper": upper, "p": min(1.0, 2 * min(np.mean(counts <= seen), np.mean(counts >= seen)))}
