"""Is a90 right, and does a90/95 cover it, when the data come from images? All images are simulated.

The truth is read from observed detection rates, without a model. The choice between the plain and
the censored NIM, and the setting of the threshold, are part of every replicate.
"""

from typing import Any

import numpy as np

import podkit

from .common import METHODS, NOISES, Run, show, start
from .truth import DEFAULTS, true_a90


def summary(run: Run, noise: str, seed: int) -> list[dict[str, Any]]:
    """A row for each method under one noise."""
    methods = run.among(METHODS)
    detectors = {method: DEFAULTS[method] for method in methods}
    truth = true_a90(run, podkit.Scenario(noise=noise), seed, 60, detectors)
    small = run.study(
        f"images {noise} 60",
        podkit.Scenario(noise=noise),
        run.size(run.replicates or 300, 2),
        seed + 1,
        methods=methods,
    )
    many = podkit.Scenario(noise=noise, flaws=run.size(2400, 100), flawless=run.size(3000, 100))
    large = run.study(
        f"images {noise} 2400", many, run.size(5, 1), seed + 2, methods=methods, bound="profile"
    )
    rows = []
    for method in methods:
        true, some, big = (
            truth[method],
            small[small["method"] == method],
            large[large["method"] == method],
        )
        bound, errors = some["a90_95"].astype(float), 100 * (big["a90"].astype(float) / true - 1)
        rows.append(
            {
                "noise": noise,
                "method": method,
                "true a90": f"{true:.1f}",
                "median error": f"{100 * (some['a90'].median() / true - 1):+.1f}",
                "plain NIM's": f"{100 * (some['plain_a90'].median() / true - 1):+.1f}",
                "coverage": f"{100 * np.mean(bound.dropna() >= true):.1f}",
                "no bound": f"{100 * bound.isna().mean():.1f}",
                "median width": f"{100 * (bound / some['a90'] - 1).median():.0f}",
                "2,400 flaws: error": f"{errors.min():+.1f} to {errors.max():+.1f}",
                "2,400: plain NIM's": f"{100 * (big['plain_a90'].median() / true - 1):+.1f}",
            }
        )
    return rows


def main() -> None:
    """Errors, coverage and width are in percent."""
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
