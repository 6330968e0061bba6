"""The list of detectors, and what they all share."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from . import peakamp
from .adaptive import detector as adaptive
from .adaptive.noise import NoiseModel
from .background import all_finite
from .errors import InputError, one_of
from .indications import Flag, in_order
from .regions import detector as regions
from .settings import Settings

LEAST_SIDE = 3


class Method(NamedTuple):
    """A detector: its title, the record field that is its score, and the function from stack to records."""

    title: str
    score: str
    detect: Callable[[np.ndarray, Settings, NoiseModel | None], np.ndarray]


METHODS = {
    "ellipse": Method("Ellipse", "snr", partial(regions.detect, rectangular=False)),
    "rectangle": Method("Rectangle", "snr", partial(regions.detect, rectangular=True)),
    "peakamp": Method("PeakAmp", "peak", peakamp.detect),
    "adaptive": Method("Adaptive", "snr", adaptive.detect),
}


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


def detect(stack: np.ndarray, method: str, settings: Settings, noise: NoiseModel | None = None) -> np.ndarray:
    """Records for an (images, rows, columns) stack, in order, and at least one for each image."""
    found = in_order(METHODS[method].detect(stack, settings, noise))
    if not all_finite(stack):
        found["flags"] |= ~np.isfinite(stack).all(axis=(1, 2))[found["index"]] * int(Flag.MASKED)
    return found
