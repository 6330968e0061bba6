"""A pass or a fail at one size. docs/qualifying.md defines it.

Where there are flaws enough for a count of hits, the count decides, since it assumes nothing of the
signals. Fewer signals are judged by a tolerance limit. Which of the two it is never depends on the
results, so a demonstration has one chance to pass, and not two.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feature_extraction.tiles import evenly

from ...constants import (
    CONFIDENCE,
    LEAST_SIGNALS,
    MOST_MISSES_TO_GO_ON,
    NOISE_SHARE,
    POD,
    SATURATED_SHARE,
)
from ...errors import InputError, NoEstimate
from ...inference.sampling_plans import confidence_of_going_on, flaws_needed
from ...inference.thresholds import exact_limits
from ...inference.tolerance import cautious_factor, normal_factor
from ...records.analysis import AnalysisRecord, Estimate
from ...records.details import CountStatement, DesignAudit
from ...records.options.statistics import Options
from ...records.plot_data import PlotData, Points
from ...records.qualifying import Demonstration, ToleranceLimit
from ...records.readings import Readings, ToShow, at_one_size
from ...wording import on_bound, on_demonstration
from ...wording.finding import Finding
from ..checks.guidance import list_factors
from ..decision import Decision
from ..false_calls import measured_noise
from ..solution import Solution

_MOST_POINTS = 3000
_LEAST_PILE = 3


class _Flaws(NamedTuple):
    """Each flaw once. One that was read again counts by its weakest reading."""

    size: np.ndarray
    hit: np.ndarray
    score: np.ndarray
    is_measured: np.ndarray


class Demonstrated(Solution):
    """No curve is fitted, so there is a bound, but no estimate of a90."""

    is_whole_study = False

    def __init__(
        self, readings: Readings, options: Options, decision: Decision, to_show: ToShow
    ) -> None:
        if not readings.flawed.any():
            raise InputError("There is no flaw with a size and a result.")
        super().__init__(readings, options, replace(decision, noise=None, notes=()))
        self._to_show = to_show
        self._flaws = _each_flaw(readings, decision)

    def demonstration(self, p: float, confidence: float) -> Demonstration:
        """All the flaws must pass, so that no miss is overlooked. If some are larger than is
        required, the others may then pass by themselves. Tests in a fixed order keep their level.
        """
        whole = self._judged(self._flaws, p, confidence)
        small_enough = self._flaws.size <= self._to_show.size
        if whole.size is None or small_enough.all() or not small_enough.any():
            return whole
        within = _Flaws(*(column[small_enough] for column in self._flaws))
        by_themselves = self._judged(within, p, confidence)
        return by_themselves if by_themselves.size else whole

    def count(self, p: float = POD, confidence: float = CONFIDENCE) -> CountStatement | None:
        return None  # a search among the sizes would be a second chance to pass

    def _from_model(self, p: float, confidence: float) -> Estimate:
        shown = self.demonstration(p, confidence)
        estimate = Estimate(
            description="a demonstration at one size",
            bound="tolerance limit" if shown.signals else "binomial",
            level=confidence,
            a90_95=shown.size,
        )
        if shown.size is None:
            estimate.warnings.append(on_bound.no_bound(p, confidence, shown.reason))
        return estimate

    def _judged(self, flaws: _Flaws, p: float, confidence: float) -> Demonstration:
        count = len(flaws.size)
        hits = int(flaws.hit.sum())
        misses = count - hits
        needed = flaws_needed(misses, p, confidence)
        shown = Demonstration(
            pod=p,
            confidence=confidence,
            size=None,
            reason=Finding(""),
            flaws=count,
            hits=hits,
            smallest=float(flaws.size.min()),
            largest=float(flaws.size.max()),
            lower=float(exact_limits(hits, count, confidence)[0]),
            needed=needed,
        )
        if 0 < misses <= MOST_MISSES_TO_GO_ON:
            shown.going_on = confidence_of_going_on(misses, p, confidence)
        passes = count >= needed
        shown.reason = on_demonstration.flaws_counted(hits, count, needed, p, confidence)
        if self.decision.on_responses and not misses and not passes:
            passes = self._by_signals(shown, flaws)
        if objection := self._objection(p):
            shown.reason = on_demonstration.demonstration_set_aside(hits, count, objection)
        elif passes:
            shown.size = shown.largest
        return shown

    def _by_signals(self, shown: Demonstration, flaws: _Flaws) -> bool:
        try:
            _require_scatter(flaws)
        except NoEstimate as refusal:
            shown.reason = on_demonstration.signals_unusable(refusal.reason, shown.reason)
            return False
        signals = _tolerance_limit(flaws.score, shown.pod, shown.confidence, side=-1)
        threshold = self.decision.threshold.value
        # A reading in coarse steps needs more than the threshold to be a call.
        needed = float(self.decision.needed(threshold))
        passes = signals.limit > needed
        shown.signals = signals
        shown.reason = on_demonstration.signals_judged(
            signals.count, signals.factor, signals.limit, threshold, passes
        )
        if not passes and signals.normal_limit > needed:
            usual = on_demonstration.normal_limit_passes(
                signals.normal_factor, signals.normal_limit
            )
            shown.reason = on_demonstration.signals_fall_short(shown.reason, usual)
        return passes

    def _describe(self, analysis: AnalysisRecord) -> None:
        to_show = self._to_show
        shown = self.demonstration(to_show.pod, to_show.confidence)
        if (noise := measured_noise(self.readings, self.decision)) is not None:
            share = 1 - to_show.max_pfa if to_show.max_pfa else NOISE_SHARE
            sites = self.readings.flawless_sites
            shown.noise = _tolerance_limit(noise, share, CONFIDENCE, side=1, count=sites)
        analysis.demonstration = shown
        analysis.design = DesignAudit(factors=list_factors(self.readings), guidance=[], p={})
        analysis.drawing = _plot_data(self.readings, self.decision)
        analysis.warnings = []  # the verdict says why nothing is shown
        smallest, largest = analysis.sizes_tested
        if not at_one_size(self.readings.size):
            analysis.warnings.append(on_demonstration.sizes_far_apart(smallest, largest))
        analysis.warnings += _unused_groups(self.readings)
        if self.readings.grouped:
            analysis.warnings.append(on_demonstration.flaws_share_specimens())
        if shown.size and shown.going_on:
            analysis.warnings.append(
                on_demonstration.number_fixed_beforehand(shown.flaws, shown.going_on)
            )
        if shown.size and shown.signals:
            analysis.notes.append(on_demonstration.rests_on_signals())
        if self.readings.repeats > 1:
            analysis.notes.append(on_demonstration.weakest_reading_counts())


def _unused_groups(readings: Readings) -> Iterator[Finding]:
    """A column without a role may name specimens or inspectors, under a heading of its own."""
    flaws = readings.levels(readings.flaw)
    for name, labels in () if readings.labels is None else readings.labels.items():
        if 1 < (groups := readings.levels(labels.to_numpy())) < flaws:
            yield on_demonstration.unused_groups(str(name), groups)


def _each_flaw(readings: Readings, decision: Decision) -> _Flaws:
    rows = pd.DataFrame(
        {
            "size": readings.size,
            "hit": decision.hits(readings),
            "score": readings.score,
            "is_measured": (readings.censored == 0) & np.isfinite(readings.score),
        }
    )
    weakest = rows[readings.flawed].groupby(readings.flaw[readings.flawed]).min()
    return _Flaws(*(weakest[name].to_numpy() for name in _Flaws._fields))


def _require_scatter(flaws: _Flaws) -> None:
    """Censoring, saturation and coarse rounding all hide scatter, and would flatter the limit."""
    if not flaws.is_measured.all():
        raise NoEstimate(on_demonstration.signals_censored(int((~flaws.is_measured).sum())))
    values, counts = np.unique(flaws.score, return_counts=True)
    if len(values) < LEAST_SIGNALS:
        raise NoEstimate(on_demonstration.too_few_signals(len(values), LEAST_SIGNALS))
    if counts[-1] >= max(_LEAST_PILE, SATURATED_SHARE * len(flaws.score)):
        raise NoEstimate(on_demonstration.signals_saturated(int(counts[-1]), float(values[-1])))


def _tolerance_limit(
    values: np.ndarray, share: float, confidence: float, side: int, count: int = 0
) -> ToleranceLimit:
    """Under the mean if `side` is −1, and above it if 1. The values may repeat `count` sites."""
    count = count or len(values)
    mean = float(values.mean())
    sd = float(values.std(ddof=1))
    factor = cautious_factor(count, share, confidence)
    usual = normal_factor(count, share, confidence)
    return ToleranceLimit(
        count=count,
        share=share,
        mean=mean,
        sd=sd,
        factor=factor,
        limit=mean + side * factor * sd,
        normal_factor=usual,
        normal_limit=mean + side * usual * sd,
    )


def _plot_data(readings: Readings, decision: Decision) -> PlotData:
    shown = evenly(len(readings.size), _MOST_POINTS)
    points = Points(
        size=readings.size[shown],
        detected=decision.hits(readings)[shown],
        label=readings.label[shown],
    )
    if decision.on_responses:
        points.score = readings.finite_score[shown]
    return PlotData(response_name=readings.name, rows=len(readings.size), points=points)
