"""Studies simulated from a fit, and the critical value of the signed root that they give."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..constants import (
    CALIBRATION_DRAWS,
    CALIBRATION_ERROR,
    MOST_CALIBRATION_DRAWS,
    MOST_FAILED_REFITS,
    PILOT_DRAWS,
)
from .grouping import Grouping, grouped_normals
from .likelihood import Fitted, Likelihood, Sample
from .profile import farthest_x, profile_x, signed_roots, upper_limit_x

_CELLS = 500_000  # rows times studies, in memory at once
_LEAST_CRITICAL = 0.01  # the limit stays above the estimate
_DRAWS_BEYOND = 10  # the least number of roots expected beyond the quantile


class Calibrated(NamedTuple):
    """A critical value, the studies behind it, and the relative error that they leave
    in the bound.
    """

    critical: float
    draws: int = 0
    failed: int = 0
    error: float = 0.0

    @property
    def too_many_failed(self) -> bool:
        """Whether the refits that worked are too few to stand for them all."""
        return self.failed > MOST_FAILED_REFITS * self.draws


def calibrate(fit: Fitted, p: float, confidence: float, seed: int, draws: int | None) -> Calibrated:
    """The `confidence` quantile of r(x) in studies simulated from θ̂_x, with x at the bound.

    Unless `draws` is given, studies are added until the bound's error is small.
    """
    rng = np.random.default_rng(seed)
    least = int(np.ceil(_DRAWS_BEYOND / (1 - confidence)))
    critical, x, theta = _pilot(fit, p, confidence, max(PILOT_DRAWS, least), rng)
    roots = np.empty(0)
    error = 0.0
    wanted = draws or max(CALIBRATION_DRAWS, least)
    while len(roots) < wanted:
        roots = np.append(roots, _simulated_roots(fit, p, x, theta, wanted - len(roots), rng))
        good = roots[~np.isnan(roots)]
        if len(good) < (1 - MOST_FAILED_REFITS) * len(roots):
            break
        critical = max(float(np.quantile(good, confidence, method="weibull")), _LEAST_CRITICAL)
        error = _error_of_bound(fit, p, confidence, good, theta)
        if draws is None and error > CALIBRATION_ERROR:
            # The error falls with the root of the draws. A fifth more saves a further round.
            thousands = np.ceil(1.2 * len(roots) * (error / CALIBRATION_ERROR) ** 2 / 1000)
            wanted = min(MOST_CALIBRATION_DRAWS, 1000 * int(thousands))
    return Calibrated(critical, len(roots), int(np.isnan(roots).sum()), error)


def _pilot(
    fit: Fitted, p: float, confidence: float, count: int, rng: np.random.Generator
) -> tuple[float, float, np.ndarray]:
    """A rough critical value from a few studies, and the x and θ̂_x at which it puts the bound."""
    critical = float(ndtri(confidence))
    x, theta = upper_limit_x(fit, p, critical)
    roots = _simulated_roots(fit, p, x, theta, count, rng)
    good = roots[~np.isnan(roots)]
    if len(good):
        critical = max(float(np.mean(good) + critical * np.std(good)), _LEAST_CRITICAL)
    (moved_x,), (moved_theta,) = profile_x(fit, np.array([p]), critical)
    if np.isfinite(moved_x):
        return critical, float(moved_x), moved_theta
    return critical, x, theta


def _error_of_bound(
    fit: Fitted, p: float, confidence: float, roots: np.ndarray, theta: np.ndarray
) -> float:
    """A quarter of the distance between the bounds at two standard errors on each side of the
    quantile.
    """
    reach = 2 * np.sqrt(confidence * (1 - confidence) / len(roots))
    around = np.maximum(
        np.quantile(roots, [confidence - reach, min(confidence + reach, 1)]), _LEAST_CRITICAL
    )
    ends = [float(profile_x(fit, np.array([p]), critical, theta)[0][0]) for critical in around]
    low, high = np.fmax(fit.model.to_size(np.fmin(ends, farthest_x(fit.model))), fit.quantile(p))
    return float(np.log(high / low) / 4)


def simulated(
    fit: Fitted,
    theta: np.ndarray,
    groupings: Sequence[Grouping],
    count: int,
    rng: np.random.Generator,
) -> Iterator[Sample]:
    """`count` studies like the fitted one, a few at a time."""
    model = fit.model
    # Random numbers are dealt to the rows in an order of their content, not of the user's file.
    content = model.sample.y[0] + model.sample.status[0]
    labels = [*(grouping.levels for grouping in groupings), model.flaw]
    sums = [np.round(np.bincount(label, content)[label], 9) for label in labels]
    order = np.lexsort((content, *sums, model.size))
    step = max(1, _CELLS // len(order))
    for sets in np.diff([*range(0, count, step), count]):
        yield model.draw(theta, grouped_normals(order, groupings, (model.sources, sets), rng))


def scores_in(model: Likelihood, theta: np.ndarray, sample: Sample) -> np.ndarray:
    """One θ's score in each data set."""
    return model.derivatives(np.tile(theta, (sample.sets, 1)), sample, np.arange(sample.sets))[1]


def _simulated_roots(
    fit: Fitted, p: float, x: float, theta: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    samples = simulated(fit, theta, fit.groupings, count, rng)
    return np.concatenate(
        [signed_roots(fit.model, s, np.tile(theta, (s.sets, 1)), x, p) for s in samples]
    )
