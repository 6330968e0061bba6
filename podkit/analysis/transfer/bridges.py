"""The regressions that turn a source's line into that of another inspection.

A line has the coefficients (level, slope) against x, the size on the source's scale, and the sd of
one reading about it. docs/qualifying.md derives both rules.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...constants import TRANSFER_DRAWS
from ...inference.pivots import LineDraws, of_errors, pivot
from ...models.ahat import AHatModel
from ...models.model_fit import ModelFit
from ...models.scales import ResponseScale
from ...records.readings import Pairs, Readings


class Regression(NamedTuple):
    """A least-squares fit in which the rows of a flaw share a weight of one.

    `design` and `y` have a row for each flaw, with the means of its rows. The sd is that of single
    readings, and is known as well as if each flaw had been read once.
    """

    design: np.ndarray
    y: np.ndarray
    estimate: LineDraws

    @classmethod
    def fitted(cls, terms: Sequence[np.ndarray], y: np.ndarray, flaw: np.ndarray) -> "Regression":
        """Of y on a constant and the `terms`."""
        design = np.column_stack([np.ones(len(y)), *terms])
        flaw = np.unique(flaw, return_inverse=True)[1]
        root = np.bincount(flaw)[flaw] ** -0.5
        coefficients = np.linalg.lstsq(design * root[:, None], y * root)[0]
        squares = np.sum((root * (y - design @ coefficients)) ** 2)
        means = pd.DataFrame(np.column_stack([design, y])).groupby(flaw).mean().to_numpy()
        sd = np.sqrt(squares / (len(means) - design.shape[1]))
        return cls(means[:, :-1], means[:, -1], LineDraws(coefficients[None], np.array([sd])))

    @property
    def standard_errors(self) -> np.ndarray:
        """Of the coefficients."""
        return self.estimate.sd * np.linalg.norm(np.linalg.pinv(self.design), axis=1)

    def drawn(self, rng: np.random.Generator) -> LineDraws:
        """What the flaws leave unknown of it. So few cannot show whether their scatter is normal
        or skewed, so each shape has half of the draws.
        """
        half = TRANSFER_DRAWS // 2
        shapes = [of_errors(self.design, is_skewed, half, rng) for is_skewed in (False, True)]
        errors = LineDraws(*map(np.concatenate, zip(*shapes, strict=True)))
        # A large table gets fewer draws, which are repeated to line up with those of the others.
        again = np.arange(TRANSFER_DRAWS) % len(errors.sd)
        return pivot(self.estimate, LineDraws(errors.coefficients[again], errors.sd[again]))


class Bridge(ABC):
    """From the line of a source's `fit` to a new one, whose responses are on `scale`."""

    regressions: dict[str, Regression]
    terms: tuple[str, ...]  # of each regression

    def __init__(self, fit: ModelFit, scale: ResponseScale) -> None:
        self.fit = fit
        self.model: AHatModel = fit.model
        self.scale = scale

    @abstractmethod
    def carried(self, source: LineDraws, *regressions: LineDraws) -> LineDraws:
        """The new line, for each draw of the source's line and of the regressions."""


class PairsBridge(Bridge):
    """The new response is c0 + c1·x + c2·(the source's response to that flaw), plus scatter.

    The term in size lets a source have the wrong slope.
    """

    terms = ("constant", "size", "source's response")

    def __init__(
        self, fit: ModelFit, scale: ResponseScale, readings: Readings, pairs: Pairs
    ) -> None:
        super().__init__(fit, scale)
        own = pd.DataFrame({"row": readings.row, "position": np.arange(len(readings.size))})
        both = own[readings.flawed].merge(pd.DataFrame({"row": pairs.row, "old": pairs.response}))
        self.rows = readings.subset(both["position"].to_numpy())
        self.old = both["old"].to_numpy()
        terms = [self.model.scale_size(self.rows.size), self.model.scale.forward(self.old)]
        fitted = Regression.fitted(terms, scale.forward(self.rows.score), self.rows.flaw)
        self.regressions = {"pairs": fitted}

    @property
    def deviance(self) -> float:
        """−2 times the log-likelihood, less a constant that is the same on every scale."""
        pairs = self.regressions["pairs"]
        per_flaw = np.log(pairs.estimate.sd[0]) - self.scale.log_slope(self.rows.score).mean()
        return float(2 * len(pairs.y) * per_flaw)

    def carried(self, source: LineDraws, *regressions: LineDraws) -> LineDraws:
        (pairs,) = regressions
        gain = pairs.coefficients[:, 2]
        line = pairs.coefficients[:, :2] + gain[:, None] * source.coefficients
        return LineDraws(line, np.hypot(gain * source.sd, pairs.sd))


class NotchBridge(Bridge):
    """Cracks in the part = cracks in coupons + notches in the part − notches in coupons.

    The part adds its extra scatter, and never takes any away.
    """

    terms = ("constant", "size")

    def __init__(self, fit: ModelFit, in_coupons: Readings, in_part: Readings) -> None:
        super().__init__(fit, fit.model.scale)
        self.regressions = {
            "notches in coupons": self._fitted(in_coupons),
            "notches in the part": self._fitted(in_part),
        }

    def _fitted(self, readings: Readings) -> Regression:
        notches = readings.subset(readings.flawed)
        x = self.model.scale_size(notches.size)
        return Regression.fitted([x], self.scale.forward(notches.score), notches.flaw)

    def carried(self, source: LineDraws, *regressions: LineDraws) -> LineDraws:
        in_coupons, in_part = regressions
        line = source.coefficients + in_part.coefficients - in_coupons.coefficients
        extra = np.maximum(in_part.sd**2 - in_coupons.sd**2, 0)
        return LineDraws(line, np.sqrt(source.sd**2 + extra))
