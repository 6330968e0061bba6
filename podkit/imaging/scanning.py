"""A study's images through each method: read, view, search, and match with the flaws."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.detectors.method import Example, Learner
from feature_extraction.parallel import Workers
from feature_extraction.sources import Loaded, batches, chunks, load, strictly

from ..files.progress import progress_bar
from ..records.options.images import MatchingOptions
from .crossfit import Folds, Learnt, cross_fit
from .gallery import overview
from .ground_truth import IGNORED, FlawBox, GroundTruth, Matches, Outlined, WholeImage
from .search import Indications, Search
from .statistics import image_statistics
from .study_image import StudyImage, View, make_view


class MethodScan(NamedTuple):
    """One method on some images.

    The matches count indications, and flaws, through all those images.
    """

    indications: Indications
    matches: Matches


class Scanned(NamedTuple):
    """All that is kept of some images."""

    # The statistics of each, with its frame, frames, shape, sha256, ground and picture.
    images: pd.DataFrame
    flaws: list[FlawBox]
    methods: dict[str, MethodScan]


@dataclass(frozen=True, kw_only=True)
class Scanner:
    """What a worker needs.

    `models` has one for each fold, and `picture_bytes` is each overview's share.
    """

    methods: tuple[str, ...]
    search: Search
    matching: MatchingOptions = field(default_factory=MatchingOptions)
    reading: ReadOptions = field(default_factory=ReadOptions)
    picture_bytes: int = 0
    seed: int = 0
    device: str = "auto"
    models: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def __call__(self, task: Sequence[tuple[StudyImage, int]]) -> Scanned:
        """Scan some images, each given with its fold.

        Neighbours of one shape go through together.
        """
        parts = []
        for batch, stack in batches(self._load([image for image, _ in task])):
            images = [task[loaded.position][0] for loaded in batch]
            folds = [task[loaded.position][1] for loaded in batch]
            parts.append(self._scan_batch(images, folds, batch, stack))
        return _joined(parts)

    def samples(self, learner: Learner, among: int, images: Sequence[StudyImage]) -> list[Any]:
        """What a detector keeps of each image to learn from."""
        samples = []
        for image, loaded in zip(images, self._load(images), strict=True):
            view = self._view(image, loaded)
            nearest = partial(_nearest_inside, self._outlined(image, view), view)
            pixels = self.search.prepared_pixels(view)
            example = Example(pixels, among, self.search.settings, nearest, self.seed, self.device)
            samples.append(learner.sample(example))
        return samples

    def _scan_batch(
        self, images: list[StudyImage], folds: list[int], batch: list[Loaded], stack: np.ndarray
    ) -> Scanned:
        views = [self._view(image, loaded) for image, loaded in zip(images, batch, strict=True)]
        digests = [
            hashlib.sha256(np.ascontiguousarray(loaded.image).data).hexdigest() for loaded in batch
        ]
        truths = [self._ground_truth(*each) for each in zip(images, views, digests, strict=True)]
        methods = {}
        for method in self.methods:
            models = [
                self.models[method][fold] if method in self.models else None for fold in folds
            ]
            indications = self.search(method, images, views, models)
            methods[method] = MethodScan(indications, _match(indications, truths))
        table = image_statistics(stack, self.search.settings.polarity).assign(
            frame=[loaded.frame for loaded in batch],
            frames=[loaded.frames for loaded in batch],
            height=stack.shape[1],
            width=stack.shape[2],
            sha256=digests,
            ground=[truth.ground for truth in truths],
            picture=[overview(loaded.image, self.picture_bytes) for loaded in batch],
        )
        return Scanned(table, [box for truth in truths for box in truth.boxes], methods)

    def _load(self, images: Sequence[StudyImage]) -> Iterator[Loaded]:
        return strictly(
            load([image.source for image in images], self.reading, self.search.settings.polarity)
        )

    def _view(self, image: StudyImage, loaded: Loaded) -> View:
        view = make_view(loaded.image, image, self.matching.margin, self.reading)
        view.require_area(image.source)
        return view

    def _ground_truth(self, image: StudyImage, view: View, digest: str) -> GroundTruth:
        if image.anywhere:
            return WholeImage(view.pixels.shape)
        # The same wherever the image stands.
        return self._outlined(image, view, seed=int(digest[:8], 16))

    def _outlined(self, image: StudyImage, view: View, seed: int = 0) -> Outlined:
        return Outlined(image.truth, view.inside, self.matching.tolerance, seed)


def learn(
    scanner: Scanner,
    images: list[StudyImage],
    flaws: np.ndarray,
    folds: Folds,
    workers: Workers,
    progress: bool,
    final: bool = True,
) -> Learnt:
    """Cross-fit the methods that learn. `flaws` counts those of each image."""

    def samples(learner: Learner, rows: np.ndarray) -> list[Any]:
        kept = []
        sample = partial(scanner.samples, learner, len(rows))
        with progress_bar("Learning", len(rows), progress and learner.slow) as advance:
            for part in workers.map(
                sample, chunks([images[k] for k in folds.order[rows]]), threads=True
            ):
                kept += part
                advance(len(part))
        return kept

    built_in = filter(scanner.search.is_built_in, scanner.methods)
    return cross_fit(
        built_in,
        samples,
        flaws[folds.order],
        folds.fold[folds.order],
        scanner.search.settings,
        workers,
        progress,
        final,
    )


def scan_images(
    scanner: Scanner,
    images: list[StudyImage],
    folds: np.ndarray,
    learnt: Learnt,
    workers: Workers,
    progress: bool,
) -> Scanned:
    """Scan every image with models that never saw its fold.

    A few images are in memory at a time.
    """
    tasks = list(zip(images, folds.tolist(), strict=True))
    # Only a progress bar or several workers gain from small tasks; large ones are quicker.
    divided = chunks(tasks) if progress or workers != Workers() else [tasks]
    parts = []
    with progress_bar("Images", len(images), progress) as advance:
        for part in workers.map(replace(scanner, models=learnt.folds), divided, threads=True):
            parts.append(part)
            advance(len(part.images))
    return _joined(parts)


def _nearest_inside(
    truth: Outlined, view: View, row: np.ndarray, col: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    flaw, distance = truth.nearest(row, col)
    return np.where(view.inside[row, col], flaw, IGNORED), distance


def _match(indications: Indications, truths: list[GroundTruth]) -> Matches:
    row = indications.records["row"]
    col = indications.records["col"]
    starts = np.searchsorted(indications.records["index"], np.arange(len(truths) + 1)).tolist()
    spans = map(slice, starts[:-1], starts[1:])
    return _chained(
        [
            truth.match(row[span], col[span], indications.score[span])
            for truth, span in zip(truths, spans, strict=True)
        ]
    )


def _chained(parts: list[Matches]) -> Matches:
    """Several matches as one, with each part's indications and flaws numbered after the
    last one's.
    """
    indications = np.array([len(part.flaw_at) for part in parts])
    flaws = np.array([len(part.best) for part in parts])
    flaws_before = (flaws.cumsum() - flaws).repeat(indications)
    indications_before = (indications.cumsum() - indications).repeat(flaws)
    flaw_at, best, chance_hits = map(np.concatenate, zip(*parts, strict=True))
    return Matches(
        np.where(flaw_at < 0, flaw_at, flaw_at + flaws_before),
        np.where(best < 0, best, best + indications_before),
        np.where(chance_hits < 0, chance_hits, chance_hits + indications_before[:, None]),
    )


def _joined(parts: list[Scanned]) -> Scanned:
    if len(parts) == 1:
        return parts[0]
    images_before = np.cumsum([0, *(len(part.images) for part in parts[:-1])])
    methods = {}
    for method in parts[0].methods:
        lists = [part.methods[method].indications for part in parts]
        records = np.concatenate([listed.records for listed in lists])
        records["index"] += images_before.repeat([len(listed.score) for listed in lists])
        score = np.concatenate([listed.score for listed in lists])
        indications = Indications(records, score, max(listed.listed_above for listed in lists))
        methods[method] = MethodScan(
            indications, _chained([part.methods[method].matches for part in parts])
        )
    table = pd.concat([part.images for part in parts], ignore_index=True)
    return Scanned(table, [box for part in parts for box in part.flaws], methods)
