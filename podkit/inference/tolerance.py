"""One-sided tolerance limits from a few measurements of one population.

The usual factor is for a normal population. The cautious one also holds for a Gumbel population
whose long tail lies on the side of the limit.
"""

from functools import lru_cache

import numpy as np
from scipy.special import nctdtrit, ndtri

from ..constants import TOLERANCE_DRAWS
from .pivots import NORMAL, SKEWED, LineDraws, of_errors, pivot

_STANDARD = LineDraws(np.zeros((1, 1)), np.ones(1))  # a sample with mean 0 and sd 1


def normal_factor(count: int, share: float, confidence: float) -> float:
    """The k for which `share` of a normal population lies above mean − k·sd.

    >>> round(normal_factor(10, 0.9, 0.95), 3)
    2.355
    """
    return float(nctdtrit(count - 1, ndtri(share) * np.sqrt(count), confidence) / np.sqrt(count))


def cautious_factor(count: int, share: float, confidence: float) -> float:
    """The same for a population that may be normal or skewed."""
    mean, sd = _populations(count, is_skewed=True)
    skewed = -np.quantile(mean + SKEWED.isf(share) * sd, 1 - confidence)
    return max(float(skewed), normal_factor(count, share, confidence))


def share_beyond(count: int, distance: float, confidence: float) -> float:
    """The upper limit on the share that lies more than `distance` sd under the sample's mean."""
    limits = []
    for shape in (NORMAL, SKEWED):
        mean, sd = _populations(count, shape is SKEWED)
        limits.append(shape.cdf(np.quantile((-distance - mean) / sd, confidence)))
    return float(max(limits))


@lru_cache(maxsize=16)
def _populations(count: int, is_skewed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the mean and sd. They only evaluate a function of `count`, so the seed is fixed."""
    errors = of_errors(np.ones((count, 1)), is_skewed, TOLERANCE_DRAWS, np.random.default_rng(0))
    draws = pivot(_STANDARD, errors)
    return draws.coefficients[:, 0], draws.sd
