"""From each growing flaw's readings to the length at which it is detected."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...constants import CONTRADICTION_LEVEL, FARTHEST, LEAST_LEVELS, LOCAL_READINGS, NEAR_SIZES
from ...errors import NoEstimate
from ...inference.lengths import LengthFit, Lengths, fit_lengths
from ...records.readings import Readings, numbered
from ...wording import on_bound, on_designs
from ..decision import Decision


class Series(NamedTuple):
    """Readings against ln size.

    `excess` is the response over the threshold, or NaN if it was not measured.
    """

    log_size: np.ndarray
    hit: np.ndarray
    excess: np.ndarray

    def split(self, group: np.ndarray) -> list["Series"]:
        """The readings of each group, for groups that are numbered from 0."""
        rows = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
        return [Series(*(column[some] for column in self)) for some in rows]


class Crossing(NamedTuple):
    """One flaw's ln length at detection with its limits, and the variance of its own crossings."""

    low: float
    middle: float
    high: float
    scatter: float


def as_series(readings: Readings, decision: Decision, measured: bool) -> Series:
    """The flawed rows. Responses are taken as logarithms, if all have the threshold's sign."""
    threshold = float(decision.needed(decision.threshold.value))
    rows = readings.flawed
    score = np.where(
        measured & (readings.censored == 0) & np.isfinite(readings.score), readings.score, np.nan
    )[rows]
    has_logarithm = not (score * threshold <= 0).any() and threshold != 0
    excess = np.sign(threshold) * np.log(score / threshold) if has_logarithm else score - threshold
    return Series(np.log(readings.size[rows]), decision.hits(readings)[rows], excess)


def find_crossing(flaw: Series) -> Crossing:
    """Spearman and Kärber's mean and variance of the sizes at which the calls change.

    With f the share of hits at each size, a change Δf between two sizes is placed at x: where the
    response meets the threshold or, without responses, halfway. The mean is Σ Δf·x and the variance
    Σ Δf·x² less the mean's square. For a flaw that crosses once, they are that crossing and 0.
    """
    log_size, at = np.unique(flaw.log_size, return_inverse=True)
    count = np.bincount(at)
    excess = np.bincount(at, flaw.excess) / count
    hits = _with_neighbours(np.bincount(at, flaw.hit), log_size)
    share = np.where(np.isnan(excess), hits / _with_neighbours(count, log_size), excess > 0)

    gap = np.diff(log_size)
    with np.errstate(all="ignore"):
        along = np.clip(excess[:-1] / (excess[:-1] - excess[1:]), 0, 1)
    interpolated = np.isfinite(along)
    places = np.concatenate(
        [log_size[:1], log_size[:-1] + gap * np.where(interpolated, along, 0.5), log_size[-1:]]
    )
    changes = np.diff(share, prepend=0, append=1)
    middle = float(changes @ places)
    scatter = max(0.0, float(changes @ (places - middle) ** 2))

    if share[-1] < 0.5:  # still missed at its last reading
        return Crossing(middle, middle, np.inf, scatter)
    if (share >= 0.5).all():  # found from its first reading on
        return Crossing(-np.inf, middle, middle, scatter)
    half = float(np.average(np.where(interpolated, 0, gap / 2), weights=np.abs(np.diff(share))))
    return Crossing(middle - half, middle, middle + half, scatter)


def _with_neighbours(counts: np.ndarray, log_size: np.ndarray) -> np.ndarray:
    """The count at each size, and in part those at nearly the same size.

    Otherwise a hit and a miss that changed places would move a crossing by a whole gap.
    """
    total = counts.astype(float)
    for apart in range(1, len(counts)):
        weight = np.maximum(1 - (log_size[apart:] - log_size[:-apart]) / NEAR_SIZES, 0)
        if not weight.any():
            break
        total[apart:] += weight * counts[:-apart]
        total[:-apart] += weight * counts[apart:]
    return total


