"""What every POD model shares: sizes, repeated inspections, and the bridge to the
batched solver.
"""

import warnings
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.numdiff import approx_fprime

from ..constants import LEAST_FLAWS
from ..errors import InputError, PodWarning, one_of
from ..inference.likelihood import Sample
from ..inference.newton import maximize
from ..quantities import Parameters
from ..wording import on_fit
from ..wording.finding import Finding
from .flexible import Form
from .model_fit import ModelFit

# The keywords of statsmodels' optimisers, which would pass over a misspelt one in silence.
_SOLVER_OPTIONS = {
    "maxiter", "full_output", "callback", "retall", "skip_hessian", "tol", "xtol", "ftol", "gtol",
    "pgtol", "avextol", "maxfun", "norm", "epsilon", "m", "factr", "approx_grad", "fhess_p",
    "start_direc", "min_method", "bounds", "niter", "niter_success", "T", "stepsize", "interval",
    "minimizer", "seed", "ridge_factor", "warn_convergence", "use_t",
}  # fmt: skip
SIZE_SCALES = ("log", "linear")


class PodModel(GenericLikelihoodModel):
    """A likelihood on natural parameters, for statsmodels, and a `Likelihood` on internal ones θ.

    Rows that share a `flaw` label are inspections of one flaw, and share a weight of one between
    them.
    """

    title: ClassVar[str]
    fit_class: ClassVar[type[ModelFit]] = ModelFit
    _log_base: ClassVar[float] = np.e
    measured: ClassVar[bool] = False  # it fits the responses, and not only hits and misses
    has_noise: ClassVar[bool] = False  # flawless rows are in it, and noise can bring a call
    _signed: ClassVar[tuple[str, ...]] = ()  # the parameters that change sign with the response
    sample: Sample
    threshold: float | None = None
    sources = 1
    thinned = None
    specimen: np.ndarray | None = None
    inspector: np.ndarray | None = None

    def __init__(
        self,
        response: np.ndarray,
        size: np.ndarray,
        names: list[str],
        size_scale: str,
        flaw: ArrayLike | None,
    ) -> None:
        self.size = size
        self.size_scale = one_of("--size-scale", size_scale, SIZE_SCALES)
        refuse_rows(~np.isfinite(size) | (size < 0), "size is missing or negative")
        if not self.has_noise and self.size_scale == "log":
            refuse_rows(size == 0, "size is 0, which has no logarithm")
        self.flawed = size > 0 if self.has_noise else np.ones(len(size), bool)
        self._has_labels = flaw is not None
        self.flaw = pd.factorize(np.arange(len(size)) if flaw is None else np.ravel(flaw))[0]
        if len(self.flaw) != len(size) or (self.flaw < 0).any():
            raise InputError("flaw needs one label for each response, and none may be missing.")
        first = np.unique(self.flaw, return_index=True)[1]
        refuse_rows(
            size != size[first][self.flaw], "size differs from an earlier inspection of that flaw"
        )
        self.weight = 1 / np.bincount(self.flaw)[self.flaw]
        self.n_flaws = int(self.flawed[first].sum())
        check_sizes(size[first][self.flawed[first]])

        scaled = self.scale_size(size[self.flawed])
        self.centre = scaled.mean()
        self.spread = scaled.std()
        self.x = np.zeros(len(size))
        exog = np.zeros((len(size), 2))
        self.x[self.flawed] = (scaled - self.centre) / self.spread
        exog[:, 0] = 1
        exog[self.flawed, 1] = scaled
        super().__init__(response, exog, hasconst=True)
        self.param_names = names
        self.exog_names[:] = names
        self.nparams = len(names)
        self.k_extra = len(names) - 2
        self.df_model = 1.0
        self.nobs = len(first)  # the inspections of one flaw are one observation
        self.df_resid = float(self.nobs - len(names))

    def name_params(self, params: np.ndarray) -> Parameters:
        """Natural parameters, with their names."""
        return Parameters(zip(self.param_names, params, strict=True), self._signed)

    def scale_size(self, size: ArrayLike) -> np.ndarray:
        """Sizes on the scale on which the model is linear."""
        size = np.asarray(size, float)
        with np.errstate(divide="ignore"):
            return np.log(size) / np.log(self._log_base) if self.size_scale == "log" else size

    def to_x(self, size: ArrayLike) -> np.ndarray:
        return (self.scale_size(size) - self.centre) / self.spread

    def to_size(self, x: ArrayLike) -> np.ndarray:
        scaled = self.centre + self.spread * np.asarray(x, float)
        with np.errstate(over="ignore"):
            return self._log_base**scaled if self.size_scale == "log" else scaled

    def x_at(self, theta: np.ndarray, p: ArrayLike) -> np.ndarray:
        """Where each θ's curve reaches p; NaN where it does not rise, or never takes that value."""
        with np.errstate(all="ignore"):
            x = (self.predictor_for(theta, np.asarray(p, float))[0] - theta[:, 0]) / theta[:, 1]
        return np.where(theta[:, 1] > 0, x, np.nan)

    def predict(self, params: ArrayLike, exog: ArrayLike | None = None) -> np.ndarray:
        """POD at the sizes `exog`, by default the study's own."""
        with np.errstate(all="ignore"):
            return self.pod(
                self.from_natural(np.asarray(params, float)),
                self.to_x(self.size if exog is None else exog),
            )

    def score(self, params: ArrayLike) -> np.ndarray:
        """The gradient of the log-likelihood in the natural parameters, in closed form."""
        theta = self.from_natural(np.asarray(params, float))
        gradient = self.derivatives(theta[None], self.sample, np.zeros(1, int))[1][0]
        return np.linalg.solve(self.jacobian(theta).T, gradient)

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """The Hessian in the natural parameters, by differences of the score."""
        params = np.asarray(params, float)
        jacobian = self.jacobian(self.from_natural(params))
        along = approx_fprime(
            np.zeros(len(params)), lambda t: self.score(params + jacobian @ t), 1e-5, centered=True
        )
        hessian = along @ np.linalg.inv(jacobian)
        return (hessian + hessian.T) / 2

    def jacobian(self, theta: np.ndarray) -> np.ndarray:
        """∂natural/∂θ, exact to rounding by the complex step."""
        return np.array(
            [self.to_natural(theta + 1e-30j * e).imag / 1e-30 for e in np.eye(len(theta))]
        ).T

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str | None = None,
        disp: bool = False,
        **options: Any,
    ) -> ModelFit:
        """The maximum-likelihood fit, by Newton's method from several starts.

        Name a statsmodels `method`, with its `options`, to run that first; Newton's method then
        finishes and checks its result. A fit that fails gives a warning, and results whose
        `failure` says why.
        """
        if options.pop("cov_type", "nonrobust") != "nonrobust":
            raise InputError(
                "cov_type has no effect on a90/95. For a robust bound, or grouped rows, use"
                " podkit.fit."
            )
        if unknown := set(options) - _SOLVER_OPTIONS:
            raise TypeError(
                f"Unknown option: {', '.join(sorted(unknown))}. fit takes those of statsmodels'"
                " optimisers."
            )
        if method is not None or options:
            start = self.to_natural(self.starts()[0]) if start_params is None else start_params
            with warnings.catch_warnings(action="ignore"):
                start_params = (
                    super().fit(start, method=method or "bfgs", disp=disp, **options).params
                )
        results = self.solve(
            None if start_params is None else self.from_natural(np.asarray(start_params))
        )
        if results.failure:
            warnings.warn(results.failure, PodWarning, stacklevel=2)
        return results

    def solve(self, start: np.ndarray | None = None) -> ModelFit:
        """As `fit`, without a warning: the best of the maxima that Newton's method finds."""
        optima = maximize(self, self.sample, self.starts() if start is None else start[None])
        usable = optima.converged & ~self.at_edge(optima.theta)
        best = int(np.where(usable, optima.loglike, -np.inf).argmax())
        failure = self._obstacle()
        if not failure and not usable[best]:
            failure = self._why_no_maximum()
        return self.fit_class(self, optima.theta[best], failure)

    def solve_steadily(self) -> ModelFit:
        """A fit whose slope cannot run away. A model in which it can has a penalised one."""
        return self.solve()

    @property
    def ungrouped(self) -> bool:
        """Whether each row stands alone, with no specimen, inspector or repeat that it shares."""
        return self.specimen is None and self.inspector is None and bool((self.weight == 1).all())

    @property
    def undecided(self) -> np.ndarray:
        """Whether censoring hides on which side of the threshold each response lies."""
        return np.zeros(len(self.size), bool)

    def _obstacle(self) -> Finding | None:
        """Why these data allow no fit, if that can be seen beforehand."""
        return None

    def _why_no_maximum(self) -> Finding:
        return on_fit.no_maximum()

    def why_never(self, theta: np.ndarray, p: float) -> Finding:
        return on_fit.never_reached(p)

    def at_edge(self, theta: np.ndarray) -> np.ndarray:
        """Whether each θ has a POD, and so serves in a bootstrap, but no finite natural
        parameters.
        """
        return np.zeros(len(theta), bool)

    def is_sound(self, theta: np.ndarray) -> np.ndarray:
        """Whether each θ is still clear of a degenerate solution."""
        return np.isfinite(theta).all(axis=1)

    def loglike_never(self, p: float) -> float:
        return -np.inf

    def penalised_x(self, theta: np.ndarray, p: float, critical: float) -> float:
        raise NotImplementedError

    # What a model supplies: the rest of `Likelihood`, and the link to its natural parameters.

    @property
    def detected(self) -> np.ndarray:
        """Whether each row was a detection."""
        raise NotImplementedError

    def starts(self) -> np.ndarray:
        raise NotImplementedError

    def derivatives(
        self, theta: np.ndarray, sample: Sample, sets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Log-likelihood, score and Hessian of θ[i] on data set sets[i]."""
        raise NotImplementedError

    def predictor_for(
        self, theta: np.ndarray, p: np.ndarray, x: object = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The linear predictor at which POD is p, and its gradient in θ."""
        raise NotImplementedError

    def pod(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def draw(self, theta: np.ndarray, normals: np.ndarray) -> Sample:
        """Data sets from θ, given standard normals shaped (2, sets, rows)."""
        raise NotImplementedError

    def form(self, theta: np.ndarray) -> Form | None:
        """This model as a case of the flexible one, which gives it the robust bound, covariates and
        random effects.
        """
        return None

    def residuals(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def to_natural(self, theta: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def from_natural(self, params: np.ndarray) -> np.ndarray:
        raise NotImplementedError


def check_sizes(sizes: np.ndarray) -> None:
    """Refuse flaws too few, or too alike, to draw a curve through."""
    if len(sizes) < LEAST_FLAWS:
        raise InputError(
            f"Too few flaws: {len(sizes)} can be used, and a POD curve needs at least {LEAST_FLAWS}"
            " (40 or more for a useful a90/95). Add flawed specimens."
        )
    if np.ptp(sizes) == 0:
        raise InputError(
            f"Every flaw has the single size {sizes[0]:g}, so POD cannot be related to size. Add"
            " flaws of other sizes, or get a pass or a fail at this one from podkit demonstrate."
        )


def as_rows(
    response: ArrayLike, size: ArrayLike, flaw: Any
) -> tuple[np.ndarray, np.ndarray, Any, Any]:
    """Flat responses, sizes, flaws and inspectors.

    A 2-D response has a column for each inspector.
    """
    try:
        values = np.array(response, float)
        sizes = np.array(size, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Responses and sizes must be numbers ({error}).") from None
    if sizes.ndim != 1 or values.ndim not in (1, 2) or len(values) != len(sizes):
        raise InputError(
            f"Each size needs a response; the shapes are {sizes.shape} and {values.shape}."
        )
    if values.ndim == 1:
        return values, sizes, flaw, None
    labels = np.arange(len(sizes)) if flaw is None else np.asarray(flaw)
    return (
        values.ravel(),
        sizes.repeat(values.shape[1]),
        labels.repeat(values.shape[1]),
        np.indices(values.shape)[1].ravel(),
    )


def refuse_rows(bad: np.ndarray, problem: str) -> None:
    """Raise for the first of the `bad` rows, if any: a model never drops one."""
    if bad.any():
        raise InputError(
            f"At position {bad.argmax()} the {problem} ({bad.sum()} in all). Correct or remove such"
            " rows."
        )
