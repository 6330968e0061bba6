"""What the NIM and â against a share: a censored response whose mean is linear in size."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..errors import InputError
from ..inference.likelihood import Sample
from . import _normal
from .base import Form, PodModel, refuse_rows

_LEAST_EXACT = 4


class SignalModel(PodModel):
    """θ begins (b0, b1, h): the signal's z is h·y − b0 − b1·x, where y is 0 at the threshold."""

    threshold: float
    response: np.ndarray  # in its own unit, with each censored one at its limit

    def _set_response(self, values: np.ndarray, status: np.ndarray, cut: float, limits: tuple[float, float]) -> None:
        """Keep the responses, the threshold `cut` and the recording limits, on the model's response scale."""
        self.values, self.censored, self.cut = values, status, cut
        self.unit = float(values.std()) or 1.0
        self._role = np.where(self.flawed, _normal.BOTH if self._has_flawless else _normal.SIGNAL, _normal.NOISE)
        y = (values - cut) / self.unit
        self.sample = Sample(y[None], status[None], self.weight[None])
        # Simulated studies are censored as this one was. A row known only as a hit or a miss stays so.
        call_only = (status != 0) & (y == 0)
        self.low, self.high = np.full(len(y), -np.inf), np.full(len(y), np.inf)
        for side, bound, limit, outermost in ((-1, self.low, limits[0], np.min), (1, self.high, limits[1], np.max)):
            own = (status == side) & ~call_only
            if np.isfinite(limit):
                bound[:] = (limit - cut) / self.unit
            elif own.any():
                bound[:] = outermost(y[own])
            bound[own] = y[own]
            if cut not in limits:
                bound[call_only] = 0

    @property
    def detected(self) -> np.ndarray:
        """Whether each response is known to lie above the threshold."""
        y = self.sample.y[0]
        return np.where(self.censored > 0, y >= 0, (y > 0) & (self.censored == 0))

    @property
    def undecided(self) -> np.ndarray:
        """Whether censoring hides on which side of the threshold each response lies."""
        return self.censored * self.sample.y[0] < 0

    def _obstacle(self) -> str | None:
        exact = self.flawed & (self.censored == 0)
        if len(np.unique(self.flaw[exact])) < _LEAST_EXACT:
            return (
                f"Nearly everything is censored: only {exact.sum()} of {self.flawed.sum()} flaw responses "
                "were measured, too few to fit a line and its scatter. Analyse the calls as hit/miss instead."
            )
        if np.ptp(self.values[exact]) == 0:
            return "Every measured flaw response has the same value, so there is no trend or scatter to fit."
        return None

    def _line(self, rows: np.ndarray) -> list[float]:
        """(b0, b1, h) from least squares on some rows, with censored ones taken at their limit."""
        design, y = np.column_stack([np.ones(rows.sum()), self.x[rows]]), self.sample.y[0, rows]
        line = np.linalg.lstsq(design, y)[0]
        scatter = max(float(np.std(y - design @ line)), 0.02)
        return [*(line / scatter), 1 / scatter]

    def derivatives(
        self, theta: np.ndarray, sample: Sample, sets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _normal.derivatives(theta, sets, self.x, self._role, *sample)

    def form(self, theta: np.ndarray) -> Form:
        return Form(self.sample, self._role, self.nparams)

    def _latent(self, theta: np.ndarray, normals: np.ndarray) -> np.ndarray:
        return (theta[0] + theta[1] * self.x + normals[0]) / theta[2]

    def draw(self, theta: np.ndarray, normals: np.ndarray) -> Sample:
        y = self._latent(theta, normals)
        status = (y > self.high).astype(np.int8) - (y <= self.low)
        return Sample(np.clip(y, self.low, self.high), status, self.sample.weight)

    def _cdf(self, theta: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The chance, for each row, of a response at or below y."""
        return ndtr(theta[2] * y - theta[0] - theta[1] * self.x)

    def residuals(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Quantile residuals Φ⁻¹(F(y)); a censored row takes a random place in its interval."""
        below, place = self._cdf(theta, self.sample.y[0]), rng.random(len(self.x))
        chance = np.choose(self.censored + 1, [below * place, below, below + (1 - below) * place])
        return ndtri(np.clip(chance, 1e-15, 1 - 1e-15))

    def to_natural(self, theta: np.ndarray) -> np.ndarray:
        sigma = self.unit / theta[2]
        slope = theta[1] * sigma / self.spread
        return np.array([self.cut + theta[0] * sigma - slope * self.centre, slope, sigma])

    def from_natural(self, params: np.ndarray) -> np.ndarray:
        intercept, slope, sigma = params[:3]
        return np.array(
            [(intercept + slope * self.centre - self.cut) / sigma, slope * self.spread / sigma, self.unit / sigma]
        )


def censor(
    response: np.ndarray, censored: ArrayLike | None, threshold: float, left: float | None, right: float | None
) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
    """Responses with each censored one at its limit, their status (−1, 0, 1), and the two limits.

    A censored row without a finite response is known only as a miss or a hit: its limit is the threshold.
    """
    if not np.isfinite(threshold):
        raise InputError(f"--threshold is {threshold}; it must be a finite number.")
    low, high = -np.inf if left is None else left, np.inf if right is None else right
    if not low < high:
        raise InputError(f"--left-censor ({left}) must be a number below --right-censor ({right}).")
    given = np.zeros(len(response)) if censored is None else np.ravel(censored)
    if given.dtype == bool or len(given) != len(response) or not np.isin(given, (-1, 0, 1)).all():
        raise InputError("censored needs one of -1 (below), 0 (measured) or 1 (above) for each response.")
    status = np.where(np.isinf(response), np.sign(response), given).astype(np.int8)
    refuse_rows(np.isnan(response) & (status == 0), "response is missing and is not marked as censored")
    values = np.where(np.isfinite(response), response, threshold)
    below, above = (values <= low) & (status <= 0), (values >= high) & (status >= 0)
    status[below], status[above] = -1, 1
    values[below], values[above] = low, high
    return values, status, (low, high)
