"""The parts of an analysis that stand beside its answer. docs/files.md explains each key."""

from collections.abc import Iterable
from typing import Any, Self

from ..files.text import natural_order
from ..quantities import PerArea, Signed, Size
from ..wording.finding import Finding
from .record import Numbers, Record

_MOST_LISTED = 30


class Level(Record):
    """A size and its bound at another POD and confidence than 90/95."""

    name: str
    pod: float
    confidence: float
    size: Size[float | None]
    bound: Size[float | None]
    extrapolated: bool
    warnings: list[Finding]


class Factor(Record):
    """The inspectors, the specimens or a covariate, with some or all of its levels."""

    name: str
    count: int
    levels: list[str]

    @classmethod
    def of(cls, name: str, values: Iterable[Any]) -> Self:
        """The factor that takes these values."""
        levels = sorted(
            set(values), key=lambda level: natural_order(level) if isinstance(level, str) else level
        )
        shown = levels if len(levels) <= _MOST_LISTED else [levels[0], "…", levels[-1]]
        names = [f"{level:g}" if isinstance(level, float) else str(level) for level in shown]
        return cls(name=name, count=len(levels), levels=names)


class Guidance(Record):
    """A point of MIL-HDBK-1823A, and what the study has. Releases up to 0.3.0 have no clause."""

    advice: Finding
    followed: bool | None
    found: Finding
    clause: str = ""


class DesignAudit(Record):
    """The study's design. `p` tests each factor. It is empty where no curve was fitted."""

    factors: list[Factor] | None = None
    guidance: list[Guidance] | None = None
    p: dict[str, float | None] | None = None
    growing: bool = False
    finds_only: bool = False


class Growth(Record):
    """Each growing flaw's length at detection, and the scatter of one reading about it, in ln size.

    `side` is −1 where the length is only known to be smaller, and 1 where larger.
    """

    flaw: list[str]
    length: Size[Numbers]
    side: Numbers
    reading_sd: float


class ModelSettings(Record):
    """What was named or chosen. Responses from `censored_from` up count only as hits."""

    size_scale: str | None = None
    response_scale: str | None = None
    power: float | None = None
    link: str | None = None
    floor: float | str = 0.0
    ceiling: float | str = 1.0
    censored_from: Signed[float | None] = None
    plain_params: Signed[dict[str, float | None] | None] = None


class Candidate(Record):
    """One of the models among which AIC chose."""

    model: str
    aic: float | None
    a90: Size[float | None]
    taken: bool
    size_scale: str | None = None


class InspectorSize(Record):
    """The answer from one inspector's rows alone, at the study's threshold."""

    inspection: str
    a90: Size[float | None]
    a90_95: Size[float | None] = None
    hits: int | None = None
    trials: int | None = None
    verdict: str | None = None
    verdict_reason: Finding | None = None
    reason: Finding | None = None  # why a size is missing


class VarianceComponent(Record):
    """What the flaws, the specimens, the inspectors or the residual add to the scatter."""

    levels: int
    sd: float
    share: float


class RandomEffects(Record):
    """The fit with random effects. `doubled` is the bound, roughly, with twice as many of each."""

    variances: dict[str, VarianceComponent]
    params: Signed[dict[str, float]]
    loglike: float
    doubled: Size[dict[str, float] | None] = None
    advice: Finding | None = None


class CovariateLevel(Record):
    """a90 at one level of a covariate."""

    level: str
    a90: Size[float | None]


class CovariateEffect(Record):
    """A covariate's test, its terms in the model, and a90 at its levels."""

    name: str
    p: float | None
    terms: list[str]
    levels: list[CovariateLevel]


class FalseCallRates(Record):
    """The false calls of a study of images, with 95% intervals.

    `by_luck` is the share of hits that chance would give, and `sharing` counts the hits whose
    indication is at two flaws. `counted` says that the study is judged by false calls per image,
    and not by the share of images that have one.
    """

    placed: bool
    images: int
    false_calls: int
    per_image: float
    per_image_interval: list[float]
    per_area: PerArea[float]
    per_area_interval: PerArea[list[float]]
    area_in_pixels: bool
    by_luck: float | None
    sharing: int
    counted: bool = True

    @property
    def not_sizes(self) -> tuple[str, ...]:
        """An area in pixels has no other unit."""
        return ("per_area", "per_area_interval") if self.area_in_pixels else ()


