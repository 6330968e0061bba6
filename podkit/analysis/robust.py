"""The robust bound: a margin for each thing that the study leaves unknown, added in quadrature.

docs/statistics.md gives the reasoning on one page. Margins are in the natural logarithm of size.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from ..errors import NoEstimate, Unsettled
from ..inference.bounds import FARTHEST, Bound, corrected_critical, limit, never_closes, rise_at
from ..inference.thresholds import LEAST_FOR_LIMIT
from ..models.fit import CurveFit
from ..models.mixed import FACTORS
from .selection import SelectedModel, a90_or_none
from .supporting_fits import LEAST_LEVELS, SupportingFits


@dataclass(frozen=True)
class RobustBound:
    """A bound, the size that it starts from, its margins, and the departure that its last curve leans on most."""

    bound: Bound
    centre: float = np.nan
    margins: dict[str, float] = field(default_factory=dict)
    leans_on: str = ""
    source: SupportingFits | None = None  # the hits and misses, if the bound had to come from them alone


def robust_bound(evidence: SupportingFits, p: float = 0.9, confidence: float = 0.95) -> RobustBound:
    """The upper bound on the size at which a new inspector, on a new part, has POD p."""
    try:
        named = evidence.named
        named.quantile(p)
        if evidence.mix is None:
            named.require_slope(confidence)
        fit = evidence.flexible
        if not fit.converged:
            raise Unsettled(
                "The model cannot be fitted with its assumptions relaxed, so these data do not show whether they "
                "hold. Add flaws near a90. --bound calibrated takes the model as true."
            )
        if a90_or_none(fit, p) is None:
            raise never_closes(p)
        centre, upper, theta = _from_flaws(fit, p, confidence)
        if named.penalised or named.model.loglike_never(p) > -np.inf:  # what the flexible model does not vary
            own = named.bound(p, confidence, "profile")
            if own.value is None:
                raise NoEstimate(str(own.reason))
            upper = max(upper, own.value)
        # The named model is among those allowed unless the data reject it, and a censored fit always leads.
        if evidence.selected.cap is not None or not (evidence.rejects_named or evidence.selected.readings.is_d):
            upper = max(upper, strict_bound(evidence, p, confidence).value or 0)
        margins = {"flaws": float(np.log(upper / centre)), "threshold": threshold_margin(evidence.selected, p)}
        if evidence.mix is not None and evidence.selected.readings.service is None:
            margins["mix"] = _from_mix(evidence, centre, p, confidence)
        for factor in evidence.few:
            if evidence.mixed and evidence.mixed.count(factor) >= LEAST_LEVELS:
                middle, margins[FACTORS[factor]] = factor_margin(evidence, factor, centre, p, confidence)
                centre *= float(np.exp(max(middle, 0)))  # a fall would take one poor inspector for bad luck
        with np.errstate(over="ignore"):
            value = float(centre * np.exp(np.linalg.norm(list(margins.values()))))
        if not 0 < centre < value <= FARTHEST * fit.model.size.max():
            raise _too_wide(evidence.selected, margins, p)
    except NoEstimate as reason:
        if isinstance(reason, Unsettled) and evidence.of_calls is not None and evidence.of_calls.can_relax:
            found = replace(robust_bound(evidence.of_calls, p, confidence), source=evidence.of_calls)
            # Calls that size nearly separates can give a narrower bound than the responses' own model does.
            least = strict_bound(evidence, p, confidence).value
            if found.bound.value and least and least > found.bound.value:
                return replace(found, bound=replace(found.bound, value=least))
            return found
        return RobustBound(Bound(None, "robust", confidence, str(reason)))
    sets = evidence.worth[1]
    error = margins["flaws"] ** 2 / np.log(value / centre) / np.sqrt(2 * sets) if sets else 0.0
    strain = dict.fromkeys((term.name for term in fit.model.terms), 0.0)
    for term, pull in zip(fit.model.terms, (fit.model.precision * theta**2)[fit.model.own :], strict=True):
        strain[term.name] += pull
    margins = {name: margin for name, margin in margins.items() if margin > 0}
    return RobustBound(
        Bound(value, "robust", confidence, error=float(error)),
        centre,
        margins,
        max(strain, key=strain.__getitem__, default=""),
    )


def strict_bound(evidence: SupportingFits, p: float = 0.9, confidence: float = 0.95) -> Bound:
    """The bound by the same method with the named model taken as true, for this threshold and these inspectors."""
    if (p, confidence) not in evidence.strict_bounds:
        evidence.strict_bounds[p, confidence] = _strict_bound(evidence, p, confidence)
    return evidence.strict_bounds[p, confidence]


def _strict_bound(evidence: SupportingFits, p: float, confidence: float) -> Bound:
    if evidence.named.penalised or evidence.named.model.loglike_never(p) > -np.inf:
        return replace(evidence.named.bound(p, confidence, "profile"), method="named model")
    try:
        return Bound(_from_flaws(evidence.strict, p, confidence)[1], "named model", confidence)
    except NoEstimate as reason:
        return Bound(None, "named model", confidence, str(reason))


def _from_flaws(fit: CurveFit, p: float, confidence: float) -> tuple[float, float, np.ndarray]:
    estimate = fit.quantile(p)
    x, theta = limit(fit, p, corrected_critical(fit, p, confidence))
    return estimate, float(fit.model.to_size(x)), theta


def threshold_margin(selected: SelectedModel, p: float) -> float:
    """How far the size rises at the upper limit of a threshold that was set from flawless specimens."""
    threshold = selected.threshold
    if selected.refit is None or threshold.upper == threshold.value:
        return 0.0
    if threshold.upper is None:
        raise NoEstimate(
            f"With {threshold.flawless} flawless specimens the threshold's own uncertainty cannot be judged. Add "
            f"flawless ones ({LEAST_FOR_LIMIT} at the very least), or fix the threshold with --threshold."
        )
    higher = a90_or_none(selected.refit(threshold.upper), p) or np.inf
    return max(0.0, float(np.log(higher / selected.fit.quantile(p))))


def factor_margin(
    evidence: SupportingFits, factor: int, size: float, p: float, confidence: float, copies: int = 1
) -> tuple[float, float]:
    """The median rise in size from the study's inspectors or specimens to new ones, and the margin above that."""
    mixed = evidence.mixed
    assert mixed is not None
    model, x = mixed.model, float(mixed.model.to_x(size))
    shortfall = evidence.population(factor, x, copies).shortfall(mixed.variance - mixed.sd[factor] ** 2, p)
    slope = rise_at(model, mixed.theta[None], np.array([p]), np.array([x]))[0]
    # Where the flexible curve is slower than the named one, the same shortfall costs more size.
    widths = [
        np.diff(np.log([a90_or_none(fit, q) or np.nan for q in (p - 0.3, p)]))[0]
        for fit in (evidence.flexible, evidence.named)
    ]
    per_x = np.log(model.to_size(x + 1e-3) / size) / 1e-3 * np.nan_to_num(widths[0] / widths[1], nan=1)
    middle, upper = np.quantile(shortfall, [0.5, confidence]) * per_x / max(slope, 1e-9)
    return float(middle), float(upper - middle)


