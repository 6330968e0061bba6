"""The remedy for a response that is not a straight line in size: censor it just above the threshold.

POD depends only on the responses near the threshold. One far above it is a hit whatever its value, so
censoring loses little, and stops a bend or a wider scatter at large sizes from moving a90.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..models.fit import ModelFit
from ..models.signal import SignalModel
from ..records.options import Options
from ..records.readings import Readings
from .diagnostics import curvature_p, near_a90
from .selection import a90_or_none

_SHARE_KEPT, _LEAST_KEPT = 0.1, 3
_GROUPED_SHARE, _GROUPED_KEPT = 0.4, 30
_AGREEMENT = 0.02
_MISFIT_LEVEL = 0.01


class CensoringChoice(NamedTuple):
    """The leading fit, the response at which it is censored (None if it is the plain one), and why."""

    fit: ModelFit
    cap: float | None
    notes: list[str]


def cap_of(model: SignalModel, detected: np.ndarray, share: float = _SHARE_KEPT) -> float | None:
    """The response below which the lowest `share` of the detections lie; None if there are too few."""
    above = np.sort(model.response[model.flawed & detected & (model.censored == 0)])
    kept = max(_LEAST_KEPT, round(share * len(above)))
    return float(above[kept]) if len(above) > kept + 1 else None


def censored_fit(
    build: Callable[[float | None], SignalModel], plain: SignalModel, grouped: bool
) -> CensoringChoice | None:
    """The fit censored at that cap, if there is one.

    A few values cannot show how specimens or inspectors differ, so a small study that has those keeps more.
    """
    more = min(_GROUPED_SHARE, _GROUPED_KEPT / max(1, (plain.detected & plain.flawed).sum())) if grouped else 0
    cap = cap_of(plain, plain.detected, max(_SHARE_KEPT, more))
    return None if cap is None else CensoringChoice(build(cap).solve(), cap, [])


def remedied(
    build: Callable[[float | None], SignalModel], plain: ModelFit, readings: Readings, options: Options, bends: bool
) -> CensoringChoice:
    """Choose between the plain fit and the censored one. `build` makes the model, given the cap.

    Where the response is known to bend, as D does, the plain fit leads only if the two agree: at real
    study sizes a test would miss a bias of 15%. Elsewhere it leads unless a test rejects it.
    """
    remedy = _remedy_for(readings, options)
    other = None if remedy == "none" else censored_fit(build, plain.model, readings.grouped)
    if other is None:
        note = "There are too few detections to censor any, so the plain model leads."
        return CensoringChoice(plain, None, [note] if remedy == "censor" else [])
    a90, plain_a90 = a90_or_none(other.fit), a90_or_none(plain)
    if a90 is None or not other.fit.slope_p < 0.05:
        note = "The model censored just above the threshold gives no a90 here, so the plain model leads."
        return CensoringChoice(plain, None, [note] if bends or remedy == "censor" else [])

    if remedy == "censor":
        why = "it was asked for"
    elif plain_a90 is None:
        why = "the plain model gives no a90"
    elif (test := near_a90(plain)).p < (0.05 if bends else _MISFIT_LEVEL):
        why = f"the plain model disagrees with the detections near a90 ({test})"
    elif (p := bend_p(plain, other.fit)) < _MISFIT_LEVEL:
        why = f"the responses far above the threshold do not follow the line and scatter of those near it (p = {p:.1g})"
    elif bends and (p := curvature_p(plain, plain.residuals()) or 1.0) < _MISFIT_LEVEL:
        why = f"the response bends against size (p = {p:.1g})"
    elif bends and abs(plain_a90 / a90 - 1) > _AGREEMENT:
        why = f"the responses far above the threshold move the plain model's a90 by {plain_a90 / a90 - 1:+.0%}"
    else:
        note = "The plain model leads: censoring the responses far above the threshold changes a90"
        return CensoringChoice(plain, None, [f"{note} by {a90 / plain_a90 - 1:+.1%}, which is within chance."])
    note = f"The censored model leads, because {why}. It counts a response of {other.cap:.4g} or more as a hit"
    return other._replace(notes=[f"{note} without using its value."])


def bend_p(plain: ModelFit, censored: ModelFit) -> float:
    """The likelihood-ratio p-value of the plain estimates on the censored data. It errs on the high side."""
    # θ is carried over, not the parameters: a Box-Cox scale's reference moves when the data are censored.
    one, two = plain.model, censored.model
    row = int(np.abs(two.sample.y[0] * (two.censored == 0)).argmax())
    theta = plain.theta.copy()
    theta[2::2] *= one.sample.y[0, row] / two.sample.y[0, row]
    held = two.derivatives(theta[None], two.sample, np.zeros(1, int))[0][0]
    return float(chdtrc(3, max(0, 2 * (censored.highest_loglike - held))))


def _remedy_for(readings: Readings, options: Options) -> str:
    """What "auto" means here. The robust bound and the covariates have terms of their own for a table that bends."""
    otherwise = options.bound == "robust" and not readings.is_d
    plain = options.bound == "handbook" or readings.covariates is not None or otherwise
    return "none" if options.remedy == "auto" and plain else options.remedy
