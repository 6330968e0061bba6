"""Timing for the benchmarks. Run them on a machine that is otherwise idle."""

import time
from collections.abc import Callable, Mapping

import numpy as np
from threadpoolctl import threadpool_limits


def seconds(tasks: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each task's median time. They take turns, so that a slow spell of the machine hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    with threadpool_limits(1):
        for _ in range(rounds + 1):
            for name, task in tasks.items():
                began = time.perf_counter()
                task()
                times[name].append(time.perf_counter() - began)
    return {name: float(np.median(own[1:])) for name, own in times.items()}  # the first round compiles
