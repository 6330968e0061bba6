"""The ways in which a study may depart from its named model, each a term with a prior that holds it
near 0.

docs/bound.md gives each one's equation and reason. The priors are in constants.py.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..constants import HIT_MISS_PRIORS, SIGNAL_PRIORS, USED_RESPONSE_SHARE, DeparturePriors
from ..inference.likelihood import Sample
from ._reading import SCATTER, SKEW, TAILS
from .flexible import BEND, BEND_HIGH, BEND_LOW, LEVELLED, Flexible, Term, U, X

_QUARTILES = (0, 0.25, 0.5, 0.75, 1)
_CLEAR_OF_NOISE = 2  # standard deviations above the noise's mean


def departures(
    model: Flexible, theta: np.ndarray, fixed: Collection[str]
) -> tuple[list[Term], Sample]:
    """The terms for the options that the user has not `fixed`, and the sample to fit them to."""
    priors = SIGNAL_PRIORS if model.measured else HIT_MISS_PRIORS
    slope = abs(theta[1])
    sample = model.sample
    terms = []
    if "size_scale" not in fixed:
        terms += _bends(model, priors, slope)
    if "link" not in fixed:
        terms.append(Term("shape", SKEW, prior_sd=priors.skew))
        terms.append(Term("shape", TAILS, prior_sd=priors.tails))
    terms += _interplay(model, priors, slope)
    if model.measured:
        terms.append(Term("scatter", SCATTER, LEVELLED, prior_sd=priors.scatter_by_size))
    if model.measured and "response_scale" not in fixed:
        sample = _without_strongest(sample, model.named.flawed, model.width)
        terms += _compression(model, theta, sample, priors)
    return [replace(term, departure=True) for term in terms], sample


def _bends(model: Flexible, priors: DeparturePriors, slope: float) -> list[Term]:
    """The mean may bend at the middle of the sizes, and at one standard deviation on each side."""
    terms = [
        Term("bend", of_size=BEND, prior_sd=priors.bend * slope),
        Term("bend", of_size=BEND_LOW, prior_sd=priors.side_bend * slope),
        Term("bend", of_size=BEND_HIGH, prior_sd=priors.side_bend * slope),
    ]
    if model.named.size_scale == "linear":
        terms.append(Term("bend", of_size=U, prior_sd=priors.log_size * slope))
    return terms


def _interplay(model: Flexible, priors: DeparturePriors, slope: float) -> list[Term]:
    """Each covariate may change the slope, and a measured response's scatter."""
    terms = []
    for covariate in model.terms:
        if covariate.factors == (covariate.name,):  # its main effect
            same_rows = Term("interplay", rows=covariate.rows, mix=covariate.mix)
            terms.append(replace(same_rows, of_size=X, prior_sd=priors.slope_by_covariate * slope))
            if model.measured:
                terms.append(replace(same_rows, slot=SCATTER, prior_sd=priors.scatter_by_covariate))
    return terms


def _without_strongest(sample: Sample, flawed: np.ndarray, width: np.ndarray) -> Sample:
    """The strongest responses count as "at least this": that is where an amplifier
    distorts most.
    """
    y = sample.y[0]
    status = sample.status[0]
    top = np.quantile(y[flawed], USED_RESPONSE_SHARE, method="higher")
    above = (y > top) & (top > 0) & (status >= 0)
    limit = top + width[y == top].max() / 2
    return sample._replace(
        y=np.where(above, limit, y)[None], status=np.where(above, 1, status).astype(np.int8)[None]
    )


def _compression(
    model: Flexible, theta: np.ndarray, sample: Sample, priors: DeparturePriors
) -> list[Term]:
    """Smooth changes in the response scale's slope, one between each two quartiles.

    With A(y) the area under a ramp from 0 to 1 between them, the term is A(y) − A(0) − A′(0)·y,
    which moves neither the threshold nor the slope there.
    """
    y = sample.y[0]
    signals = model.named.flawed & (sample.status[0] == 0)
    if (
        model.has_noise
    ):  # where noise explains the responses, nothing would stop the scale from going flat
        signals &= y > (theta[3] + _CLEAR_OF_NOISE) / theta[4]
    if not signals.any():
        return []
    terms = []
    for low, high in pairwise(np.unique(np.quantile(y[signals], _QUARTILES, method="nearest"))):
        ramp, area = _chord(y, np.where(sample.status[0] == 0, model.width, 0), low, high)
        ramp_at_threshold, area_at_threshold = _ramp(np.zeros(1), low, high)
        terms.append(
            Term(
                "compression",
                rows=area - area_at_threshold - ramp_at_threshold * y,
                mix=0.0,
                stretch=ramp - ramp_at_threshold,
                prior_sd=priors.compression * theta[2],
            )
        )
    return terms


def _ramp(y: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    ramp = np.clip((y - low) / (high - low), 0, 1)
    return ramp, (high - low) * ramp**2 / 2 + np.maximum(y - high, 0)


def _chord(
    y: np.ndarray, width: np.ndarray, low: float, high: float
) -> tuple[np.ndarray, np.ndarray]:
    """As `_ramp`, but of the chord across each interval, so that both its ends come out right."""
    ramp = _ramp(y, low, high)[0]
    lower = _ramp(y - width / 2, low, high)[1]
    upper = _ramp(y + width / 2, low, high)[1]
    return np.divide(upper - lower, width, out=ramp, where=width > 0), (lower + upper) / 2
