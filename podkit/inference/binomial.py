"""What hits and misses show without any model of the curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..constants import CONFIDENCE, POD
from ..errors import InputError, check_probability
from ..wording import on_fit
from ..wording.finding import Finding
from .thresholds import exact_limits, flawless_needed


@dataclass(frozen=True)
class BinomialStatement:
    """`hits` of `trials` flaws give the lower limit `lower`.

    `size` is where POD is shown, if anywhere.
    """

    size: float | None
    hits: int
    trials: int
    lower: float
    text: Finding


def binomial_statement(
    hits: ArrayLike, size: ArrayLike, pod: float = POD, confidence: float = CONFIDENCE
) -> BinomialStatement:
    """The smallest size from which POD is shown to be `pod`, by 29 of 29 or its equivalent.

    Each size is tested on the flaws at and just below it, so the one assumption is that POD does
    not fall with size. The tests run from the largest size down and stop at the first that fails,
    which keeps the confidence at its stated level.

    Parameters
    ----------
    hits : array_like
        1 for each flaw that was found, and 0 for each that was missed.
    size : array_like
        The size of each flaw.
    pod : float, default 0.9
        The POD to show.
    confidence : float, default 0.95
        The one-sided confidence.

    Returns
    -------
    BinomialStatement
        Its `size` is None if the count shows that POD nowhere. `text` says the same in words.

    Examples
    --------
    >>> podkit.binomial_statement([1] * 29, [0.05] * 29).size
    0.05
    """
    check_probability("pod", pod)
    check_probability("confidence", confidence)
    calls = np.asarray(hits, float)
    sizes = np.asarray(size, float)
    sound = calls.ndim == 1 and calls.shape == sizes.shape and np.isin(calls, (0, 1)).all()
    if not (sound and len(calls) and np.isfinite(sizes).all()):
        raise InputError(
            "The binomial statement needs a size, and a 1 (hit) or 0 (miss), for each flaw."
        )

    # Each distinct size is tested on a window that ends at it, and begins where it holds enough
    # flaws.
    distinct, group = np.unique(sizes, return_inverse=True)
    flaws_below = np.append(0, np.bincount(group).cumsum())
    hits_below = np.append(0, np.bincount(group, calls).cumsum())
    needed = flawless_needed(1 - pod, confidence)
    first = np.maximum(np.searchsorted(flaws_below, flaws_below[1:] - needed, side="right") - 1, 0)
    window_flaws = flaws_below[1:] - flaws_below[first]
    window_hits = hits_below[1:] - hits_below[first]
    lower = exact_limits(window_hits, window_flaws, confidence)[0]
    shown = np.logical_and.accumulate(lower[::-1] >= pod)[::-1]

    k = int(shown.argmax()) if shown.any() else len(distinct) - 1
    count = int(window_hits[k]), int(window_flaws[k])
    span = float(distinct[first[k]]), float(distinct[k])
    if shown.any():
        return BinomialStatement(
            span[1], *count, float(lower[k]), on_fit.count_shows_pod(*count, *span, pod, confidence)
        )
    text = on_fit.count_falls_short(*count, *span, pod, confidence, float(lower[k]), needed)
    return BinomialStatement(None, *count, float(lower[k]), text)
