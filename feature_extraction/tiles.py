"""Cover a large image with overlapping tiles of one shape."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """A tile along one axis. The cores, from `core_start` to `core_stop`, partition the axis."""

    start: int
    stop: int
    core_start: int
    core_stop: int


def spans(length: int, tile: int, overlap: float) -> list[Span]:
    """Evenly spread tiles from end to end, of which neighbours share at least the share
    `overlap`.
    """
    tile = min(tile, length)
    count = 1 + int(np.ceil((length - tile) / max(1, int(tile * (1 - overlap)))))
    starts = np.linspace(0, length - tile, count).round().astype(int)
    seams = [0, *((starts[1:] + starts[:-1] + tile) // 2).tolist(), length]
    return [Span(s, s + tile, seams[i], seams[i + 1]) for i, s in enumerate(starts.tolist())]


def tile_rows(
    image: np.ndarray, shape: tuple[int, ...], overlap: float
) -> Iterator[tuple[Span, list[Span], np.ndarray]]:
    """Each row of tiles: its span down the image, the spans across, and the stack of its tiles."""
    across = spans(image.shape[1], shape[1], overlap)
    for down in spans(image.shape[0], shape[0], overlap):
        strip = image[down.start : down.stop]
        yield down, across, np.stack([strip[:, span.start : span.stop] for span in across])


def evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` indices spread over range(count)."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
