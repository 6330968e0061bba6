"""Detectors that learn are given a model for each fold, learnt without it.

No detector is known here by name.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions, Settings
from feature_extraction.detectors.method import Learner, Models, TrainingNeeds
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.parallel import HERE, Workers
from feature_extraction.sources import Source, chunks, load, strictly
from feature_extraction.tiles import evenly

from ..constants import FOLDS, MOST_FOLDS
from ..files.progress import collected, progress_bar
from ..wording import on_images
from ..wording.finding import Finding

_FLAWED_SHARE = 3 / 4  # of a learner's images, at most
_KEY_PIXELS = 256


@dataclass(frozen=True)
class Learnt:
    """For each method that got a model: one for each fold, and one from the whole study."""

    folds: dict[str, list[Any]]
    final: Models

    def notes(self, methods: Iterable[str], group: str | None) -> Iterator[Finding]:
        """How each method that learns was kept from the images that it scored, or why it did not
        learn.
        """
        for name in methods:
            method = ALL_METHODS[name]
            if method.learner and name in self.folds:
                yield on_images.cross_validated(method.title, method.learner.what, group)
            elif method.learner:
                yield on_images.not_learnt(method.title, method.learner.without)


class Folds(NamedTuple):
    """The images in an order that follows from their content, and the fold of each image."""

    order: np.ndarray
    fold: np.ndarray

    @classmethod
    def dealt(cls, order: np.ndarray, flaws: np.ndarray, unit: np.ndarray | None = None) -> "Folds":
        """Dealt out in that order, by each image's `unit` or else singly.

        Flawed images get a fold too, and so are scored as flawless ones are.
        """
        fold = np.empty(len(order), int)
        if unit is None:
            flawed = flaws[order] > 0
            fold[order] = np.where(flawed, np.cumsum(flawed), np.cumsum(~flawed)) % FOLDS
        else:
            fold[order] = pd.factorize(unit[order])[0] % MOST_FOLDS
        return cls(order, fold)


def any_learns(methods: Iterable[str]) -> bool:
    """Whether one of these detectors learns from the study."""
    return any(ALL_METHODS[name].learner for name in methods)


def order_by_content(
    learns: bool,
    sources: Sequence[Source],
    reading: ReadOptions,
    polarity: str,
    workers: Workers = HERE,
    progress: bool = False,
) -> np.ndarray:
    """An order of the images that their names and their order in the manifest have no part in.

    It takes a reading of every image, which is spared where nothing `learns`.
    """
    if not learns:
        return np.arange(len(sources))
    keys: list[tuple[bytes, float]] = []
    with progress_bar("Reading", len(sources), progress) as advance:
        for part in workers.map(
            partial(_content_keys, reading, polarity), chunks(sources), threads=True
        ):
            keys += part
            advance(len(part))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


def _content_keys(
    reading: ReadOptions, polarity: str, sources: Sequence[Source]
) -> list[tuple[bytes, float]]:
    """A digest of some pixels' ranks, which no gain or offset changes; and the sum, for ties."""
    sign = -1.0 if polarity == "dark" else 1.0
    keys = []
    for loaded in strictly(load(sources, reading, polarity)):
        pixels = loaded.image.ravel()
        ranks = np.argsort(sign * pixels[evenly(len(pixels), _KEY_PIXELS)], kind="stable")
        keys.append(
            (
                hashlib.sha256(ranks.astype("<u2").tobytes()).digest(),
                sign * float(np.nansum(pixels)),
            )
        )
    return keys


def training_images(
    needs: TrainingNeeds, flaws: np.ndarray, folds: np.ndarray
) -> np.ndarray | None:
    """The images to learn from, given each one's number of flaws; None if some fold would be left
    too few.
    """
    flawless = np.flatnonzero(flaws == 0)
    flawed = np.flatnonzero(flaws > 0) if needs.least_flaws else np.empty(0, int)
    flawed = flawed[evenly(len(flawed), int(_FLAWED_SHARE * needs.most_images))]
    flawless = flawless[evenly(len(flawless), needs.most_images - len(flawed))]
    rows = np.sort(np.concatenate([flawed, flawless]))
    outside_each_fold = [rows[folds[rows] != fold] for fold in range(folds.max() + 1)]
    # All images are scored alike, or their scores would not compare.
    enough = all(
        len(others) >= needs.least_images and flaws[others].sum() >= needs.least_flaws
        for others in outside_each_fold
    )
    return rows if enough else None


def cross_fit(
    methods: Iterable[str],
    samples: Callable[[Learner, np.ndarray], Iterable[Any]],
    flaws: np.ndarray,
    folds: np.ndarray,
    settings: Settings,
    workers: Workers,
    progress: bool,
    final: bool,
) -> Learnt:
    """`samples` gives a learner's samples of some images.

    With `final`, a model is learnt from them all too.
    """
    learnt = Learnt({}, {})
    count = folds.max() + 1
    for name in methods:
        learner = ALL_METHODS[name].learner
        if learner is None or (rows := training_images(learner, flaws, folds)) is None:
            continue
        sampled = list(samples(learner, rows))
        subsets = [folds[rows] != fold for fold in range(count)]
        if final:
            subsets.append(np.ones(len(rows), bool))
        tasks = ((list(compress(sampled, subset)), folds[rows][subset]) for subset in subsets)
        fit = partial(_fit, learner, settings)
        models = collected(
            "Training",
            workers.map(fit, tasks, threads=not learner.slow),
            len(subsets),
            progress and learner.slow,
        )
        learnt.folds[name] = models[:count]
        if final:
            learnt.final[name] = learner.align(
                models[-1], sampled, [models[fold] for fold in folds[rows]]
            )
    return learnt


def _fit(learner: Learner, settings: Settings, task: tuple[list[Any], np.ndarray]) -> Any:
    return learner.fit(*task, settings)
