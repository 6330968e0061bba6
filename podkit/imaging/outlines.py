"""Where a flaw lies: shapes as annotations give them, and the pixels that they cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ..errors import InputError


class Patch(NamedTuple):
    """Some pixels of an image: a mask, and where its corner lies."""

    top: int
    left: int
    mask: np.ndarray

    @property
    def window(self) -> tuple[slice, slice]:
        """The part of the image that the mask lies on."""
        return np.s_[
            self.top : self.top + self.mask.shape[0], self.left : self.left + self.mask.shape[1]
        ]

    @property
    def centre(self) -> tuple[float, float]:
        """The mean row and column."""
        rows, cols = np.nonzero(self.mask)
        return self.top + float(rows.mean()), self.left + float(cols.mean())

    def distances(self, reach: float) -> "Patch":
        """The distance to this patch, over a window that is wider by `reach` and may leave the
        image.
        """
        pad = int(np.ceil(reach))
        return Patch(
            self.top - pad, self.left - pad, ndimage.distance_transform_edt(~np.pad(self.mask, pad))
        )

    def at(self, row: np.ndarray, col: np.ndarray, outside: float) -> np.ndarray:
        """The mask's values at some of the image's pixels."""
        r = row - self.top
        c = col - self.left
        inside = (r >= 0) & (r < self.mask.shape[0]) & (c >= 0) & (c < self.mask.shape[1])
        values = np.full(inside.shape, outside, float)
        values[inside] = self.mask[r[inside], c[inside]]
        return values


@dataclass(frozen=True)
class Shape:
    """One flaw's outline, as (x, y) points in which pixel k runs from k to k + 1.

    `kind` is "polygon" or "line", with a list of points for each part, or "disc", whose two points
    are its centre and one on its rim. `relative` points are shares of the image's width and height.
    """

    kind: str
    parts: Sequence[np.ndarray]
    relative: bool = False

    @classmethod
    def box(cls, x0: float, y0: float, x1: float, y1: float, relative: bool = False) -> "Shape":
        """An upright rectangle."""
        return cls("polygon", [np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], float)], relative)

    def pixels(self, shape: tuple[int, ...]) -> Patch:
        """The pixels whose centres it covers; for a shape too thin to cover any, those that it
        passes.
        """
        parts = [
            np.asarray(part, float) * (shape[::-1] if self.relative else 1) for part in self.parts
        ]
        points = np.concatenate(parts)
        if not np.isfinite(points).all():
            raise InputError("a flaw's outline has a point that is not a number.")
        radius = float(np.hypot(*np.subtract(*points))) if self.kind == "disc" else 0.0
        points = points[:1] if self.kind == "disc" else points
        left, top = np.maximum(np.floor(points.min(axis=0) - radius), 0)
        right, bottom = np.minimum(np.floor(points.max(axis=0) + radius) + 1, shape[::-1])
        if left >= right or top >= bottom:
            raise InputError(
                f"a flaw lies outside the image, which has {shape[0]} rows and {shape[1]} columns."
            )
        x = np.arange(left, right)[None] + 0.5
        y = np.arange(top, bottom)[:, None] + 0.5
        mask = np.zeros((y.size, x.size), bool)
        if self.kind == "disc":
            mask = np.hypot(x - points[0, 0], y - points[0, 1]) <= radius
            parts = [points]
        elif self.kind == "polygon":
            for part in parts:
                mask |= _inside_polygon(part, x, y)
        if not mask.any():
            canvas = Image.new("1", mask.shape[::-1])
            for part in parts:
                corners = np.clip(np.floor(part - (left, top)), 0, np.subtract(canvas.size, 1))
                ImageDraw.Draw(canvas).line([*map(tuple, corners), tuple(corners[-1])], fill=1)
            mask = np.array(canvas)
        return Patch(int(top), int(left), mask)


def _inside_polygon(corners: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The even-odd rule: a point is inside if a ray to its right crosses an odd number of sides."""
    inside = np.zeros((y.size, x.size), bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def parts_of(mask: np.ndarray) -> list[Patch]:
    """The 8-connected parts of a mask, from the top down."""
    labels, _ = ndimage.label(mask, np.ones((3, 3), bool))
    boxes = ndimage.find_objects(labels)
    return [Patch(box[0].start, box[1].start, labels[box] == k) for k, box in enumerate(boxes, 1)]
