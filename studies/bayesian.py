"""How often does the Bayesian NIM's 95% credible bound cover the true a90? All data are simulated.

Each study sets its own threshold from 100 flawless specimens, and goes through `podkit.fit` with
`bayes=True`.
"""

from functools import partial
from typing import Any

import numpy as np

import podkit

from .common import show, start
from .scenarios import DEVELOPMENT

NAME = "NIM: nothing wrong"


def one_study(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """The credible bound, with and without the threshold's uncertainty."""
    results = podkit.fit(
        DEVELOPMENT[name].table(rng), "nim", bayes=True, seed=int(rng.integers(2**31))
    )
    bayes = results.analyses["nim"].bayes
    credible = bayes.a90_credible_95 if bayes else None
    fixed = results.posteriors["nim"].idata["posterior"]["a90_fixed_threshold"]
    return {
        "as reported": credible,
        "threshold taken as exact": float(np.quantile(fixed, 0.95, method="higher")),
    }


def main() -> None:
    """Coverage counts the studies that got a bound.

    Width is the median of the bound over the true a90.
    """
    run = start(__doc__)
    table = run.study(
        "bayesian", partial(one_study, NAME), run.size(run.replicates or 1000, 1), run.seed
    )
    bounds = table.drop(columns="replicate").astype(float) / DEVELOPMENT[NAME].a90()
    show(
        [
            {
                "credible bound": name,
                "covers (%)": f"{100 * np.mean(bound.dropna() >= 1):.1f}",
                "no bound (%)": f"{100 * bound.isna().mean():.1f}",
                "width": f"{bound.median():.2f}",
            }
            for name, bound in bounds.items()
        ]
    )


if __name__ == "__main__":
    main()
