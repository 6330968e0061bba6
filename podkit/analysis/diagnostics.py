"""Tests of a fitted POD against the detections and responses that it was fitted to."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..inference.newton import maximize
from ..models.base import LEAST_FLAWS, PodModel
from ..models.fit import CurveFit, ModelFit
from ..models.hitmiss import HitMiss

_NEAR_A90 = (0.5, 0.99)
_MOST_EXACT = 1000
_PLATEAU = 6.6  # the 0.5% point of the likelihood ratio, for a parameter on its boundary


class Agreement(NamedTuple):
    """Misses seen and expected among some flaws, and the p-value of their difference."""

    flaws: int
    misses: int
    expected: float
    p: float

    def __str__(self) -> str:
        return f"{self.misses} of {self.flaws} flaws missed, {self.expected:.1f} expected; p = {self.p:.2g}"


def independent(model: PodModel) -> np.ndarray:
    """One row for each specimen, with the inspections taking turns, so that no test counts a flaw twice."""
    order, counts = np.argsort(model.flaw, kind="stable"), np.bincount(model.flaw)
    chosen = np.zeros(len(order), bool)
    chosen[order[counts.cumsum() - counts + np.arange(len(counts)) % counts]] = True
    return chosen


def known_calls(model: PodModel) -> np.ndarray:
    """The flawed rows that are known to be a hit or a miss."""
    return model.flawed & ~model.undecided


def near_a90(fit: ModelFit) -> Agreement:
    """The two-sided test of the number of misses among the flaws whose fitted POD is 0.5 to 0.99."""
    pod = fit.pod(fit.model.size)
    return _agreement(fit.model, pod, (_NEAR_A90[0] <= pod) & (pod <= _NEAR_A90[1]), two_sided=True)


def large_flaws(model: PodModel, fit: CurveFit) -> Agreement:
    """The test for too many misses among the flaws whose fitted POD is above 0.99."""
    sizes = np.geomspace(model.size[model.size > 0].min(), model.size.max(), 200)
    pod = np.interp(model.size, sizes, fit.pod(sizes))
    return _agreement(model, pod, pod > _NEAR_A90[1], two_sided=False)


def _agreement(model: PodModel, pod: np.ndarray, rows: np.ndarray, two_sided: bool) -> Agreement:
    rows = rows & independent(model) & known_calls(model)
    chance, misses = 1 - pod[rows], int((~model.detected[rows]).sum())
    if not rows.any():
        return Agreement(0, 0, 0.0, 1.0)
    if len(chance) <= _MOST_EXACT:
        mass = np.ones(1)
        for miss in chance:
            mass = np.convolve(mass, (1 - miss, miss))
        fewer, more = mass[: misses + 1].sum(), mass[misses:].sum()
    else:  # a binomial of the same mean is slightly wider, and so on the safe side
        count = stats.binom(len(chance), chance.mean())
        fewer, more = count.cdf(misses), count.sf(misses - 1)
    p = 2 * min(fewer, more) if two_sided else more
    return Agreement(len(chance), misses, float(chance.sum()), float(min(p, 1)))


def contradiction(model: PodModel, bound: float, pod: float = 0.9) -> Agreement | None:
    """Flaws at or above `bound` that were missed significantly more often than POD `pod` allows, if any were.

    The largest third is tested too, because POD can fall again at large sizes.
    """
    above = independent(model) & known_calls(model) & (model.size >= bound)
    if not above.any():
        return None
    for rows in (above, above & (model.size >= np.quantile(model.size[above], 2 / 3))):
        flaws, misses = int(rows.sum()), int((~model.detected[rows]).sum())
        if (p := float(stats.binom.sf(misses - 1, flaws, 1 - pod))) < 0.025:
            return Agreement(flaws, misses, (1 - pod) * flaws, p)
    return None


def plateau(model: PodModel, pod: float) -> float | None:
    """The ceiling of POD, if the calls clearly level off and do so below `pod`."""
    rows = known_calls(model)
    size, hits, flaw = model.size[rows], model.detected[rows], model.flaw[rows]
    large = size >= np.median(size) if rows.any() else rows
    if not hits.any() or model.weight[rows][large & ~hits].sum() < 2.5 or len(np.unique(size)) <= LEAST_FLAWS:
        return None
    level = HitMiss(hits, size, ceiling="fit", flaw=flaw)
    found = maximize(level, level.sample, level.starts(), tolerance=1e-3)  # a step has no maximum, and still counts
    best = int(found.loglike.argmax())
    rising = max(HitMiss(hits, size, link=link, flaw=flaw).solve().highest_loglike for link in ("logit", "loglog"))
    ceiling = float(level.to_natural(found.theta[best])[2])
    return ceiling if ceiling < pod and 2 * (found.loglike[best] - rising) > _PLATEAU else None


def departure_tests(fit: CurveFit) -> dict[str, float]:
    """For each kind of departure in a flexible fit, the p-value of the hypothesis that there is none."""
    model, found = fit.model, {}
    own = [(k, term.name) for k, term in enumerate(model.terms, model.own) if term.departure]
    for name in dict.fromkeys(name for _, name in own) if fit.converged else ():
        at = [k for k, kind in own if kind == name]
        root = np.sqrt(model.precision[at])
        # The share of each direction that the data, and not the prior, decide is also its estimate's variance.
        seen, axes = np.linalg.eigh(np.eye(len(at)) - fit.theta_covariance[np.ix_(at, at)] * np.outer(root, root))
        if (told := seen > 0.05).any():
            pull = axes.T @ (fit.theta[at] * root)
            found[name] = float(stats.chi2.sf(np.sum(pull[told] ** 2 / (seen * (1 - seen))[told]), told.sum()))
    return found


def shapiro_p(residuals: np.ndarray) -> float | None:
    """Shapiro and Wilk's p-value, on at most the 5,000 values for which it is accurate."""
    if len(residuals) < 5 or np.ptp(residuals) == 0:
        return None
    return float(stats.shapiro(residuals[:: -(-len(residuals) // 5000)]).pvalue)


def scatter_trend(size: np.ndarray, residuals: np.ndarray) -> tuple[float, float]:
    """Spearman's correlation between size and the residuals' magnitude, and its p-value."""
    with warnings.catch_warnings(action="ignore"):
        test = stats.spearmanr(size, np.abs(residuals))
    return float(test.statistic), float(test.pvalue)


def curvature_p(fit: ModelFit, residuals: np.ndarray) -> float | None:
    """The p-value of a quadratic term in the flaws' residuals, against size on the model's scale."""
    rows = independent(fit.model) & fit.model.flawed
    x = fit.model.exog[rows, 1]
    if len(np.unique(x)) < 3:
        return None
    x = (x - x.mean()) / x.std()
    with warnings.catch_warnings(action="ignore"):
        return max(float(stats.pearsonr(x**2 - x * np.mean(x**3), residuals[rows]).pvalue), 1e-300)
