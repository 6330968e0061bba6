"""Whole images: does a90/95 cover on simulated scans, and what do the detectors find on three real
sets?

Every image is scored by a model that never saw its group. The true a90 of the simulated scans is
read from the detection rates near it among 18,000 flaws. Each study trains a classifier of its own,
so for `learned` the truth is found anew each time, from the stored classifier on fresh scans.
"""

import json
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import podkit
from feature_extraction import Settings
from feature_extraction.detectors.learned.classifier import Classifier
from feature_extraction.detectors.methods import scan

from .common import Run, figure, local_a90, reference_data, show, start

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
    "castings": {"group": "series", "false_calls": 1},
}


def analysed(design: str, scans: int, rng: np.random.Generator, **options: Any) -> podkit.Results:
    """A study of such scans at one false call each. Their noise level differs from scan to scan."""
    _, each, methods, scene = DESIGNS[design]
    with tempfile.TemporaryDirectory() as folder:
        manifest = podkit.simulate(
            folder, scans=scans, flaws=each * scans, seed=int(rng.integers(2**31)), **scene
        )
        options.setdefault("methods", methods)
        return podkit.analyze(manifest.with_name("places.csv"), false_calls=1, **options)


def true_a90(design: str, scans: int, rng: np.random.Generator, **options: Any) -> dict[str, float]:
    """Each method's, from so many scans."""
    flaws = analysed(design, scans, rng, bound="wald", specimen="none", **options).flaws
    assert flaws is not None
    return {
        method: local_a90(seen["size"], seen["detected"])
        for method, seen in flaws.groupby("method")
    }


def one_study(
    design: str, methods: list[str], fresh: int, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """A row for each method. A classifier is tried on `fresh` scans."""
    scans = DESIGNS[design][0]
    with tempfile.TemporaryDirectory() as out:
        results, truth = (
            analysed(
                design, scans, rng, methods=methods, out=out if "learned" in methods else None
            ),
            {},
        )
        if "learned" in methods:
            stored = Classifier.from_dict(
                json.loads(Path(out, "calibration.json").read_text())["learnt"]["learned"]
            )

            def classifier(image: np.ndarray) -> np.ndarray:
                found = scan(image, "learned", Settings(), stored, 100)
                return np.column_stack([found["row"], found["col"], found["snr"]])

            truth = {"truth": true_a90(design, fresh, rng, methods=classifier)["classifier"]}
    return [
        {"method": name, "a90": a.a90, "bound": a.a90_95} | truth
        for name, a in results.analyses.items()
    ]


def coverage(run: Run, design: str, seed: int) -> list[dict[str, Any]]:
    """A row for each method.

    Coverage counts the studies that got a bound; width is its median over the true a90.
    """
    methods = run.among(DESIGNS[design][2])
    if not methods:
        return []
    study = partial(one_study, design, methods, run.size(150, 6))
    rows = []
    count = run.replicates or (200 if "learned" in DESIGNS[design][2] else 400)
    table = run.study(f"scans {design}", study, run.size(count, 1), seed)
    if "truth" not in table:
        scans = run.size(18_000 // DESIGNS[design][1], 12)
        table["truth"] = table["method"].map(
            true_a90(design, scans, np.random.default_rng(0), methods=methods)
        )
    for method, own in table.groupby("method"):
        a90, bound = (
            own[name].astype(float) / own["truth"].astype(float) for name in ("a90", "bound")
        )
        rows.append(
            {
                "study": design,
                "method": method,
                "studies": len(own),
                "true a90": figure(own["truth"].astype(float).median(), 1),
                "median error (%)": figure(100 * (a90.median() - 1), 1),
                "covers (%)": figure(100 * np.mean(bound.dropna() >= 1), 1),
                "no bound (%)": figure(100 * bound.isna().mean(), 1),
                "width": figure(bound.median(), 2),
            }
        )
    return rows


def real(run: Run) -> list[dict[str, Any]]:
    """Each method on each set. The network is a run of its own, since it takes far longer."""
    data = None if run.quick else reference_data()
    rows = []
    for (name, options), methods in product(REAL.items(), (None, "network")):
        part = f"real {name} {methods or 'defaults'}"
        if data is None or run.only not in part:
            continue
        results = podkit.analyze(
            data / name / "manifest.csv", run.out / part, methods=methods, jobs=run.jobs, **options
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
    chosen = [
        (design, run.seed + k)
        for k, design in enumerate(DESIGNS, 1)
        if run.only in f"simulated {design}"
    ]
    show([row for design, seed in chosen for row in coverage(run, design, seed)])
    show(real(run))


if __name__ == "__main__":
    main()
