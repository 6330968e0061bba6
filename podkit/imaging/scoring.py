"""One score for each image of a study and each method, with no image judged by a model that saw it."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import METHODS, ReadOptions, Settings
from feature_extraction.detectors.method import Example, Learner
from feature_extraction.detectors.methods import detect
from feature_extraction.extraction import BATCH_PIXELS
from feature_extraction.indications import strongest, to_table
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source, batches, chunks, load, strictly

from ..errors import InputError
from .crossfit import Learnt, assign_folds, cross_fit
from .statistics import image_statistics


@dataclass(frozen=True)
class Scorer:
    """The methods and their settings. `learnt` has a model for each fold, for the methods that got one."""

    methods: tuple[str, ...]
    settings: Settings
    learnt: dict[str, list[Any]]

    def __call__(self, stack: np.ndarray, folds: np.ndarray) -> dict[str, np.ndarray]:
        """Each method's winning record for each image."""
        return {method: self._winners(stack, folds, method) for method in self.methods}

    def _winners(self, stack: np.ndarray, folds: np.ndarray, method: str) -> np.ndarray:
        if method not in self.learnt:
            return strongest(detect(stack, method, self.settings), METHODS[method].score)
        parts = []
        for fold in np.unique(folds):
            own = stack if len(stack) == 1 else stack[folds == fold]
            part = strongest(detect(own, method, self.settings, self.learnt[method][fold]), METHODS[method].score)
            part["index"] = np.flatnonzero(folds == fold)
            parts.append(part)
        return np.sort(np.concatenate(parts), order="index")


@dataclass(frozen=True)
class Scores:
    """Each method's winning indications, each image's statistics, and what was learnt from the whole study."""

    tables: dict[str, pd.DataFrame]
    statistics: pd.DataFrame
    learnt: Learnt


def score_stack(
    stack: np.ndarray, size: np.ndarray, methods: tuple[str, ...], settings: Settings
) -> dict[str, pd.DataFrame]:
    """The winning indications of images in memory."""
    folds = assign_folds(size)

    def samples(learner: Learner, rows: np.ndarray) -> Iterable[Any]:
        return (learner.sample(Example(image, len(rows), settings)) for image in stack[rows])

    scorer = Scorer(methods, settings, cross_fit(methods, samples, size, folds, settings, final=False).folds)
    step = max(1, BATCH_PIXELS // stack[0].size)
    parts = [scorer(stack[k : k + step], folds[k : k + step]) for k in range(0, len(stack), step)]
    count = np.arange(len(stack))
    return {m: to_table(np.concatenate([part[m] for part in parts]), m, count, count) for m in methods}


def score_sources(
    sources: list[Source],
    size: np.ndarray,
    folds: np.ndarray,
    methods: tuple[str, ...],
    settings: Settings,
    reading: ReadOptions,
    workers: Workers,
    advance: Callable[[int], None],
) -> Scores:
    """The winning indications of images on disk, a few of which are in memory at a time."""

    def samples(learner: Learner, rows: np.ndarray) -> Iterable[Any]:
        stream = strictly(load([sources[k] for k in rows], reading, settings.polarity))
        return (learner.sample(Example(loaded.image, len(rows), settings)) for loaded in stream)

    learnt = cross_fit(methods, samples, size, folds, settings)
    scorer = Scorer(methods, settings, learnt.folds)
    tasks = chunks(list(zip(sources, folds.tolist(), strict=True)))
    parts = []
    for part in workers.map(partial(_score_chunk, scorer, reading), tasks, threads=True):
        parts += part
        advance(sum(len(statistics) for _, statistics in part))
    statistics = pd.concat([statistics for _, statistics in parts], ignore_index=True)
    names = [source.name for source in sources]
    tables = {
        m: to_table(np.concatenate([found[m] for found, _ in parts]), m, names, statistics["frame"]) for m in methods
    }
    return Scores(tables, statistics, learnt)


def _score_chunk(
    scorer: Scorer, reading: ReadOptions, task: Sequence[tuple[Source, int]]
) -> list[tuple[dict[str, np.ndarray], pd.DataFrame]]:
    parts = []
    for batch, stack in batches(strictly(load((source for source, _ in task), reading, scorer.settings.polarity))):
        statistics = image_statistics(stack, scorer.settings.polarity)
        for loaded, masked in zip(batch, statistics["masked"], strict=True):
            if masked == 1:
                source = task[loaded.position][0]
                raise InputError(
                    f"{source.origin}{source.path}: every pixel is NaN. Export it again, or remove the row."
                )
        statistics["frame"], statistics["height"], statistics["width"] = (
            [loaded.frame for loaded in batch],
            *stack.shape[1:],
        )
        statistics["sha256"] = [hashlib.sha256(np.ascontiguousarray(image).data).hexdigest() for image in stack]
        parts.append((scorer(stack, np.array([task[loaded.position][1] for loaded in batch])), statistics))
    return parts
