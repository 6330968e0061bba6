"""Thresholds for a chosen probability of false alarm (PFA), from flawless scores alone."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, betainc, betaincinv

from ..errors import InputError, check_probability
from .rates import between_units

DEFAULT_PFA = 0.03
LEAST_FOR_LIMIT = 10


@dataclass(frozen=True)
class Threshold:
    """A decision threshold: a call needs score > `value`.

    `false_calls` of `flawless` scores exceed it. `target` is the PFA asked for, or None for a fixed
    threshold. `upper` is a 95% upper limit for the threshold that gives that PFA: None if there are too
    few scores for one, and `value` itself if the threshold is fixed.
    """

    value: float
    false_calls: int
    flawless: int
    target: float | None
    confidence: float | None
    upper: float | None

    @property
    def pfa(self) -> float | None:
        """The share of flawless scores that were called."""
        return self.false_calls / self.flawless if self.flawless else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The exact two-sided 95% interval for the PFA."""
        if not self.flawless:
            return None
        low, high = exact_limits(self.false_calls, self.flawless, 0.975)
        return float(low), float(high)


def exact_limits(count: ArrayLike, trials: ArrayLike, confidence: float) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's lower and upper limits for a probability, each one-sided at `confidence`."""
    k, n = np.asarray(count, float), np.asarray(trials, float)
    low = np.where(k > 0, betaincinv(np.maximum(k, 1), n - k + 1, 1 - confidence), 0.0)
    return low, np.where(k < n, betaincinv(k + 1, np.maximum(n - k, 1), confidence), 1.0)


def flawless_needed(pfa: float, confidence: float | None = None) -> int:
    """How many flawless scores put their largest at the PFA: on average, or with `confidence`.

    >>> flawless_needed(0.03), flawless_needed(0.03, 0.95)
    (33, 99)
    """
    return math.ceil((1 / pfa - 1 if confidence is None else math.log1p(-confidence) / math.log1p(-pfa)) - 1e-9)


def set_threshold(flawless: ArrayLike, pfa: float = DEFAULT_PFA, confidence: float | None = None) -> Threshold:
    """The (1 − pfa) quantile of flawless scores or, with `confidence`, the lowest one that keeps under pfa.

    The quantile is taken at rank (n + 1)(1 − pfa), where the PFA on new images is `pfa` on average.
    """
    check_probability("--pfa", pfa)
    scores = np.sort(np.asarray(flawless, float).ravel())
    if not len(scores) or not np.isfinite(scores).all():
        raise InputError("A threshold needs flawless scores (size 0), all finite. Add some, or give --threshold.")
    if confidence is not None:
        check_probability("--pfa-confidence", confidence)
        if len(scores) < (needed := flawless_needed(pfa, confidence)):
            raise InputError(
                f"Keeping the PFA under {pfa:g} with confidence {confidence:g} takes at least {needed} flawless "
                f"images, and there are {len(scores)}. Add {needed - len(scores)}, or drop --pfa-confidence."
            )
    value = float(at_rank(scores, threshold_rank(len(scores), pfa, confidence)))
    upper = max(value, upper_limit(scores, pfa)) if len(scores) >= LEAST_FOR_LIMIT else None
    return Threshold(value, int((scores > value).sum()), len(scores), pfa, confidence, upper)


def in_groups(found: Threshold, scores: np.ndarray, group: np.ndarray) -> Threshold:
    """The same threshold, with an upper limit that allows for scores that are alike within a group."""
    unit = np.unique(group, return_inverse=True)[1]
    if found.upper is None or found.target is None or 2 * (unit.max() + 1) > len(unit):
        return found
    return replace(found, upper=max(found.upper, between_units(scores, unit, found.target * np.bincount(unit))))


def fixed_threshold(value: float, calls: np.ndarray) -> Threshold:
    """A given threshold, with the calls that it makes on flawless specimens."""
    return Threshold(float(value), int(calls.sum()), len(calls), None, None, float(value))


def threshold_rank(count: int, pfa: float, confidence: float | None) -> float:
    """The threshold's rank, from 1, among `count` sorted scores. No more than `pfa` of them lie above it."""
    if confidence is not None:
        return float(np.searchsorted(bdtr(np.arange(count), count, 1 - pfa), confidence - 1e-12) + 1)
    return min(count, max((count + 1) * (1 - pfa), math.ceil(count * (1 - pfa) - 1e-9)))


def at_rank(ordered: np.ndarray, rank: float) -> np.ndarray:
    """The value at a fractional rank, along the last axis."""
    whole, part = divmod(round(min(rank, ordered.shape[-1]), 9), 1)
    low, high = ordered[..., int(whole) - 1], ordered[..., min(int(whole), ordered.shape[-1] - 1)]
    return low + part * (high - low)


def upper_limit(ordered: np.ndarray, pfa: float, confidence: float = 0.95) -> float:
    """For the score that has this PFA: an order statistic or, beyond the largest, a point of an exponential tail."""
    n = len(ordered)
    at_largest = 1 - (1 - confidence) ** (1 / n)  # the PFA that the largest score is known to keep under
    if at_largest > pfa:
        tail = ordered[-max(6, n // 5) :]
        return float(ordered[-1] + np.mean(tail[1:] - tail[0]) * np.log(at_largest / pfa))
    ranks = np.arange(1, n + 1)
    return float(np.interp(confidence, betainc(n + 1 - ranks, ranks, pfa), ordered))
