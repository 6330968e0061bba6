"""What hits and misses show without any model of the curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_probability
from .thresholds import exact_limits, flawless_needed


@dataclass(frozen=True)
class BinomialStatement:
    """`hits` of `trials` flaws give the lower limit `lower`. `size` is where POD is shown, if anywhere."""

    size: float | None
    hits: int
    trials: int
    lower: float
    text: str


def binomial_statement(
    hits: ArrayLike, size: ArrayLike, pod: float = 0.9, confidence: float = 0.95
) -> BinomialStatement:
    """The smallest size from which POD is shown to be `pod`, by 29 of 29 or its equivalent.

    Each size is tested on the flaws at and just below it, so the one assumption is that POD does not
    fall with size. The tests run from the largest size down and stop at the first that fails, which
    keeps the confidence at its stated level. Give one result for each flaw.

    >>> binomial_statement([1] * 29, [0.05] * 29).size
    0.05
    """
    check_probability("pod", pod)
    check_probability("confidence", confidence)
    found, sizes = np.asarray(hits, float), np.asarray(size, float)
    sound = found.ndim == 1 and found.shape == sizes.shape and np.isin(found, (0, 1)).all()
    if not (sound and len(found) and np.isfinite(sizes).all()):
        raise InputError("The binomial statement needs a size, and a 1 (hit) or 0 (miss), for each flaw.")
    distinct, group = np.unique(sizes, return_inverse=True)
    trials_below, hits_below = (np.append(0, np.bincount(group, w).cumsum()) for w in (None, found))
    needed = flawless_needed(1 - pod, confidence)
    first = np.maximum(np.searchsorted(trials_below, trials_below[1:] - needed, side="right") - 1, 0)
    trials, count = trials_below[1:] - trials_below[first], hits_below[1:] - hits_below[first]
    lower = exact_limits(count, trials, confidence)[0]
    shown = np.logical_and.accumulate(lower[::-1] >= pod)[::-1]
    k = int(shown.argmax()) if shown.any() else len(distinct) - 1

    span = f"size {distinct[k]:.4g}" if first[k] == k else f"sizes {distinct[first[k]]:.4g} to {distinct[k]:.4g}"
    text = f"{count[k]:.0f} of {trials[k]:.0f} flaws of {span} were found. "
    if shown.any():
        text += (
            f"So POD is at least {pod:g}, with {100 * confidence:g}% confidence, from size {distinct[k]:.4g} up, "
            "provided that it does not fall with size."
        )
    else:
        text += (
            f"That shows a POD of at least {np.floor(100 * lower[k]) / 100:.2f} at the largest size, with "
            f"{100 * confidence:g}% confidence. Showing {pod:g} without a model takes {needed} of {needed}."
        )
    size_shown = float(distinct[k]) if shown.any() else None
    return BinomialStatement(size_shown, int(count[k]), int(trials[k]), float(lower[k]), text)
