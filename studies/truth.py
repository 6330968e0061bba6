"""A method's a90 at 3% false alarms, read from the observed detection rates of a large simulation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

import feature_extraction
import podkit

from .common import Run, observed_a90

SIZES = np.geomspace(16, 200, 41)


def scores(images: np.ndarray, method: str, noise: feature_extraction.NoiseModel) -> np.ndarray:
    """Each image's score."""
    table = feature_extraction.extract(images, method, noise=noise)
    return table.groupby("image")[feature_extraction.METHODS[method].score].max().to_numpy()


def block(scenario: podkit.Scenario, methods: Sequence[str], rng: np.random.Generator) -> pd.DataFrame:
    """1,000 flawless images and 40 of each size. Adaptive learns from 80 others, as it does in a study of 100."""
    noise = feature_extraction.NoiseModel.learn(scenario.images(rng, np.zeros(80)))
    size = np.concatenate([np.zeros(1000), SIZES.repeat(40)])
    images = scenario.images(rng, size)
    return pd.DataFrame({"size": size} | {method: scores(images, method, noise) for method in methods})


def true_a90(
    run: Run, scenario: podkit.Scenario, methods: Sequence[str], seed: int, blocks: int = 60
) -> dict[str, float]:
    """a90 for each method, from 60,000 flawless images and 2,400 of each size unless `blocks` says otherwise."""
    name = f"truth {scenario.noise} {scenario.shape} {scenario.anywhere} {seed}"
    table = run.study(name, partial(block, scenario, tuple(methods)), run.size(blocks, 1), seed)
    found = {}
    for method in methods:
        calls = table[method] > table[method][table["size"] == 0].quantile(0.97)
        found[method] = observed_a90(SIZES, calls.groupby(table["size"]).mean().to_numpy()[1:])
    return found
