"""The answers that need no simulated analysis: one-size demonstrations, and what to add to a
finished study.
"""

from itertools import count

import numpy as np
from scipy import stats

from ..constants import CONFIDENCE, DEMONSTRATION_FLAWS, POD
from ..records.analysis import AnalysisRecord
from ..records.plan import Addition, PlannedDemonstration
from .assumed_pod import AssumedPod

_MOST_MISSES = 5
_TIMES = (1.5, 2, 3, 5, 8)


def demonstrations(assumed: AssumedPod, required: float, seed: int) -> list[PlannedDemonstration]:
    """The fewest flaws of the required size that show POD 90/95 with 0 to 5 misses, and the chance
    of each.
    """
    pod = assumed.pod(required, np.random.default_rng([seed, 3]), 4000)
    tests = []
    for misses in range(_MOST_MISSES + 1):
        flaws = next(
            n
            for n in count(DEMONSTRATION_FLAWS)
            if stats.binom.cdf(misses, n, 1 - POD) <= 1 - CONFIDENCE
        )
        chance = float(stats.binom.cdf(misses, flaws, 1 - pod).mean())
        tests.append(
            PlannedDemonstration(
                hits=flaws - misses, flaws=flaws, pod=float(pod.mean()), chance=chance
            )
        )
    return tests


def additions(pilot: AnalysisRecord, required: float) -> list[Addition]:
    """Ways to extend a study that fell short, each with its chance by a normal approximation.

    Each part of the bound's margin shrinks with the root of its count, while the new data move the
    estimate.
    """
    if not (pilot.a90 and pilot.a90_95) or pilot.a90_95 <= required:
        return []
    whole = np.log(pilot.a90_95 / pilot.a90)
    margins = pilot.margins or {"flaws": whole}
    levels = (
        {name: part.levels for name, part in pilot.effects.variances.items()}
        if pilot.effects
        else {}
    )
    counts = {"flaws": pilot.flaws, "mix": pilot.flaws, "threshold": pilot.flawless} | levels
    words = {"flaws": "flaws", "mix": "flaws", "threshold": "flawless sites"}
    total = sum(margin**2 for margin in margins.values())
    shares = {name: margin**2 / total for name, margin in margins.items() if margin**2 > total / 20}
    ways = []
    for names in dict.fromkeys([(max(shares, key=shares.__getitem__),), tuple(shares)]):
        for times in _TIMES:
            gone = sum(shares[name] for name in names) * (1 - 1 / times)
            room = np.log(required / pilot.a90) - whole * np.sqrt(1 - gone)
            add = {
                words.get(name, f"{name}s"): int(np.ceil(counts[name] * (times - 1)))
                for name in names
            }
            error_of_change = whole / stats.norm.ppf(CONFIDENCE) * np.sqrt(gone)
            ways.append(Addition(add=add, chance=float(stats.norm.cdf(room / error_of_change))))
    return ways
