"""Whole images: does a90/95 cover on simulated scans, and what do the detectors find on four real
sets?

Every image is scored by a model that never saw its group. The true a90 of the simulated scans is
read from the detection rates near it among 18,000 flaws. Each study trains a classifier of its own,
so for `learned` the truth is found anew each time, from the stored classifier on fresh scans.
"""

import json
import tempfile
from copy import deepcopy
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import podkit
from feature_extraction import Settings
from feature_extraction.detectors.learned.classifier import Classifier
from feature_extraction.detectors.methods import scan

from .common import (
    JUST_UNDER,
    Run,
    coverage_of,
    figure,
    local_a90,
    outcome,
    reference_data,
    show,
    start,
)

FIXED = ["ellipse", "peakamp", "adaptive"]
# The scans of a study, the flaws in each, the methods, and the rest of the scene. The first shaped
# the method.
DESIGNS: dict[str, tuple[int, int, list[str], dict[str, Any]]] = {
    "10 scans of 8 flaws": (10, 8, FIXED, {"side": 144}),
    "6 scans of 9 cracks": (6, 9, FIXED[1:], {"side": 160, "shape": "crack"}),
    "24 scans of 3 flaws, grain": (24, 3, FIXED, {"side": 100, "noise": "grain"}),
    "12 scans of 6 flaws": (12, 6, ["learned"], {"side": 144}),
}
REAL: dict[str, dict[str, Any]] = {
    "films": {
        "polarity": "dark",
        "group": "film",
        "false_calls": 25,
        "pixel_size": 0.0403,
        "unit": "mm",
    },
    "commutators": {"polarity": "dark", "pfa": 0.05},
    "tiles": {"polarity": "dark", "group": "batch", "pfa": 0.06},
    "castings": {"group": "series", "false_calls": 1},
}


def analysed(design: str, scans: int, rng: np.random.Generator, **options: Any) -> podkit.Results:
    """A study of such scans at one false call each. Their noise level differs from scan to scan."""
    _, each, _, scene = DESIGNS[design]
    with tempfile.TemporaryDirectory() as folder:
        manifest = podkit.simulate(
            folder, scans=scans, flaws=each * scans, seed=int(rng.integers(2**31)), **scene
        )
        return podkit.analyze(manifest.with_name("places.csv"), false_calls=1, **options)


def true_a90(design: str, scans: int, method: Any, rng: np.random.Generator) -> dict[str, float]:
    """That of a method's name or of a function, from so many scans."""
    flaws = analysed(design, scans, rng, methods=method, bound="wald", specimen="none").flaws
    assert flaws is not None
    return {"a90": local_a90(flaws["size"], flaws["detected"])}


def one_study(design: str, method: str, truth: float, rng: np.random.Generator) -> dict[str, Any]:
    """It requires a size that should not be met."""
    required = JUST_UNDER * truth if np.isfinite(truth) else None
    results = analysed(design, DESIGNS[design][0], rng, methods=method, required=required)
    return outcome(results.analyses[method], truth)


def one_learned_study(design: str, fresh: int, rng: np.random.Generator) -> dict[str, Any]:
    """The study's classifier is first tried on `fresh` scans, for its true a90."""
    again = deepcopy(rng)
    with tempfile.TemporaryDirectory() as out:
        analysed(design, DESIGNS[design][0], rng, methods="learned", bound="wald", out=out)
        calibration = json.loads(Path(out, "calibration.json").read_text())
    stored = Classifier.from_dict(calibration["learnt"]["learned"])

    def classifier(image: np.ndarray) -> np.ndarray:
        found = scan(image, "learned", Settings(), stored, 100)
        return np.column_stack([found["row"], found["col"], found["snr"]])

    truth = true_a90(design, fresh, classifier, rng)["a90"]
    return one_study(design, "learned", truth, again)


def coverage(run: Run, design: str, method: str, seed: int) -> dict[str, Any]:
    """One row of the table."""
    name = f"scans {design}, {method}"
    if method == "learned":
        study = partial(one_learned_study, design, run.size(150, 6))
    else:
        scans = run.size(18_000 // DESIGNS[design][1], 12)
        truth = run.study(f"truth of {name}", partial(true_a90, design, scans, method), 1, 0)
        study = partial(one_study, design, method, truth["a90"].item())
    outcomes = run.study(name, study, run.size(run.replicates or 1000, 1), seed)
    return {"study": design, "method": method, **coverage_of(outcomes)}


def real(run: Run) -> list[dict[str, Any]]:
    """Each method on each set. The network is a run of its own, since it takes far longer."""
    data = None if run.quick else reference_data()
    rows = []
    for (name, options), methods in product(REAL.items(), (None, "network")):
        part = f"real {name} {methods or 'defaults'}"
        if data is None or run.only not in part:
            continue
        results = podkit.analyze(
            data / name / "manifest.csv",
            run.out / part,
            methods=methods,
            seed=run.seed,
            jobs=run.jobs,
            **options,
        )
        assert results.flaws is not None
        for method, flaws in results.flaws.groupby("method", sort=False):
            analysis = results.analyses[str(method)]
            small, large = flaws["size"].quantile([0.25, 0.75])
            found = flaws["detected"]
            rows.append(
                {
                    "set": name,
                    "method": method,
                    "flaws found": f"{found.sum()} of {len(found)} ({found.mean():.0%})",
                    "of the smallest quarter": f"{found[flaws['size'] <= small].mean():.0%}",
                    "of the largest": f"{found[flaws['size'] >= large].mean():.0%}",
                    "a90": figure(analysis.a90 or np.nan, 2),
                    "a90/95": figure(analysis.a90_95 or np.nan, 2),
                }
            )
    return rows


def main() -> None:
    """Print both tables."""
    run = start(__doc__)
    show(
        [
            coverage(run, design, method, run.seed + k)
            for k, (design, (_, _, methods, _)) in enumerate(DESIGNS.items(), 1)
            if run.only in f"simulated {design}"
            for method in run.among(methods)
        ]
    )
    show(real(run))


if __name__ == "__main__":
    main()
