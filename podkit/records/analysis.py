"""The answer for one method, as results.json stores it. docs/files.md explains each field."""

from dataclasses import dataclass, field

from ..constants import CONFIDENCE
from ..quantities import Parameters, Signed, Size
from ..wording import on_bound, on_checks
from ..wording.finding import Finding, size_name
from .details import (
    BayesianSummary,
    Candidate,
    ConditionCalls,
    CountStatement,
    CovariateEffect,
    DesignAudit,
    DoubleInspection,
    FalseCallLimits,
    FalseCallRates,
    Growth,
    ImageCounts,
    InspectorSize,
    LargestMiss,
    Level,
    Lognormal,
    ModelSettings,
    NoiseSummary,
    PassingThreshold,
    RandomEffects,
    TriedThreshold,
)
from .plot_data import PlotData, PodCurve
from .qualifying import Demonstration, Transfer

NOTHING = Finding("")
WORST_FIRST = ("not met", "not shown", "met")


@dataclass(kw_only=True)
class Estimate:
    """a50, a90 and a90/95 from one model and one bound.

    What does not exist is None, and `warnings` says why.
    """

    description: str
    bound: str
    level: float = CONFIDENCE
    a50: Size[float | None] = None
    a90: Size[float | None] = None
    a90_95: Size[float | None] = None
    extrapolated: list[str] = field(default_factory=list)
    draws: int = 0
    failed_draws: int = 0
    simulation_error: float = 0.0
    warnings: list[Finding] = field(default_factory=list)

    @property
    def rests_on_model_alone(self) -> bool:
        """Whether a90 or a90/95 lies outside the sizes tested."""
        return "a90" in self.extrapolated or "a90_95" in self.extrapolated

    @property
    def why_none(self) -> Finding | None:
        """The warning that says why a90 or a90/95 is missing."""
        reasons = (each for each in self.warnings if each.is_a(on_bound.no_size, on_bound.no_bound))
        return next(reasons, None)

    def mark_extrapolated(self, smallest: float, largest: float) -> None:
        """List the sizes that lie outside those tested."""
        sizes = {"a50": self.a50, "a90": self.a90, "a90_95": self.a90_95}
        self.extrapolated = [
            name for name, size in sizes.items() if size and not smallest <= size <= largest
        ]


@dataclass(frozen=True)
class Check:
    """An assumption of the model. `met` is None where the data cannot test it."""

    assumption: Finding
    met: bool | None
    evidence: Finding

    @property
    def departure(self) -> str:
        """The relaxed model's term for a fault of this assumption, if it has one."""
        assumption = self.assumption
        if assumption.is_a(on_checks.no_departure):
            return assumption.facts["departure"]
        if assumption.is_a(on_checks.normal_residuals):
            return "shape" if assumption.facts["flawed"] else ""
        if assumption.is_a(on_checks.constant_scatter):
            return "scatter"
        return "bend" if assumption.is_a(on_checks.straight_line) else ""

    @property
    def allowed_for(self) -> bool:
        """Whether it failed in a way that the bound has a term for."""
        return self.evidence.is_a(on_checks.allowed_for)

    @property
    def failed(self) -> bool:
        """Whether the data speak against the assumption."""
        return self.met is False


@dataclass(kw_only=True)
class AnalysisRecord(Estimate):
    """The leading estimate, what it rests on, and all that the report draws."""

    title: str
    model: str
    flaws: int
    flawless: int
    hits: int
    trials: int
    sizes_tested: Size[list[float]]
    required: Size[float | None] = None
    max_pfa: float | None = None
    verdict: str | None = None
    verdict_reason: Finding = NOTHING
    thresholds_tried: list[TriedThreshold] = field(default_factory=list)
    passing_threshold: PassingThreshold | None = None
    reservations: list[Finding] = field(default_factory=list)  # those of its parts that give pause
    levels: list[Level] = field(default_factory=list)
    design: DesignAudit = field(default_factory=DesignAudit)
    threshold: Signed[float | None] = None
    direction: str = "rising"
    pfa: float | None = None
    pfa_interval: list[float] | None = None
    pfa_95: float | None = None
    false_call_limits: FalseCallLimits | None = None
    false_calls_by: list[ConditionCalls] = field(default_factory=list)
    pfa_target: float | None = None
    false_calls: int = 0
    params: Signed[dict[str, float | None]] = field(default_factory=Parameters)
    standard_errors: dict[str, float | None] = field(default_factory=dict)
    settings: ModelSettings = field(default_factory=ModelSettings)
    notes: list[Finding] = field(default_factory=list)
    left_out: list[Finding] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    alternatives: dict[str, Estimate] = field(default_factory=dict)
    candidates: list[Candidate] = field(default_factory=list)
    inspections: list[InspectorSize] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=dict)
    wider_because: Finding = NOTHING
    a90_95_fixed_threshold: Size[float | None] = (
        None  # were an estimated threshold written down as it is
    )
    growth: Growth | None = None
    demonstration: Demonstration | None = None
    transfer: Transfer | None = None
    ratio: float | None = None  # of a transferred a90 to its source's
    ratio_95: float | None = None
    max_ratio: float | None = None
    lognormal: Lognormal | None = None
    double_inspections: list[DoubleInspection] = field(default_factory=list)
    effects: RandomEffects | None = None
    covariates: list[CovariateEffect] = field(default_factory=list)
    whole_images: FalseCallRates | None = None
    by_image: list[ImageCounts] = field(default_factory=list)  # if there are few
    largest_miss: LargestMiss | None = None
    binomial: CountStatement | None = None
    noise: NoiseSummary | None = None
    bayes: BayesianSummary | None = None
    curve: PodCurve | None = field(default=None, repr=False)  # also far outside the sizes tested
    drawing: PlotData = field(default_factory=PlotData, repr=False)

    @property
    def meets_size(self) -> bool:
        """Whether a size is required, and the bound lies within it."""
        bound = self.demonstration.size if self.demonstration else self.a90_95
        return is_within(bound, self.required)

    @property
    def meets_ratio(self) -> bool:
        """Whether the ratio to a source has a requirement, and its limit lies within it."""
        return is_within(self.ratio_95, self.max_ratio)

    @property
    def outcome(self) -> str | None:
        """The verdict, and whether a pass has reservations."""
        if self.verdict == "met" and self.reservations:
            return "met, with reservations"
        return self.verdict

    @property
    def grouped(self) -> bool:
        """Whether inspectors or specimens were fitted as random effects."""
        return bool(self.effects and set(self.effects.variances) - {"flaw", "residual"})

    @property
    def counted_rates(self) -> FalseCallRates | None:
        """The false calls per image, if the study is judged by those."""
        if self.whole_images and self.whole_images.counted:
            return self.whole_images
        return None


def is_within(size: float | None, required: float | None) -> bool:
    """Whether there is a size, and it meets a requirement."""
    return size is not None and required is not None and size <= required


def best_first(analysis: AnalysisRecord) -> tuple[float, int]:
    """A key that sorts by a90/95 and, where there is none, by the hits."""
    return analysis.a90_95 or float("inf"), -analysis.hits


def as_level(estimate: Estimate, pod: float, confidence: float) -> Level:
    """An estimate at another POD and confidence than 90/95."""
    return Level(
        name=size_name(pod, confidence),
        pod=pod,
        confidence=confidence,
        size=estimate.a90,
        bound=estimate.a90_95,
        extrapolated=estimate.rests_on_model_alone,
        warnings=[warning for warning in estimate.warnings if not warning.is_a(on_bound.no_a50)],
    )
