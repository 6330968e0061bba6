"""Confidence limits on the false-call rate."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ..constants import (
    CONFIDENCE,
    FALSE_CALL_CONFIDENCES,
    LEAST_FITTED_PFA,
    LEAST_SIGNALS,
    SITES_FOR_A_COUNT,
)
from ..files.text import natural_order
from ..inference.thresholds import exact_limits
from ..inference.tolerance import share_beyond
from ..quantities import Parameters
from ..records.analysis import AnalysisRecord
from ..records.details import ConditionCalls, FalseCallLimits, NoiseSummary
from ..records.readings import Readings
from .decision import Decision

_MOST_LEVELS = 30  # more are no test conditions, but the values of a measurement
_FARTHEST_SCORE = 8.0  # a threshold is taken as no farther out than this: a rate of 6e-16


def noise_summary(decision: Decision) -> NoiseSummary | None:
    """The fitted noise, if there is any, with the share of it that passes the threshold."""
    noise = decision.noise
    if noise is None:
        return None
    params = Parameters(noise.params.items(), signed=noise.params.keys() & {"mean"})
    pfa = float(noise.pfa(decision.threshold.value))
    return NoiseSummary(
        **vars(replace(noise, params=params)), pfa=pfa, called=decision.named_noise_calls
    )


def add_false_call_limits(analysis: AnalysisRecord, readings: Readings, decision: Decision) -> None:
    """Fill in `pfa_95` and `false_call_limits`.

    Where flawless sites and other noise both give the rate, the worse of the two counts. So does
    the noise's own count, where it has clearly more calls than its fitted distribution allows.
    A demonstration has few sites, so it goes by the tolerance limit of their responses.
    """
    threshold = decision.threshold
    evidence = []
    if analysis.flawless:
        sites = analysis.flawless if readings.placed else readings.flawless_sites
        evidence.append(_from_count(analysis.false_calls, analysis.flawless, sites))
    if readings.to_show and (scores := measured_noise(readings, decision)) is not None:
        by_tolerance = _from_tolerance(scores, readings.flawless_sites, threshold.value)
        evidence = [by_tolerance, *(each for each in evidence if each.lower > by_tolerance.rate)]
    noise = analysis.noise
    if noise and (noise.called is not None or not evidence):
        repeats = 1 if readings.noise else readings.repeats
        evidence.append(_from_noise(noise, repeats))
        counted = _from_count(noise.called or 0, noise.count, math.ceil(noise.count / repeats))
        if counted.lower > noise.pfa:
            evidence.append(counted)
    limits = max(evidence, key=lambda each: each.upper[-1], default=None)
    analysis.pfa_95 = limits.upper[-1] if limits else None
    if threshold.rate is not None and threshold.rate_limits:
        confidence, upper = zip(*threshold.rate_limits, strict=True)

        limits = FalseCallLimits(
            source="images",
            rate=threshold.observed_rate,
            lower=threshold.least_rate,
            confidence=list(confidence),
            upper=list(upper),
        )
    analysis.false_call_limits = limits


def measured_noise(readings: Readings, decision: Decision) -> np.ndarray | None:
    """The responses of the flawless rows, if they show their scatter and are too few to count."""
    if readings.flawless_sites >= SITES_FOR_A_COUNT:
        return None
    flawless = ~readings.flawed
    scores = readings.score[flawless]
    are_measured = np.isfinite(scores).all() and not readings.censored[flawless].any()
    are_enough = min(len(np.unique(scores)), readings.flawless_sites) >= LEAST_SIGNALS
    return scores if decision.on_responses and are_measured and are_enough else None


def false_calls_by_condition(readings: Readings, decision: Decision) -> list[ConditionCalls]:
    """The count for each inspector, and at each level of a covariate, where there are few.

    In whole images the flawless rows are no sites, and the false calls are counted by image.
    """
    factors = {} if readings.inspector is None else {"inspector": readings.inspector}
    if readings.covariates is not None:
        factors |= {str(name): column.to_numpy() for name, column in readings.covariates.items()}
    if readings.placed or not factors:
        return []
    conditions = []
    for factor, levels in factors.items():
        tested = sorted(pd.Series(levels[~readings.flawed]).dropna().unique(), key=natural_order)
        tested = [level for level in tested if level != ""]
        for level in tested if 1 < len(tested) <= _MOST_LEVELS else ():
            own = readings.subset(levels == level)
            calls = decision.hits(own)[~own.flawed]
            limits = _from_count(int(calls.sum()), len(calls), own.flawless_sites)
            name = f"{level:g}" if isinstance(level, float) else str(level)
            conditions.append(ConditionCalls(factor=factor, level=name, limits=limits))
    return conditions


def _from_count(calls: int, readings: int, sites: int) -> FalseCallLimits:
    """A site that was read several times counts once, since what misleads one may mislead all."""
    sites = min(sites, readings)
    worth = calls * sites / readings
    return FalseCallLimits(
        source="count",
        rate=calls / readings,
        lower=float(exact_limits(worth, sites, CONFIDENCE)[0]),
        confidence=list(FALSE_CALL_CONFIDENCES),
        upper=[float(exact_limits(worth, sites, level)[1]) for level in FALSE_CALL_CONFIDENCES],
        calls=calls,
        readings=readings,
        sites=sites,
    )


def _from_tolerance(scores: np.ndarray, sites: int, threshold: float) -> FalseCallLimits:
    """The share of the noise above the threshold, if the noise is normal or skewed toward it."""
    distance = float((threshold - scores.mean()) / scores.std(ddof=1))
    upper = [
        max(share_beyond(sites, distance, level), LEAST_FITTED_PFA)
        for level in FALSE_CALL_CONFIDENCES
    ]
    return FalseCallLimits(
        source="tolerance",
        rate=upper[0],
        lower=float(exact_limits(np.mean(scores > threshold) * sites, sites, CONFIDENCE)[0]),
        confidence=list(FALSE_CALL_CONFIDENCES),
        upper=upper,
    )


def _from_noise(noise: NoiseSummary, repeats: float) -> FalseCallLimits:
    """The limits of a normal tail area, by the noncentral t distribution, on the measured
    responses.

    They are exact for uncensored Gaussian or lognormal noise, and approximate otherwise.
    """
    count = max((noise.count - noise.censored) / repeats, 2)
    score = float(np.clip(-ndtri(noise.pfa), -_FARTHEST_SCORE, _FARTHEST_SCORE))
    t = score * np.sqrt(count - 1)

    def limit(confidence: float) -> float:
        def excess(shift: float) -> float:
            return (
                float(np.nan_to_num(stats.nct.cdf(t, count - 1, shift), nan=shift < t)) - confidence
            )

        reach = 5 + 3 * abs(t)
        return float(ndtr(-brentq(excess, t - reach, t + reach) / np.sqrt(count)))

    return FalseCallLimits(
        source="noise",
        rate=noise.pfa,
        lower=limit(1 - CONFIDENCE),
        confidence=list(FALSE_CALL_CONFIDENCES),
        upper=[limit(level) for level in FALSE_CALL_CONFIDENCES],
    )
