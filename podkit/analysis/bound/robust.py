"""The robust bound: a margin for each thing that the study leaves unknown, added in quadrature.

    bound = centre · exp(√(m_flaws² + m_threshold² + m_mix² + m_specimen² + m_inspector²))

docs/bound.md defines it, and works an example through.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from ...constants import CENSORED_CORRECTION, CONFIDENCE, FARTHEST, POD
from ...errors import NoEstimate, Unsettled
from ...inference.bounds import Bound, upper_bound
from ...inference.limits import Critical, averaged_limit, corrected_critical
from ...inference.profile import upper_limit_x
from ...models.fit import CurveFit
from ...models.mixed import FACTORS
from ...wording import on_bound
from ...wording.finding import Finding
from ..blending import Claim, blended
from ..designs.finds import finds_bound
from ..fitting.supporting_fits import SupportingFits
from .margins import factor_allowance, mix_margin, threshold_margin


@dataclass(frozen=True)
class RobustBound:
    """A bound, the size that it starts from, its margins, and the departure that its last curve
    leans on most.
    """

    bound: Bound
    centre: float = np.nan
    margins: dict[str, float] = field(default_factory=dict)
    leans_on: str = ""
    source: SupportingFits | None = None  # the hits and misses, if the bound rests on them alone
    raised_for_design: bool = False  # to that of a design which nobody declared
    rival: str = ""  # the model that was nearly taken and raised the bound most, if any did
    rise_for_rivals: float = 0.0  # in log size


def robust_bound(
    fits: SupportingFits, p: float = POD, confidence: float = CONFIDENCE
) -> RobustBound:
    """The upper bound on the size at which a new inspector, on a new part, has POD p."""
    robust = _of_one_model(fits, p, confidence)
    if robust.bound.value is None:
        return robust
    claims = {}
    for rival, its_fits in fits.rivals:
        its_bound = _of_one_model(its_fits, p, confidence).bound
        if its_bound.value is None and rival.weight == 1:
            reason = on_bound.rival_has_no_bound(rival.name, its_bound.reason or Finding(""))
            return RobustBound(robust.bound.withheld(reason))
        claims[rival] = Claim(rival.weight, its_bound.value or farthest_size(fits))
    value = blended(robust.bound.value, claims.values())
    if value == robust.bound.value:
        return robust
    rival = max(claims, key=lambda rival: blended(robust.bound.required(), [claims[rival]]))
    return _raised_to(value, robust, rival.name)


def farthest_size(fits: SupportingFits) -> float:
    """The largest bound that is given. It stands for none, in a claim of less than full weight."""
    return FARTHEST * float(fits.selected.fit.model.size.max())


def _raised_to(value: float, robust: RobustBound, rival: str) -> RobustBound:
    """The rise joins the flaws' margin, because more flaws would tell the models apart."""
    margins = robust.margins
    if margins:
        others = sum(margin**2 for name, margin in margins.items() if name != "flaws")
        margins = margins | {"flaws": float(np.sqrt(np.log(value / robust.centre) ** 2 - others))}
    return replace(
        robust,
        bound=replace(robust.bound, value=value),
        margins=margins,
        rival=rival,
        rise_for_rivals=float(np.log(value / robust.bound.required())),
    )


def _of_one_model(fits: SupportingFits, p: float, confidence: float) -> RobustBound:
    try:
        if fits.selected.readings.finds_only:
            return RobustBound(finds_bound(fits.selected, p, confidence))
        try:
            return _from_relaxed_fit(fits, p, confidence)
        except Unsettled:
            if fits.as_hit_miss is None or not fits.as_hit_miss.can_relax:
                raise
            return _from_hits_and_misses(fits, fits.as_hit_miss, p, confidence)
    except NoEstimate as refusal:
        return RobustBound(Bound(None, "robust", confidence, refusal.reason))


def _from_relaxed_fit(fits: SupportingFits, p: float, confidence: float) -> RobustBound:
    centre = _relaxed_size(fits, p, confidence)
    if (p, confidence) not in fits.relaxed_limits:
        critical = _critical(fits, fits.relaxed, p, confidence)
        fits.relaxed_limits[p, confidence] = averaged_limit(fits.relaxed, p, critical)
    limit = fits.relaxed_limits[p, confidence]
    floor = _floor(fits, p, confidence)
    upper = max(limit.size, floor.required())

    margins = {"flaws": float(np.log(upper / centre))}
    margins["threshold"] = threshold_margin(fits.selected, p)
    if fits.mix is not None and fits.selected.readings.service is None:
        margins["mix"] = mix_margin(fits, centre, p, confidence)
    for factor in fits.factors_with_few_levels:
        allowance = factor_allowance(fits, factor, centre, p, confidence)
        margins[FACTORS[factor]] = allowance.margin
        # A shift downward is ignored, so that a weak inspector is never written off as chance.
        centre *= float(np.exp(max(allowance.shift, 0)))

    value = with_margins(centre, margins.values())
    if not 0 < centre < value <= farthest_size(fits):
        raise NoEstimate(_why_too_wide(fits, margins, p))
    error = _simulation_error(margins["flaws"], np.log(value / centre), fits.row_worth.simulations)
    positive = {name: margin for name, margin in margins.items() if margin > 0}
    is_corrected = limit.is_corrected and floor.is_corrected
    return RobustBound(
        Bound(value, "robust", confidence, error=error, is_corrected=is_corrected),
        centre,
        positive,
        _leans_on(fits.relaxed, limit.theta),
    )