class FalseCallLimits(Record):
    """The false-call rate, its lower 95% limit, and its one-sided `upper` limit at each
    `confidence`.

    `source` is "count", "noise" or "tolerance" for a share of the flawless sites, and "images" for
    calls an image. A count has so many `calls` in `readings` of `sites`.
    """

    source: str
    rate: float
    lower: float
    confidence: list[float]
    upper: list[float]
    calls: int | None = None
    readings: int | None = None
    sites: int | None = None

    @property
    def reported(self) -> float:
        """The limit at 50% confidence, which MIL-HDBK-1823A G.4.6 says to report."""
        return self.upper[0]

    @property
    def per_image(self) -> bool:
        """Whether the rates are calls per image, and not shares."""
        return self.source == "images"

    @property
    def is_fitted(self) -> bool:
        """Whether the rates come from the noise's distribution, and not from its calls."""
        return self.source in ("noise", "tolerance")

    def are_within(self, allowed: float) -> bool:
        """Whether the false calls are shown to be no more than a rate, with 95% confidence."""
        return self.upper[-1] <= allowed


class ConditionCalls(Record):
    """The false calls at one level of a factor: with one inspector, say."""

    factor: str
    level: str
    limits: FalseCallLimits


class ImageCounts(Record):
    """What one method made of one image."""

    image: str
    flaws: int
    hits: int
    false_calls: int


class PassingThreshold(Record):
    """A fixed threshold at which the same data would meet what they now fail."""

    threshold: Signed[float]
    a90_95: Size[float]
    false_calls: FalseCallLimits | None


class Lognormal(Record):
    """POD(a) = Φ(ln(a / median) / log_sd), and its largest gap from the fitted POD.

    It promises no more than that POD from `safe_from` to `safe_to`. Releases up to 0.3.0 have no
    such range, and drew it through a50 and a90. `cautious_median` is `median` × a90/95 ÷ a90.
    """

    median: Size[float]
    log_sd: float
    cautious_median: Size[float | None]
    largest_gap: float
    gap_at: Size[float]
    safe_from: Size[float | None] = None
    safe_to: Size[float | None] = None


class DoubleInspection(Record):
    """Among `flaws` of `from_size` and more: how often one inspection misses, and how
    often two both do.
    """

    from_size: Size[float]
    flaws: int
    one_misses: float
    both_miss: float
    if_independent: float


class LargestMiss(Record):
    """The largest flaw that was missed, and its row or image."""

    size: Size[float]
    label: str


class CountStatement(Record):
    """`hits` of `trials` flaws show a POD of `lower`.

    `size` is where they show 90/95, if anywhere. With an `objection`, that is no bound for the
    study.
    """

    size: Size[float | None]
    hits: int
    trials: int
    lower: float
    text: Finding
    objection: Finding | None = None


class NoiseSummary(Record):
    """The distribution that was fitted to `count` noise responses, and its PFA at the threshold."""

    distribution: str
    params: Signed[dict[str, float]]
    count: int
    censored: int
    aic: dict[str, float]
    pfa: float
    called: int | None = None  # of the responses, unless those are the flawless rows


class BayesianSummary(Record):
    """The posterior of the NIM, and how well it was sampled."""

    a90: Size[float | None]
    a90_credible_95: Size[float | None]
    warnings: list[Finding]
    extrapolated: list[str]
    r_hat: float
    ess: float
    divergences: int
    poor_sampling: bool
    params: dict[str, dict[str, float]]
    priors: dict[str, str]
    prior_predictive_p: float
    posterior_predictive_p: float
    with_threshold: bool = False


class TriedThreshold(Record):
    """An earlier run on the same data. `false_calls` is a share of sites, or calls `per_image`."""

    created: str
    threshold: Signed[float]
    a90_95: Size[float | None]
    verdict: str | None
    false_calls: float | None
    per_image: bool
