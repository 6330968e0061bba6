"""What the threshold, the covariates, the specimens and the inspectors each add to a bound.

Each margin is a rise in the natural logarithm of size, at the bound's confidence.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...constants import FARTHEST, HARDEST_ADDED
from ...errors import NoEstimate
from ...inference.profile import rise_at
from ...models.fit import CurveFit
from ...wording import on_bound
from ..fitting.selection import SelectedModel
from ..fitting.supporting_fits import SupportingFits

_STEP = 1e-3  # in standardised size
_SIZES_FOR_LOWEST = 30  # it matters only where POD stays over 0.3, so a coarse search will do
_WIDTH_IN_POD = 0.3  # a curve's width is measured from POD p − 0.3 to p


class FactorAllowance(NamedTuple):
    """The median rise from the study's inspectors or specimens to new ones, and the margin above
    that.
    """

    shift: float
    margin: float


def threshold_margin(selected: SelectedModel, p: float) -> float:
    """How far the size rises at the upper limit of a threshold that was set from flawless
    specimens.
    """
    threshold = selected.threshold
    if selected.refit is None or threshold.upper == threshold.value:
        return 0.0
    if threshold.upper is None:
        raise NoEstimate(on_bound.threshold_unjudged(threshold.flawless))
    higher = selected.refit(threshold.upper).size_or_none(p) or np.inf
    return max(0.0, float(np.log(higher / selected.fit.quantile(p))))


def mix_margin(fits: SupportingFits, size: float, p: float, confidence: float) -> float:
    """The study's flaws are a sample of the conditions too, so their mix is tilted toward the hard
    ones.

    A flaw whose POD at `size` is t standard deviations above the mean of n gets the weight 1 −
    z·t/√n. That lowers the mean POD by z of its standard errors.
    """
    assert fits.mix is not None
    model = fits.relaxed.model
    theta = fits.relaxed.theta
    weight = model.weight[model.named.flawed]
    flaw = np.unique(model.flaw[model.named.flawed], return_inverse=True)[1]
    pod = np.bincount(
        flaw, weight * model.pod_of_each(theta, float(model.to_x(size)))[fits.mix.of_row]
    )
    if pod.std() < 1e-6:
        return 0.0
    tilt = np.maximum(
        1 - ndtri(confidence) * (pod - pod.mean()) / (pod.std() * np.sqrt(len(pod))), 0
    )
    hardest = pod == pod.min()
    tilt[hardest] += HARDEST_ADDED / hardest.sum()
    harder = model.over(np.bincount(fits.mix.of_row, weight * tilt[flaw]))
    harder_size = model.to_size(harder.x_at(theta[None], p)[0])
    return float(np.nan_to_num(np.log(harder_size / size), nan=np.inf))


def factor_allowance(
    fits: SupportingFits, factor: int, size: float, p: float, confidence: float, copies: int = 1
) -> FactorAllowance:
    """The pivot's shortfall in the predictor, brought to log size by the curve's slope."""
    mixed = fits.for_pivot
    x = float(mixed.model.to_x(size))
    other_variance = mixed.variance - mixed.sd[factor] ** 2
    shortfall = fits.population(factor, x, copies).shortfall(other_variance, p)
    predictor_per_x = rise_at(mixed.model, mixed.theta[None], np.array([p]), np.array([x]))[0]
    log_size_per_x = np.log(mixed.model.to_size(x + _STEP) / size) / _STEP
    # Where the relaxed curve is slower than the named one, the same shortfall costs more size.
    slower = _slower(fits.relaxed, fits.named, p)
    if not mixed.model.measured:  # the named slope may have run away, where the pivot's is held
        slower *= mixed.pooled_slope / fits.named.theta[1]
    middle, upper = (
        np.quantile(shortfall, [0.5, confidence])
        * log_size_per_x
        * slower
        / max(predictor_per_x, 1e-9)
    )
    return FactorAllowance(float(middle), float(upper - middle))


def _slower(relaxed: CurveFit, named: CurveFit, p: float) -> float:
    """How many times more log size the relaxed curve takes to climb its last part to p."""
    tested = named.model.size[named.model.size > 0]
    # A curve with a bend may turn up again toward small sizes.
    sizes = np.geomspace(tested.min() / FARTHEST, tested.max(), _SIZES_FOR_LOWEST)
    lowest_pod = max(float(fit.pod(sizes).min()) for fit in (relaxed, named))
    start = max(p - _WIDTH_IN_POD, (p + lowest_pod) / 2)
    widths = [
        np.log((fit.size_or_none(p) or np.nan) / (fit.size_or_none(start) or np.nan))
        for fit in (relaxed, named)
    ]
    if not (widths[0] > 0 and widths[1] > 0):
        raise NoEstimate(on_bound.no_slope_for_groups())
    return float(widths[0] / widths[1])
