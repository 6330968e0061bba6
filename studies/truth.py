"""A method's a90 at 3% false alarms, read from the observed detection rates of a large
simulation.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import feature_extraction
import podkit

from .common import METHODS, Run, observed_a90

SIZES = np.geomspace(16, 200, 41)

Detectors = Mapping[str, Mapping[str, Any]]  # a name, and the keywords of `extract`
DEFAULTS: Detectors = {method: {"method": method} for method in METHODS}


def scores(
    images: np.ndarray, noise: feature_extraction.NoiseModel | None, method: str, **options: Any
) -> np.ndarray:
    """Each image's score."""
    table = feature_extraction.extract(images, method, noise=noise, **options)
    return table.groupby("image")[feature_extraction.METHODS[method].score].max().to_numpy()


def block(
    scenario: podkit.Scenario, detectors: Detectors, each: int, rng: np.random.Generator
) -> pd.DataFrame:
    """`each` images of every size, and 25 times as many flawless ones.

    Adaptive learns from 80 others, as it does in a study with 100.
    """
    noise = feature_extraction.NoiseModel.learn(scenario.images(rng, np.zeros(80)))
    size = np.concatenate([np.zeros(25 * each), SIZES.repeat(each)])
    images = scenario.images(rng, size)
    return pd.DataFrame(
        {"size": size} | {k: scores(images, noise, **own) for k, own in detectors.items()}
    )


def true_a90(
    run: Run, scenario: podkit.Scenario, seed: int, blocks: int, detectors: Detectors = DEFAULTS
) -> dict[str, float]:
    """Each detector's a90 on the same images: in each block, 1,000 flawless ones and 40 of each
    size.
    """
    name = f"truth {scenario.noise} {scenario.shape} {scenario.anywhere} {seed}"
    table = run.study(
        name, partial(block, scenario, detectors, run.size(40, 2)), run.size(blocks, 1), seed
    )
    found = {}
    for detector in detectors:
        calls = table[detector] > table[detector][table["size"] == 0].quantile(0.97)
        found[detector] = observed_a90(SIZES, calls.groupby(table["size"]).mean().to_numpy()[1:])
    return found
