"""What does a whole image cost, beside SciPy's Gaussian filter on it; and a whole study, in time
and memory?

The real films are used if they are there, and otherwise simulated scans.
"""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

import podkit
from feature_extraction import Settings, read_image
from feature_extraction.detectors.learned.classifier import Classifier
from feature_extraction.detectors.learned.features import EVERY
from feature_extraction.detectors.methods import scan

from .common import Run, reference_data, show, start
from .timing import command, seconds


def one_image(run: Run, image: np.ndarray) -> list[dict[str, Any]]:
    """Each method with all its indications. The classifier's weights do not bear on its time."""
    rng, settings, most = (
        np.random.default_rng(0),
        Settings(polarity="dark"),
        600 + image.size // 4000,
    )
    learnt = {
        "learned": Classifier(
            rng.normal(size=EVERY), rng.normal(size=(EVERY, 32)), np.zeros(32), np.ones(32), 0
        )
    }
    tasks: dict[str, Any] = {
        m: partial(scan, image, m, settings, learnt.get(m), most)
        for m in ("ellipse", "rectangle", "adaptive", "learned")
    }
    took = seconds(
        tasks | {"filter": partial(ndimage.gaussian_filter, image.astype(float), 2)}, run.size(3, 1)
    )
    return [
        {
            "method": m,
            "seconds": f"{took[m]:.2f}",
            "in Gaussian filters": f"{took[m] / took['filter']:.1f}",
        }
        for m in tasks
    ]


def main() -> None:
    """Print the tables."""
    run = start(__doc__)
    data = None if run.quick else reference_data()
    with tempfile.TemporaryDirectory() as folder:
        few, many = (
            podkit.simulate(Path(folder, str(n)), scans=n, flaws=6 * n, side=run.size(700, 150))
            for n in (run.size(20, 2), run.size(200, 1))
        )
        manifest = data / "films/manifest.csv" if data else few
        if run.only in "image":
            show(one_image(run, read_image(manifest.parent / pd.read_csv(manifest)["image"][1])))
        if run.only in "study" and not run.quick:
            films = "--polarity dark --false-calls 25" if data else ""
            cases = {
                "films": (manifest, films),
                "films, --jobs 2": (manifest, f"{films} --jobs 2"),
                "20 simulated scans": (few, "--false-calls 1"),
                "20 simulated scans, --jobs 2": (few, "--false-calls 1 --jobs 2"),
                "200 simulated scans": (many, "--false-calls 1"),
                "200 simulated scans, --jobs 2": (many, "--false-calls 1 --jobs 2"),
            }
            show(
                [
                    command(
                        name, Path(folder), f"analyze --out out{k} {options}", str(path.resolve())
                    )
                    for k, (name, (path, options)) in enumerate(cases.items())
                ]
            )


if __name__ == "__main__":
    main()
