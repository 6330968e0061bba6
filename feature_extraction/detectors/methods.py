"""The list of detectors, and what they all share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..background import all_finite
from ..errors import InputError, one_of
from ..indications import Flag, in_order
from ..settings import Settings
from .adaptive.detector import ADAPTIVE
from .method import Method
from .outline import oval
from .peakamp import PEAKAMP
from .regions.detector import ELLIPSE, RECTANGLE

LEAST_SIDE = 3
METHODS: dict[str, Method] = {"ellipse": ELLIPSE, "rectangle": RECTANGLE, "peakamp": PEAKAMP, "adaptive": ADAPTIVE}


def outlines(method: str, a: Any, b: Any, theta: Any) -> list[np.ndarray]:
    """The curves to draw around an indication, also for a method that is not installed here."""
    return (METHODS[method].outline if method in METHODS else oval)(a, b, theta)


def method_names(methods: str | Iterable[str] | None) -> tuple[str, ...]:
    """Checked, lower-case names without repeats; all of them when none is given."""
    given = [methods] if isinstance(methods, str) else list(methods or METHODS)
    return tuple(dict.fromkeys(one_of("--method", name, METHODS) for name in given))


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse a frame too small to hold a region and a background."""
    if min(shape[-2:]) < LEAST_SIDE:
        raise InputError(
            f"the image is {shape[-2]} × {shape[-1]} pixels; at least {LEAST_SIDE} × {LEAST_SIDE} are needed."
        )


def detect(stack: np.ndarray, method: str, settings: Settings, learnt: Any = None) -> np.ndarray:
    """Records for an (images, rows, columns) stack, in order, and at least one for each image."""
    found = in_order(METHODS[method].detect(stack, settings, learnt))
    if not all_finite(stack):
        found["flags"] |= ~np.isfinite(stack).all(axis=(1, 2))[found["index"]] * int(Flag.MASKED)
    return found
