"""Regions of any size: the same search on an image that is halved again and again.

docs/detectors.md gives the rules. Octave 0 is the image itself.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...blemishes import LEAST_APART
from ...compiled import njit
from ...indications import Flag
from ...settings import Settings
from .grid import contains

_LEAST_SIDE = 12  # pixels; a smaller image has no room for a region and its frame
_CLEAR_SNR = 10  # over twice the usual threshold; what is so clear needs no larger region
_NOISE_SAMPLES = 40_000  # pixels, at most, behind an image's noise level
_ONE_SD_DOWN = 0.1587  # Φ(−1)


class Gate(NamedTuple):
    """The amplitude gate of each image: `height` above its `middle`."""

    middle: np.ndarray
    height: np.ndarray

    @property
    def level(self) -> np.ndarray:
        """A spot above this is hotter than noise."""
        return self.middle + self.height

    def mark(self, spots: np.ndarray, octave: int) -> "Marked":
        """Which spots spill into their frames. Each octave halves white noise, and so this bar."""
        bar = self.middle + self.height / 2**octave
        hot_frame = spots["noise_peak"] > bar[spots["index"]]
        return Marked(spots, hot_frame & (spots["snr"] < _CLEAR_SNR))


class Marked(NamedTuple):
    """Indications, and whether each spills: its frame is hotter than noise, and it is not clear."""

    records: np.ndarray
    spills: np.ndarray


def coarser_octaves(shape: tuple[int, ...], settings: Settings) -> Iterator[int]:
    """The octaves, from 1 up, that an image of this shape has room for."""
    octave = 1
    while octave < settings.octaves and min(shape[-2:]) >> octave >= _LEAST_SIDE:
        yield octave
        octave += 1


@njit(cache=True, nogil=True)
def halved(stack: np.ndarray) -> np.ndarray:
    """The mean of the known pixels in each 2 × 2 block. An odd last row or column is left out."""
    count, height, width = stack.shape
    half = np.empty((count, height // 2, width // 2))
    for k in range(count):
        for row in range(height // 2):
            for col in range(width // 2):
                total = 0.0
                known = 0
                for r in range(2 * row, 2 * row + 2):
                    for c in range(2 * col, 2 * col + 2):
                        if math.isfinite(stack[k, r, c]):
                            total += stack[k, r, c]
                            known += 1
                half[k, row, col] = total / known if known else np.nan
    return half


def noise_gate(filtered: np.ndarray, settings: Settings) -> Gate:
    """ρ times the height that each image's hottest spot would have, if it held only its noise.

    That height is √(2 ln n) standard deviations for n independent Gaussian values (Donoho and
    Johnstone, 1994), and the filter leaves about one in each square of its own width. The standard
    deviation is read below the median, where flaws do not reach.
    """
    pixels = filtered[0].size
    step = max(3, int(math.sqrt(pixels / _NOISE_SAMPLES)))  # neighbours are much alike
    ordered = np.sort(filtered[:, 1::step, 1::step].reshape(len(filtered), -1))  # NaN go last
    known = np.count_nonzero(ordered == ordered, axis=1)
    image = np.arange(len(ordered))
    middle = ordered[image, known // 2]
    sd = middle - ordered[image, (_ONE_SD_DOWN * known).astype(int)]
    independent = max(pixels / max(settings.fwhm, 1) ** 2, 2)
    return Gate(middle, settings.rho * math.sqrt(2 * math.log(independent)) * sd)


def at_full_size(spots: np.ndarray, octave: int, filtered: np.ndarray) -> np.ndarray:
    """Records of a coarser octave in the image's own pixels.

    Each is put on the hottest pixel of the `filtered` image in or beside its block.
    """
    scale = 2**octave
    spots["a"] *= scale
    spots["b"] *= scale
    spots["volume"] *= scale**2
    spots["flags"] |= Flag.COARSE
    spots["row"], spots["col"] = _hottest_in_blocks(
        filtered, spots["index"], scale * spots["row"], scale * spots["col"], scale
    )
    return spots


@njit(cache=True, nogil=True)
def _hottest_in_blocks(
    stack: np.ndarray, index: np.ndarray, top: np.ndarray, left: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    rows = top.copy()
    cols = left.copy()
    for k in range(len(index)):
        image = stack[index[k]]
        hottest = -np.inf
        for r in range(max(top[k] - 1, 0), min(top[k] + side + 1, image.shape[0])):
            for c in range(max(left[k] - 1, 0), min(left[k] + side + 1, image.shape[1])):
                if image[r, c] > hottest:
                    hottest = image[r, c]
                    rows[k] = r
                    cols[k] = c
    return rows, cols


def with_coarser(fine: Marked, coarse: Marked, rectangular: bool) -> Marked:
    """Add each coarse indication that beats all the finer ones in its region.

    It takes the place of those that spill, or lie at its centre. If none of them spills, they are
    whole flaws already, and it is not added.
    """
    outer, inner = _pairs_in_one_image(coarse.records["index"], fine.records["index"])
    down = fine.records["row"][inner] - coarse.records["row"][outer]
    across = fine.records["col"][inner] - coarse.records["col"][outer]
    a, b, theta = (coarse.records[name][outer] for name in ("a", "b", "theta"))
    central = np.hypot(down, across) <= LEAST_APART
    within = central | contains(rectangular, a.clip(1), b.clip(1), theta, down, across)
    outer = outer[within]
    inner = inner[within]

    added = np.ones(len(coarse.records), bool)
    added[outer] = False
    added[outer[fine.spills[inner]]] = True
    added[outer[fine.records["snr"][inner] >= coarse.records["snr"][outer]]] = False
    kept = np.ones(len(fine.records), bool)
    kept[inner[added[outer] & (fine.spills[inner] | central[within])]] = False
    return Marked(
        np.concatenate([fine.records[kept], coarse.records[added]]),
        np.concatenate([fine.spills[kept], coarse.spills[added]]),
    )


def _pairs_in_one_image(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of all pairs of entries that name the same image."""
    order = np.argsort(second, kind="stable")
    start = np.searchsorted(second[order], first)
    count = np.searchsorted(second[order], first, side="right") - start
    onward = np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
    return np.repeat(np.arange(len(first)), count), order[np.repeat(start, count) + onward]
