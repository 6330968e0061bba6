"""A fitted model, and the questions that it answers."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from ..errors import InputError, NoEstimate, PodWarning, check_probability, check_seed, one_of
from ..inference import bounds
from ..inference.newton import FLAT, maximize
from ..inference.repeats import repeat_correlation
from ..records.options import BOUNDS

if TYPE_CHECKING:
    from .base import PodModel

_BAND_LEVELS = np.union1d(ndtr(np.linspace(-2.4, 3.4, 30)), [0.5, 0.9])


class PodResults(GenericLikelihoodModelResults):
    """statsmodels' results on the natural parameters, and POD(a), its quantiles and their bounds.

    `failure` is None, or says why there is no fit. `penalised` marks Firth's fit.
    """

    def __init__(self, model: "PodModel", theta: np.ndarray, failure: str | None, penalised: bool = False) -> None:
        theta = np.full(len(theta), np.nan) if failure else theta
        covariance = np.full((len(theta), len(theta)), np.nan)
        highest, _, hessian = model.derivatives(theta[None], model.sample, np.zeros(1, int))
        with np.errstate(all="ignore"):
            params, jacobian = model.to_natural(theta), model.jacobian(theta)
        if not failure:
            covariance = np.linalg.pinv(-hessian[0], hermitian=True)
        if penalised:  # the ordinary likelihood only approaches its top, as the slope grows
            highest = maximize(model, model.sample, theta[None]).loglike
        super().__init__(model, LikelihoodModelResults(model, params, jacobian @ covariance @ jacobian.T))
        self.theta, self.theta_covariance, self.highest_loglike = theta, covariance, float(highest[0])
        self.failure, self.converged, self.penalised = failure, failure is None, penalised
        self.mle_retvals = {"converged": self.converged}

    def pod(self, size: ArrayLike) -> np.ndarray:
        """The probability of detection at each size."""
        if np.any(np.asarray(size) < 0):
            raise InputError("A size must not be negative.")
        with np.errstate(all="ignore"):
            return self.model.pod(self.theta, self.model.to_x(size))

    def a(self, p: float = 0.9) -> float:
        """The size at which POD is p; NaN, with a warning that says why, where there is none."""
        try:
            return self.quantile(p)
        except NoEstimate as reason:
            return no_number(str(reason))

    def a_upper(
        self,
        p: float = 0.9,
        confidence: float = 0.95,
        method: str = "calibrated",
        seed: int = 0,
        *,
        draws: int = bounds.DRAWS,
    ) -> float:
        """The one-sided upper confidence bound on `a(p)`; NaN, with a warning, where there is none."""
        bound = self.bound(p, confidence, method, seed, draws=draws)
        if bound.value is None:
            return no_number(str(bound.reason))
        if bound.failed:
            message = f"{bound.failed} of {bound.draws} bootstrap refits failed; the bound rests on the others."
            warnings.warn(message, PodWarning, stacklevel=2)
        return bound.value

    def bound(
        self,
        p: float = 0.9,
        confidence: float = 0.95,
        method: str = "calibrated",
        seed: int = 0,
        *,
        draws: int = bounds.DRAWS,
    ) -> bounds.Bound:
        """As `a_upper`, with the details and without warnings."""
        check_probability("confidence", confidence, low=0.5)
        check_seed(seed)
        if draws * (1 - confidence) < 5 - 1e-9:
            raise InputError(f"draws is {draws}; this confidence needs {np.ceil(5 / (1 - confidence)):.0f} or more.")
        return bounds.upper_bound(self, p, confidence, one_of("--bound", method, BOUNDS), seed, draws)

    def band(self, size: ArrayLike, bound: bounds.Bound | None = None) -> pd.DataFrame:
        """POD with pointwise `lower` and `upper` limits, each one-sided, at the critical value of `bound`.

        The lower limit passes through that bound, which defaults to the calibrated a90/95.
        """
        size, bound = np.atleast_1d(np.asarray(size, float)), bound or self.bound()
        table = pd.DataFrame({"size": size, "pod": self.pod(size), "lower": np.nan, "upper": np.nan})
        if bound.critical is None:
            return table
        for name, side in (("lower", 1), ("upper", -1)):
            if bounds.uses_delta(self.model, bound.method):
                x = bounds.wald_x(self, _BAND_LEVELS, side * bound.critical)
            else:
                x = bounds.profile_x(self, _BAND_LEVELS, side * bound.critical)[0]
            known = np.isfinite(x)
            table[name] = (1 - side) / 2
            if known.any():
                x, p = np.maximum.accumulate(x[known]), _BAND_LEVELS[known]
                ends = (0, p[-1]) if side > 0 else (p[0], 1)
                table[name] = np.interp(self.model.to_x(size), x, p, *ends)
        return table.assign(
            lower=np.minimum(table["lower"], table["pod"]), upper=np.maximum(table["upper"], table["pod"])
        )

    def residuals(self, seed: int = 0) -> np.ndarray:
        """Quantile residuals, which are standard normal when the model holds, also for a maximum of two.

        Censored rows and hit/miss results take a random place within what is known of them.
        """
        return self.model.residuals(self.theta, np.random.default_rng(seed))

    def quantile(self, p: float) -> float:
        """As `a`, but raises NoEstimate."""
        check_probability("p", p)
        if self.failure:
            raise NoEstimate(self.failure)
        if self.theta[1] <= 0:
            raise NoEstimate(
                "The fitted POD does not rise with size (the slope is not positive), so no size can be named "
                "above which flaws are found. Check the size and response columns, and the polarity."
            )
        x = self.model.x_at(self.theta[None], p)[0]
        if not np.isfinite(x):
            raise NoEstimate(self.model.why_never(self.theta, p))
        size = float(self.model.to_size(x))
        if not 0 < size < np.inf:
            raise NoEstimate(
                f"The fitted POD reaches {p:g} at no positive size. Use a log size scale, or add flaws of the "
                "sizes over which POD rises."
            )
        return size

    @cached_property
    def slope_p(self) -> float:
        """The one-sided likelihood-ratio p-value for a POD that rises with size."""
        if self.failure:
            return np.nan
        starts = np.vstack([self.theta, self.model.starts()])
        flat = maximize(self.model, self.model.sample, starts, FLAT).loglike.max()
        return float(ndtr(-np.sign(self.theta[1]) * np.sqrt(2 * max(self.highest_loglike - flat, 0))))

    def require_slope(self, confidence: float) -> None:
        """Raise NoEstimate unless POD is seen to rise with size, with this confidence."""
        if not self.slope_p < 1 - confidence:
            raise NoEstimate(
                f"The slope cannot be told from zero (one-sided p = {self.slope_p:.2f}): these data do not show "
                "that POD rises with size. Add flaws over a wider range of sizes."
            )

    @cached_property
    def repeat_correlation(self) -> float:
        """The latent correlation between inspections of one flaw; 0 without repeats."""
        return repeat_correlation(self.model, self.theta)

    def summary(self, *args: Any, **kwargs: Any) -> Any:
        """statsmodels' table of the natural parameters, with a50 and a90 under it."""
        if len(args) < 3:
            kwargs.setdefault("title", self.model.title + (" (Firth's fit)" if self.penalised else ""))
        summary = super().summary(*args, **kwargs)
        try:
            summary.add_extra_txt([f"a90 = {self._marked(0.9)}", f"a50 = {self._marked(0.5)}"])
        except NoEstimate as reason:
            summary.add_extra_txt([str(reason)])
        return summary

    def _marked(self, p: float) -> str:
        size, tested = self.quantile(p), self.model.size[self.model.flawed]
        return f"{size:.4g}" + ("" if tested.min() <= size <= tested.max() else " (extrapolated)")

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def no_number(reason: str) -> float:
    """NaN, and a warning at the user's own line."""
    warnings.warn(reason, PodWarning, stacklevel=3)
    return np.nan
