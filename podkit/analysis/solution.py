"""One method's readings with their model: whatever is asked of them is answered here."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np

from ..constants import CONFIDENCE, POD
from ..records.analysis import AnalysisRecord, Estimate, as_level
from ..records.converting import mirrored
from ..records.details import CountStatement
from ..records.listing import UNKNOWN, Called, call_word
from ..records.options.statistics import Options
from ..records.plot_data import PlotData, PodCurve
from ..records.readings import Readings
from ..wording import on_bound, on_counts
from ..wording.finding import Finding
from .counts import Calls, count_objection
from .curves import observed_rates, plotted_sizes, tabled_sizes
from .decision import Decision
from .false_calls import add_false_call_limits, false_calls_by_condition, noise_summary
from .fitting.selection import SelectedModel

Kind = TypeVar("Kind")


class Solution(ABC):
    """`analyse` makes it. Nothing is computed before it is asked for.

    Inside, the response always rises with size. `estimate` and `record` give it its own sign back.
    """

    has_count: ClassVar[bool] = True  # whether each flaw has one size, and so can be counted
    # Whether the readings alone make the curve, so that they can be analysed again in parts.
    is_whole_study: ClassVar[bool] = True
    selected: SelectedModel | None = None  # the fitted curve, if the design has one

    def __init__(self, readings: Readings, options: Options, decision: Decision) -> None:
        self.readings = readings
        self.options = options
        self.decision = decision
        self._estimates: dict[tuple[float, float], Estimate] = {}

    # What each design supplies.

    @abstractmethod
    def _from_model(self, p: float, confidence: float) -> Estimate:
        """The size at which POD is p and its bound, as far as the model gives them."""

    def _band(self, size: np.ndarray, p: float, confidence: float) -> PodCurve | None:
        """POD at rising sizes, with limits that pass through that bound."""
        return None

    def pod(self, size: np.ndarray) -> np.ndarray | None:
        """The fitted POD alone, which may be quicker than its band."""
        curve = self._band(size, POD, CONFIDENCE)
        return None if curve is None else curve.pod

    def _describe(self, analysis: AnalysisRecord) -> None:
        """Add all that the report shows of the model."""
        calls = self.calls
        analysis.drawing = PlotData(rates=observed_rates(calls.size, calls.hit, calls.weight))

    @property
    def _is_doubted(self) -> bool:
        """Whether the data look like another design than was declared, or like no inspection."""
        return False

    # What is the same for all.

    def estimate(self, p: float = POD, confidence: float = CONFIDENCE) -> Estimate:
        """The size at which POD is p, and its bound. Nothing else decides them."""
        return self._in_own_sign(self._estimate(p, confidence))

    def curve(self, p: float = POD, confidence: float = CONFIDENCE) -> PodCurve | None:
        """POD far beyond the sizes tested on both sides, with limits through that bound."""
        return self._band(tabled_sizes(self.plotted_sizes(p, confidence)), p, confidence)

    def plotted_sizes(self, p: float = POD, confidence: float = CONFIDENCE) -> np.ndarray:
        """The sizes over which the curve is drawn."""
        return plotted_sizes(self._tested, self._estimate(p, confidence))

    @cached_property
    def calls(self) -> Calls:
        """The results that can be counted."""
        calls = Calls.among(self.readings, self.decision)
        return calls if self.has_count else Calls(*(column[:0] for column in calls))

    def called(self) -> list[Called]:
        """The call of each result that stands in a row of a table."""
        readings = self.readings
        if readings.row is None:
            return []
        calls = np.array(list(map(call_word, readings.flawed, self._is_called)), object)
        calls[self.decision.hidden(readings)] = UNKNOWN
        under = [""] * len(calls) if readings.column is None else readings.column
        return list(map(Called, readings.row.tolist(), under, calls))

    def count(self, p: float = POD, confidence: float = CONFIDENCE) -> CountStatement | None:
        """What the hits show without a model, with any objection to taking that for a bound."""
        if not len(self.calls.size):
            return None
        count = self.calls.statement(p, confidence)
        if objection := self._objection(p):
            count.objection = objection
        return count

    def outline(self) -> AnalysisRecord:
        """The estimate with the study's counts and false calls: all that a verdict needs."""
        return self._in_own_sign(self._outline())

    def record(self, levels: list[tuple[float, float]]) -> AnalysisRecord:
        """The outline, with other levels and all that the report shows."""
        analysis = self._outline()
        analysis.binomial = None if self._is_doubted else self.count()
        analysis.levels = [as_level(self._estimate(*level), *level) for level in levels]
        analysis.curve = self.curve()
        analysis.false_calls_by = false_calls_by_condition(self.readings, self.decision)
        self._describe(analysis)
        analysis.notes += self.decision.notes
        analysis.warnings += [*self.readings.warnings, *self.decision.warnings]
        return self._in_own_sign(analysis)

    @property
    def _is_called(self) -> np.ndarray:
        """Where only finds were recorded, each flaw is a hit."""
        readings = self.readings
        return self.decision.hits(readings) | (readings.finds_only & readings.flawed)

    @property
    def _tested(self) -> np.ndarray:
        return self.readings.size[self.readings.flawed]

    def _objection(self, p: float) -> Finding | None:
        if self._is_doubted:
            return on_counts.count_of_doubtful_data()
        return count_objection(self.readings, self.options, self.decision, p)

    def _in_own_sign(self, value: Kind) -> Kind:
        return mirrored(value) if self.readings.falling else value

    def _estimate(self, p: float, confidence: float) -> Estimate:
        if (p, confidence) not in self._estimates:
            estimate = self._from_model(p, confidence)
            if estimate.a90_95 is None:
                estimate = self._from_count(estimate, p, confidence)
            self._estimates[p, confidence] = estimate
        return self._estimates[p, confidence]

    def _from_count(self, estimate: Estimate, p: float, confidence: float) -> Estimate:
        """Where no curve gives a bound, the size that the count of hits supports, if it may."""
        count = self.count(p, confidence)
        if count is None or count.size is None:
            return estimate
        if count.objection:
            aside = on_counts.count_set_aside(count.hits, count.trials, count.size, count.objection)
            return replace(estimate, warnings=[*estimate.warnings, aside])
        warnings = [each for each in estimate.warnings if not each.is_a(on_bound.no_bound)]
        warnings.append(on_counts.bound_by_count(p, confidence))
        if self.calls.hit.all():
            warnings.append(on_counts.no_miss_recorded())
        bound = max(count.size, estimate.a90 or 0)
        counted = replace(estimate, bound="binomial", a90_95=bound, warnings=warnings)
        counted.mark_extrapolated(self._tested.min(), self._tested.max())
        return counted

    def _outline(self) -> AnalysisRecord:
        readings = self.readings
        threshold = self.decision.threshold
        estimate = self._estimate(POD, CONFIDENCE)
        hits = self._is_called[readings.flawed]
        analysis = AnalysisRecord(
            **vars(replace(estimate, warnings=list(estimate.warnings))),
            title=readings.title,
            model=self.options.model,
            flaws=readings.levels(readings.flaw),
            hits=int(hits.sum()),
            trials=len(hits),
            sizes_tested=[self._tested.min(), self._tested.max()],
            direction="falling" if readings.falling else "rising",
            left_out=readings.left_out,
            threshold=threshold.value if self.decision.on_responses else None,
            flawless=threshold.flawless,
            false_calls=threshold.false_calls,
            pfa=threshold.pfa,
            pfa_interval=None if threshold.interval is None else list(threshold.interval),
            pfa_target=threshold.target,
            noise=noise_summary(self.decision),
        )
        add_false_call_limits(analysis, readings, self.decision)
        return analysis


class WithoutCurve(Solution):
    """Data to which no curve applies. `step` is the size at which POD jumps to 1, if it does."""

    def __init__(
        self,
        readings: Readings,
        options: Options,
        decision: Decision,
        description: str,
        reason: Finding,
        step: float | None = None,
    ) -> None:
        super().__init__(readings, options, decision)
        self._description = description
        self._reason = reason
        self._step = step

    @property
    def _is_doubted(self) -> bool:
        return self._step is not None  # no real inspection is without scatter

    def _from_model(self, p: float, confidence: float) -> Estimate:
        estimate = Estimate(
            description=self._description, bound=self.options.bound, level=confidence
        )
        if self._step is None:
            estimate.warnings.append(on_bound.no_size(p, self._reason))
            return estimate
        estimate.warnings.append(on_bound.no_bound(p, confidence, self._reason))
        if self._step > 0:
            estimate.a50 = estimate.a90 = self._step
        estimate.mark_extrapolated(self._tested.min(), self._tested.max())
        return estimate