def _from_mix(evidence: SupportingFits, size: float, p: float, confidence: float) -> float:
    """The study's flaws are a sample of the conditions too. Their mix is tilted toward the hard ones."""
    fit, mix = evidence.flexible, evidence.mix
    assert mix is not None
    model, flawed = fit.model, fit.model.named.flawed
    flaw = np.unique(model.flaw[flawed], return_inverse=True)[1]
    each = np.bincount(flaw, model.weight[flawed] * model.pod_of_each(fit.theta, float(model.to_x(size)))[mix.of_row])
    if each.std() < 1e-6:
        return 0.0
    tilt = np.maximum(1 - ndtri(confidence) * (each - each.mean()) / (each.std() * np.sqrt(len(each))), 0)
    tilt[each == each.min()] += 2 / (each == each.min()).sum()  # two more of the hardest, as Agresti and Coull add
    harder = model.over(np.bincount(mix.of_row, model.weight[flawed] * tilt[flaw]))
    return float(np.nan_to_num(np.log(model.to_size(harder.x_at(fit.theta[None], p)[0]) / size), nan=np.inf))


def _too_wide(selected: SelectedModel, margins: dict[str, float], p: float) -> NoEstimate:
    cause, threshold = max(margins, key=margins.__getitem__), selected.threshold
    if cause == "threshold":
        return threshold_too_high(threshold.value, threshold.upper)
    if cause in FACTORS:
        return NoEstimate(
            f"The bound never closes: so few {cause}s cannot rule out a new one who never reaches POD {p:g}. "
            f"Add {cause}s, or give --{cause} none for a bound that holds only for these."
        )
    return never_closes(p)


def threshold_too_high(value: float, upper: float | None) -> NoEstimate:
    """Why there is no bound, when the threshold's uncertainty is the cause."""
    return NoEstimate(
        f"The threshold for this PFA could be as high as {upper:.4g}, where these flaws give no "
        f"a90. Add flawless specimens, or fix the threshold with --threshold {value:.4g}."
    )
