"""One method's results on a set of specimens, whichever file they came from."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.metric import d_metric, score_of

from ..inference.thresholds import Threshold


@dataclass(frozen=True, kw_only=True)
class Readings:
    """A row for each inspection. Size 0 is flawless, and rows that share `flaw` inspect one flaw.

    A threshold applies to `score`. With `indications`, the response is their D at that threshold, and
    otherwise the score itself. `is_d` marks scores that are D already. `label` names a row to the user.
    """

    title: str
    size: np.ndarray
    score: np.ndarray
    censored: np.ndarray
    flaw: np.ndarray
    label: np.ndarray
    name: str = "response"
    is_d: bool = False
    indications: pd.DataFrame | None = None
    inspector: np.ndarray | None = None
    specimen: np.ndarray | None = None
    covariates: pd.DataFrame | None = None
    service: pd.DataFrame | None = None  # the covariates to average over, with their weights as the index
    unused: pd.DataFrame | None = None  # columns that were given no role
    identifier: np.ndarray | None = None  # an identifier that pairs the rows of different methods
    threshold: float | None = None  # stored with the table, for when none is asked for
    image: np.ndarray | None = None  # of whole images: the position of each row's
    given: Threshold | None = None  # set from the false calls of whole images
    left_out: list[str] = field(default_factory=list)

    @classmethod
    def from_indications(cls, title: str, table: pd.DataFrame, size: np.ndarray, label: np.ndarray) -> "Readings":
        """Readings from each image's winning indication."""
        return cls(
            title=title,
            size=size,
            score=score_of(table),
            censored=np.zeros(len(size), np.int8),
            flaw=np.arange(len(size)),
            label=label,
            name="D",
            is_d=True,
            indications=table,
        )

    def subset(self, rows: np.ndarray) -> "Readings":
        """The readings at a mask or at positions."""
        arrays: dict[str, Any] = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        tables = {
            k: v.iloc[rows] for k in ("indications", "covariates", "unused") if (v := getattr(self, k)) is not None
        }
        return replace(self, **arrays | tables)

    @property
    def grouped(self) -> bool:
        """Whether the flaws share specimens, or have several inspectors."""
        flawed = self.flawed
        counts = [
            1 if own is None else len(pd.unique(own[flawed])) for own in (self.specimen, self.inspector, self.flaw)
        ]
        return 1 < counts[0] < counts[2] or counts[1] > 1

    @property
    def flawed(self) -> np.ndarray:
        """Whether each row has a flaw."""
        return self.size > 0

    @property
    def finite_score(self) -> np.ndarray:
        """Scores, with one that is only known as a hit or a miss placed at the end of the others."""
        known = self.score[np.isfinite(self.score)]
        return (
            np.clip(self.score, known.min(initial=0), known.max(initial=0)) if len(known) < len(self.score) else known
        )

    def calls(self, threshold: float | np.ndarray) -> np.ndarray:
        """Whether each row is known to lie above the threshold."""
        above = np.where(self.censored > 0, self.score >= threshold, self.score > threshold)
        return above & (self.censored >= 0)

    def excess(self, threshold: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The response less its value at the threshold, and its censoring; a row of each for a column of them."""
        if self.indications is None:
            y = self.score - threshold
            return np.where(np.isfinite(y), y, 0), np.broadcast_to(self.censored, y.shape)
        d = d_metric(self.indications, threshold)
        return np.nan_to_num(d), (
            np.isnan(d) * np.where(self.score > threshold, 1, -1) + ~np.isnan(d) * self.censored
        ).astype(np.int8)


@dataclass(frozen=True, kw_only=True)
class TableNeeds:
    """What a model wants from a table."""

    title: str
    calls: bool = False  # hits and misses; a measured response then needs a threshold
    flawless: bool = False  # flawless rows are part of the likelihood
    blank_noise: bool = False  # a flawless row without a response is one below the recording limit


def in_own_order(methods: list[Readings]) -> list[Readings]:
    """Readings of the same rows, sorted and numbered by their content, so that the file's order cannot matter."""
    first = methods[0]
    own = [pd.Series(some.score).rank().to_numpy() + some.censored / 4 for some in methods]
    if first.covariates is not None:
        own += [pd.factorize(column, sort=True)[0] for _, column in first.covariates.items()]
    levels = [pd.factorize(labels, sort=True)[0] for labels in (first.inspector, first.specimen) if labels is not None]
    flaw = pd.factorize(first.flaw)[0]
    by_flaw = [np.bincount(flaw, key * (1 + weight))[flaw] for key in own for weight in (0, *levels, key)]
    order = np.lexsort(
        (*own, *levels, flaw, *by_flaw, *(np.bincount(flaw, k)[flaw] for k in levels), first.size, first.size == 0)
    )
    return [replace(some.subset(order), flaw=pd.factorize(some.flaw[order])[0]) for some in methods]
