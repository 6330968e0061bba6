"""Where the crops of a training step come from, and how they are cut."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...blemishes import highest_peaks, merged
from .inputs import STRIDE
from .tiles import FLAW_SIDE, Spot, Tile

_CELLS = 64 // STRIDE  # along a crop's side
_SHIFT = (FLAW_SIDE // STRIDE - _CELLS) // 2  # cells, at most, from a spot to the crop's centre
_LOG_GAIN_SD = 0.25  # each view of each crop gets a random gain
_SPOTS_APART = 8  # cells; nearer spots would give much the same crops
_SPOTS_OF_A_TILE = 20  # at most, so that one odd tile cannot fill the list


class TrainingCrop(NamedTuple):
    """What the network is shown, and what it should answer."""

    views: np.ndarray
    is_flaw: np.ndarray
    weight: np.ndarray


def worst_spots(
    ground: Sequence[Tile], score: Callable[[Tile], np.ndarray], most: int
) -> list[Spot]:
    """The sound spots that score highest, in that order: the false calls to learn from."""
    found = []
    for tile in ground:
        scores = np.where(tile.is_sound, score(tile), -np.inf)
        peaks = merged(highest_peaks(scores, 3 * _SPOTS_OF_A_TILE), "peak", apart=_SPOTS_APART)
        found += [(peak, tile) for peak in peaks[:_SPOTS_OF_A_TILE]]
    found.sort(key=lambda pair: -pair[0]["peak"])
    return [Spot(tile, int(peak["row"]), int(peak["col"])) for peak, tile in found[:most]]


def some_of(ground: Sequence[Tile], pixels: float, rng: np.random.Generator) -> list[Tile]:
    """Random tiles that hold about so many pixels, or all of them."""
    shuffled = [ground[k] for k in rng.permutation(len(ground))]
    so_far = np.cumsum([tile.views[0].size for tile in shuffled])
    return shuffled[: np.searchsorted(so_far, pixels) + 1]


def anywhere_in(tile: Tile, rng: np.random.Generator) -> Spot:
    """A random cell."""
    row, col = rng.integers(tile.weight.shape)
    return Spot(tile, row, col)


def crop(spot: Spot, rng: np.random.Generator) -> TrainingCrop:
    """A square near the spot, flipped and scaled at random.

    Beyond the tile it is mirrored, as an image is when it is scored, and counts for nothing.
    """
    views, is_flaw, _, weight = spot.tile
    for axis, centre in ((-2, spot.row), (-1, spot.col)):
        step = 1 if rng.random() < 0.5 else -1
        first = centre + rng.integers(-_SHIFT, _SHIFT + 1) - step * _CELLS // 2
        cells = first + step * np.arange(_CELLS)
        pixels = STRIDE * first + step * np.arange(STRIDE * _CELLS)
        is_inside = (cells >= 0) & (cells < weight.shape[axis])
        views = views.take(_mirrored(pixels, views.shape[axis]), axis)
        is_flaw = is_flaw.take(cells, axis, mode="clip")
        weight = weight.take(cells, axis, mode="clip")
        np.moveaxis(weight, axis, 0)[~is_inside] = 0
    gain = rng.lognormal(0, _LOG_GAIN_SD, (len(views), 1, 1)).astype(np.float32)
    return TrainingCrop(gain * views, is_flaw, weight)


def _mirrored(pixels: np.ndarray, length: int) -> np.ndarray:
    folded = pixels % (2 * length)
    return np.minimum(folded, 2 * length - 1 - folded)
