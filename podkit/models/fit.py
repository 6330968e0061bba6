"""A fitted model, and the questions that it answers."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from ..errors import InputError, NoEstimate, PodWarning, check_probability, check_seed, one_of
from ..inference import bounds
from ..inference.grouping import Grouping
from ..inference.newton import FLAT, maximize

if TYPE_CHECKING:
    from .base import PodModel

_BAND_LEVELS = np.union1d(ndtr(np.linspace(-2.4, 3.4, 30)), [0.5, 0.9])


class CurveFit:
    """A likelihood at its maximum: POD(a), its quantiles and their bounds.

    `failure` is None, or says why there is no fit. `penalised` marks Firth's fit.
    """

    def __init__(self, model: Any, theta: np.ndarray, failure: str | None, penalised: bool = False) -> None:
        theta = np.full(len(theta), np.nan) if failure else theta
        highest, _, hessian = model.derivatives(theta[None], model.sample, np.zeros(1, int))
        self.theta_covariance = hessian[0] * np.nan if failure else np.linalg.pinv(-hessian[0], hermitian=True)
        if penalised:  # the ordinary likelihood only approaches its top, as the slope grows
            highest = maximize(model, model.sample, theta[None]).loglike
        self.model, self.theta, self.highest_loglike = model, theta, float(highest[0])
        self.failure, self.converged, self.penalised = failure, failure is None, penalised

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
            raise NoEstimate(
                f"The slope cannot be told from zero (one-sided p = {self.slope_p:.2f}): these data do not show "
                "that POD rises with size. Add flaws over a wider range of sizes."
            )

    def bound(
        self,
        p: float = 0.9,
        confidence: float = 0.95,
        method: str = "calibrated",
        seed: int = 0,
        *,
        draws: int | None = None,
    ) -> bounds.Bound:
        """The upper confidence bound on `quantile(p)`, with its details."""
        check_probability("confidence", confidence, low=0.5)
        check_seed(seed)
        if draws is not None and draws * (1 - confidence) < 5 - 1e-9:
            raise InputError(f"draws is {draws}; this confidence needs {np.ceil(5 / (1 - confidence)):.0f} or more.")
        return bounds.upper_bound(self, p, confidence, one_of("--bound", method, bounds.METHODS), seed, draws)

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


class ModelFit(CurveFit, GenericLikelihoodModelResults):
    """A `Fit` with statsmodels' results on the natural parameters."""

    def __init__(self, model: "PodModel", theta: np.ndarray, failure: str | None, penalised: bool = False) -> None:
        CurveFit.__init__(self, model, theta, failure, penalised)
        with np.errstate(all="ignore"):
            params, jacobian = model.to_natural(self.theta), model.jacobian(self.theta)
        covariance = jacobian @ self.theta_covariance @ jacobian.T
        GenericLikelihoodModelResults.__init__(self, model, LikelihoodModelResults(model, params, covariance))
        self.mle_retvals = {"converged": self.converged}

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
        draws: int | None = None,
    ) -> float:
        """The one-sided upper confidence bound on `a(p)`; NaN, with a warning, where there is none."""
        bound = self.bound(p, confidence, method, seed, draws=draws)
        if bound.value is None:
            return no_number(str(bound.reason))
        if bound.failed:
            message = f"{bound.failed} of {bound.draws} bootstrap refits failed; the bound rests on the others."
            warnings.warn(message, PodWarning, stacklevel=2)
        return bound.value

    def residuals(self, seed: int = 0) -> np.ndarray:
        """Quantile residuals, which are standard normal when the model holds, also for a maximum of two.

        Censored rows and hit/miss results take a random place within what is known of them.
        """
        return self.model.residuals(self.theta, np.random.default_rng(seed))

    @cached_property
    def groupings(self) -> list[Grouping]:
        """How the rows hang together, from a fit with random effects."""
        from .flexible import Flexible
        from .mixed import fit_mixed

        model = self.model
        if model.specimen is None and model.inspector is None and (model.weight == 1).all():
            return []
        same = Flexible(model, self.theta)
        mixed = fit_mixed(same, same.starts()[0], model.specimen, model.inspector)
        return mixed.groupings() if mixed else []

    @property
    def repeat_correlation(self) -> float:
        """The latent correlation between inspections of one flaw; 0 without repeats."""
        flaw = self.model.flaw
        first = np.unique(flaw, return_index=True)[1][flaw]
        return float(sum(own.sd**2 for own in self.groupings if (own.levels == own.levels[first]).all()))

    def predict(self, exog: ArrayLike | None = None, transform: bool = True) -> np.ndarray:
        """POD at the sizes `exog`, by default the study's own."""
        if np.ndim(exog if exog is not None else 0) > 1:
            raise InputError("predict takes the sizes themselves, not a design matrix.")
        return self.pod(self.model.size if exog is None else exog)

    def get_prediction(self, exog: ArrayLike | None = None) -> pd.DataFrame:
        """`band` at the sizes `exog`, by default the study's own."""
        return self.band(self.model.size if exog is None else exog)

    def bootstrap(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not offered: resampled rows give bounds that are too small in studies of the usual size."""
        raise InputError("Resampling rows gives POD bounds that are too small. a_upper() uses a parametric bootstrap.")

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
