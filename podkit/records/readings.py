"""One method's results on a set of specimens, whichever file they came from."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.metric import d_metric, indication_score

from ..constants import ONE_SIZE
from ..inference.thresholds import Threshold
from ..quantities import Ordered, Signed, Size
from ..wording.finding import Finding


@dataclass(frozen=True)
class NoiseReadings:
    """Responses where there is no flaw, from the file that `origin` names."""

    score: Signed[np.ndarray]
    censored: Signed[np.ndarray]
    origin: str
    row: np.ndarray

    def calls(self, threshold: float) -> np.ndarray:
        """Whether each is known to lie above the threshold."""
        return _are_calls(self.score, self.censored, threshold)


def _are_calls(
    score: np.ndarray, censored: np.ndarray, threshold: float | np.ndarray
) -> np.ndarray:
    return np.where(censored > 0, score >= threshold, score > threshold) & (censored >= 0)


@dataclass(frozen=True, kw_only=True)
class ToShow:
    """What a demonstration sets out to show."""

    size: Size[float]
    pod: float
    confidence: float
    max_pfa: float | None


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """Each of a source's responses to a flaw that was read again, and that flaw's row in the table
    of pairs.
    """

    row: np.ndarray
    response: Signed[np.ndarray]


@dataclass(frozen=True, kw_only=True)
class SourceStudy:
    """The study that a transfer starts from, and what ties it to the new readings: `pairs`, or the
    `notches` in its coupons.
    """

    readings: "Readings"
    threshold: Signed[float]
    a90: Size[float | None]
    objection: Finding | None  # why it cannot be carried over
    doubts: list[Finding]  # its warnings that a bound may be too small
    pairs: Pairs | None
    notches: "Readings | None"
    max_ratio: float | None  # that the new a90 may have to its own


@dataclass(frozen=True, kw_only=True)
class Readings:
    """A row for each inspection. Size 0 is flawless, and rows that share `flaw` inspect one flaw.

    A threshold applies to `score`. With `indications`, the response is their D at that threshold,
    and otherwise the score itself. `is_d` marks scores that are D already. `label` names a row to
    the user.
    """

    title: str
    size: Size[np.ndarray]
    score: Signed[np.ndarray]
    censored: Signed[np.ndarray]
    flaw: np.ndarray
    label: np.ndarray
    name: str = "response"
    is_d: bool = False
    indications: pd.DataFrame | None = None
    inspector: np.ndarray | None = None
    specimen: np.ndarray | None = None
    covariates: pd.DataFrame | None = None
    service: pd.DataFrame | None = None  # covariates to average over, with weights as the index
    unused: pd.DataFrame | None = None  # columns that were given no role
    labels: pd.DataFrame | None = None  # those of them that could name a flaw
    growing: np.ndarray | None = None  # names the flaw, if flaws are read again as they grow
    to_show: ToShow | None = None  # if they are a demonstration at one size
    source: SourceStudy | None = None  # if they only carry another study over
    finds_only: bool = False  # misses were never recorded
    falling: bool = False  # a response under the threshold is a call; the statistics see it negated
    unnamed: bool = False  # nothing says which rows are one flaw, so each was taken for its own
    reinterpreted: bool = False  # a pile at a limit was censored, or notches were recognised
    limits: Ordered[Signed[tuple[float | None, float | None]]] = (None, None)  # of the recording
    noise: NoiseReadings | None = None
    row: np.ndarray | None = None  # its number in the file
    column: np.ndarray | None = None  # its column there, if a row holds several results
    identifier: np.ndarray | None = None  # an identifier that pairs the rows of different methods
    threshold: Signed[float | None] = None  # stored with the table, for when none is asked for
    given: Threshold | None = None  # set from the false calls in a study's images
    placed: bool = False  # the flaws have places; flawless rows are their outlines on unflawed area
    left_out: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    @classmethod
    def from_indications(
        cls, title: str, table: pd.DataFrame, size: np.ndarray, label: np.ndarray
    ) -> "Readings":
        """Readings from each image's winning indication."""
        return cls(
            title=title,
            size=size,
            score=indication_score(table),
            censored=np.zeros(len(size), np.int8),
            flaw=np.arange(len(size)),
            label=label,
            name="D",
            is_d=True,
            indications=table,
        )

    def subset(self, rows: np.ndarray) -> "Readings":
        """The readings at a mask or at positions."""
        taken: Any = {
            name: column[rows]
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        for name in ("indications", "covariates", "unused", "labels"):
            if (table := getattr(self, name)) is not None:
                taken[name] = table.iloc[rows]
        return replace(self, **taken)

    def warned(self, warning: Finding) -> "Readings":
        """The readings with one more warning about them."""
        return replace(self, warnings=[*self.warnings, warning])

    @property
    def grouped(self) -> bool:
        """Whether the flaws share specimens, or have several inspectors."""
        return (
            1 < self.levels(self.specimen) < self.levels(self.flaw)
            or self.levels(self.inspector) > 1
        )

    def levels(self, labels: np.ndarray | None) -> int:
        """How many different flaws, specimens or inspectors the flawed rows have."""
        return 0 if labels is None else len(pd.unique(labels[self.flawed]))

    @property
    def flawed(self) -> np.ndarray:
        """Whether each row has a flaw."""
        return self.size > 0

    @property
    def repeats(self) -> float:
        """How many times a flaw was inspected, on average."""
        return int(self.flawed.sum()) / max(self.levels(self.flaw), 1)

    @property
    def flawless_sites(self) -> int:
        """Where the flaws were inspected again, so were the flawless sites, unless their names say
        otherwise.
        """
        flawless = ~self.flawed
        rows = int(flawless.sum())
        if self.repeats <= 1 or not rows:
            return rows
        if self.identifier is not None and self.levels(self.identifier) == self.levels(self.flaw):
            names = set(self.identifier[flawless])
            if "" not in names and len(names) > 1:
                return len(names)
        if self.inspector is not None:
            return int(pd.Series(self.inspector[flawless]).value_counts().max())
        return int(np.ceil(rows / self.repeats))

    @property
    def finite_score(self) -> np.ndarray:
        """Scores, with one that is only known as a hit or a miss placed at the end of
        the others.
        """
        known = self.score[np.isfinite(self.score)]
        if len(known) == len(self.score):
            return known
        return np.clip(self.score, known.min(initial=0), known.max(initial=0))

    def calls(self, threshold: float | np.ndarray) -> np.ndarray:
        """Whether each row is known to lie above the threshold."""
        return _are_calls(self.score, self.censored, threshold)

    def excess(self, threshold: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The response less its value at the threshold, and its censoring; a row of each for a
        column of them.
        """
        if self.indications is None:
            y = self.score - threshold
            return np.where(np.isfinite(y), y, 0), np.broadcast_to(self.censored, y.shape)
        d = d_metric(self.indications, threshold)
        # Where D does not exist, its sign still does.
        side = np.where(self.score > threshold, 1, -1)
        return np.nan_to_num(d), np.where(np.isnan(d), side, self.censored).astype(np.int8)


@dataclass(frozen=True, kw_only=True)
class TableNeeds:
    """What a model wants from a table."""

    title: str
    calls: bool = False  # hits and misses; a measured response then needs a threshold
    flawless: bool = False  # flawless rows are part of the likelihood
    blank_noise: bool = False  # a flawless row without a response is one below the recording limit


def at_one_size(size: np.ndarray) -> bool:
    """Whether the flaws are so alike in size that they make a demonstration, and no curve."""
    flawed = size[size > 0]
    return bool(len(flawed) and flawed.max() <= ONE_SIZE * flawed.min())


def content_order(methods: list[Readings]) -> np.ndarray:
    """An order of the rows that rests on their content alone, so that the file's order cannot
    matter.

    Rows go by size, the flawless last. Ties go by sums over each flaw's rows, which keeps a flaw's
    rows together, and then by the rows' own values.
    """
    first = methods[0]
    values = [pd.Series(method.score).rank().to_numpy() + method.censored / 4 for method in methods]
    if first.covariates is not None:
        values += [pd.factorize(column, sort=True)[0] for _, column in first.covariates.items()]
    groups = [
        pd.factorize(labels, sort=True)[0]
        for labels in (first.inspector, first.specimen)
        if labels is not None
    ]
    flaw = pd.factorize(first.flaw)[0]
    value_sums = [
        np.bincount(flaw, value * (1 + weight))[flaw]
        for value in values
        for weight in (0, *groups, value)
    ]
    group_sums = [np.bincount(flaw, group)[flaw] for group in groups]
    return np.lexsort(
        (*values, *groups, flaw, *value_sums, *group_sums, first.size, first.size == 0)
    )


def in_order(readings: Readings, order: np.ndarray) -> Readings:
    """The readings in that order, with the flaws numbered as they come."""
    return replace(readings.subset(order), flaw=pd.factorize(readings.flaw[order])[0])


def numbered(*labels: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination of labels, in the labels' own order."""
    frame = pd.DataFrame(dict(enumerate(labels)))
    return frame.groupby(list(frame.columns), dropna=False).ngroup().to_numpy()


def independent(flaw: np.ndarray) -> np.ndarray:
    """One row for each flaw, with the inspections taking turns, so that no test counts a flaw
    twice.
    """
    order = np.argsort(flaw, kind="stable")
    counts = np.bincount(flaw)
    turn = np.arange(len(counts)) % counts
    chosen = np.zeros(len(order), bool)
    chosen[order[counts.cumsum() - counts + turn]] = True
    return chosen
