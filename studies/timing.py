"""Timing for the benchmarks. Run them on a machine that is otherwise idle."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True,"
    " capture_output=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def seconds(tasks: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each task's median time.

    They take turns, so that a slow spell of the machine hits all alike.
    """
    times: dict[str, list[float]] = {name: [] for name in tasks}
    with threadpool_limits(1):
        for _ in range(rounds + 1):
            for name, task in tasks.items():
                began = time.perf_counter()
                task()
                times[name].append(time.perf_counter() - began)
    # The first round compiles.
    return {name: float(np.median(own[1:])) for name, own in times.items()}


def command(what: str, folder: Path, line: str, *more: str, **environment: str) -> dict[str, Any]:
    """The wall time and the peak memory of one podkit command's largest process, run in
    `folder`.
    """
    call = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "podkit", *line.split(), *more]
    began = time.perf_counter()
    peak = int(subprocess.check_output(call, cwd=folder, env=os.environ | environment))
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return {
        "what": what,
        "seconds": f"{time.perf_counter() - began:.2f}",
        "peak MB": f"{megabytes:.0f}",
    }
