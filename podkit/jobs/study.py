"""Scripted validation studies: many seeded replicates of one scenario, as a tidy table."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from feature_extraction import Settings
from feature_extraction.detectors.methods import method_names
from feature_extraction.keywords import takes
from feature_extraction.parallel import Workers

from ..errors import InputError, check_seed
from ..files.checkpoint import Identity, resume
from ..files.progress import progress_bar
from ..records.options import Options
from ..simulation.scenario import Scenario
from .arguments import StudyArguments

Rows: TypeAlias = Mapping[str, Any] | Iterable[Mapping[str, Any]] | pd.DataFrame
Experiment = Callable[[np.random.Generator], Rows]


@takes(StudyArguments)
def run_study(call: StudyArguments) -> pd.DataFrame:
    """Run a scenario `replicates` times. The table is the same for any `jobs` or Dask `client`.

    A `Scenario` is simulated and analysed as `analyze` would, with the options given, and gives a row for
    each replicate and method. Any other scenario is a function from a random generator to one row or
    several. Finished replicates are appended to `checkpoint`, from which a later call resumes.
    """
    seed, replicates, scenario = call.seed, call.replicates, call.scenario
    check_seed(seed)
    if replicates < 1:
        raise InputError(f"replicates is {replicates}; it must be at least 1.")
    named = call.named - {"scenario", "replicates", "seed", "jobs", "client", "checkpoint", "progress"}
    if isinstance(scenario, Scenario):
        if scenario.scans:
            raise InputError(
                "run_study takes one flaw an image. For whole scans, give it a function that calls simulate and "
                "analyze."
            )
        from .experiment import experiment

        parts = method_names(call.methods), call.take(Settings), call.take(Options, seed=0)
        identity = Identity.of_scenario(seed, scenario, *parts, named)
        scenario = experiment(scenario, *parts)
    elif named:
        raise InputError(f"{', '.join(sorted(named))}: these options apply only to a Scenario.")
    else:
        identity = Identity.of_function(seed, scenario)
    with ExitStack() as closing:
        done: dict[int, list[dict[str, Any]]] = {}
        log = None
        if call.checkpoint is not None:
            done = resume(Path(call.checkpoint), identity)
            log = closing.enter_context(Path(call.checkpoint).open("a", encoding="utf-8"))
        waiting = [k for k in range(replicates) if k not in done]
        advance = closing.enter_context(progress_bar("Replicates", len(waiting), call.progress))
        for line in call.take(Workers).map(partial(_replicate, scenario, seed), waiting):
            number, rows = json.loads(line)
            done[number] = rows
            if log:
                print(line, file=log, flush=True)
            advance(1)
    return pd.DataFrame([{"replicate": k, **row} for k in range(replicates) for row in done[k]]).fillna(np.nan)


def _replicate(experiment: Experiment, seed: int, number: int) -> str:
    """Rows travel as JSON whether or not they are stored, so that a resumed table equals a fresh one."""
    rows = experiment(np.random.default_rng([seed, number]))
    if isinstance(rows, pd.DataFrame):
        rows = rows.to_dict("records")
    listed: Sequence[Any] = [rows] if isinstance(rows, Mapping) else list(rows)
    return json.dumps([number, listed], default=lambda value: value.tolist())
