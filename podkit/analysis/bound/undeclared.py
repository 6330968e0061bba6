"""Designs that nobody declared, but that the data look like: finds only, and flaws that grow.

The bound may not go under that of the design's own method. Where that method has none, neither has
the study.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...constants import (
    CHECK_LEVEL,
    DESIGN_LEVEL,
    FINDS_REACH,
    LEAST_GROWTH_READINGS,
    LEAST_LEVELS,
    LEAST_MEASURED,
    LEAST_UNNAMED_GROUPS,
    LEVEL_REACH,
    OWN_CALLS_SHARE,
    OWN_LINE_SHARE,
    SHARE_REACH,
)
from ...errors import InputError, NoEstimate
from ...models.mixed import FACTORS, FLAW, fit_mixed
from ...records.options.groups import TAKES_FINDS
from ...records.options.statistics import Options
from ...records.readings import Readings, numbered
from ...wording import on_designs
from ...wording.finding import Finding
from ..blending import fading
from ..designs.crossings import GrowingFlaws, Series, as_series
from ..families import MODELS, load_family
from ..fitting.supporting_fits import SupportingFits
from .robust import robust_bound


class Suspected(NamedTuple):
    """What the data look like, and that design's bound at a POD and a confidence.

    The weight is under 1 where the signs just fall short.
    """

    sign: Finding
    bound: Callable[[float, float], float]
    weight: float

    @property
    def is_clear(self) -> bool:
        """Whether the signs pass their test."""
        return self.weight == 1


def suspected_designs(fits: SupportingFits) -> list[Suspected]:
    """Each design that the data look like."""
    selected = fits.selected
    readings = selected.readings
    measured = selected.fit.model.measured
    if readings.finds_only or (measured and readings.is_d):
        return []
    suspected = list(_like_growth(fits, as_series(readings, selected.decision, measured)))
    if selected.decision.on_responses and not readings.is_d:
        suspected += _like_finds(fits, as_series(readings, selected.decision, measured=True))
    return [design for design in suspected if design.weight > 0]


def _like_finds(fits: SupportingFits, series: Series) -> Iterator[Suspected]:
    """There is no miss, and yet the responses come within a standard deviation of the threshold."""
    excess = series.excess[np.isfinite(series.excess)]
    readings = fits.selected.readings
    is_tie = (readings.score == fits.selected.threshold.value) & (readings.censored == 0)
    no_miss = (series.hit | is_tie[readings.flawed]).all()
    if no_miss and len(excess) >= LEAST_MEASURED and excess.std() > 0:
        weight = fading(excess.min() / excess.std() - 1, FINDS_REACH)
        yield Suspected(on_designs.looks_like_finds(), partial(_as_finds, fits), weight)


def _as_finds(fits: SupportingFits, p: float, confidence: float) -> float:
    family = next(family for family in map(load_family, MODELS) if family.has(TAKES_FINDS))
    given = fits.options
    options = Options(size_scale=given.size_scale, response_scale=given.response_scale)
    finds = replace(fits.selected.readings, finds_only=True, covariates=None, service=None)
    try:
        selected = family.select(finds, options, fits.selected.decision)
    except InputError as error:
        raise NoEstimate(Finding(str(error))) from None
    return robust_bound(SupportingFits(selected, options), p, confidence).bound.required()


def _like_growth(fits: SupportingFits, series: Series) -> Iterator[Suspected]:
    """Groups of rows that each follow a line of their own, or switch from miss to hit
    at a size of their own.
    """
    readings = fits.selected.readings
    measured = np.isfinite(series.excess).any()
    if not measured and fits.mixed is not None:
        # Where a factor has most of the variance, size nearly separates each level's calls, as it
        # does those of a growing flaw.
        for factor in fits.factors_with_few_levels:
            name = FACTORS[factor]
            share = fits.for_pivot.sd[factor] ** 2 / fits.for_pivot.variance
            group = numbered(getattr(readings, name)[readings.flawed])
            least = OWN_CALLS_SHARE if _could_grow(series, group, LEAST_LEVELS) else OWN_LINE_SHARE
            if fits.mixed.count(factor) >= LEAST_LEVELS:
                sign = on_designs.levels_look_like_growth(name)
                if readings.given is not None:  # the flaws of a study of images do not grow
                    sign = on_designs.images_have_own_curves()
                elif fits.mixed.present[FLAW]:  # nor do flaws that are read again at one size
                    sign = on_designs.levels_have_own_curves(name)
                yield _growing(series, group, sign, fading(least - share, SHARE_REACH))
    if readings.is_d or not (fits.can_relax and fits.named.converged):
        return
    if measured and readings.specimen is not None:
        group = numbered(readings.specimen[readings.flawed])
        if _could_grow(series, group, LEAST_LEVELS):
            weight = _own_lines(series, group, OWN_LINE_SHARE)
            yield _growing(series, group, on_designs.levels_look_like_growth("specimen"), weight)
    for column, group in _unmodelled_groups(readings):
        if _could_grow(series, group, LEAST_UNNAMED_GROUPS):
            weight = _own_lines(series, group, 0) if measured else _own_calls(fits, group)
            yield _growing(series, group, on_designs.looks_like_growth(column), weight)
            if weight == 1:
                return


def _growing(series: Series, group: np.ndarray, sign: Finding, weight: float) -> Suspected:
    return Suspected(sign, GrowingFlaws(series, group, {}).bound, weight)


def _weight_of(p_value: float, level: float) -> float:
    return fading(np.log(max(p_value / level, 1)), np.log(LEVEL_REACH))


def _unmodelled_groups(readings: Readings) -> Iterator[tuple[str | None, np.ndarray]]:
    """Each column of labels that has no role and, last, the runs of rising size in the file."""
    rows = readings.flawed
    if readings.labels is not None:
        for name, labels in readings.labels.items():
            yield str(name), numbered(labels.to_numpy()[rows])
    if readings.row is not None and readings.specimen is None and readings.inspector is None:
        order = np.argsort(readings.row[rows], kind="stable")
        runs = np.cumsum(np.diff(readings.size[rows][order], prepend=0) < 0)
        yield None, runs[order.argsort()]


def _could_grow(series: Series, group: np.ndarray, least: int) -> bool:
    """Whether there are enough groups, typically of several sizes, and enough of them
    pass the threshold.
    """
    count = np.bincount(group)
    if not least <= len(count) <= len(group) / LEAST_GROWTH_READINGS:
        return False
    first_at_size = np.unique(numbered(group, series.log_size), return_index=True)[1]
    sizes = np.bincount(group[first_at_size])
    hits = np.bincount(group, series.hit)
    return bool(
        np.median(sizes) >= LEAST_GROWTH_READINGS
        and ((hits > 0) & (hits < count)).sum() >= LEAST_LEVELS
    )


def _own_lines(series: Series, group: np.ndarray, share: float) -> float:
    """The weight from the F test of a line for each group about a common cubic, which must also
    remove `share` of the variance.
    """
    rows = np.isfinite(series.excess)
    x = series.log_size[rows] - series.log_size.mean()
    cubic = np.vander(x, 4)
    common = series.excess[rows] - cubic @ np.linalg.lstsq(cubic, series.excess[rows])[0]
    group = np.unique(group[rows], return_inverse=True)[1]
    count = np.bincount(group)
    x = x - (np.bincount(group, x) / count)[group]
    left = common - (np.bincount(group, common) / count)[group]
    left -= x * (np.bincount(group, x * left) / np.maximum(np.bincount(group, x * x), 1e-12))[group]

    used = 2 * (len(count) - 1)
    spare = len(x) - 4 - used
    if used < 2 or spare < 2:
        return 0.0
    within = max(left @ left / spare, 1e-300)
    between = (common @ common - left @ left) / used
    removed = 1 - within / (common @ common / (len(x) - 4))
    p_value = stats.f.sf(between / within, used, spare)
    return min(fading(share - removed, SHARE_REACH), _weight_of(p_value, DESIGN_LEVEL))


def _own_calls(fits: SupportingFits, group: np.ndarray) -> float:
    """The weight from the likelihood-ratio test of a random effect for each group.

    Calls say little, so its level is that of a check.
    """
    model = fits.selected.fit.model
    with_groups = fit_mixed(*fits.extensible, group, model.inspector)
    if with_groups is None:
        return 0.0
    without = fits.mixed.loglike if fits.mixed else fits.named.highest_loglike
    return _weight_of(stats.chi2.sf(2 * (with_groups.loglike - without), 1) / 2, CHECK_LEVEL)
