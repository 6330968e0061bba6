"""A comparison of methods, as results.json stores it."""

from dataclasses import dataclass, field

from ..quantities import Size
from ..wording.finding import Finding
from .record import Numbers, Record


class Pair(Record):
    """Two methods. `p` tests their a90, and `interval` belongs to its ratio or its difference."""

    first: str
    second: str
    interval: Size[list[float] | None] = None
    p: float | None = None
    p_holm: float | None = None
    better: str | None = None
    # On the same specimens.
    ratio: float | None = None
    failed: int = 0
    only_first: int = 0
    only_second: int = 0
    mcnemar_p: float = 1.0
    mcnemar_p_holm: float = 1.0
    # The first method's share of the flaws found, less the second's, with its 95% interval.
    hit_difference: float | None = None
    hit_interval: list[float] | None = None
    clusters: int | None = None  # the specimens or images that the test of hits rests on
    # Where they read different flaws: how many each has, and whether only the shared were used.
    flaws: list[int] | None = None
    shared: int = 0
    on_shared: bool = False
    # On replicate studies.
    n: int = 0
    exact: bool | None = None
    zeros: int | None = None
    rank_sum: float | None = None
    difference: Size[float | None] = None

    @property
    def not_sizes(self) -> tuple[str, ...]:
        """The interval of a ratio has no unit."""
        return () if "difference" in self else ("interval",)


class RatioTest(Record):
    """The one-sided 95% limits of a method's a90 over another's, and what they say."""

    lower: float | None
    upper: float | None
    verdict: str
    reason: Finding
    reservations: list[Finding]  # about a pass


class RocCurve(Record):
    """The share of all flaws that is found at each false-alarm rate."""

    pfa: Numbers
    pod: Numbers


class ComparisonPlots(Record):
    """For each method: its ROC curve or, of replicates, its a90 values."""

    pod_against_pfa: dict[str, RocCurve] | None = None
    a90: Size[dict[str, Numbers] | None] = None


class Difference(Record):
    """What finished studies do not share, with each one's value; None where it has the default.

    `kind` is "data", "setting", "system" or "version".
    """

    kind: str
    name: str
    by_study: Numbers


@dataclass(kw_only=True)
class Comparison:
    """`kind` is "replicates" or "specimens", and then `pairs` has a row for each two methods.

    It is "studies" for finished `studies`, which have `differences` and `changes` in their place.

    `use` names the method to use, or the several between which the data cannot choose, and
    `recommendation` says so in one sentence. `no_worse` says of each other method whether its a90
    is at most `max_ratio` times that of `against`, by its entry in `ratio_tests`.
    """

    kind: str
    verdict: Finding
    pairs: list[Pair]
    use: list[str] = field(default_factory=list)
    recommendation: Finding | None = None
    warnings: list[Finding] = field(default_factory=list)
    against: str | None = None
    max_ratio: float | None = None
    no_worse: dict[str, str] = field(default_factory=dict)
    ratio_tests: dict[str, RatioTest] = field(default_factory=dict)
    studies: list[str] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    changes: list[Finding] = field(default_factory=list)
    drawing: ComparisonPlots = field(default_factory=ComparisonPlots, repr=False)
