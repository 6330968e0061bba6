"""The score at or below which an image needs no inspector."""

from dataclasses import dataclass

import numpy as np

from ..analysis.nim import nim_at
from ..analysis.readings import Readings
from ..analysis.remedy import cap_of
from ..errors import InputError, check_probability
from ..models.results import PodResults
from ..options import Options
from .calibration import Calibration

_HALVINGS = 8


@dataclass(frozen=True)
class ClearRule:
    """A flaw of `critical_size` scores at most `threshold` with a chance of at most `miss`; or why none does."""

    threshold: float | None
    critical_size: float | None
    miss: float
    reason: str | None = None


def clear_rule(calibration: Calibration, method: str, critical_size: float | None, miss: float) -> ClearRule:
    """The highest score at which the calibrated 95% bound on the size with POD 1 − miss is the critical size or less.

    The study's own flaws of that size or more must agree: no more than the share `miss` may score so low.
    """
    check_probability("--miss-probability", miss)
    if critical_size is not None and not 0 < critical_size < np.inf:
        raise InputError(f"--critical-size is {critical_size}; it must be a size above 0.")
    entry, readings = calibration.methods[method], calibration.readings(method)
    size = critical_size or entry.a90_95

    def refusal(reason: str) -> ClearRule:
        return ClearRule(None, size, miss, f"Nothing is cleared: {reason}")

    if size is None or entry.a90_95 is None:
        return refusal("the study gave no a90/95, so it cannot vouch for any size. See its report.")
    tested, quiet = readings.size[readings.flawed], readings.score[~readings.flawed]
    if not tested.min() <= size <= tested.max():
        return refusal(
            f"the critical size {size:.4g} lies outside the sizes studied, {tested.min():.4g} to {tested.max():.4g}."
        )
    if not len(quiet):
        return refusal("the study has no flawless images to compare with.")
    critical = np.sort(readings.score[readings.size >= size])
    low, high = (
        float(quiet.min()),
        min(entry.threshold, float(np.nextafter(critical[int(miss * len(critical))], -np.inf))),
    )

    def holds(threshold: float) -> bool:
        bound = _fit_at(readings, threshold, entry.threshold).bound(1 - miss, seed=calibration.seed).value
        return bound is not None and bound <= size

    if low < high and holds(high):
        return ClearRule(high, size, miss)
    if low >= high or not holds(low):
        return refusal(
            f"the study cannot show that a flaw of size {size:.4g} would be cleared at most {100 * miss:g}% of the "
            "time, at any score that flawless images reach. Add flaws to it, or state a larger --critical-size."
        )
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return ClearRule(low, size, miss)


def _fit_at(readings: Readings, threshold: float, calling: float) -> PodResults:
    """The NIM at a lower threshold, censored where the study's own fit would be."""
    plain = nim_at(readings, Options(), threshold)
    cap = cap_of(plain, readings.calls(calling))
    return plain._fit() if cap is None else nim_at(readings, Options(), threshold, cap)._fit()
