"""From a fit to the three sizes that are reported, withholding what the data do not support."""

from dataclasses import replace

import numpy as np

from ..errors import NoEstimate
from ..inference.bounds import FARTHEST, Bound, signed_roots
from ..inference.thresholds import LEAST_FOR_LIMIT
from ..models.results import PodResults
from ..records.analysis import Estimate
from ..records.options import Options
from .checklist import FEW_SIZES
from .choice import Choice, a90_or_none
from .diagnostics import contradiction

LABELS = {"a50": "a50", "a90": "a90", "a90_95": "a90/95"}
_FEW_FAILED = 0.01  # fewer cannot move a 95% quantile much, and are reported without a warning


def estimate(fit: PodResults, description: str, bound: Bound) -> Estimate:
    """The sizes that a fit and its bound give, as they stand."""
    found = Estimate(
        description=description, bound=bound.method, level=bound.level, draws=bound.draws, failed_draws=bound.failed
    )
    reach = FARTHEST * fit.model.size.max()
    try:
        if fit.converged and fit.slope_p < 0.95:  # otherwise `quantile` has the plainer reason
            fit.require_slope(0.95)
        found.a50 = a50 if (a50 := a90_or_none(fit, 0.5)) and a50 <= reach else None
        if (a90 := fit.quantile(0.9)) > reach:
            raise NoEstimate(
                f"POD does not reach 0.9: the fitted curve is at {float(fit.pod(reach / FARTHEST)):.2f} at the "
                f"largest size tested, and still below 0.9 at {FARTHEST} times that size."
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


def marked(found: Estimate, fit: PodResults) -> Estimate:
    """List the sizes that lie outside those tested."""
    tested = fit.model.size[fit.model.flawed]
    sizes = {name: getattr(found, name) for name in LABELS}
    found.extrapolated = [name for name, size in sizes.items() if size and not tested.min() <= size <= tested.max()]
    return found


def leading_estimate(choice: Choice, options: Options) -> tuple[Estimate, Bound]:
    """The estimate that leads, with the threshold's uncertainty in its bound, and the bound for its band."""
    fit = choice.fit
    bound = fit.bound(method=options.bound, seed=options.seed)
    if bound.value is not None and options.bound != "handbook":
        try:
            bound = _with_threshold(choice, bound)
            _require_support(fit, bound)
        except NoEstimate as reason:
            bound = replace(bound, value=None, reason=str(reason), critical=None)
    found = estimate(fit, choice.description, bound)
    if beyond := [LABELS[name] for name in found.extrapolated if name != "a50"]:
        tested = fit.model.size[fit.model.flawed]
        found.warnings.append(
            f"{' and '.join(beyond)} {'lie' if beyond[1:] else 'lies'} outside the sizes tested ({tested.min():.4g} "
            f"to {tested.max():.4g}): an extrapolation that rests on the model alone. Add flaws of such sizes."
        )
    if found.a90 and found.a90 > fit.model.size.max():
        found.warnings.insert(0, "POD does not reach 0.9 at any size that was tested.")
    if found.a90_95 and bound.failed > _FEW_FAILED * bound.draws:
        found.warnings.append(
            f"{bound.failed} of {bound.draws} bootstrap refits failed; the bound rests on the others."
        )
    return found, bound


def _with_threshold(choice: Choice, bound: Bound) -> Bound:
    """Add the threshold's share to the bound: the two margins in log size combine as independent errors."""
    threshold, fit = choice.threshold, choice.fit
    if choice.refit is None or threshold.upper == threshold.value or bound.value is None:
        return bound
    if threshold.upper is None:
        raise NoEstimate(
            f"With {threshold.flawless} flawless specimens the threshold's own uncertainty cannot be judged. Add "
            f"flawless ones ({LEAST_FOR_LIMIT} at the very least), or fix the threshold with --threshold."
        )
    a90, higher = fit.quantile(0.9), a90_or_none(choice.refit(threshold.upper)) or np.inf
    value = a90 * float(np.exp(np.hypot(np.log(bound.value / a90), max(0, np.log(higher / a90)))))
    if not value <= FARTHEST * fit.model.size.max():
        raise NoEstimate(
            f"The threshold for this PFA could be as high as {threshold.upper:.4g}, where these flaws give no "
            f"a90. Add flawless specimens, or fix the threshold with --threshold {threshold.value:.4g}."
        )
    x = float(fit.model.to_x(value))
    if bound.method == "wald":
        x90, x_bound = fit.model.to_x([a90, bound.value])
        root = (bound.critical or 0) * (x - x90) / (x_bound - x90)
    else:
        root = signed_roots(fit.model, fit.model.sample, fit.theta[None], x, 0.9)[0]
    return replace(bound, value=value, critical=float(root) if root > 0 else None)


def _require_support(fit: PodResults, bound: Bound) -> None:
    if seen := contradiction(fit.model, bound.value or np.inf):
        raise NoEstimate(
            f"The model's bound is contradicted by the detections: {seen.misses} of the largest {seen.flaws} flaws "
            "were missed, all of them above that bound. Look for a cause other than size."
        )
    sizes = np.unique(fit.model.size[fit.model.flawed])
    if len(sizes) <= FEW_SIZES and not sizes[0] <= fit.quantile(0.9) <= sizes[-1]:
        raise NoEstimate(
            f"a90 lies outside the only {len(sizes)} sizes tested, and so few cannot show that the curve holds "
            "there. Add flaws of other sizes."
        )
