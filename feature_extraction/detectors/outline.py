"""The outline of an indication, as closed curves of (row, column) offsets from its centre."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .regions.volume import frame_margin

Outline = Callable[[Any, Any, Any], list[np.ndarray]]

_MARK = 2.0  # the radius drawn around an indication that has no region
_CIRCLE = np.array([f(np.linspace(0, 2 * np.pi, 41)) for f in (np.cos, np.sin)])
_SQUARE = np.array([[1, -1, -1, 1, 1], [1, 1, -1, -1, 1]])


def oval(a: float | None, b: float | None, theta: float | None) -> list[np.ndarray]:
    """An ellipse alone."""
    return framed(False, a, b, theta)[:1]


def framed(rectangular: bool, a: float | None, b: float | None, theta: float | None) -> list[np.ndarray]:
    """A region, and then its noise frame."""
    if not (a and b and theta is not None and a > 0):
        return [_MARK * _CIRCLE[::-1]]
    along, across = _SQUARE if rectangular else _CIRCLE
    cos, sin = np.cos(np.radians(theta)), np.sin(np.radians(theta))
    margins: Iterable[float] = (0, frame_margin(a, b))
    return [np.array([[sin, cos], [cos, -sin]]) @ np.array([(a + m) * along, (b + m) * across]) for m in margins]
