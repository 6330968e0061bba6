"""The outline of an indication, as closed curves of (row, column) offsets from its centre."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

Outline = Callable[[Any, Any, Any], list[np.ndarray]]

_MARK = 2.0  # the radius drawn around an indication that has no region
_CIRCLE = np.array([f(np.linspace(0, 2 * np.pi, 41)) for f in (np.cos, np.sin)])
_SQUARE = np.array([[1, -1, -1, 1, 1], [1, 1, -1, -1, 1]])


def oval(a: float | None, b: float | None, theta: float | None) -> list[np.ndarray]:
    """An ellipse alone."""
    return nested(False, a, b, theta, lambda a, b: [0])


def nested(
    rectangular: bool,
    a: float | None,
    b: float | None,
    theta: float | None,
    margins: Callable[[float, float], Iterable[float]],
) -> list[np.ndarray]:
    """A region's curve, grown by each of its margins."""
    if not (a and b and theta is not None and a > 0):
        return [_MARK * _CIRCLE[::-1]]
    along, across = _SQUARE if rectangular else _CIRCLE
    cos = np.cos(np.radians(theta))
    sin = np.sin(np.radians(theta))
    turn = np.array([[sin, cos], [cos, -sin]])
    return [
        turn @ np.array([(a + margin) * along, (b + margin) * across]) for margin in margins(a, b)
    ]
