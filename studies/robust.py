"""Does the default a90/95 hold on studies that break the model's assumptions? All data are
simulated.

Every study goes through `podkit.fit` with its defaults. Coverage counts the studies that got a
bound, and width is the median of a90/95 over the true a90.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import podkit

from .common import JUST_UNDER, Run, show, start
from .designs import FIELD_DEVELOPMENT, FIELD_HELD_OUT, Design
from .scenarios import DEVELOPMENT, HELD_OUT, Case

GROUPS: dict[str, Mapping[str, Case | Design]] = {
    "development": DEVELOPMENT,
    "held out": HELD_OUT,
    "field development": FIELD_DEVELOPMENT,
    "field held out": FIELD_HELD_OUT,
}
CASES = {name: case for cases in GROUPS.values() for name, case in cases.items()}


def one_study(case: Case | Design, a90: float, rng: np.random.Generator) -> dict[str, Any]:
    """The answer, the standard model's, and the verdict on a size that should not be met."""
    try:
        results = podkit.fit(case.table(rng), required=JUST_UNDER * a90, **case.keywords)
    except podkit.InputError as question:
        if not question.answers:
            raise
        nothing = dict.fromkeys(("a90", "bound", "named"))
        return nothing | {"warnings": str(question), "verdict": "refused", "by count": False}
    (analysis,) = results.analyses.values()
    named = analysis.alternatives.get("named")
    return {
        "a90": analysis.a90,
        "bound": analysis.a90_95,
        "named": named and named.a90_95,
        "warnings": " | ".join(results.all_warnings()),
        "verdict": analysis.verdict,
        "by count": analysis.bound == "binomial",
    }


def _one_of(name: str, a90: float, rng: np.random.Generator) -> dict[str, Any]:
    return one_study(CASES[name], a90, rng)


def summary(run: Run, name: str) -> dict[str, Any]:
    """One row of the table."""
    truth = CASES[name].a90()
    table = run.study(
        f"robust {name.replace('/', ' ')}",
        partial(_one_of, name, truth),
        run.size(run.replicates or 1000, 1),
        run.seed + list(CASES).index(name),
    )
    bound, named = (table[column].astype(float) / truth for column in ("bound", "named"))
    return {
        "study": name,
        "covers (%)": f"{100 * np.mean(bound.dropna() >= 1):.1f}",
        "no bound (%)": f"{100 * bound.isna().mean():.1f}",
        "too small (%)": f"{100 * np.mean(bound < 1):.1f}",
        "wrongly met (%)": f"{100 * np.mean(table['verdict'] == 'met'):.1f}",
        "width": f"{bound.median():.2f}",
        "warned (%)": f"{100 * np.mean(table['warnings'] != ''):.0f}",
        "standard model covers (%)": f"{100 * np.mean(named.dropna() >= 1):.0f}",
    }


def names_the_tilt(rng: np.random.Generator) -> dict[str, Any]:
    """Whether a tilted study, analysed without its covariate, is told of it."""
    table = DEVELOPMENT["â: one in five tilted, as a covariate"].table(rng)
    return {
        "named": any(
            "'orientation'" in text
            for text in podkit.fit(table, "ahat", threshold=100).all_warnings()
        )
    }


def main() -> None:
    """Print a table for the cases that shaped the method, and one for those that did not."""
    run = start(__doc__)
    for group, cases in GROUPS.items():
        chosen = [name for name in cases if run.only in f"{group} {name}"][:: run.size(1, 6)]
        show([summary(run, name) for name in chosen])
    if run.only in "unused column":
        named = run.study(
            "robust unused", names_the_tilt, run.size(run.replicates or 1000, 1), run.seed + 99
        )["named"]
        show(
            [
                {
                    "tilted studies without --covariate": len(named),
                    "orientation is named (%)": f"{100 * named.mean():.1f}",
                }
            ]
        )


if __name__ == "__main__":
    main()
