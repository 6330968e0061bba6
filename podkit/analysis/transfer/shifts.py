"""How far a bridge moves the size at a POD, and how sure that is. All is in ln size."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...constants import FARTHEST, TRANSFER_DRAWS
from ...inference.pivots import LineDraws
from .bridges import Bridge

_QUARTILES = (0.25, 0.75)


class Spread(NamedTuple):
    """Draws have their median `shift` from the estimate, and their limit `margin` beyond that."""

    shift: float
    margin: float


class Shifts:
    """A bridge at the new inspection's threshold."""

    def __init__(self, bridge: Bridge, threshold: float, seed: int) -> None:
        self.bridge = bridge
        self._cut = float(bridge.scale.forward(threshold))
        self._seed = seed
        *line, sd = bridge.fit.params
        self.source = LineDraws(np.array([line]), np.array([sd]))
        self._estimates = [each.estimate for each in bridge.regressions.values()]
        self.line = bridge.carried(self.source, *self._estimates)

    def new(self, p: float) -> float:
        """The estimate for the new inspection, by the standard model."""
        return float(self._log_size(self.line, self._cut, p)[0])

    def old(self, p: float, threshold: float) -> float:
        """The same for the source, at one of its thresholds."""
        return float(self._old(self.source, p, threshold)[0])

    def matching_threshold(self, p: float) -> float:
        """The source's threshold at which it has POD p at the same size as the new inspection."""
        model = self.bridge.model
        level, slope = self.source.coefficients[0]
        mean = level + slope * model.scale_size(np.exp(self.new(p)))
        return float(model.scale.back(mean - ndtri(p) * self.source.sd[0]))

    def of_small_study(self, p: float, confidence: float) -> Spread:
        """What the pairs or notches leave unknown; on the low side if `confidence` is under 0.5."""
        draws = self._log_size(self._line_given_source, self._cut, p)
        return _spread(draws, self.new(p), confidence)

    def of_ratio(self, p: float, confidence: float, source_threshold: float) -> Spread:
        """The same for the ratio of the two sizes, in which the source's errors partly cancel."""
        old = self._old(self._source_draws, p, source_threshold)
        line = self.bridge.carried(self._source_draws, *self._regression_draws)
        with np.errstate(invalid="ignore"):
            draws = self._log_size(line, self._cut, p) - old
        return _spread(draws, self.new(p) - self.old(p, source_threshold), confidence)

    def leverage(self, p: float, source_threshold: float) -> float:
        """How many times an error of the source grows on its way to the new size; at least once."""
        carried = self.bridge.carried(self._source_draws, *self._estimates)
        new, old = (
            np.ptp(np.quantile(draws, _QUARTILES, method="nearest"))
            for draws in (
                self._log_size(carried, self._cut, p),
                self._old(self._source_draws, p, source_threshold),
            )
        )
        return float(np.fmax(1, new / old)) if old else 1.0

    def _old(self, line: LineDraws, p: float, threshold: float) -> np.ndarray:
        return self._log_size(line, float(self.bridge.model.scale.forward(threshold)), p)

    def _log_size(self, line: LineDraws, cut: float, p: float) -> np.ndarray:
        """Infinite where the line does not rise. A size far under those tested is held there."""
        model = self.bridge.model
        level, slope = line.coefficients.T
        with np.errstate(all="ignore"):
            x = (cut + ndtri(p) * line.sd - level) / slope
            log_size = x if model.size_scale == "log" else np.log(x)
        return np.where(slope > 0, np.fmax(log_size, np.log(model.size.min() / FARTHEST)), np.inf)

    @cached_property
    def _source_draws(self) -> LineDraws:
        """The intercept is drawn last, given the slope, so no draw depends on the unit of size."""
        fit = self.bridge.fit
        rng = np.random.default_rng(self._seed)
        normals = rng.standard_normal((TRANSFER_DRAWS, len(fit.params)))
        root = np.flip(np.linalg.cholesky(np.flip(fit.cov_params())))
        draws = fit.params + normals @ root.T
        return LineDraws(draws[:, :2], np.abs(draws[:, 2]))

    @cached_property
    def _regression_draws(self) -> list[LineDraws]:
        rng = np.random.default_rng([self._seed, 1])
        return [regression.drawn(rng) for regression in self.bridge.regressions.values()]

    @cached_property
    def _line_given_source(self) -> LineDraws:
        return self.bridge.carried(self.source, *self._regression_draws)


def _spread(draws: np.ndarray, estimate: float, confidence: float) -> Spread:
    """A draw without a size lies farthest out."""
    draws = np.where(np.isnan(draws), np.sign(confidence - 0.5) * np.inf, draws)
    middle, limit = np.quantile(draws, [0.5, confidence], method="nearest")
    if not np.isfinite([middle, limit, estimate]).all():
        return Spread(0.0, np.inf)
    return Spread(float(middle - estimate), float(abs(limit - middle)))
