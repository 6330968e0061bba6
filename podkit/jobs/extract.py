"""Image files to a table of indications."""

import warnings
from collections.abc import Sequence
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import NoiseModel, ReadOptions, Settings
from feature_extraction.adaptive.noise import MOST_TILES, evenly
from feature_extraction.indications import to_table
from feature_extraction.methods import detect, method_names
from feature_extraction.metric import with_d
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source, batches, chunks, load, strictly

from ..errors import InputError, PodWarning
from ..options import refuse_unknown
from ..output import Where, check_folder, staged
from ..progress import progress_bar
from ..tables.manifest import Inputs, gather, paths_of
from ..tables.write import write_csv
from .images import take_reading, take_settings


def extract(
    inputs: Inputs,
    out: Where | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    alpha: float | None = None,
    stack: bool = False,
    noise_images: Inputs | None = None,
    jobs: int = 1,
    client: Any = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """A row for each indication in images, folders or manifests, written as CSV to `out` if it is given.

    The method is Ellipse unless `methods` names others. Keywords are the options of `podkit extract`.
    """
    names, workers = method_names(methods or "ellipse"), Workers(jobs, client)
    settings, reading = take_settings(options), take_reading(options)
    refuse_unknown(options)
    if alpha is not None and not isfinite(alpha):
        raise InputError(f"--alpha is {alpha}; it must be a finite number.")
    if noise_images is not None and "adaptive" not in names:
        raise InputError("--noise-images applies only to --method adaptive.")
    check_folder(None if out is None else Path(out).parent)
    inputs = paths_of(inputs)
    sources, notes = gather(inputs, reading, stack)
    for note in notes:
        warnings.warn(note, PodWarning, stacklevel=2)
    noise = None if noise_images is None else _learn(noise_images, reading, settings)

    tasks, parts = chunks(sources), []
    with progress_bar("Images", len(sources), progress) as advance:
        for task, part in zip(
            tasks, workers.map(partial(_indications, names, settings, reading, noise), tasks, threads=True), strict=True
        ):
            parts.append(part)
            advance(len(task))
    table = pd.concat(parts, ignore_index=True)
    table = table if alpha is None else with_d(table, alpha)
    if out is not None:
        with staged(Path(out).parent, [*inputs, *(source.path for source in sources)]) as folder:
            write_csv(table, folder / Path(out).name)
    return table


def _learn(images: Inputs, reading: ReadOptions, settings: Settings) -> NoiseModel:
    sources = gather(images, reading, stack=True, flawless=True)[0]
    stream = strictly(load([sources[k] for k in evenly(len(sources), MOST_TILES)], reading, settings.polarity))
    return NoiseModel.learn((loaded.image for loaded in stream), settings.polarity)


def _indications(
    methods: tuple[str, ...],
    settings: Settings,
    reading: ReadOptions,
    noise: NoiseModel | None,
    sources: Sequence[Source],
) -> pd.DataFrame:
    found: dict[str, list[np.ndarray]] = {method: [] for method in methods}
    frames = np.zeros(len(sources), int)
    for batch, stack in batches(strictly(load(sources, reading, settings.polarity))):
        start = batch[0].position
        frames[start : start + len(batch)] = [loaded.frame for loaded in batch]
        for method in methods:
            found[method].append(detect(stack, method, settings, noise))
            found[method][-1]["index"] += start
    names, tables = np.array([source.name for source in sources], object), []
    for method, parts in found.items():
        records = np.concatenate(parts)
        tables.append(
            to_table(records, method, names[records["index"]], frames[records["index"]]).set_axis(records["index"])
        )
    return pd.concat(tables).sort_index(kind="stable")
