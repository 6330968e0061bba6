"""The numbers behind each plot. They are stored, so that a report can be drawn without a refit."""

from ..quantities import Ordered, Signed, Size
from .record import Numbers, Record


class PodCurve(Record):
    """POD at rising sizes, with its one-sided limits. `plain` is the uncensored model's."""

    size: Size[Numbers]
    pod: Numbers
    lower: Numbers
    upper: Numbers
    plain: Numbers = None


class Points(Record):
    """The rows of the study, or an even sample of them. `response` is on the model's scale."""

    size: Size[Numbers]
    detected: Numbers
    label: Numbers = None  # release 0.1.0 stored none
    score: Signed[Numbers] = None
    response: Signed[Numbers] = None
    censored: Signed[Numbers] = None
    peak: Numbers = None
    e_th: Numbers = None


class ObservedRates(Record):
    """The share of the flaws found, in groups of neighbouring sizes, with exact limits."""

    size: Size[Numbers]
    flaws: Numbers
    rate: Numbers
    lower: Numbers
    upper: Numbers


class SignalLine(Record):
    """The mean signal against size."""

    size: Size[Numbers]
    mean: Signed[Numbers]
    plain: Signed[Numbers] = None


class ResidualQuantiles(Record):
    """Ordered residuals against the normal's quantiles."""

    normal: Ordered[Signed[Numbers]]
    residual: Ordered[Signed[Numbers]]
    censored: Ordered[Numbers]


class Tradeoff(Record):
    """a90, and where known its bound and the PFA, at other thresholds."""

    threshold: Ordered[Signed[Numbers]]
    a90: Ordered[Size[Numbers]]
    a90_95: Ordered[Size[Numbers]] = None
    pfa: Ordered[Numbers] = None
    bound: str = ""


class Contours(Record):
    """Twice the fall of the log-likelihood from its `top`, on a grid of a50 and a90."""

    a50: Size[Numbers]
    a90: Size[Numbers]
    deviance: Numbers
    top: Size[Numbers]


class LevelCurves(Record):
    """A POD curve for each inspector, or for each level of a covariate."""

    size: Size[Numbers]
    pod: dict[str, Numbers]


class FlawLines(Record):
    """Responses against size: those of one growing flaw, or a series of a transfer."""

    size: Size[Numbers]
    response: Signed[Numbers]


class FlawCalls(FlawLines):
    """One growing flaw's calls, as 1 or 0, which have no sign to change."""

    response: Numbers


class Crop(Record):
    """A part of an image as a PNG in base 64, its corner, and the region to draw on it."""

    kind: str
    label: str
    size: Size[float]
    score: float | None
    png: str
    top: int
    left: int
    method: str
    row: float
    col: float
    a: float | None
    b: float | None
    theta: float | None
    outline: Numbers = None  # the flaw's own, as closed lines of (col, row) in the image
    filtered: str | None = None  # the same part of the image that the region was measured on
    of: str = ""  # release 0.2.0 stored the method's name here


class MarkedImage(Record):
    """A JPEG in base 64, boxes as (left, top, width, height), and false calls as (col, row)."""

    name: str
    jpeg: str
    height: int
    width: int
    hits: Numbers
    misses: Numbers
    false_count: int
    false_calls: Numbers


class TimeCoursePlot(Record):
    """From the frame `first` on: the flaws' signal and the frames' `weights`, or the contrast in
    the largest flaw's sequence and the frame that was `kept`.
    """

    first: int
    signal: Numbers
    weights: Numbers = None
    kept: int | None = None


class Froc(Record):
    """The share of the flaws found, against the false calls per image."""

    false_calls: Numbers
    found: Numbers


class ChanceHits(Record):
    """The share of the flaws' outlines that hold a call on unflawed area, against size."""

    size: Size[Numbers]
    rate: Numbers


class SizesByRate(Record):
    """a90 and a90/95 at other rates of false calls."""

    false_calls: Numbers
    a90: Size[Numbers]
    a90_95: Size[Numbers]


class PredictiveBand(Record):
    """A 90% band for the responses' quantiles, and the p-value of the number of detections."""

    lower: Numbers
    upper: Numbers
    p: float


class PosteriorPlots(Record):
    """Draws of a90, and the predictive checks at the quantiles `share`."""

    prior_predictive: PredictiveBand
    posterior_predictive: PredictiveBand
    a90: Size[Numbers]
    share: Numbers
    observed: Numbers


class PlotData(Record):
    """All that is drawn of one analysis.

    `cut` and `cap` are the threshold and the censoring point.
    """

    response_name: str = ""
    rows: int = 0
    points: Points | None = None
    rates: ObservedRates | None = None
    curve: PodCurve | None = None
    cut: Signed[float | None] = None
    cap: Signed[float | None] = None
    line: SignalLine | None = None
    qq: dict[str, ResidualQuantiles] | None = None
    tradeoff: Tradeoff | None = None
    contours: Contours | None = None
    inspectors: LevelCurves | None = None
    covariates: dict[str, LevelCurves] | None = None
    flaw_lines: dict[str, FlawLines] | None = None
    gallery: list[Crop] | None = None
    scans: list[MarkedImage] | None = None
    time_course: TimeCoursePlot | None = None
    froc: Froc | None = None
    luck: ChanceHits | None = None
    against_false_calls: SizesByRate | None = None
    bayes: PosteriorPlots | None = None