def _relaxed_size(fits: SupportingFits, p: float, confidence: float) -> float:
    """The relaxed fit's size at POD p, once the named model has shown that POD rises to it."""
    fits.named.quantile(p)
    if fits.mix is None:
        fits.named.require_slope(confidence)
    if not fits.relaxed.converged:
        raise Unsettled(on_bound.cannot_relax())
    size = fits.relaxed.size_or_none(p)
    if size is None:
        raise NoEstimate(on_bound.never_closes(p))
    return size


def _floor(fits: SupportingFits, p: float, confidence: float) -> Bound:
    """The named model's bound, under which the robust one never goes."""
    named = named_bound(fits, p, confidence)
    if named.value is None:
        raise Unsettled(on_bound.no_named_bound(named.reason or Finding("")))
    return named


def named_bound(fits: SupportingFits, p: float = POD, confidence: float = CONFIDENCE) -> Bound:
    """The bound by the same method with the named model taken as true, for this threshold and these
    inspectors.
    """
    if (p, confidence) not in fits.named_bounds:
        try:
            if _beyond_relaxed(fits.named, p) or not fits.can_relax:
                # Firth's fit cannot weight its rows by what they are worth.
                worth = fits.row_worth.factor if fits.named.penalised else 1
                profile = upper_bound(fits.named, p, confidence, "profile", worth=worth)
                bound = Bound(profile.required(), "named model", confidence)
            else:
                bound = _corrected_bound(fits, p, confidence)
        except NoEstimate as refusal:
            bound = Bound(None, "named model", confidence, refusal.reason)
        fits.named_bounds[p, confidence] = bound
    return fits.named_bounds[p, confidence]


def _critical(fits: SupportingFits, fit: CurveFit, p: float, confidence: float) -> Critical:
    """A fit that is censored just above the threshold keeps too few values for r*, which then
    swings from 0 to 1 on a small change in the data.
    """
    if fits.selected.cap is not None:
        return Critical(float(ndtri(confidence)) + CENSORED_CORRECTION, is_computed=True)
    return corrected_critical(fit, p, confidence)


def _corrected_bound(fits: SupportingFits, p: float, confidence: float) -> Bound:
    fit = fits.weighted
    fit.quantile(p)
    critical = _critical(fits, fit, p, confidence)
    size = float(fit.model.to_size(upper_limit_x(fit, p, critical.value)[0]))
    return Bound(size, "named model", confidence, is_corrected=critical.is_computed)


def _beyond_relaxed(named: CurveFit, p: float) -> bool:
    """Whether the named fit has what the relaxed one does not vary: Firth's penalty, or a fitted
    ceiling.
    """
    return named.penalised or named.model.loglike_never(p) > -np.inf


def with_margins(centre: float, margins: Iterable[float]) -> float:
    """A size raised by independent margins, which add in quadrature."""
    with np.errstate(over="ignore"):
        return float(centre * np.exp(np.linalg.norm(list(margins))))


def _from_hits_and_misses(
    fits: SupportingFits, calls: SupportingFits, p: float, confidence: float
) -> RobustBound:
    """The same method on the calls, whose own named model is then the floor.

    Calls that size nearly separates can give a narrower bound than the responses' model does. So
    where that model has a bound, it is a second floor.
    """
    robust = replace(robust_bound(calls, p, confidence), source=calls)
    floor = named_bound(fits, p, confidence).value
    if robust.bound.value is None or floor is None:
        return robust
    size = fits.named.quantile(p)
    others = [margin for name, margin in robust.margins.items() if name != "flaws"]
    floor = with_margins(size, [np.log(max(floor / size, 1)), *others])
    return replace(robust, bound=replace(robust.bound, value=max(robust.bound.value, floor)))


def _why_too_wide(fits: SupportingFits, margins: dict[str, float], p: float) -> Finding:
    cause = max(margins, key=margins.__getitem__)
    threshold = fits.selected.threshold
    if cause == "threshold":
        return on_bound.threshold_too_high(threshold.value, threshold.upper)
    if cause in FACTORS:
        return on_bound.too_few_levels(cause, p)
    return on_bound.never_closes(p)


def _simulation_error(flaws_margin: float, whole_margin: float, simulations: int) -> float:
    """A standard deviation from n studies has the relative error 1/√(2n), and so has the flaws'
    margin.
    """
    return float(flaws_margin**2 / whole_margin / np.sqrt(2 * simulations)) if simulations else 0.0


def _leans_on(fit: CurveFit, theta: np.ndarray) -> str:
    """The kind of departure that lies farthest out in its prior at θ."""
    penalties = (fit.model.precision * theta**2)[fit.model.n_named :]
    strain: dict[str, float] = {}
    for term, penalty in zip(fit.model.terms, penalties, strict=True):
        kind = term.name if term.departure else "covariates"
        strain[kind] = strain.get(kind, 0.0) + penalty
    return max(strain, key=strain.__getitem__, default="")
