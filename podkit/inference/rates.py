"""False calls counted on whole images: the threshold for a rate, and the rate's interval."""

import numpy as np
from scipy.special import chdtri, gammaincinv, ndtr, ndtri, stdtrit

_POINTS = 100
_STEADY = 10  # calls; a unit's level is not read from fewer, if it has twice as many


def threshold_for(scores: np.ndarray, calls: float, lowest: float) -> float:
    """The lowest threshold that at most `calls` of the false `scores` exceed; `lowest` if there are no more."""
    rank = int(calls + 1e-9)
    return float(np.sort(scores)[-rank - 1]) if rank < len(scores) else lowest


def between_units(scores: np.ndarray, unit: np.ndarray, allowed: np.ndarray) -> float:
    """A 95% upper limit for the threshold at which new units make as many false calls as these are `allowed`.

    The noisiest units make most of the false calls, and a study of few has probably missed them. So each unit's
    scores are taken about the threshold that it would need alone, and those thresholds are normal, on the log
    scale if there is one. The limit is the generalised pivot's, and −inf if there are too few units for it.
    """
    from scipy.optimize.elementwise import find_root

    each = np.split(scores[np.argsort(unit)], np.bincount(unit, minlength=len(allowed)).cumsum()[:-1])
    ranks = np.minimum(np.maximum(allowed, _STEADY), [len(some) // 2 for some in each])
    own = np.array([threshold_for(some, rank, np.nan) for some, rank in zip(each, ranks, strict=True)])
    known = ~np.isnan(own)
    if known.sum() < 3 or not np.ptp(own[known]):
        return -np.inf
    if logged := own[known].min() > 0:
        scores, unit, own = np.log(scores[scores > 0]), unit[scores > 0], np.log(own)
    offsets, levels = (scores - own[unit])[known[unit]], own[known]
    counts, edges = np.histogram(offsets.clip(-12 * levels.std(ddof=1)), 400)
    quantiles = (np.arange(_POINTS) + 0.5) / _POINTS
    spread = levels.std(ddof=1) * np.sqrt((len(levels) - 1) / chdtri(len(levels) - 1, quantiles))

    def excess(rise: np.ndarray, spread: np.ndarray) -> np.ndarray:
        return ndtr(((edges[1:] + edges[:-1]) / 2 - rise[..., None]) / spread[..., None]) @ counts - allowed.sum()

    rise = find_root(excess, (edges[0] - 9 * spread, edges[-1] + 9 * spread), args=(spread,)).x
    upper = levels.mean() + np.quantile(rise + spread * ndtri(quantiles)[:, None] / np.sqrt(len(levels)), 0.95)
    return float(np.exp(upper) if logged else upper)


def rate_limits(counts: np.ndarray, exposure: np.ndarray, confidence: float) -> tuple[float, float]:
    """Limits for the total count, each one-sided, from its parts in independent units of some `exposure`.

    They are Poisson's exact ones or, if wider, Student's for the logarithm of a ratio estimate.
    """
    total, units = counts.sum(), len(counts)
    low, high = gammaincinv(max(total, 1), 1 - confidence) * (total > 0), gammaincinv(total + 1, confidence)
    if total and units > 1:
        error = np.sqrt(units / (units - 1) * np.sum((counts - total * exposure / exposure.sum()) ** 2)) / total
        factor = np.exp(stdtrit(units - 1, confidence) * error)
        low, high = min(low, total / factor), max(high, total * factor)
    return float(low), float(high)
