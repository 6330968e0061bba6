"""Tests of a fitted POD against the detections and responses that it was fitted to."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..models.base import PodModel
from ..models.results import PodResults

_NEAR_A90 = (0.5, 0.99)
_MOST_EXACT = 1000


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


def near_a90(fit: PodResults) -> Agreement:
    """The two-sided test of the number of misses among the flaws whose fitted POD is 0.5 to 0.99."""
    pod = fit.pod(fit.model.size)
    return _agreement(fit, (_NEAR_A90[0] <= pod) & (pod <= _NEAR_A90[1]), two_sided=True)


def large_flaws(fit: PodResults) -> Agreement:
    """The test for too many misses among the flaws whose fitted POD is above 0.99."""
    return _agreement(fit, fit.pod(fit.model.size) > _NEAR_A90[1], two_sided=False)


def _agreement(fit: PodResults, rows: np.ndarray, two_sided: bool) -> Agreement:
    rows = rows & independent(fit.model) & known_calls(fit.model)
    chance, misses = 1 - fit.pod(fit.model.size[rows]), int((~fit.model.detected[rows]).sum())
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


def contradiction(model: PodModel, bound: float) -> Agreement | None:
    """Flaws at or above `bound` that were missed significantly more than one time in ten, if any were.

    The largest third is tested too, because POD can fall again at large sizes.
    """
    above = independent(model) & known_calls(model) & (model.size >= bound)
    if not above.any():
        return None
    for rows in (above, above & (model.size >= np.quantile(model.size[above], 2 / 3))):
        flaws, misses = int(rows.sum()), int((~model.detected[rows]).sum())
        if (p := float(stats.binom.sf(misses - 1, flaws, 0.1))) < 0.025:
            return Agreement(flaws, misses, 0.1 * flaws, p)
    return None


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


def curvature_p(fit: PodResults, residuals: np.ndarray) -> float | None:
    """The p-value of a quadratic term in the flaws' residuals, against size on the model's scale."""
    rows = independent(fit.model) & fit.model.flawed
    x = fit.model.exog[rows, 1]
    if len(np.unique(x)) < 3:
        return None
    x = (x - x.mean()) / x.std()
    with warnings.catch_warnings(action="ignore"):
        return max(float(stats.pearsonr(x**2 - x * np.mean(x**3), residuals[rows]).pvalue), 1e-300)
