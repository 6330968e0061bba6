"""One score for each image of a study and each method, with no image judged by a model that saw it."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from feature_extraction import METHODS, NoiseModel, ReadOptions, Settings
from feature_extraction.adaptive.noise import MOST_TILES, evenly, sample_tiles
from feature_extraction.extraction import BATCH_PIXELS
from feature_extraction.indications import strongest, to_table
from feature_extraction.methods import detect
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source, batches, chunks, load, strictly

from .errors import InputError
from .screening.envelope import image_statistics

FOLDS, MOST_FOLDS = 5, 10
LEAST_TO_LEARN = 8


@dataclass(frozen=True)
class Scorer:
    """The methods and their settings. `noise` holds the adaptive method's model for each fold."""

    methods: tuple[str, ...]
    settings: Settings
    noise: tuple[NoiseModel | None, ...]

    def __call__(self, stack: np.ndarray, folds: np.ndarray) -> dict[str, np.ndarray]:
        """Each method's winning record for each image."""
        return {method: self._winners(stack, folds, method) for method in self.methods}

    def _winners(self, stack: np.ndarray, folds: np.ndarray, method: str) -> np.ndarray:
        if method != "adaptive":
            return strongest(detect(stack, method, self.settings), METHODS[method].score)
        parts = []
        for fold in np.unique(folds):
            part = strongest(
                detect(stack if len(stack) == 1 else stack[folds == fold], method, self.settings, self.noise[fold]),
                "snr",
            )
            part["index"] = np.flatnonzero(folds == fold)
            parts.append(part)
        return np.sort(np.concatenate(parts), order="index")


@dataclass(frozen=True)
class Scores:
    """Each method's winning indications, each image's statistics, and the noise of all flawless images."""

    tables: dict[str, pd.DataFrame]
    statistics: pd.DataFrame
    noise: NoiseModel | None


def assign_folds(size: np.ndarray, groups: Sequence[str] | None = None) -> np.ndarray:
    """A fold for each image. Flawed images get one too, so that they are scored just as flawless ones are."""
    if groups is not None:
        return pd.factorize(np.asarray(groups))[0] % MOST_FOLDS
    return np.where(size > 0, np.cumsum(size > 0), np.cumsum(size == 0)) % FOLDS


def score_stack(
    stack: np.ndarray, size: np.ndarray, methods: tuple[str, ...], settings: Settings
) -> dict[str, pd.DataFrame]:
    """The winning indications of images in memory."""
    folds = assign_folds(size)
    scorer = _scorer(lambda rows: stack[rows], size, folds, methods, settings)[0]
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

    def images(rows: np.ndarray) -> Iterable[np.ndarray]:
        return (loaded.image for loaded in strictly(load([sources[k] for k in rows], reading, settings.polarity)))

    scorer, samples = _scorer(images, size, folds, methods, settings)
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
    return Scores(tables, statistics, _learn(samples, settings))


def _scorer(
    images: Callable[[np.ndarray], Iterable[np.ndarray]],
    size: np.ndarray,
    folds: np.ndarray,
    methods: tuple[str, ...],
    settings: Settings,
) -> tuple[Scorer, list[np.ndarray]]:
    rows = np.flatnonzero(size == 0)
    rows = rows[evenly(len(rows), MOST_TILES if "adaptive" in methods else 0)]
    samples = [sample_tiles(image, max(1, MOST_TILES // len(rows))) for image in images(rows)]
    others = (
        [s for s, own in zip(samples, folds[rows], strict=True) if own != fold] for fold in range(folds.max() + 1)
    )
    noise = tuple(_learn(some, settings) for some in others)
    if any(model is None for model in noise):  # all images are scored alike, or their scores would not compare
        return Scorer(methods, settings, (None,) * len(noise)), []
    return Scorer(methods, settings, noise), samples


def _learn(samples: list[np.ndarray], settings: Settings) -> NoiseModel | None:
    if len(samples) < LEAST_TO_LEARN:
        return None
    return NoiseModel.learn((tile for sample in samples for tile in sample), settings.polarity)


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
