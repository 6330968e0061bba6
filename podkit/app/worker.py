"""The process that does the app's work: a line of JSON in, and lines of progress and one answer
out.
"""

import base64
import io
import json
import os
import sys
import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

import podkit
from feature_extraction.path_guard import confine, inside
from feature_extraction.sources import load, strictly

from ..errors import InputError
from ..files import progress
from ..files.storage import Json, plain
from ..jobs.arguments import AnalyzeArguments, FitArguments
from ..jobs.image_options import reading_of
from ..jobs.preview import preview
from ..planning.assumed_pod import AssumedPod, StudyDesign, simulate
from ..tables.manifest import read_manifest
from .commands import arguments, keywords
from .view import view

_LONGEST_SIDE = 4096


def run(words: list[str]) -> None:
    """Do what the command does."""
    long = {} if words[0] == "fit" else {"progress": True}
    getattr(podkit, words[0])(**keywords(words), **long)


def look(path: str, options: Json) -> Json:
    """The table as it would be read.

    Of a manifest's settings, those that `fit` shares bear on that.
    """
    model = options.get("model") or ""
    shared = {option.name for option in fields(FitArguments)}
    option = {name: value for name, value in options.items() if name in shared} | {"model": "nim"}
    return preview(
        replace(
            FitArguments(**keywords([*arguments("fit", [path], option), "--out", "."])), model=model
        )
    )


def picture(words: list[str], label: str) -> Json:
    """The image of a study that a point's label names."""
    call = AnalyzeArguments(**keywords([*words, "--out", "."]))
    sources = [
        candidate
        for candidate in read_manifest(str(call.manifest), reading_of(call))[1]
        if candidate.name in label
    ]
    if not sources:
        raise InputError(f"The manifest no longer lists {label}.")
    source = max(
        sources, key=lambda candidate: (len(candidate.name), label.endswith(f" {candidate.frame}"))
    )
    image = next(strictly(load([source], reading_of(call), call.polarity))).image
    file = io.BytesIO()
    low, high = np.nanquantile(image, [0.001, 0.9999])
    grey = Image.fromarray(
        np.nan_to_num(255 * np.clip((image - low) / (high - low or 1), 0, 1)).astype(np.uint8)
    )
    grey.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    grey.save(file, "PNG", compress_level=1)
    return {
        "png": base64.b64encode(file.getvalue()).decode(),
        "height": image.shape[0],
        "width": image.shape[1],
    }


def example(kind: str, folder: str) -> str:
    """Write a simulated study, and return the file to open."""
    if kind == "images":
        return podkit.simulate(folder, scans=12, flaws=72, side=160).as_posix()
    world = AssumedPod(model="hitmiss" if kind == "calls" else "ahat", a50=1.0, a90=1.6)
    layout = StudyDesign.of(world, (0.45, 3.6), 80, 1, 0)
    signal, noise = (values[0] for values in simulate(world, layout, 1, np.random.default_rng(0)))
    size = np.append(layout.sizes, np.zeros(120))
    y = np.append(signal, noise[:120])
    column = (
        {"hit": np.where(y > 0, "hit", "miss")}
        if kind == "calls"
        else {"amplitude": (60 + 8 * y).round(1)}
    )
    path = inside(Path(folder, f"simulated-{'calls' if kind == 'calls' else 'signals'}.csv"))
    pd.DataFrame({"size (mm)": size, **column, "simulated": "yes"}).to_csv(
        path, index=False, mode="x"
    )
    return path.as_posix()


def main() -> None:
    """Answer requests until the server goes."""
    confine(Path.cwd())
    channel = os.fdopen(os.dup(1), "w", encoding="ascii", buffering=1)
    os.dup2(2, 1)  # whatever a library prints must not pass for an answer

    def say(**message: Any) -> None:
        print(json.dumps(plain(message)), file=channel)

    progress.listeners.append(lambda label, done, total: say(progress=[label, done, total]))
    tasks: Json = {task.__name__: task for task in (run, look, view, picture, example)}
    for line in sys.stdin:
        task, given = json.loads(line)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", podkit.PodWarning)
            try:
                answer = tasks[task](*given)
                say(
                    answer=answer,
                    warnings=[str(w.message) for w in caught if w.category is podkit.PodWarning],
                )
            except InputError as error:
                say(error=str(error), answers=error.answers)


if __name__ == "__main__":
    main()
