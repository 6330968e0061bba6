"""The tolerance bound on the length at which a growing flaw is detected.

The logarithm of that length is N(μ, σ²) among flaws, and single readings scatter about it with the
variance w². So the size at which a new flaw's reading has POD p is exp(μ + z_p √(σ² + w²)).

Its bound is a quantile of the distribution of (μ, σ) that is proportional to the likelihood. If
every length is known and w is 0, that is the normal tolerance bound with one degree of freedom
less, which pays for lengths that are not quite lognormal. It also takes lengths that are known only
to lie between two readings, or beyond the last.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri, stdtrit

from .tolerance import normal_factor

_LARGEST_SD = 10.0  # of ln length: far beyond any bound that would be reported
_SMALLEST_SD = 1e-4
_REACH = 12.0  # the first grid has μ within this many σ of the lengths' middle
_NEGLIGIBLE = 11.0  # a point this far under the top, in log density, is left outside the next grid
_GRIDS = (41, 41, 41, 141)  # points on each axis, as the grid closes in


class Lengths(NamedTuple):
    """For each flaw: the limits and the best value of ln length at detection, and its own w²."""

    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray
    scatter: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        """Whether each flaw was read both before and after its detection."""
        return np.isfinite(self.low) & np.isfinite(self.high)


class LengthFit(NamedTuple):
    """Points (μ, σ) with their weights, and each flaw's w²."""

    mean: np.ndarray
    sd: np.ndarray
    weight: np.ndarray
    scatter: np.ndarray

    @property
    def log_median(self) -> float:
        """The estimate of μ."""
        return _quantile(self.mean, self.weight, 0.5)

    @property
    def log_sd(self) -> float:
        """The estimate of √(σ² + w²), with all its degrees of freedom."""
        rows, at = np.unique(self.sd, return_inverse=True)
        sd = _quantile(rows, np.bincount(at, self.weight) / rows, 0.5)
        return float(np.sqrt(sd**2 + self.scatter.mean()))

    def size(self, p: float) -> float:
        """The size at which POD is p."""
        return float(np.exp(self.log_median + ndtri(p) * self.log_sd))

    def limit(self, p: float, confidence: float) -> float:
        """The upper limit on that size or, with a `confidence` under 0.5, the lower one.

        w² is the mean over the flaws, taken at its own limit by Student's t.
        """
        flaws = len(self.scatter)
        error = self.scatter.std(ddof=1) / np.sqrt(flaws)
        scatter = max(
            0, self.scatter.mean() + np.sign(p - 0.5) * stdtrit(flaws - 1, confidence) * error
        )
        log_size = self.mean + ndtri(p) * np.sqrt(self.sd**2 + scatter)
        return float(np.exp(_quantile(log_size, self.weight, confidence)))


def _quantile(values: np.ndarray, weight: np.ndarray, level: float) -> float:
    order = np.argsort(values)
    below = weight[order].cumsum() - weight[order] / 2
    return float(np.interp(level * weight.sum(), below, values[order]))


def tolerance_bound(log_lengths: np.ndarray, p: float, confidence: float) -> float:
    """The field's usual bound, exp(mean + k·s), with k from the noncentral t distribution."""
    factor = normal_factor(len(log_lengths), p, confidence)
    return float(np.exp(log_lengths.mean() + factor * log_lengths.std(ddof=1)))


def fit_lengths(lengths: Lengths) -> LengthFit:
    """Table the distribution on a grid of (μ − centre) / σ and ln σ, which closes in on
    its peak.
    """
    centre = lengths.middle[lengths.seen].mean()
    # Readings a gap apart cannot show a spread smaller than that of a point within the gap.
    gap = np.median((lengths.high - lengths.low)[lengths.seen])
    least_sd = max(gap / np.sqrt(12), _SMALLEST_SD)
    offsets = np.array([-_REACH, _REACH])
    log_sds = np.log([least_sd, _LARGEST_SD])
    for points in _GRIDS:
        offset, log_sd = np.meshgrid(
            np.linspace(offsets[0], offsets[-1], points),
            np.linspace(log_sds[0], log_sds[-1], points),
        )
        sd = np.exp(log_sd)
        mean = centre + offset * sd
        density = _loglike(lengths, mean, sd) + 2 * log_sd  # dμ dσ = σ² d(offset) d(ln σ)
        kept = density > density.max() - _NEGLIGIBLE
        offsets = _span(offset[0], kept.any(axis=0))
        log_sds = _span(log_sd[:, 0], kept.any(axis=1))
    weight = np.exp(density[kept] - density.max())
    return LengthFit(mean[kept], sd[kept], weight / weight.sum(), lengths.scatter)


def _span(axis: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The part of an axis that is kept, and one step more on each side."""
    inside = np.flatnonzero(kept)
    return axis[max(inside[0] - 1, 0) : inside[-1] + 2]


def _loglike(lengths: Lengths, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Σ ln φ((length − μ) / σ) / σ over known lengths, and Σ ln P(low < length < high)
    over the rest.
    """
    total = np.zeros(mean.shape)
    limits, counts = np.unique(
        np.column_stack([lengths.low, lengths.high]), axis=0, return_counts=True
    )
    for (low, high), count in zip(limits, counts, strict=True):
        z_low = (low - mean) / sd
        z_high = (high - mean) / sd
        if low == high:
            total -= count * (z_low**2 / 2 + np.log(sd))
            continue
        # An interval above the mean is mirrored, because only the lower tail keeps its precision.
        near = log_ndtr(np.minimum(z_high, -z_low))
        far = log_ndtr(np.minimum(z_low, -z_high))
        with np.errstate(divide="ignore"):
            total += count * (near + np.log1p(-np.exp(far - near)))
    return total
