"""The outline of an indication, for drawing."""

import numpy as np

from .regions.volume import frame_margin

_MARK = 2.0  # the radius drawn around an indication that has no region


def outlines(method: str, a: float | None, b: float | None, theta: float | None) -> list[np.ndarray]:
    """Closed curves as (row, column) offsets from the centre: the region, then its frame if it has one."""
    turn = np.linspace(0, 2 * np.pi, 41)
    if not (a and b and theta is not None and a > 0):
        return [_MARK * np.array([np.sin(turn), np.cos(turn)])]
    along, across = (
        np.array([[1, -1, -1, 1, 1], [1, 1, -1, -1, 1]]) if method == "rectangle" else (np.cos(turn), np.sin(turn))
    )
    cos, sin = np.cos(np.radians(theta)), np.sin(np.radians(theta))
    margins = (0, frame_margin(a, b)) if method in ("ellipse", "rectangle") else (0,)
    return [np.array([[sin, cos], [cos, -sin]]) @ np.array([(a + m) * along, (b + m) * across]) for m in margins]
