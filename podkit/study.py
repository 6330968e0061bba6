"""Scripted validation studies: many seeded replicates of one scenario, as a tidy table."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from feature_extraction.parallel import Workers

from . import __version__
from .errors import InputError, check_seed
from .progress import progress_bar
from .simulation import Scenario

Rows: TypeAlias = Mapping[str, Any] | Iterable[Mapping[str, Any]] | pd.DataFrame
Experiment = Callable[[np.random.Generator], Rows]


def run_study(
    scenario: Scenario | Experiment,
    replicates: int,
    *,
    seed: int = 0,
    jobs: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Run a scenario `replicates` times. The table is the same for any `jobs` or Dask `client`.

    A `Scenario` is simulated and analysed as `analyze` would, with its `options`, and gives a row for
    each replicate and method. Any other scenario is a function from a random generator to one row or
    several. Finished replicates are appended to `checkpoint`, from which a later call resumes.
    """
    check_seed(seed)
    if replicates < 1:
        raise InputError(f"replicates is {replicates}; it must be at least 1.")
    if isinstance(scenario, Scenario):
        from .experiment import experiment

        scenario = experiment(scenario, **options)
    elif options:
        raise InputError(f"{', '.join(options)}: these options apply only to a Scenario.")
    with ExitStack() as closing:
        done: dict[int, list[dict[str, Any]]] = {}
        log = None
        if checkpoint is not None:
            done = _resume(Path(checkpoint), f"{__version__} {seed} {_describe(scenario)}")
            log = closing.enter_context(Path(checkpoint).open("a", encoding="utf-8"))
        waiting = [k for k in range(replicates) if k not in done]
        advance = closing.enter_context(progress_bar("Replicates", len(waiting), progress))
        for line in Workers(jobs, client).map(partial(_replicate, scenario, seed), waiting):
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


def _resume(path: Path, description: str) -> dict[int, list[dict[str, Any]]]:
    header = json.dumps({"format": 1, "study": hashlib.sha256(description.encode()).hexdigest()}).encode() + b"\n"
    stored = path.read_bytes() if path.exists() else b""
    if header.startswith(stored):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(header)
        return {}
    if not stored.startswith(header):
        raise InputError(f"{path}: it belongs to another scenario, seed or version. Delete it or name another.")
    whole = stored[: stored.rindex(b"\n") + 1]  # an interruption may have cut the last line short
    try:
        done = dict(json.loads(line) for line in whole.splitlines()[1:])
    except (ValueError, TypeError):
        raise InputError(f"{path}: the checkpoint is damaged. Delete it to start again.") from None
    os.truncate(path, len(whole))
    return done


def _describe(value: Any, depth: int = 0) -> str:
    """A text that is the same in every process, and changes with a scenario's arguments or its own code."""
    if depth > 8:
        return ""
    inner = partial(_describe, depth=depth + 1)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, np.ndarray):
        return f"{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if is_dataclass(value) and not isinstance(value, type):
        return type(value).__name__ + inner({f.name: getattr(value, f.name) for f in fields(value)})
    if isinstance(value, Mapping):
        return inner(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inner, value))}]"
    if code := getattr(value, "__code__", None):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        numbers = [c for c in (*code.co_consts, *cells) if isinstance(c, int | float | str | np.ndarray)]
        return value.__qualname__ + code.co_code.hex() + inner([numbers, value.__defaults__])
    return repr(value) if isinstance(value, int | float | str | None) else type(value).__name__
