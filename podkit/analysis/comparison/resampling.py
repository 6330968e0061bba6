"""A paired bootstrap of a90: the same resamples of specimens and inspectors for every method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...constants import FARTHEST, LEAST_LEVELS, POD, RESAMPLES
from ...inference.likelihood import Sample
from ...inference.newton import maximize
from ...models.fit import CurveFit
from ...records.readings import Readings
from ..fitting.selection import SelectedModel
from .matching import UNUSED, ComparedMethod, Matched

_CELLS = 500_000  # rows times resamples, in memory at once


class Resampled(NamedTuple):
    """Each method's a90 on the rows that are compared, and in each resample; NaN for none."""

    observed: np.ndarray
    resampled: np.ndarray


def resampled_a90(group: Matched, seed: int) -> Resampled:
    """The standard model is refitted, and scaled to the a90 that is reported."""

    def in_each(block: list[np.ndarray]) -> list[np.ndarray]:
        return list(map(_reported_a90, group.methods, block))

    observed = np.array([method.analysis.a90 or np.nan for method in group.methods])
    if any(UNUSED in places for places in group.places):
        observed = np.ravel(in_each(as_observed(group)))
    return Resampled(observed, np.concatenate(list(map(in_each, resamples(group, seed))), axis=1))


def _reported_a90(method: ComparedMethod, counts: np.ndarray) -> np.ndarray:
    fitted = method.selected.fit.size_or_none()
    if not (method.analysis.a90 and fitted):
        return np.full(len(counts), np.nan)
    return named_a90(method.selected, counts) * method.analysis.a90 / fitted


def resamples(matched: Matched, seed: int) -> Iterator[list[np.ndarray]]:
    """In blocks: for each method, how often each of its readings occurs in each resample."""
    rng = np.random.default_rng(seed)
    step = max(1, _CELLS // len(matched.joint.size))
    for sets in np.diff([*range(0, RESAMPLES, step), RESAMPLES]):
        counts = _resample(matched, sets, rng)
        yield [np.where(places == UNUSED, 0, counts[:, places]) for places in matched.places]


def as_observed(matched: Matched) -> list[np.ndarray]:
    """The same for the study itself, as one resample."""
    return [(places != UNUSED)[None].astype(int) for places in matched.places]


def fewest_groups(joint: Readings) -> int:
    """How many specimens or inspectors are resampled, whichever are fewer; 0 if neither are."""
    return min((joint.levels(labels) for labels in _groups(joint) if labels is not None), default=0)


def named_a90(selected: SelectedModel, counts: np.ndarray) -> np.ndarray:
    """In each resample, with the threshold set again if it was an estimate."""
    sample = selected.resample(counts) if selected.resample else None
    return refitted_a90(selected.fit, counts[:, selected.rows], sample)


def refitted_a90(fit: CurveFit, counts: np.ndarray, sample: Sample | None = None) -> np.ndarray:
    """A fit's a90 with each row of weights; NaN where it has none."""
    model = fit.model
    weight = np.ascontiguousarray(counts * model.sample.weight)
    sample = (model.sample if sample is None else sample)._replace(weight=weight)
    optima = maximize(model, sample, np.tile(fit.theta, (len(counts), 1)), tolerance=1e-6)
    a90 = model.to_size(model.x_at(optima.theta, POD))
    # A resample with few distinct values near the threshold can drive σ to 0. Its curve is a step,
    # with an a90.
    settled = optima.converged | ~model.is_sound(optima.theta)
    return np.where(settled & (a90 > 0) & (a90 <= FARTHEST * model.size.max()), a90, np.nan)


def _groups(readings: Readings) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The specimens and the inspectors, where there are at least three and they hold
    several rows.
    """
    specimens = LEAST_LEVELS <= readings.levels(readings.specimen) < readings.levels(readings.flaw)
    inspectors = LEAST_LEVELS <= readings.levels(readings.inspector) < readings.flawed.sum()
    return readings.specimen if specimens else None, readings.inspector if inspectors else None


def _resample(matched: Matched, sets: int, rng: np.random.Generator) -> np.ndarray:
    """How often each joint row occurs in each resample of whole specimens, or else flaws, crossed
    with the inspectors.

    Flawed and flawless ones keep their numbers, and so do those that only some methods have.
    """
    joint = matched.joint
    read_by = np.zeros((len(joint.size), len(matched.methods)), bool)
    for method in range(len(matched.methods)):
        read_by[matched.rows(method), method] = True

    def drawn(labels: np.ndarray, traits: np.ndarray) -> np.ndarray:
        of_unit = pd.DataFrame(traits).groupby(labels).transform("any").to_numpy()
        stratum = np.unique(~of_unit, axis=0, return_inverse=True)[1].ravel()
        counts = np.zeros((sets, len(labels)), int)
        for rows in stratum == np.unique(stratum)[:, None]:
            unit, names = pd.factorize(labels[rows])
            even = np.full(len(names), 1 / len(names))
            counts[:, rows] = rng.multinomial(len(names), even, sets)[:, unit]
        return counts

    specimen, inspector = _groups(joint)
    unit = joint.flaw if specimen is None else specimen
    counts = drawn(unit, np.column_stack([joint.flawed, read_by]))
    if inspector is not None:
        counts *= drawn(inspector, read_by)
    for flawless in (read_by & ~joint.flawed[:, None]).T:  # a threshold needs some flawless rows
        counts[np.ix_(~counts[:, flawless].any(axis=1), flawless)] = 1
    return counts
