"""The upper confidence bounds that take a model as true: calibrated, profile, Wald and the
handbook's.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..constants import MOST_FLAWS_SIMULATED, POD
from ..errors import NoEstimate
from ..wording import on_bound
from ..wording.finding import Finding
from .bootstrap import Calibrated, calibrate
from .likelihood import Fitted, Likelihood
from .profile import farthest_x, upper_limit_x, wald_x

METHODS = ("calibrated", "profile", "wald", "handbook")


@dataclass(frozen=True)
class Bound:
    """An upper confidence bound, or the reason why there is none.

    `level` is the one-sided confidence that the method aims at. `critical` is the signed root, or
    the number of standard errors, at the bound. Of `draws` simulated studies, `failed` could not be
    refitted. `error` is the relative standard deviation of the value from one seed to another.
    """

    value: float | None
    method: str
    level: float
    reason: Finding | None = None
    critical: float | None = None
    draws: int = 0
    failed: int = 0
    error: float = 0.0
    pod: float = POD  # the bound is on the size that has this POD
    seed: int = 0
    is_corrected: bool = True  # otherwise r* was wanted, and its largest value stands for it

    def withheld(self, reason: Finding | None) -> "Bound":
        """The same method's answer, with a reason in place of the value."""
        return replace(self, value=None, reason=reason, critical=None)

    def required(self) -> float:
        """The value. Raises NoEstimate where there is none."""
        if self.value is None:
            raise NoEstimate(self.reason or Finding(""))
        return self.value


def upper_bound(
    fit: Fitted,
    p: float,
    confidence: float,
    method: str,
    seed: int = 0,
    draws: int | None = None,
    worth: float = 1.0,
) -> Bound:
    """The bound on the size at which POD is p, by one of METHODS.

    `worth` is a factor on the rows' weights that the fit could not take in.
    """
    model = fit.model
    level = confidence
    if method == "handbook" and not model.measured:
        level = round((1 + confidence) / 2, 12)  # it reads a two-sided interval as one-sided
    normal = float(ndtri(level) / worth**0.5)
    calibrated = Calibrated(normal)
    try:
        estimate = fit.quantile(p)
        fit.require_slope(confidence)
        if method == "calibrated" and model.n_flaws <= MOST_FLAWS_SIMULATED:
            calibrated = calibrate(fit, p, confidence, seed, draws)
        if calibrated.too_many_failed:
            raise NoEstimate(on_bound.not_calibrated(calibrated.failed, calibrated.draws))
        x = _limit_x(fit, p, method, calibrated.critical, normal)
    except NoEstimate as refusal:
        return Bound(
            None,
            method,
            level,
            refusal.reason,
            None,
            calibrated.draws,
            calibrated.failed,
            calibrated.error,
            p,
            seed,
        )
    return Bound(max(float(model.to_size(x)), estimate), method, level, None, *calibrated, p, seed)


def uses_delta(model: Likelihood, method: str) -> bool:
    """Whether `method` is the delta method for this model; the handbook uses it for a measured
    response.
    """
    return method == "wald" or (method == "handbook" and model.measured)


def _limit_x(fit: Fitted, p: float, method: str, critical: float, normal: float) -> float:
    if uses_delta(fit.model, method):
        if fit.penalised:
            raise NoEstimate(on_bound.wald_on_separated())
        x = float(wald_x(fit, np.array([p]), critical)[0])
    else:
        x = upper_limit_x(fit, p, critical)[0]
        if fit.penalised:  # whichever of the two likelihoods is the more cautious
            x = max(x, fit.model.penalised_x(fit.theta, p, max(critical, normal)))
    if not x <= farthest_x(fit.model):
        raise NoEstimate(on_bound.never_closes(p))
    return x
