"""The answer for an inspection that a source study is carried over to.

    bound = a90 · exp(shift + √(m_source² + m_small²))

The source is analysed again at the threshold that gives it the new inspection's a90. Its relaxed
curve and its margin then belong to the sizes that matter. docs/qualifying.md defines the method.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...constants import CONFIDENCE, FARTHEST, POD, TRANSFER_DRAWS
from ...errors import InputError, NoEstimate
from ...records.analysis import AnalysisRecord, Estimate
from ...records.details import DesignAudit, ModelSettings
from ...records.options.statistics import Options
from ...records.plot_data import PlotData, PodCurve
from ...records.readings import Readings, SourceStudy
from ...wording import on_bound, on_designs, on_transfer
from ...wording.finding import Finding
from ..blending import Claim, blended
from ..bound.robust import with_margins
from ..checks.guidance import list_factors
from ..curves import normal_scores, observed_rates, within
from ..decision import Decision
from ..fitting.selection import SelectedModel
from ..solution import Solution
from . import choices
from .evidence import bridge_checks, describe_bridge
from .shifts import Shifts

_BAND_SCORES = np.linspace(-6, 6, 25)  # normal scores of the curve's PODs
_FARTHEST_LIMIT = 3.5  # the source's band ends at such a score

Analyse = Callable[[Readings, Options], Solution]


class _Carried(NamedTuple):
    """The size at a POD, and its bound with the parts, by one bridge."""

    size: float
    shift: float
    margins: tuple[float, float]  # of the source, and of the small study

    @property
    def bound(self) -> float:
        return with_margins(self.size * np.exp(self.shift), self.margins)


class Transferred(Solution):
    """`readings` are the pairs' new responses, or the notches in the part."""

    has_count = False  # so few flaws show nothing by a count, and notches are no cracks
    is_whole_study = False

    def __init__(
        self, readings: Readings, options: Options, decision: Decision, analyse: Analyse
    ) -> None:
        super().__init__(readings, options, decision)
        assert readings.source is not None
        self.source: SourceStudy = readings.source
        self._analyse = analyse
        self._small = "pairs" if self.source.pairs else "notches"

    def _source_with(self, **changes: object) -> Solution:
        options = replace(self.options, threshold=self.source.threshold)
        return self._analyse(self.source.readings, replace(options, **changes))  # type: ignore[arg-type]

    def _on_log_scales(self) -> SelectedModel | None:
        if self.options.response_scale:
            return None
        try:
            size_scale = self.options.size_scale or "log"
            return self._source_with(response_scale="log", size_scale=size_scale).selected
        except InputError:  # the source has responses without a logarithm
            return None

    @cached_property
    def _choices(self) -> list[tuple[float, Shifts]]:
        """Each bridge with its weight, the reported one first. Raises NoEstimate."""
        source = self.source
        readings = self.readings
        selected = self._source_with().selected
        if source.objection or selected is None:
            raise NoEstimate(on_transfer.source_unusable(source.objection))
        small = [readings, *filter(None, [source.notches])]
        if censored := sum(int(np.sum(each.flawed & (each.censored != 0))) for each in small):
            raise NoEstimate(on_transfer.small_study_censored(censored))
        threshold = float(self.decision.needed(self.decision.threshold.value))
        if source.pairs:
            found = choices.by_pairs(selected, readings, source.pairs, threshold)
        else:
            assert source.notches is not None
            found = choices.by_notches(
                selected, self._on_log_scales, source.notches, readings, threshold
            )
        return [(weight, Shifts(bridge, threshold, self.options.seed)) for weight, bridge in found]

    @property
    def _reported(self) -> Shifts:
        return self._choices[0][1]

    @property
    def _farthest(self) -> float:
        return FARTHEST * float(self.source.readings.size.max())

    @cached_property
    def _matching(self) -> Solution:
        """The source, at the threshold that gives it the new a90. Raises NoEstimate."""
        if not self._reported.new(POD) < np.log(self._farthest):
            raise NoEstimate(on_transfer.new_response_flat(self._small))
        threshold = self._reported.matching_threshold(POD)
        if not np.isfinite(threshold):
            raise NoEstimate(on_transfer.beyond_source(None))
        return self._source_with(threshold=threshold)

    @property
    def _matching_threshold(self) -> float:
        return float(self._matching.decision.needed(self._matching.decision.threshold.value))

    def _carried(
        self, shifts: Shifts, p: float, confidence: float, old_size: float, old_limit: float
    ) -> _Carried:
        """From the source's size and limit at the matching threshold."""
        threshold = self._matching_threshold
        size = old_size * np.exp(shifts.new(p) - shifts.old(p, threshold))
        of_source = abs(np.log(old_limit / old_size)) * shifts.leverage(p, threshold)
        spread = shifts.of_small_study(p, confidence)
        return _Carried(float(size), spread.shift, (float(of_source), spread.margin))

    def _by_each_bridge(self, p: float, confidence: float) -> list[tuple[float, _Carried]]:
        old = self._matching.estimate(p, confidence)
        if old.a90 is None:
            raise NoEstimate(on_transfer.beyond_source(old.why_none))
        limit = old.a90_95 if old.a90_95 and old.bound == "robust" else np.inf
        return [
            (weight, self._carried(shifts, p, confidence, old.a90, limit))
            for weight, shifts in self._choices
            if shifts.bridge.model.scale.holds(self._matching_threshold)
        ]

    def _from_model(self, p: float, confidence: float) -> Estimate:
        estimate = Estimate(
            description=f"the source, carried over by {self._small}",
            bound="transfer",
            level=confidence,
        )
        try:
            (_, carried), *others = self._by_each_bridge(p, confidence)
        except NoEstimate as refusal:
            estimate.warnings.append(on_bound.no_size(p, refusal.reason))
            return estimate
        old = self._matching.estimate(p, confidence)
        estimate.a90 = carried.size
        if old.a50:
            estimate.a50 = self._carried(self._reported, 0.5, confidence, old.a50, old.a50).size
        if not np.isfinite(carried.margins[0]):
            reason = on_transfer.beyond_source(old.why_none)
            estimate.warnings.append(on_bound.no_bound(p, confidence, reason))
        elif (bound := self._blended(carried.bound, [(w, c.bound) for w, c in others])) is None:
            reason = on_transfer.too_little_support(self._small)
            estimate.warnings.append(on_bound.no_bound(p, confidence, reason))
        else:
            estimate.a90_95 = max(bound, carried.size)
            estimate.draws = TRANSFER_DRAWS
        tested = self._tested
        estimate.mark_extrapolated(tested.min(), tested.max())
        if "a90" in estimate.extrapolated:
            estimate.warnings.append(on_bound.extrapolated(p, tested.min(), tested.max()))
        return estimate

    def _blended(self, bound: float, others: list[tuple[float, float]]) -> float | None:
        """None where that is no bound on these flaws."""
        claims = [Claim(weight, float(np.fmin(other, self._farthest))) for weight, other in others]
        value = blended(bound, claims)
        return value if value < self._farthest else None

    def _ratio_limit(self, a90: float, confidence: float) -> float | None:
        """On the new a90 over the source's. Each bridge's own estimate of it counts too."""
        assert self.source.a90 is not None
        side = np.sign(confidence - 0.5)
        threshold = self.source.threshold
        reported = self._reported.new(POD) - self._reported.old(POD, threshold)
        claims = []
        for weight, shifts in self._choices:
            spread = shifts.of_ratio(POD, confidence, threshold)
            own = shifts.new(POD) - shifts.old(POD, threshold) - reported
            outward = side * (own + spread.shift) + spread.margin
            claims.append(Claim(weight, float(np.exp(np.fmin(outward, np.log(FARTHEST))))))
        factor = max(blended(claims[0].bound, claims[1:]), 1)
        if factor > FARTHEST or np.isclose(factor, FARTHEST):
            return None
        return float(a90 / self.source.a90 * factor**side)

    def _band(self, size: np.ndarray, p: float, confidence: float) -> PodCurve | None:
        """Each POD is carried over as a90 is, and the lower limit passes through the bound."""
        estimate = self._estimate(p, confidence)
        if estimate.a90 is None or (old := self._old_curve) is None:
            return None
        scores = np.union1d(_BAND_SCORES, [ndtri(p)])
        middle, largest, smallest = np.log(
            [self._sizes_at(old, score, confidence) for score in scores]
        ).T
        at_p = int(np.searchsorted(scores, ndtri(p)))

        def pod_along(log_sizes: np.ndarray, **beyond: float) -> np.ndarray:
            known = np.isfinite(log_sizes)
            rising = np.maximum.accumulate(log_sizes[known])
            return ndtr(np.interp(np.log(size), rising, scores[known], **beyond))

        pod = pod_along(middle + np.log(estimate.a90) - middle[at_p])
        if estimate.a90_95 is None:
            return PodCurve(size=size, pod=pod, lower=np.nan * pod, upper=np.nan * pod)
        largest += np.log(estimate.a90_95) - largest[at_p]
        largest[:at_p] = np.minimum.accumulate(largest[at_p::-1])[:0:-1]
        has_limits = np.abs(scores) <= max(_FARTHEST_LIMIT, abs(scores[at_p]))
        smallest = np.fmax(smallest, np.log(size[0]))
        lower = pod_along(np.where(has_limits, largest, np.nan), left=-np.inf)
        upper = pod_along(np.where(has_limits, smallest, np.nan), right=np.inf)
        return PodCurve(
            size=size, pod=pod, lower=np.minimum(lower, pod), upper=np.maximum(upper, pod)
        )

    @cached_property
    def _old_curve(self) -> PodCurve | None:
        return self._matching.curve()

    def _sizes_at(self, old: PodCurve, score: float, confidence: float) -> tuple[float, ...]:
        """The size at one POD, and its upper and lower limits."""
        middle, largest, smallest = (
            float(np.exp(np.interp(score, _rising_scores(old[name]), np.log(old.size))))
            for name in ("pod", "lower", "upper")
        )
        p = float(ndtr(score))
        above = self._carried(self._reported, p, confidence, middle, largest)
        below = self._carried(self._reported, p, 1 - confidence, middle, smallest)
        lowest = below.size * np.exp(below.shift) / with_margins(1, below.margins)
        return above.size, above.bound, max(lowest, np.finfo(float).tiny)

    def _describe(self, analysis: AnalysisRecord) -> None:
        nothing = np.zeros(0)
        analysis.drawing = PlotData(
            response_name=self.readings.name, rates=observed_rates(nothing, nothing, nothing)
        )
        analysis.design = DesignAudit(factors=list_factors(self.readings), guidance=[], p={})
        analysis.max_ratio = self.source.max_ratio
        analysis.warnings += self.source.doubts
        if analysis.curve:
            analysis.drawing.curve = within(analysis.curve, self.plotted_sizes())
        try:
            shifts = self._reported
        except NoEstimate:
            return
        bridge = shifts.bridge
        analysis.settings = ModelSettings(
            size_scale=bridge.model.size_scale,
            response_scale=bridge.scale.name,
            power=bridge.scale.power if bridge.scale.name == "boxcox" else None,
        )
        analysis.transfer = describe_bridge(shifts, self.readings, self.source)
        analysis.checks, failed = bridge_checks(bridge, self.readings, self.source)
        analysis.warnings += failed
        if analysis.a90 and self.source.a90:
            analysis.ratio = analysis.a90 / self.source.a90
        if analysis.a90 and analysis.a90_95:
            self._describe_bound(analysis, analysis.a90, analysis.a90_95)

    def _describe_bound(self, analysis: AnalysisRecord, a90: float, bound: float) -> None:
        """A rise for other scales joins the small study's margin, as more flaws would settle it."""
        assert analysis.transfer is not None
        carried = self._by_each_bridge(POD, CONFIDENCE)[0][1]
        of_source = carried.margins[0]
        whole = np.log(bound / a90) - carried.shift
        of_small = float(np.sqrt(max(whole**2 - of_source**2, 0)))
        analysis.margins = {"source": of_source, self._small: of_small}
        analysis.transfer.shift = carried.shift
        analysis.transfer.matching_threshold = self._matching.decision.threshold.value
        analysis.transfer.ratio_lower = self._ratio_limit(a90, 1 - CONFIDENCE)
        analysis.ratio_95 = self._ratio_limit(a90, CONFIDENCE)


def objection_to_source(source: AnalysisRecord) -> Finding | None:
    """Why an analysis cannot be carried over: its line must be what its bound rests on."""
    if source.a90 is None or source.a90_95 is None or source.bound != "robust":
        return source.why_none or on_transfer.source_has_no_line()
    return next(
        (each for each in source.warnings if each.is_a(on_designs.allowed_for_design)), None
    )


def _rising_scores(pod: np.ndarray) -> np.ndarray:
    """From the largest size down, so that a curve which turns up at small sizes is held level."""
    return np.minimum.accumulate(normal_scores(np.nan_to_num(pod))[::-1])[::-1]
