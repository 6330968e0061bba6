"""29 of 29, 45 of 46, 59 of 61: how many flaws a count needs, and what going on costs."""

import numpy as np
from scipy import stats

from .thresholds import flawless_needed


def flaws_needed(misses: int, pod: float, confidence: float) -> int:
    """The fewest flaws that show a POD in spite of so many misses.

    >>> [flaws_needed(misses, 0.9, 0.95) for misses in range(4)]
    [29, 46, 61, 76]
    """
    if not misses:
        return flawless_needed(1 - pod, confidence)
    # The flaws suffice if one more miss would have come among them, with that confidence.
    return int(stats.nbinom.ppf(confidence, misses + 1, 1 - pod)) + misses + 1


def confidence_of_going_on(misses: int, pod: float, confidence: float) -> float:
    """The confidence that is left if each miss, up to so many, only lengthens the demonstration.

    It is 1 less the chance that an inspection whose POD is just `pod` passes at any stage.
    """
    undecided = np.ones(1)  # the chance of each number of misses so far, without a pass
    inspected = 0
    passes = 0.0
    for allowed in range(misses + 1):
        further = flaws_needed(allowed, pod, confidence) - inspected
        inspected += further
        new_misses = stats.binom.pmf(np.arange(misses + 1), further, 1 - pod)
        undecided = np.convolve(undecided, new_misses)[: misses + 1]
        passes += undecided[: allowed + 1].sum()
        undecided[: allowed + 1] = 0
    return 1 - float(passes)
