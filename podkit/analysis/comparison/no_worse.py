"""Is a method's a90 at most so many times that of another? docs/qualifying.md defines the test.

Two methods can agree in their lines and their scatter, and yet differ in the tail that sets a90. So
the margin is widened. Where the data reject a standard model, or give the two methods different
ones, the relaxed models must pass too.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtrit

from ...constants import CONFIDENCE, FARTHEST, LINE_PARAMETERS, UNLIKE_TAILS
from ...records.comparison import RatioTest
from ...records.options.statistics import Options
from ...wording import on_comparison
from ..fitting.selection import SelectedModel
from ..fitting.supporting_fits import SupportingFits
from ..verdict import against_limit
from .matching import Matched
from .resampling import Resampled, as_observed, fewest_groups, named_a90, refitted_a90, resamples


class _LogRatio(NamedTuple):
    """An estimate, its resamples, and the factor on their spread."""

    observed: float
    resampled: np.ndarray
    widening: float


def ratio_limits(
    matched: Matched, named: Resampled, reference: int, options: Options
) -> Iterator[tuple[int, float | None, float | None]]:
    """The position of each other method, and the one-sided limits of its a90 over the reference's.

    `named` has the a90 of the standard models.
    """
    fits = [SupportingFits(method.selected, options) for method in matched.methods]
    widening = _widening(matched)
    for position in range(len(fits)):
        if position == reference:
            continue
        both = [position, reference]
        if not (np.isfinite(named.observed[both]).all() and all(_relaxes(fits[k]) for k in both)):
            yield position, None, None
            continue
        observed = as_observed(matched)
        standard = _log_ratio([named_a90(fits[k].selected, observed[k]) for k in both])
        resampled = _log_ratio(list(named.resampled[both]))
        ratios = [_LogRatio(standard[0], resampled, UNLIKE_TAILS * widening)]
        are_unlike = len({_shape(fits[k].selected) for k in both}) > 1
        if are_unlike or any(fits[k].rejects_named or fits[k].mix for k in both):
            relaxed, *blocks = (
                _log_ratio([_relaxed_a90(fits[k], block[k]) for k in both])
                for block in chain([observed], resamples(matched, options.seed))
            )
            ratios.append(_LogRatio(relaxed[0], np.concatenate(blocks), widening))
        unseen = max(_unseen_shift(fits[k].selected, observed[k][0]) for k in both)
        yield position, _limit(ratios, unseen, side=-1), _limit(ratios, unseen, side=1)


def ratio_test(
    title: str, against: str, lower: float | None, upper: float | None, max_ratio: float
) -> RatioTest:
    """The verdict that the ratio's limits give."""
    verdict = against_limit(lower, upper, max_ratio)
    reason = on_comparison.ratio_judged(verdict, title, against, lower, upper, max_ratio)
    return RatioTest(lower=lower, upper=upper, verdict=verdict, reason=reason, reservations=[])


def _shape(selected: SelectedModel) -> tuple[str | float | None, ...]:
    """What was chosen of a model. The resamples keep it, and so miss the doubt of that choice."""
    chosen = selected.settings
    return chosen.size_scale, chosen.response_scale, chosen.power, chosen.link


def _relaxes(fits: SupportingFits) -> bool:
    return fits.can_relax and fits.relaxed.converged


def _log_ratio(a90: list[np.ndarray]) -> np.ndarray:
    return np.log(a90[0] / a90[1])


def _relaxed_a90(fits: SupportingFits, counts: np.ndarray) -> np.ndarray:
    selected = fits.selected
    weights = counts[:, selected.rows]
    a90 = refitted_a90(fits.relaxed, weights)
    if selected.resample:  # a threshold that is set again moves both fits alike
        a90 *= named_a90(selected, counts) / refitted_a90(selected.fit, weights)
    return a90


def _unseen_shift(selected: SelectedModel, is_used: np.ndarray) -> float:
    """The shift in ln size that could well leave every hit and miss as it is; 0 for signals.

    Methods that made the same calls do so in every resample too. But a shift that is expected to
    turn three hits into misses turns none in one study of 20.
    """
    fit = selected.fit
    if fit.model.measured:
        return 0.0
    weight = fit.model.weight * is_used[selected.rows]
    size = fit.model.size

    def excess(shift: float) -> float:
        lost = weight @ (fit.pod(size) - fit.pod(size * np.exp(-shift)))
        return float(lost + np.log(1 - CONFIDENCE))

    farthest = np.log(FARTHEST)
    return float(brentq(excess, 0, farthest)) if excess(farthest) > 0 else np.inf


def _widening(matched: Matched) -> float:
    """Resamples of few flaws or groups spread too little, so Student's t takes the normal's place.

    A line and its scatter use up three flaws, and the mean uses up one group.
    """
    own_rows = [matched.joint.subset(matched.rows(k)) for k in range(len(matched.methods))]
    flaws = min(own.levels(own.flaw) for own in own_rows)
    units = [(flaws, max(flaws - LINE_PARAMETERS, 1))]
    units += [(groups, max(groups - 1, 1)) for own in own_rows if (groups := fewest_groups(own))]
    widest = max(stdtrit(free, CONFIDENCE) * np.sqrt(count / free) for count, free in units)
    return float(widest / ndtri(CONFIDENCE))


def _limit(ratios: list[_LogRatio], unseen: float, side: int) -> float | None:
    """The farthest out of their limits. A resample without an a90 counts as the most extreme."""
    limits = []
    for observed, resampled, widening in ratios:
        outward = np.where(np.isnan(resampled), np.inf, side * resampled)
        middle, far = np.quantile(outward, [0.5, CONFIDENCE], method="higher")
        if not np.isfinite([observed, far, unseen]).all():
            return None
        limits.append(side * observed + widening * np.hypot(far - middle, unseen))
    return float(np.exp(side * max(limits)))
