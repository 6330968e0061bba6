"""Image files to a table of indications."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from feature_extraction import METHODS, ReadOptions, Settings
from feature_extraction.detectors.method import Example, Models
from feature_extraction.detectors.methods import detect, method_names
from feature_extraction.indications import to_table
from feature_extraction.keywords import takes
from feature_extraction.metric import with_d
from feature_extraction.parallel import Workers
from feature_extraction.sequences.course import TimeCourse, learn_course
from feature_extraction.sources import (
    Source,
    batches,
    chunks,
    load,
    naming_all_unreadable,
    strictly,
)
from feature_extraction.tiles import evenly

from ..errors import InputError, PodWarning
from ..files.output import check_folder, staged
from ..files.progress import progress_bar
from ..imaging.study_image import StudyImage
from ..imaging.time_courses import NEEDS, samples
from ..tables.manifest import as_paths, gather
from ..tables.write import write_csv
from ..wording import on_images
from .arguments import ExtractArguments


@takes(ExtractArguments)
def extract(call: ExtractArguments) -> pd.DataFrame:
    """List the indications in image files. For arrays, use `feature_extraction.extract`.

    Parameters
    ----------
    inputs : path or list of paths
        Images, folders or manifests.
    out : path, optional
        A CSV file to write the table to.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each indication, with its image, place, region and SNR.

    Examples
    --------
    >>> manifest = podkit.simulate("study", flaws=5, flawless=0)
    >>> len(podkit.extract(manifest, rho=1))
    5
    """
    names = method_names(call.methods or "ellipse")
    workers = call.take(Workers)
    settings = call.detector_settings()
    reading = call.read_options()
    out = call.out
    alpha = call.alpha
    if call.noise_images is not None and not any(METHODS[name].learner for name in names):
        able = " or ".join(name for name, method in METHODS.items() if method.learner)
        raise InputError(f"--noise-images applies only to --method {able}.")
    check_folder(None if out is None else Path(out).parent)
    inputs = as_paths(call.inputs)
    sources, notes = gather(inputs, reading, call.stack)
    for note in notes:
        warnings.warn(note, PodWarning, stacklevel=2)
    course = _learn_course(call, sources, reading) if call.weights_frames else None
    sources = [source._replace(course=course) for source in sources]
    learnt = {}
    if call.noise_images is not None:
        flawless = gather(call.noise_images, reading, stack=course is None, flawless=True)[0]
        flawless = [source._replace(course=course) for source in flawless]
        learnt = _learn(flawless, names, reading, settings)

    tasks = chunks(sources)
    search = partial(_indications, names, settings, reading, learnt)
    parts = []
    with (
        progress_bar("Images", len(sources), call.progress) as advance,
        naming_all_unreadable(sources, reading),
    ):
        for task, part in zip(tasks, workers.map(search, tasks, threads=True), strict=True):
            parts.append(part)
            advance(len(task))
    table = pd.concat(parts, ignore_index=True)
    table = table if alpha is None else with_d(table, alpha)
    if out is not None:
        with staged(Path(out).parent, [*inputs, *(source.path for source in sources)]) as folder:
            write_csv(table, folder / Path(out).name)
    return table


def _learn_course(
    call: ExtractArguments, sources: list[Source], reading: ReadOptions
) -> TimeCourse | None:
    """One for all the sequences, from themselves. It warns if nothing in them heats."""
    chosen = [StudyImage(sources[k]) for k in evenly(len(sources), NEEDS.most_images)]
    course = learn_course(
        samples(chosen, reading, 0, call.take(Workers), call.progress), call.polarity
    )
    if course is None:
        warnings.warn(on_images.nothing_heats(), PodWarning, stacklevel=3)
    return course


def _learn(
    sources: list[Source], methods: tuple[str, ...], reading: ReadOptions, settings: Settings
) -> Models:
    learnt = {}
    for name in methods:
        if learner := METHODS[name].learner:
            chosen = [sources[k] for k in evenly(len(sources), learner.most_images)]
            stream = strictly(load(chosen, reading, settings.polarity))
            learnt[name] = learner.fit(
                [learner.sample(Example(loaded.image, None, settings)) for loaded in stream],
                np.arange(len(chosen)),
                settings,
            )
    return learnt


def _indications(
    methods: tuple[str, ...],
    settings: Settings,
    reading: ReadOptions,
    learnt: Models,
    sources: Sequence[Source],
) -> pd.DataFrame:
    by_method: dict[str, list[np.ndarray]] = {method: [] for method in methods}
    frames = np.zeros(len(sources), int)
    for batch, stack in batches(strictly(load(sources, reading, settings.polarity))):
        start = batch[0].position
        frames[start : start + len(batch)] = [loaded.frame for loaded in batch]
        for method in methods:
            by_method[method].append(detect(stack, method, settings, learnt.get(method)))
            by_method[method][-1]["index"] += start
    names = np.array([source.name for source in sources], object)
    tables = []
    for method, parts in by_method.items():
        records = np.concatenate(parts)
        tables.append(
            to_table(records, method, names[records["index"]], frames[records["index"]]).set_axis(
                records["index"]
            )
        )
    return pd.concat(tables).sort_index(kind="stable")
