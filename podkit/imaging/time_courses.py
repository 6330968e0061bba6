"""A study's sequences, each with a time course that was learnt without it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from feature_extraction import ReadOptions
from feature_extraction.detectors.method import TrainingNeeds
from feature_extraction.parallel import Workers
from feature_extraction.sequences.course import TimeCourse, learn_course
from feature_extraction.sequences.traces import Traces
from feature_extraction.sources import load, require_one_timing, strictly, traces

from ..constants import ENVELOPE_SLACK
from ..errors import InputError
from ..files.progress import collected
from .crossfit import Folds, training_images
from .study_image import StudyImage, make_view

# A hundred sequences fix a time course to within a few percent of the best that there is.
NEEDS = TrainingNeeds(least_images=1, most_images=100, least_flaws=1)


class StudyCourse(NamedTuple):
    """The time course of a whole study, and the most that a flawless sequence may stir."""

    course: TimeCourse
    most_stir: float


def sample(image: StudyImage, reading: ReadOptions, margin: float, among: int) -> Traces:
    """The traces of one of `among` sequences, within the area that is looked at."""
    inside = None
    if image.roi is not None or margin:
        first = image.source._replace(frame=0, course=None)
        pixels = next(strictly(load([first], reading, "bright"))).image
        inside = make_view(np.zeros(pixels.shape), image, margin, reading).inside
    return traces(image.source, reading, among, inside)


def samples(
    images: Sequence[StudyImage],
    reading: ReadOptions,
    margin: float,
    workers: Workers,
    progress: bool,
) -> list[Traces]:
    """Those of each sequence to learn from, which must all have one timing."""
    of_one = partial(sample, reading=reading, margin=margin, among=len(images))
    stream = workers.map(of_one, images, threads=True)
    sampled = collected("Time course", stream, len(images), progress)
    require_one_timing([image.source for image in images], sampled)
    return sampled


def with_course(image: StudyImage, course: TimeCourse | None) -> StudyImage:
    """The same sequence, to be read through that course."""
    if course and image.reference is not None:
        raise InputError(
            "The matched filter over time takes out whatever does not change, so a reference image"
            " would put it back. Leave out the reference."
        )
    return replace(image, source=image.source._replace(course=course))


def cross_fit_courses(
    images: list[StudyImage],
    flaws: np.ndarray,
    folds: Folds,
    reading: ReadOptions,
    margin: float,
    polarity: str,
    workers: Workers,
    progress: bool,
) -> tuple[list[StudyImage], StudyCourse]:
    """The images with the course of the other folds. `flaws` counts those of each."""
    chosen = training_images(NEEDS, flaws[folds.order], folds.fold[folds.order])
    if chosen is None:
        raise InputError(
            "--sequence matched scores each flaw with a time course that is learnt from the other"
            " specimens or groups, so it needs flaws in at least two."
        )
    rows = folds.order[chosen]
    sampled = samples([images[row] for row in rows], reading, margin, workers, progress)
    subsets = [folds.fold[rows] != fold for fold in range(folds.fold.max() + 1)]
    *of_folds, whole = (
        _learnt(list(compress(sampled, subset)), polarity)
        for subset in [*subsets, np.ones(len(rows), bool)]
    )
    quiet = [each.stir for each in compress(sampled, flaws[rows] == 0)]
    return (
        [with_course(image, of_folds[k]) for image, k in zip(images, folds.fold, strict=True)],
        StudyCourse(whole, ENVELOPE_SLACK * max(quiet, default=0)),
    )


def _learnt(sampled: list[Traces], polarity: str) -> TimeCourse:
    course = learn_course(sampled, polarity)
    if course is None:
        raise InputError(
            "Too few flaws stand out of the noise for --sequence matched to learn their time"
            " course. Add some larger flaws, check --frames and --time-axis, or use --sequence"
            " hottest."
        )
    return course
