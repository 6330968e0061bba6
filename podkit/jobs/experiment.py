"""One replicate of a simulated study, from images to a90/95, without touching the disk."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from feature_extraction import METHODS, Settings

from ..analysis.choice import a90_or_none
from ..analysis.estimate import leading_estimate
from ..analysis.evidence import Evidence
from ..analysis.families.nim import choose
from ..imaging.scoring import score_stack
from ..records.options import Options
from ..records.readings import Readings
from ..simulation.scenario import Scenario


def experiment(
    scenario: Scenario, methods: tuple[str, ...], settings: Settings, options: Options
) -> partial[list[dict[str, Any]]]:
    """A function from a random generator to a row for each method."""
    return partial(_replicate, scenario, methods, settings, options)


def _replicate(
    scenario: Scenario, methods: tuple[str, ...], settings: Settings, options: Options, rng: np.random.Generator
) -> list[dict[str, Any]]:
    size, rows = scenario.sizes, []
    tables = score_stack(scenario.images(rng), size, methods, settings)
    options = replace(options, seed=int(rng.integers(2**31)))
    for method, table in tables.items():
        readings = Readings.from_indications(METHODS[method].title, table, size, np.arange(len(size)))
        choice = choose(readings, options)
        found = leading_estimate(Evidence(choice, options)).estimate
        rows.append(
            {
                "method": method,
                "threshold": choice.threshold.value,
                "pfa": choice.threshold.pfa,
                "model": found.description,
                "a50": found.a50,
                "a90": found.a90,
                "a90_95": found.a90_95,
                "plain_a90": a90_or_none(choice.plain),
                "warnings": " ".join(found.warnings),
            }
        )
    return rows
