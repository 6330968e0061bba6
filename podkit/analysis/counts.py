"""What the hits and misses show by themselves, and whether that may stand for a bound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..constants import CONFIDENCE, MOST_CALLED_FOR_COUNT, POD
from ..inference.binomial import binomial_statement
from ..inference.thresholds import exact_limits
from ..records.details import CountStatement
from ..records.options.statistics import Options
from ..records.readings import Readings, independent
from ..wording import on_counts
from ..wording.finding import Finding
from .decision import Decision

_NEAREST = (25, 10)  # flaws from the required size up: large ones can hide the misses among these


class Calls(NamedTuple):
    """The inspections of flaws that are known to be a hit or a miss."""

    size: np.ndarray
    hit: np.ndarray
    flaw: np.ndarray
    label: np.ndarray

    @classmethod
    def among(cls, readings: Readings, decision: Decision) -> "Calls":
        """Censoring may hide a call, and a hit says nothing where no miss could be recorded."""
        known = readings.flawed & ~decision.hidden(readings) & (not readings.finds_only)
        flaw = pd.factorize(readings.flaw[known])[0]
        return cls(
            readings.size[known], decision.hits(readings)[known], flaw, readings.label[known]
        )

    @property
    def weight(self) -> np.ndarray:
        """Each flaw's inspections share a weight of one."""
        return 1 / np.bincount(self.flaw)[self.flaw]

    def statement(self, pod: float = POD, confidence: float = CONFIDENCE) -> CountStatement:
        """A flaw that was inspected several times counts as found only if it always was."""
        flaws = pd.DataFrame({"size": self.size, "hit": self.hit}).groupby(self.flaw).min()
        shown = binomial_statement(flaws["hit"], flaws["size"], pod, confidence)
        return CountStatement(**vars(shown))


def count_objection(
    readings: Readings, options: Options, decision: Decision, pod: float
) -> Finding | None:
    """Why a count of hits cannot stand for this study's bound at a POD, if it cannot.

    A count takes the flaws as independent, the threshold as fixed, and the flaws that it happens to
    hold as typical of all. The bound, the verdict and the report all go by this one rule.
    """
    threshold = decision.threshold
    if decision.hidden(readings)[readings.flawed].any():
        return on_counts.count_with_hidden_calls()
    if readings.covariates is not None:
        return on_counts.count_of_one_mix()
    if readings.grouped:
        specimens = readings.levels(readings.specimen)
        shares_specimens = 1 < specimens < readings.levels(readings.flaw)
        return on_counts.count_of_groups("specimens" if shares_specimens else "inspectors")
    if readings.is_d:
        return on_counts.count_of_images()
    if (threshold.pfa or 0) > MOST_CALLED_FOR_COUNT:
        return on_counts.count_among_false_calls(threshold.pfa or 0)
    if threshold.upper != threshold.value:
        return on_counts.count_at_estimated_threshold()
    if isinstance(options.ceiling, int | float) and options.ceiling <= pod:
        return on_counts.count_against_ceiling(options.ceiling)
    if options.bound == "handbook":
        return on_counts.count_not_in_handbook()
    return None


def shortfall(calls: Calls, required: float, pod: float = POD) -> Finding | None:
    """The count that shows POD to be under `pod` from the required size up, if one does.

    Each of a few ranges of size is tested, at Bonferroni's share of the level.
    """
    rows = independent(calls.flaw) & (calls.size >= required)
    size = calls.size[rows]
    hit = calls.hit[rows]
    ends = list(dict.fromkeys(_range_ends(np.sort(size))))
    for end in ends:
        counted = hit[size <= end]
        confidence = 1 - (1 - CONFIDENCE) / len(ends)
        if exact_limits(counted.sum(), len(counted), confidence)[1] < pod:
            largest = None if end == ends[0] else end
            return on_counts.too_few_found(int(counted.sum()), len(counted), required, largest, pod)
    return None


def _range_ends(rising: np.ndarray) -> Iterator[float]:
    """The largest size of each range, the widest first. Flaws of one size are never parted."""
    if len(rising):
        yield float(rising[-1])
    for count in _NEAREST:
        if count < len(rising):
            yield float(rising[count - 1])
