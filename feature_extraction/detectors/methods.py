"""The list of detectors, and what they all share."""

from collections import ChainMap
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..blemishes import merged
from ..errors import InputError, one_of
from ..indications import Flag, in_order
from ..medians import all_finite
from ..settings import Settings
from .adaptive.detector import ADAPTIVE
from .learned.detector import LEARNED
from .method import Method
from .network.detector import NETWORK
from .outline import oval
from .peakamp import PEAKAMP
from .regions.detector import ELLIPSE, RECTANGLE

LEAST_SIDE = 3
METHODS: dict[str, Method] = {
    "ellipse": ELLIPSE,
    "rectangle": RECTANGLE,
    "peakamp": PEAKAMP,
    "adaptive": ADAPTIVE,
}
# With those that cannot run until they have learnt from flaws. METHODS is public, and each of its
# own runs as it is.
ALL_METHODS = ChainMap({"learned": LEARNED, "network": NETWORK}, METHODS)


def outlines(method: str, a: Any, b: Any, theta: Any) -> list[np.ndarray]:
    """The curves to draw around an indication, also for a method that is not installed here."""
    return (ALL_METHODS[method].outline if method in ALL_METHODS else oval)(a, b, theta)


def method_names(methods: str | Iterable[str] | None) -> tuple[str, ...]:
    """Checked, lower-case names without repeats; all of them when none is given."""
    given = [methods] if isinstance(methods, str) else list(methods or METHODS)
    if needy := [
        name for name in given if str(name).strip().lower() in ALL_METHODS.keys() - METHODS
    ]:
        raise InputError(
            f"--method {needy[0]} learns from flaws, so it needs podkit analyze and a study with"
            " their places."
        )
    return tuple(dict.fromkeys(one_of("--method", name, METHODS) for name in given))


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse a frame too small to hold a region and a background."""
    if min(shape[-2:]) < LEAST_SIDE:
        raise InputError(
            f"the image is {shape[-2]} × {shape[-1]} pixels; at least {LEAST_SIDE} × {LEAST_SIDE}"
            " are needed."
        )


def detect(stack: np.ndarray, method: str, settings: Settings, learnt: Any = None) -> np.ndarray:
    """Records for an (images, rows, columns) stack, in order, and at least one for each image."""
    indications = in_order(METHODS[method].detect(stack, settings, learnt))
    if not all_finite(stack):
        indications["flags"] |= ~np.isfinite(stack).all(axis=(1, 2))[indications["index"]] * int(
            Flag.MASKED
        )
    return indications


def scan(image: np.ndarray, method: str, settings: Settings, learnt: Any, most: int) -> np.ndarray:
    """Up to `most` records for a whole image without NaN, one for each blemish and the strongest
    first.
    """
    detector = ALL_METHODS[method]
    if detector.scan is not None:
        return detector.scan(image, settings, learnt, most)
    indications = detector.detect(image[None], replace(settings, rho=0), learnt)
    return merged(
        indications[np.argsort(-indications[detector.score], kind="stable")[: 3 * most]],
        detector.score,
    )[:most]
