"""What a demonstration and a transfer add to an analysis. docs/files.md explains each key."""

from ..quantities import Signed, Size
from ..wording.finding import Finding
from .plot_data import FlawLines
from .record import Numbers, Record


class ToleranceLimit(Record):
    """`share` of the population lies on the good side of `limit`, which is `factor` sd from the
    mean of `count` values. The normal factor and limit take the population as normal.
    """

    count: int
    share: float
    mean: Signed[float]
    sd: float
    factor: float
    limit: Signed[float]
    normal_factor: float
    normal_limit: Signed[float]


class Demonstration(Record):
    """`hits` of `flaws` were found, whose sizes run from `smallest` to `largest`.

    `size` is where they show `pod` with `confidence`, if they do, and `reason` says why. It is the
    count that decides, unless there are `signals`. With these misses, a count needs `needed` flaws,
    and has the confidence `going_on` if the demonstration was lengthened after each.
    """

    pod: float
    confidence: float
    size: Size[float | None]
    reason: Finding
    flaws: int
    hits: int
    smallest: Size[float]
    largest: Size[float]
    lower: float  # of POD, by the count
    needed: int
    going_on: float | None = None
    signals: ToleranceLimit | None = None
    noise: ToleranceLimit | None = None


class TransferFit(Record):
    """A regression on the pairs, or on the notches at one site, on the scales of the analysis."""

    name: str
    flaws: int
    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    sd: float


class PairedResponses(Record):
    """Each pair's responses, and the new one as the regression expects it."""

    label: Numbers
    size: Size[Numbers]
    source: Signed[Numbers]
    response: Signed[Numbers]
    fitted: Signed[Numbers]


class Transfer(Record):
    """How a source was carried over. `points` and `lines` are responses against size.

    The source has the new a90 at `matching_threshold`. `shift` is in ln size, and `ratio_lower` is
    the lower 95% limit of the new a90 over the source's.
    """

    fits: list[TransferFit]
    points: dict[str, FlawLines]
    lines: dict[str, FlawLines]
    pairs: PairedResponses | None = None
    matching_threshold: Signed[float | None] = None
    shift: float = 0.0
    ratio_lower: float | None = None
