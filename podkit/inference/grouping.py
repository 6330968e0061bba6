"""Studies whose rows hang together, by flaw, specimen or inspector: their simulation, and what few
levels cost.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

_POINTS = 2**13  # draws of the pivot: its 95% quantile is then steady to about 0.5%
_VARIANCES = np.append(0, np.geomspace(1e-4, 1e5, 200))  # at which the pivot's equation is tabled


class Grouping(NamedTuple):
    """Each row's level; and the effects' standard deviation and fitted values, where all scatter
    has sd 1.

    A grouping that is `held` keeps its fitted effects in every simulated study.
    """

    levels: np.ndarray
    sd: float
    effects: np.ndarray
    held: bool = False


def grouped_normals(
    order: np.ndarray,
    groupings: Sequence[Grouping],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> np.ndarray:
    """Standard normals shaped (sources, sets, rows), whose first source carries the groupings'
    effects.

    They are dealt to the rows in `order`, so that the order in which the user gave them does not
    matter.
    """
    sets = shape[1]
    normals = rng.standard_normal((*shape, len(order)))
    if (np.diff(order) < 0).any():
        normals = normals[..., order.argsort()]
    normals[0] *= np.sqrt(1 - sum(grouping.sd**2 for grouping in groupings))
    for grouping in groupings:
        if grouping.held:
            normals[0] += grouping.effects[grouping.levels]
        else:
            turn = np.unique(grouping.levels[order], return_index=True)[1].argsort().argsort()
            normals[0] += (
                grouping.sd * rng.standard_normal((sets, len(turn)))[:, turn[grouping.levels]]
            )
    return normals


class Population(NamedTuple):
    """Draws of what a study's few levels leave unknown about their population, in units of the
    predictor.
    """

    variance: np.ndarray  # of the population
    seen: np.ndarray  # among the study's own levels
    lift: np.ndarray  # by which those levels raised the fitted predictor

    def shortfall(self, rest: float, p: float) -> np.ndarray:
        """How much more predictor a new level needs for POD p than the study's did, beside the
        variance `rest`.
        """
        return self.lift + ndtri(p) * (np.sqrt(rest + self.variance) - np.sqrt(rest + self.seen))


def population(
    information: np.ndarray,
    score: np.ndarray,
    share: np.ndarray,
    leverage: np.ndarray,
    rounding: float = 0.0,
) -> Population:
    """The generalised pivot (Weerahandi, 1993) for a factor's variance v, with the effects drawn
    given it.

    Along each axis j of the effects' `information`, with eigenvalue w and score s, the estimated
    effect s / w has the variance v + 1 / w. So each draw of χ² gives the v that solves

        Σ s² / (w (1 + w v)) = χ².

    `share` is each level's part of the rows, and `leverage` its part of the fit.

    Hits are whole numbers, so levels that differ can still have an s of nearly 0, which would show
    them to be exactly alike. So `rounding` is added to s²: in full on the strongest axis, and less
    on weaker ones, where no hit was in doubt. Those also count as less than a degree of freedom,
    in proportion to w / (w + `rounding`), because their s is nearly 0 whatever v is.
    """
    strength, axes = np.linalg.eigh(information)
    known = strength > 1e-7 * strength[-1]
    strength = np.where(known, strength, 0)
    pull = np.where(known, axes.T @ score, 0)
    uniform, normal = _points(len(score))
    squares = pull[known] ** 2 + rounding * (strength[known] / strength[-1]) ** 2
    weights = 1 / (strength[known] * (1 + strength[known] * _VARIANCES[:, None]))
    clarity = strength[known] / (strength[known] + rounding)
    freedom = clarity / clarity[-1]
    chi_squared = chdtri(freedom.sum(), uniform)
    variance = np.interp(-chi_squared, -(weights @ (freedom * squares)), _VARIANCES)[:, None]

    given_data = variance / (1 + strength * variance)  # each effect's variance, given its estimate
    # Eigenvectors come with either.
    signs = np.where(np.where(known, pull, axes.sum(axis=0)) < 0, -1, 1)
    effects = (given_data * pull + np.sqrt(given_data) * normal * signs) @ axes.T
    seen = effects**2 @ share - (effects @ share) ** 2
    return Population(variance[:, 0], seen, effects @ leverage)


@lru_cache(maxsize=8)
def _points(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sobol's points, which are the same in every run: one uniform, and a normal for each level."""
    from scipy.stats import qmc

    points = qmc.Sobol(count + 1, scramble=False).random(_POINTS) + 0.5 / _POINTS
    return points[:, 1], ndtri(np.delete(points, 1, axis=1))
