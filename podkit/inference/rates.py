"""False calls counted on whole images: the threshold for a rate, and the rate's interval."""

import numpy as np
from scipy.special import chdtri, gammaincinv, ndtr, ndtri, stdtrit

from ..constants import CONFIDENCE, LEAST_LEVELS, STEADY_CALLS

_POINTS = 100  # at which each of the pivot's two distributions is evaluated
_BINS = 400
_FAR = 12  # standard deviations: a score this far down adds no false call


def threshold_for(scores: np.ndarray, calls: float, lowest: float) -> float:
    """The lowest threshold that at most `calls` of the false `scores` exceed; `lowest` if there are
    no more.
    """
    rank = int(calls + 1e-9)
    return float(np.sort(scores)[-rank - 1]) if rank < len(scores) else lowest


def between_units(scores: np.ndarray, unit: np.ndarray, allowed: np.ndarray) -> float:
    """A 95% upper limit for the threshold at which new units make as many false calls as these are
    `allowed`.

    The noisiest units make most of the false calls, and a study of few has probably missed them. So
    each unit's scores are taken about the threshold that it would need alone, and those thresholds
    are normal, on the log scale if there is one. The limit is the generalised pivot's, and −inf if
    there are too few units for it.
    """
    by_unit = np.split(
        scores[np.argsort(unit)], np.bincount(unit, minlength=len(allowed)).cumsum()[:-1]
    )
    ranks = np.minimum(
        np.maximum(allowed, STEADY_CALLS), [len(unit_scores) // 2 for unit_scores in by_unit]
    )
    levels = np.array([threshold_for(*pair, np.nan) for pair in zip(by_unit, ranks, strict=True)])
    known = ~np.isnan(levels)
    if known.sum() < LEAST_LEVELS or not np.ptp(levels[known]):
        return -np.inf
    if levels[known].min() <= 0:
        return _pivot_limit((scores - levels[unit])[known[unit]], levels[known], allowed.sum())
    used = (scores > 0) & known[unit]
    offsets = np.log(scores[used] / levels[unit[used]])
    return float(np.exp(_pivot_limit(offsets, np.log(levels[known]), allowed.sum())))


def _pivot_limit(offsets: np.ndarray, levels: np.ndarray, allowed: float) -> float:
    """The upper quantile of μ + d, where Σ Φ((offset − d) / σ) = `allowed`.

    With m and s the mean and sd of the k levels, σ = s·√((k − 1) / χ²) and μ = m + σ·z / √k.
    """
    from scipy.optimize.elementwise import find_root

    units = len(levels)
    counts, edges = np.histogram(offsets.clip(-_FAR * levels.std(ddof=1)), _BINS)
    middles = (edges[1:] + edges[:-1]) / 2
    quantiles = (np.arange(_POINTS) + 0.5) / _POINTS
    sigma = levels.std(ddof=1) * np.sqrt((units - 1) / chdtri(units - 1, quantiles))

    def excess(rise: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return ndtr((middles - rise[..., None]) / sigma[..., None]) @ counts - allowed

    rise = find_root(excess, (edges[0] - 9 * sigma, edges[-1] + 9 * sigma), args=(sigma,)).x
    error_of_mean = sigma * ndtri(quantiles)[:, None] / np.sqrt(units)
    return float(levels.mean() + np.quantile(rise + error_of_mean, CONFIDENCE))


def rate_limits(counts: np.ndarray, exposure: np.ndarray, confidence: float) -> tuple[float, float]:
    """Limits for the total count, each one-sided, from its parts in independent units of some
    `exposure`.

    They are Poisson's exact ones or, if wider, Student's for the logarithm of a ratio estimate.
    """
    total = counts.sum()
    units = len(counts)
    low = gammaincinv(total, 1 - confidence) if total else 0.0
    high = gammaincinv(total + 1, confidence)
    if total and units > 1:
        error = (
            np.sqrt(units / (units - 1) * np.sum((counts - total * exposure / exposure.sum()) ** 2))
            / total
        )
        factor = np.exp(stdtrit(units - 1, confidence) * error)
        low = min(low, total / factor)
        high = max(high, total * factor)
    return float(low), float(high)
