"""What a few measurements leave unknown of a line and its scatter, as draws of a generalised pivot.

Let y = X·β + σ·e, where the errors e have a known shape, with mean 0 and variance 1. Least squares
gives b and s. If simulated errors alone give b* and s*, then

    σ* = s / s*,    β* = b − σ*·b*

is one draw (Weerahandi, 1993). A quantile of β* + q·σ* is an exact confidence limit for β + q·σ.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

_GUMBEL_SCALE = np.sqrt(6) / np.pi  # gives a variance of 1
# The shapes of the errors. The skewed one has its long tail toward weak responses.
NORMAL = stats.norm()
SKEWED = stats.gumbel_l(np.euler_gamma * _GUMBEL_SCALE, _GUMBEL_SCALE)

_MOST_CELLS = 6_000_000  # rows times draws; many rows leave little for the draws to say
_LEAST_DRAWS = 200


class LineDraws(NamedTuple):
    """A row of coefficients and a standard deviation for each draw."""

    coefficients: np.ndarray
    sd: np.ndarray


def least_squares(design: np.ndarray, y: np.ndarray) -> LineDraws:
    """The estimates for each row of y."""
    coefficients = y @ np.linalg.pinv(design).T
    squares = np.sum((y - coefficients @ design.T) ** 2, axis=1)
    rows, terms = design.shape
    return LineDraws(coefficients, np.sqrt(squares / (rows - terms)))


def of_errors(
    design: np.ndarray, is_skewed: bool, draws: int, rng: np.random.Generator
) -> LineDraws:
    """b* and s*."""
    draws = min(draws, max(_MOST_CELLS // len(design), _LEAST_DRAWS))
    shape = SKEWED if is_skewed else NORMAL
    return least_squares(design, shape.rvs((draws, len(design)), random_state=rng))


def pivot(estimate: LineDraws, errors: LineDraws) -> LineDraws:
    """β* and σ*."""
    sd = estimate.sd / errors.sd
    return LineDraws(estimate.coefficients - sd[:, None] * errors.coefficients, sd)
