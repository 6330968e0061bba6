"""From a fit to the three sizes that are reported, withholding what the data do not support."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..errors import NoEstimate
from ..inference.bounds import FARTHEST, Bound, signed_roots
from ..models.fit import CurveFit
from ..records.analysis import Estimate
from .checklist import FEW_SIZES
from .diagnostics import contradiction, plateau
from .robust import RobustBound, robust_bound, threshold_margin, threshold_too_high
from .selection import SelectedModel, a90_or_none
from .supporting_fits import SupportingFits

LABELS = {"a50": "a50", "a90": "a90", "a90_95": "a90/95"}
_MATTERS, _CLEARLY = 0.05, 0.01
_FEW_FAILED = 0.01  # fewer cannot move a 95% quantile much, and are reported without a warning


def estimate(fit: CurveFit, description: str, bound: Bound, p: float = 0.9, sloped: CurveFit | None = None) -> Estimate:
    """The sizes that a fit and its bound give, as they stand. `sloped` is the fit whose slope is tested."""
    found = Estimate(
        description=description,
        bound=bound.method,
        level=bound.level,
        draws=bound.draws,
        failed_draws=bound.failed,
        simulation_error=bound.error,
    )
    reach = FARTHEST * fit.model.size.max()
    try:
        if fit.converged and (sloped or fit).slope_p < 0.95:  # otherwise `quantile` has the plainer reason
            (sloped or fit).require_slope(0.95)
        found.a50 = a50 if (a50 := a90_or_none(fit, 0.5)) and a50 <= reach else None
        if (a90 := fit.quantile(p)) > reach:
            raise NoEstimate(
                f"POD does not reach {p:g}: the fitted curve is at {float(fit.pod(reach / FARTHEST)):.2f} at the "
                f"largest size tested, and still below {p:g} at {FARTHEST} times that size."
            )
    except NoEstimate as reason:
        found.warnings.append(f"No a90. {reason}")
        return marked(found, fit)
    found.a90, found.a90_95 = a90, bound.value
    if found.a50 is None:
        found.warnings.append("No a50: the fitted POD is above 0.5 at every size.")
    if bound.value is None:
        found.warnings.append(f"No a90/95. {bound.reason}")
    return marked(found, fit)


def marked(found: Estimate, fit: CurveFit) -> Estimate:
    """List the sizes that lie outside those tested."""
    tested = fit.model.size[fit.model.size > 0]
    sizes = {name: getattr(found, name) for name in LABELS}
    found.extrapolated = [name for name, size in sizes.items() if size and not tested.min() <= size <= tested.max()]
    return found


class LeadingEstimate(NamedTuple):
    """The estimate that leads, the fit whose curve is shown, and the bound with its parts."""

    estimate: Estimate
    fit: CurveFit
    robust: RobustBound


def leading_estimate(evidence: SupportingFits, p: float = 0.9, confidence: float = 0.95) -> LeadingEstimate:
    """The answer, withheld where the detections themselves speak against it."""
    selected, options, fit = evidence.selected, evidence.options, evidence.named
    description = selected.description + ", with covariates" * (evidence.mix is not None)
    if options.bound == "robust" and evidence.can_relax:
        robust = robust_bound(evidence, p, confidence)
        if robust.source is None and _is_misled(evidence, robust, p):
            fit, description = evidence.flexible, f"{description}, relaxed"
    else:
        robust = RobustBound(_named_bound(evidence, p, confidence))
    bound, model = robust.bound, selected.fit.model
    if bound.value is not None and options.bound != "handbook":
        try:
            bound = replace(bound, value=max(bound.value, fit.quantile(p)))
            _require_support(evidence, fit, bound, p)
        except NoEstimate as reason:
            bound = replace(bound, value=None, reason=str(reason), critical=None)
    found = estimate(fit, description, bound, p, sloped=selected.fit if evidence.mix is None else None)
    if found.a90 and options.ceiling is None and selected.readings.service is None and (level := plateau(model, p)):
        text = f"POD levels off at about {level:.2f}: even large flaws are missed too often."
        if options.bound == "handbook":
            found.warnings.append(f"{text} The handbook's curve cannot show that; do not rely on its figures.")
        else:
            found = replace(
                found,
                a90=None,
                a90_95=None,
                extrapolated=[],
                warnings=[f"No a90. {text} Look for a cause other than size."],
            )
            bound = replace(bound, value=None, critical=None)
    if found.a90 and (why := _unsupported(selected, found.a90, p)):
        found = replace(found, a50=None, a90=None, a90_95=None, extrapolated=[], warnings=[f"No a90. {why}"])
        bound = replace(bound, value=None, critical=None)
    tested = model.size[model.flawed]
    if "a90" in found.extrapolated:
        found.warnings.append(
            f"a90 lies outside the sizes tested ({tested.min():.4g} to {tested.max():.4g}): an extrapolation that "
            "rests on the model alone. Add flaws of such sizes."
        )
    if found.a90 and found.a90 > tested.max():
        found.warnings.insert(0, f"POD does not reach {p:g} at any size that was tested.")
    if found.a90_95 and bound.failed > _FEW_FAILED * bound.draws:
        found.warnings.append(
            f"{bound.failed} of {bound.draws} bootstrap refits failed; the bound rests on the others."
        )
    return LeadingEstimate(found, fit, replace(robust, bound=bound))


def _unsupported(selected: SelectedModel, a90: float, p: float) -> str | None:
    """Why the calls do not bear an a90 out: luck could have made them, or on whole images they fall short."""
    readings, model = selected.readings, selected.fit.model
    calls, flawed = readings.calls(selected.threshold.value), readings.flawed
    if readings.is_d and not flawed.all():
        table = [[calls[rows].sum(), (~calls[rows]).sum()] for rows in (flawed, ~flawed)]
        if stats.fisher_exact(table, alternative="greater").pvalue > _CLEARLY:
            return (
                f"The flaws are not called clearly more often than where there are none ({table[0][0]} of "
                f"{flawed.sum()}, against {table[1][0]} of {(~flawed).sum()}), so the hits could be luck."
            )
    if readings.given is not None and (a90 > model.size.max() or contradiction(model, a90, p)):
        large = flawed & (readings.size >= np.quantile(readings.size[flawed], 0.8))
        return (
            f"The hits do not show that POD reaches {p:g}: of the largest fifth of the flaws, {calls[large].sum()} of "
            f"{large.sum()} were found."
        )
    return None


def _is_misled(evidence: SupportingFits, robust: RobustBound, p: float) -> bool:
    """Whether the data reject the named model, and it matters for this size."""
    named, relaxed = (
        a90_or_none(evidence.named, p),
        a90_or_none(evidence.flexible, p) if evidence.named.converged else None,
    )
    if not (named and relaxed) or evidence.selected.cap is not None:
        return False
    return named > (robust.bound.value or np.inf) or (evidence.rejects_named and abs(named / relaxed - 1) > _MATTERS)


def _named_bound(evidence: SupportingFits, p: float, confidence: float) -> Bound:
    """A bound that takes the model as true, with the threshold's share added as an independent error."""
    selected, fit, seed = evidence.selected, evidence.named, evidence.options.seed
    method = "calibrated" if evidence.options.bound == "robust" else evidence.options.bound
    if evidence.mixed:
        fit.groupings = evidence.mixed.groupings()
    bound = fit.bound(p, confidence, method, seed)
    if bound.value is None or method == "handbook":
        return bound
    size, value = fit.quantile(p), bound.value
    if selected.cap is not None and evidence.options.remedy == "auto" and not selected.readings.is_d:
        # A test chose the censored fit, but cannot say on which side the plain one errs.
        value = max(value, selected.plain.bound(p, confidence, method, seed).value or 0)
    try:
        value = size * float(np.exp(np.hypot(np.log(value / size), threshold_margin(selected, p))))
        if not value <= FARTHEST * fit.model.size.max():
            raise threshold_too_high(selected.threshold.value, selected.threshold.upper)
    except NoEstimate as reason:
        return replace(bound, value=None, reason=str(reason), critical=None)
    if np.isclose(value, bound.value, rtol=1e-12, atol=0):
        return bound
    x = float(fit.model.to_x(value))
    if bound.method == "wald":
        x90, x_bound = fit.model.to_x([size, bound.value])
        root = (bound.critical or 0) * (x - x90) / (x_bound - x90)
    else:
        root = signed_roots(fit.model, fit.model.sample, fit.theta[None], x, p)[0]
    return replace(bound, value=value, critical=float(root) if root > 0 else None)


def _require_support(evidence: SupportingFits, fit: CurveFit, bound: Bound, p: float) -> None:
    model = evidence.selected.fit.model
    if evidence.selected.readings.service is None and (seen := contradiction(model, bound.value or np.inf, p)):
        raise NoEstimate(
            f"The model's bound is contradicted by the detections: {seen.misses} of the largest {seen.flaws} flaws "
            "were missed, all of them above that bound. Look for a cause other than size."
        )
    sizes = np.unique(model.size[model.flawed])
    if len(sizes) <= FEW_SIZES and not sizes[0] <= fit.quantile(p) <= sizes[-1]:
        raise NoEstimate(
            f"a90 lies outside the only {len(sizes)} sizes tested, and so few cannot show that the curve holds "
            "there. Add flaws of other sizes."
        )
