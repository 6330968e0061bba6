"""False calls counted on whole images: the threshold for a rate, and the rate's interval."""

import numpy as np
from scipy.special import gammaincinv, nctdtrit, stdtrit


def threshold_for(scores: np.ndarray, calls: float, lowest: float) -> float:
    """The lowest threshold that at most `calls` of the false `scores` exceed; `lowest` if there are no more."""
    rank = int(calls + 1e-9)
    return float(np.sort(scores)[-rank - 1]) if rank < len(scores) else lowest


def between_units(own: np.ndarray, pooled: float) -> float:
    """A 95% upper limit for a pooled threshold, from the one that each unit would need alone.

    The noisiest units make most of the false calls, and a study of few may have missed them. So the pooled
    threshold is taken as a quantile of the units' own, and gets a normal tolerance limit, in logarithms if it can.
    """
    logged = min(own.min(initial=1), pooled) > 0
    values, at = (np.log(own), np.log(pooled)) if logged else (own, pooled)
    if len(values) < 3 or not (spread := values.std(ddof=1)):
        return pooled
    root = np.sqrt(len(values))
    upper = (
        values.mean()
        + spread * nctdtrit(len(values) - 1, np.clip((at - values.mean()) / spread, 0, 2.5) * root, 0.95) / root
    )
    return max(pooled, float(np.exp(upper) if logged else upper))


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
