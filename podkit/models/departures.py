"""The ways in which a study may depart from its named model, each a term with a prior that holds it near 0.

The priors' widths were chosen on the development cases of studies/scenarios.py, and are the same for every study.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..inference.likelihood import Sample
from ._rows import SCATTER, SKEW, TAILS
from .flexible import BEND, BEND_HIGH, BEND_LOW, LEVELLED, Flexible, Term, U, X

BENDING, SCATTERING = "a bend against size", "scatter that changes with size"
SHAPE, COMPRESSION = "skew or long tails", "compression of the response"
INTERPLAY = "a covariate that changes the slope or the scatter"
_KEPT = 0.9  # the share of the responses whose values are used


def departures(model: Flexible, theta: np.ndarray, fixed: Collection[str]) -> tuple[list[Term], Sample]:
    """The terms for the options that are not `fixed`, and the sample to fit them to.

    A bend's prior is a share of `theta`'s slope. Hits and misses cannot tell a bend from skew or changing
    scatter, so there the terms add up to one allowance, and each is smaller.
    """
    slope, measured, sample = abs(theta[1]), model.threshold is not None, model.sample
    terms = []
    if "size_scale" not in fixed:
        terms += [Term(BENDING, of_size=BEND, prior_sd=(0.25 if measured else 0.1) * slope)]
        terms += [Term(BENDING, of_size=side, prior_sd=0.1 * slope) for side in (BEND_LOW, BEND_HIGH)]
        if model.named.size_scale == "linear":
            terms += [Term(BENDING, of_size=U, prior_sd=0.3 * slope)]
    if "link" not in fixed:
        terms += [Term(SHAPE, SKEW, prior_sd=0.6 if measured else 0.5), Term(SHAPE, TAILS, prior_sd=0.15)]
    for term in model.terms:
        if term.factors == (term.name,):
            terms += [Term(INTERPLAY, of_size=X, rows=term.rows, mix=term.mix, prior_sd=0.05 * slope)]
            terms += [Term(INTERPLAY, SCATTER, rows=term.rows, mix=term.mix, prior_sd=0.1)] * measured
    if measured:
        terms += [Term(SCATTERING, SCATTER, LEVELLED, prior_sd=0.5)]
        if "response_scale" not in fixed:
            sample = _without_strongest(sample, model.named.flawed)
            # Where noise explains the responses, nothing would stop the scale from going flat, and the fit with it.
            clear = sample.y[0] > (theta[3] + 2) / theta[4] if model.own > 3 else True
            terms += _stretches(sample, model.named.flawed & clear, theta[2])
    return [replace(term, departure=True) for term in terms], sample


def _without_strongest(sample: Sample, flawed: np.ndarray) -> Sample:
    """The strongest responses count as "at least this": that is where an amplifier distorts most."""
    y, status = sample.y[0], sample.status[0]
    top = np.quantile(y[flawed], _KEPT, method="higher")
    above = (y > top) & (top > 0) & (status >= 0)
    return sample._replace(y=np.where(above, top, y)[None], status=np.where(above, 1, status).astype(np.int8)[None])


def _stretches(sample: Sample, signals: np.ndarray, steepness: float) -> list[Term]:
    """Smooth changes in the response scale's slope, one between each two quartiles. None moves the threshold."""
    y = np.append(sample.y[0], 0)
    measured = sample.y[0][signals & (sample.status[0] == 0)]
    knots = np.quantile(measured, [0, 0.25, 0.5, 0.75, 1], method="nearest") if len(measured) else measured
    terms = []
    for low, high in pairwise(np.unique(knots)):
        ramp = np.clip((y - low) / (high - low), 0, 1)
        area = (high - low) * ramp**2 / 2 + np.maximum(y - high, 0)
        rows, slope = (area - area[-1] - ramp[-1] * y)[:-1], (ramp - ramp[-1])[:-1]
        terms.append(Term(COMPRESSION, rows=rows, mix=0.0, stretch=slope, prior_sd=0.7 * steepness))
    return terms