def detection_lengths(flaws: list[Series]) -> Lengths:
    """Each flaw's length at detection.

    Its w² is that of its crossings or of its line, whichever is larger.
    """
    low, middle, high, scatter = np.transpose([find_crossing(flaw) for flaw in flaws])
    slope, variance = np.transpose([_local_line(*pair) for pair in zip(flaws, middle, strict=True)])
    has_line = np.isfinite(slope) & np.isfinite(low) & np.isfinite(high)
    if has_line.any():
        if slope[has_line].mean() <= 0:
            raise NoEstimate(on_designs.responses_do_not_grow())
        variance = np.where(has_line, variance, variance[has_line].mean())
        scatter = np.maximum(scatter, variance / slope[has_line].mean() ** 2)
    return Lengths(low, middle, high, scatter)


def _local_line(flaw: Series, at: float) -> tuple[float, float]:
    """The slope and the residual variance of a line through the measured readings
    nearest to `at`.
    """
    measured = np.isfinite(flaw.excess)
    sizes = np.unique(flaw.log_size[measured])
    nearest = sizes[np.argsort(np.abs(sizes - at))[:LOCAL_READINGS]]
    rows = measured & np.isin(flaw.log_size, nearest)
    if len(nearest) < 2 or rows.sum() < 3:
        return np.nan, np.nan
    line = np.polyfit(flaw.log_size[rows], flaw.excess[rows], 1)
    residuals = flaw.excess[rows] - np.polyval(line, flaw.log_size[rows])
    return float(line[0]), float(residuals @ residuals / (rows.sum() - 2))


def pooled(lengths: Lengths, unit: np.ndarray) -> Lengths:
    """One length for each specimen or inspector: the mean of its flaws', whose spread joins w²."""
    count = np.bincount(unit)
    middle = np.bincount(unit, lengths.middle) / count
    spread = np.bincount(unit, (lengths.middle - middle[unit]) ** 2 + lengths.scatter) / count
    beyond = np.bincount(unit, np.isinf(lengths.high)) > 0
    return Lengths(middle, middle, np.where(beyond, np.inf, middle), spread)


def fitted(lengths: Lengths) -> LengthFit:
    """The distribution of the lengths. Raises NoEstimate if too few were seen."""
    if lengths.seen.sum() < LEAST_LEVELS:
        raise NoEstimate(on_designs.too_few_crossed(int(lengths.seen.sum()), len(lengths.seen)))
    return fit_lengths(lengths)


@dataclass
class GrowingFlaws:
    """The flawed readings, with a number for each one's flaw, and the factors that flaws share."""

    series: Series
    flaw: np.ndarray
    factors: dict[str, np.ndarray]

    @cached_property
    def lengths(self) -> Lengths:
        """Each flaw's length at detection."""
        return detection_lengths(self.series.split(self.flaw))

    @cached_property
    def fits(self) -> list[LengthFit]:
        """The distribution among flaws, and then among the levels of each factor that
        has enough.
        """
        fits = [fitted(self.lengths)]
        for level in self.factors.values():
            if level.max() + 1 >= LEAST_LEVELS:
                track = numbered(self.flaw, level)
                first = np.unique(track, return_index=True)[1]
                fits.append(
                    fitted(pooled(detection_lengths(self.series.split(track)), level[first]))
                )
        return fits

    def limit(self, p: float, confidence: float) -> float:
        """The largest of the fits' upper limits on the size at which POD is p."""
        return max(fit.limit(p, confidence) for fit in self.fits)

    def bound(self, p: float, confidence: float) -> float:
        """That limit. Raises NoEstimate if it is far out, or if the readings above it belie it."""
        value = self.limit(p, confidence)
        if value > FARTHEST * np.exp(self.series.log_size.max()):
            raise NoEstimate(on_bound.never_closes(p))
        above = self.series.log_size >= np.log(value)
        readings = np.bincount(self.flaw[above])
        read = readings > 0
        misses = round(
            float(
                (
                    np.bincount(self.flaw[above], ~self.series.hit[above])[read] / readings[read]
                ).sum()
            )
        )
        if stats.binom.sf(misses - 1, read.sum(), 1 - p) < CONTRADICTION_LEVEL:
            raise NoEstimate(on_bound.contradicted(misses, int(read.sum())))
        return value
