"""Is a90 right, and does a90/95 cover it, when the data come from images? All images are simulated.

The truth is read from observed detection rates, without a model. The choice between the plain and
the censored NIM, and the setting of the threshold, are part of every replicate.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import podkit

from .common import JUST_UNDER, METHODS, NOISES, Run, coverage_of, outcome, show, start
from .truth import DEFAULTS, true_a90


def one_study(noise: str, method: str, truth: float, rng: np.random.Generator) -> dict[str, Any]:
    """60 flaws and 100 flawless images. It requires a size that should not be met."""
    scenario = podkit.Scenario(noise=noise)
    results = podkit.analyze(
        scenario.images(rng), sizes=scenario.sizes, methods=method, required=JUST_UNDER * truth
    )
    return outcome(results.analyses[method], truth)


def summary(run: Run, noise: str, seed: int) -> Iterator[dict[str, Any]]:
    """A row for each method under one noise."""
    methods = run.among(METHODS)
    detectors = {method: DEFAULTS[method] for method in methods}
    truths = true_a90(run, podkit.Scenario(noise=noise), seed, 60, detectors)
    many = podkit.Scenario(noise=noise, flaws=run.size(2400, 100), flawless=run.size(3000, 100))
    large = run.study(
        f"images {noise} 2400", many, run.size(5, 1), seed + 2, methods=methods, bound="profile"
    )
    for method, truth in truths.items():
        study = partial(one_study, noise, method, truth)
        count = run.size(run.replicates or 1000, 1)
        outcomes = run.study(f"images {noise}, {method}", study, count, seed + 1)
        own = large[large["method"] == method]
        errors = 100 * (own["a90"].astype(float) / truth - 1)
        yield {
            "noise": noise,
            "method": method,
            **coverage_of(outcomes),
            "2,400 flaws: error": f"{errors.min():+.1f} to {errors.max():+.1f}",
            "2,400: plain NIM's": f"{100 * (own['plain_a90'].median() / truth - 1):+.1f}",
        }


def main() -> None:
    """Errors are in percent."""
    run = start(__doc__)
    show(
        [
            row
            for k, noise in enumerate(NOISES)
            if run.only in noise
            for row in summary(run, noise, 100 * k)
        ]
    )


if __name__ == "__main__":
    main()
