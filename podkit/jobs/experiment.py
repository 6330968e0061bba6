"""One replicate of a simulated study, from images to a90/95, without touching the disk."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from feature_extraction import METHODS, Settings

from ..analysis.estimate import leading_estimate
from ..analysis.families.nim import select
from ..analysis.selection import a90_or_none
from ..analysis.supporting_fits import SupportingFits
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
        selected = select(readings, options)
        found = leading_estimate(SupportingFits(selected, options)).estimate
        rows.append(
            {
                "method": method,
                "threshold": selected.threshold.value,
                "pfa": selected.threshold.pfa,
                "model": found.description,
                "a50": found.a50,
                "a90": found.a90,
                "a90_95": found.a90_95,
                "plain_a90": a90_or_none(selected.plain),
                "warnings": " ".join(found.warnings),
            }
        )
    return rows
