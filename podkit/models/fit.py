"""A fitted model, and the questions that it answers."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..constants import CONFIDENCE, POD
from ..errors import InputError, NoEstimate, check_probability, check_seed, one_of
from ..inference import bounds
from ..inference.grouping import Grouping
from ..inference.newton import FLAT, maximize
from ..inference.profile import profile_x, wald_x
from ..wording import on_fit
from ..wording.finding import Finding

# The PODs at which a band is computed, evenly in their normal score from 0.0002 to 0.9997.
_BAND_LEVELS = np.union1d(ndtr(np.linspace(-3.6, 3.4, 36)), [0.5, POD])


class CurveFit:
    """A likelihood at its maximum: POD(a), its quantiles and their bounds.

    `failure` is None, or says why there is no fit. `penalised` marks Firth's fit.
    """

    def __init__(
        self, model: Any, theta: np.ndarray, failure: Finding | None, penalised: bool = False
    ) -> None:
        theta = np.full(len(theta), np.nan) if failure else theta
        highest, _, hessian = model.derivatives(theta[None], model.sample, np.zeros(1, int))
        self.theta_covariance = (
            hessian[0] * np.nan if failure else np.linalg.pinv(-hessian[0], hermitian=True)
        )
        if penalised:  # the ordinary likelihood only approaches its top, as the slope grows
            highest = maximize(model, model.sample, theta[None]).loglike
        self.model = model
        self.theta = theta
        self.highest_loglike = float(highest[0])
        self.failure = failure
        self.converged = failure is None
        self.penalised = penalised

    @cached_property
    def groupings(self) -> list[Grouping]:
        """How the rows hang together; by default, not at all."""
        return []

    def pod(self, size: ArrayLike) -> np.ndarray:
        """The probability of detection at each size."""
        if np.any(np.asarray(size) < 0):
            raise InputError("A size must not be negative.")
        with np.errstate(all="ignore"):
            return self.model.pod(self.theta, self.model.to_x(size))

    def quantile(self, p: float) -> float:
        """The size at which POD is p. Raises NoEstimate where there is none."""
        check_probability("p", p)
        if self.failure:
            raise NoEstimate(self.failure)
        if self.rise <= 0:
            raise NoEstimate(on_fit.falling_curve())
        x = self.model.x_at(self.theta[None], p)[0]
        if not np.isfinite(x):
            raise NoEstimate(self.model.why_never(self.theta, p))
        size = float(self.model.to_size(x))
        if not 0 < size < np.inf:
            raise NoEstimate(on_fit.no_positive_size(p))
        return size

    @cached_property
    def rise(self) -> float:
        """Positive if POD rises over the sizes tested."""
        tested = self.model.size[self.model.size > 0]
        return float(np.diff(self.pod([tested.min(), tested.max()]))[0]) or float(self.theta[1])

    @cached_property
    def slope_p(self) -> float:
        """The one-sided likelihood-ratio p-value for a POD that rises with size."""
        if self.failure:
            return np.nan
        starts = np.vstack([self.theta, self.model.starts()])
        flat = maximize(self.model, self.model.sample, starts, FLAT).loglike.max()
        return float(ndtr(-np.sign(self.rise) * np.sqrt(2 * max(self.highest_loglike - flat, 0))))

    def require_slope(self, confidence: float) -> None:
        """Raise NoEstimate unless POD is seen to rise with size, with this confidence."""
        if not self.slope_p < 1 - confidence:
            raise NoEstimate(on_fit.flat_curve(self.slope_p))

    def bound(
        self,
        p: float = POD,
        confidence: float = CONFIDENCE,
        method: str = "calibrated",
        seed: int = 0,
        *,
        draws: int | None = None,
    ) -> bounds.Bound:
        """The upper confidence bound on `quantile(p)`, with its details."""
        check_probability("confidence", confidence, low=0.5)
        check_seed(seed)
        if draws is not None and draws * (1 - confidence) < 5 - 1e-9:
            raise InputError(
                f"draws is {draws}; this confidence needs {np.ceil(5 / (1 - confidence)):.0f} or"
                " more."
            )
        return bounds.upper_bound(
            self, p, confidence, one_of("--bound", method, bounds.METHODS), seed, draws
        )

    def band(self, size: ArrayLike, bound: bounds.Bound | None = None) -> pd.DataFrame:
        """POD with pointwise `lower` and `upper` limits, each one-sided, at the critical value of
        `bound`.

        The lower limit passes through that bound, which defaults to the calibrated a90/95.
        """
        size = np.atleast_1d(np.asarray(size, float))
        bound = bound or self.bound()
        table = pd.DataFrame(
            {"size": size, "pod": self.pod(size), "lower": np.nan, "upper": np.nan}
        )
        if bound.critical is None:
            return table
        lower = self._band_edge(size, bound.method, bound.critical)
        upper = self._band_edge(size, bound.method, -bound.critical)
        return table.assign(
            lower=np.minimum(lower, table["pod"]), upper=np.maximum(upper, table["pod"])
        )

    def _band_edge(self, size: np.ndarray, method: str, critical: float) -> np.ndarray:
        """The curve through the limits on size at each POD. An upper limit on size is a lower one
        on POD.
        """
        if bounds.uses_delta(self.model, method):
            x = wald_x(self, _BAND_LEVELS, critical)
        else:
            x = profile_x(self, _BAND_LEVELS, critical)[0]
        known = np.isfinite(x)
        if not known.any():
            return np.full(len(size), 0.0 if critical > 0 else 1.0)
        pod = _BAND_LEVELS[known]
        ends = (0, pod[-1]) if critical > 0 else (pod[0], 1)
        return np.interp(self.model.to_x(size), np.maximum.accumulate(x[known]), pod, *ends)

    def size_or_none(self, p: float = POD) -> float | None:
        """The size at which POD is p, if there is one."""
        try:
            return self.quantile(p)
        except NoEstimate:
            return None
