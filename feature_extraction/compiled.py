"""Numba's compiler, with its cache wherever one can be written."""

from collections.abc import Callable
from typing import Any


def njit(**options: Any) -> Callable[[Any], Any]:
    """As Numba's. In a read-only install with a read-only home, the code is compiled in
    each run.
    """
    import numba

    def compile_(function: Any) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError:  # "cannot cache function"
            uncached: dict[str, Any] = options | {"cache": False}
            return numba.njit(**uncached)(function)

    return compile_
