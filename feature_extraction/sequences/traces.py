"""What is kept of a sequence to learn from: how some small areas stand out, frame by frame."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..errors import InputError
from ..readers.frames import Frames
from ..tiles import evenly
from .timing import Timing

_CELL = 3  # pixels on a side: about the core of a spot that the detectors look for
_SURROUND = 2  # cells from one to the ring that it is compared with
_LEAST_CELLS = 9
_LIVELY, _ORDINARY = 8, 92  # cells that are kept of each of many sequences
_MANY = 20  # of fewer sequences, more is kept of each
_BRIEF = 4  # steps; heat lasts at least so long, and most noise does not


class Traces(NamedTuple):
    """A row for each cell: its values less its surroundings and less their mean over time.

    They are in units of the sequence's own noise, so that every sequence counts alike.
    """

    timing: Timing
    lively: np.ndarray  # the cells that vary most, among which any flaw will be
    ordinary: np.ndarray  # cells from all over the image

    @property
    def stir(self) -> float:
        """How much the liveliest cell varies, whenever it does."""
        return float(liveliness(self.lively[:1])[0])


def liveliness(series: np.ndarray) -> np.ndarray:
    """The mean square of each row, without what changes from one step to the next."""
    return np.square(ndimage.uniform_filter1d(series, _BRIEF, axis=1)).mean(axis=1)


def cell_series(frames: Frames, wanted: range, inside: np.ndarray | None) -> np.ndarray:
    """A row for each cell that lies wholly `inside`, and is known in every frame."""
    step = Timing(len(wanted), frames.rate).step
    steps = [wanted[start : start + step] for start in range(0, len(wanted), step)]
    cells = np.empty((len(steps), *(length // _CELL for length in frames.shape)), np.float32)
    first = frames.read(wanted[0]).astype(float)  # taken off, and the fixed pattern with it
    for k, some in enumerate(steps):
        with np.errstate(invalid="ignore"):
            change = np.mean([frames.read(frame) - first for frame in some], axis=0)
            cells[k] = _trimmed_means(change)
    if inside is not None:
        cells[:, ~_by_cell(inside).all(axis=0)] = np.nan
    series = _less_surroundings(cells).reshape(len(steps), -1).T
    return series[np.isfinite(series).all(axis=1)]


def choose_traces(series: np.ndarray, timing: Timing, among: int) -> Traces:
    """Those to keep of one of `among` sequences."""
    if len(series) < _LEAST_CELLS:
        raise InputError(
            "too little of it is known in every frame for a time course. Check --roi and --margin."
            " One blank frame has this effect: fill it in, or cut it off with --frames."
        )
    series = series - series.mean(axis=1, keepdims=True)
    power = np.square(series).mean(axis=1)
    noise = np.sqrt(np.median(power) or power.mean() or 1)
    more = max(1, _MANY // among)
    liveliest = np.argsort(-liveliness(series), kind="stable")[: more * _LIVELY]
    spread = evenly(len(series), more * _ORDINARY)
    return Traces(timing, series[liveliest] / noise, series[spread] / noise)


def _by_cell(image: np.ndarray) -> np.ndarray:
    """Shaped (pixels of a cell, rows of cells, columns of cells)."""
    down, across = (length // _CELL for length in image.shape)
    blocks = image[: down * _CELL, : across * _CELL].reshape(down, _CELL, across, _CELL)
    return blocks.transpose(1, 3, 0, 2).reshape(_CELL**2, down, across)


def _trimmed_means(image: np.ndarray) -> np.ndarray:
    """Without each cell's highest and lowest pixel, so that no blinking one passes for a flaw."""
    pixels = _by_cell(image)
    return (pixels.sum(axis=0) - pixels.max(axis=0) - pixels.min(axis=0)) / (len(pixels) - 2)


def _less_surroundings(cells: np.ndarray) -> np.ndarray:
    ring = np.ones((1, 2 * _SURROUND + 1, 2 * _SURROUND + 1))
    ring[:, 1:-1, 1:-1] = 0
    known = np.isfinite(cells).all(axis=0, keepdims=True)
    around = ndimage.correlate(np.where(known, cells, 0), ring, mode="constant")
    neighbours = ndimage.correlate(known.astype(np.float32), ring, mode="constant")
    with np.errstate(invalid="ignore", divide="ignore"):
        return cells - around / neighbours
