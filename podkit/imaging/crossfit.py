"""Detectors that learn are given a model for each fold, learnt without it. No detector is known here by name."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import Settings
from feature_extraction.detectors.method import Learner
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.parallel import Workers
from feature_extraction.tiles import evenly

from ..files.progress import progress_bar

FOLDS, MOST_FOLDS = 5, 10


@dataclass(frozen=True)
class Learnt:
    """For each method that got a model: one for each fold, and one from the whole study."""

    folds: dict[str, list[Any]]
    final: dict[str, Any]

    def notes(self, methods: Iterable[str], group: str | None) -> list[str]:
        """How each method that learns was kept from the images that it scored."""
        apart = "it" if group is None else f"its {group}"
        return [
            f"{ALL_METHODS[name].title} scored each image with {learner.what} learnt without {apart}."
            if name in self.folds
            else f"{ALL_METHODS[name].title} {learner.without}."
            for name in methods
            if name in ALL_METHODS and (learner := ALL_METHODS[name].learner)
        ]


def assign_folds(size: np.ndarray, groups: Sequence[Any] | np.ndarray | None = None) -> np.ndarray:
    """A fold for each image. Flawed images get one too, so that they are scored just as flawless ones are."""
    if groups is not None:
        return pd.factorize(np.asarray(groups))[0] % MOST_FOLDS
    return np.where(size > 0, np.cumsum(size > 0), np.cumsum(size == 0)) % FOLDS


def training_images(learner: Learner, flaws: np.ndarray, folds: np.ndarray) -> np.ndarray | None:
    """The images to learn from, given each one's number of flaws; None if some fold would be left too few."""
    rows = np.flatnonzero(flaws == 0)
    flawed = np.flatnonzero(flaws > 0)[: len(flaws) * bool(learner.least_flaws)]
    flawed = flawed[evenly(len(flawed), learner.most_images * 3 // 4)]
    rows = np.sort(np.concatenate([flawed, rows[evenly(len(rows), learner.most_images - len(flawed))]]))
    others = [rows[folds[rows] != fold] for fold in range(folds.max() + 1)]
    # All images are scored alike, or their scores would not compare.
    enough = all(len(some) >= learner.least_images and flaws[some].sum() >= learner.least_flaws for some in others)
    return rows if enough else None


def cross_fit(
    methods: Iterable[str],
    samples: Callable[[Learner, np.ndarray], Iterable[Any]],
    flaws: np.ndarray,
    folds: np.ndarray,
    settings: Settings,
    workers: Workers | None = None,
    progress: bool = False,
    final: bool = True,
) -> Learnt:
    """`samples` gives a learner's samples of some images."""
    learnt = Learnt({}, {})
    for name in methods:
        learner = ALL_METHODS[name].learner if name in ALL_METHODS else None
        if learner is None or (rows := training_images(learner, flaws, folds)) is None:
            continue
        own, count = list(samples(learner, rows)), folds.max() + 1
        chosen = [folds[rows] != fold for fold in range(count + final)]  # the last fold is nobody's
        tasks = ((list(compress(own, some)), folds[rows][some]) for some in chosen)
        models = []
        with progress_bar("Training", len(chosen), progress and learner.slow) as advance:
            for model in (workers or Workers()).map(partial(_fit, learner, settings), tasks, threads=not learner.slow):
                models.append(model)
                advance(1)
        learnt.folds[name] = models[:count]
        learnt.final[name] = learner.align(models[-1], own, [models[fold] for fold in folds[rows]])
    return learnt


def _fit(learner: Learner, settings: Settings, task: tuple[list[Any], np.ndarray]) -> Any:
    return learner.fit(*task, settings)
