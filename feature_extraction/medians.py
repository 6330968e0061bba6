"""Quick medians: of whole arrays, and of the blocks of a large image."""

import warnings

import numpy as np

from .compiled import njit

MAD_PER_SD = 0.6745


def all_finite(values: np.ndarray) -> bool:
    """Whether no value is NaN or infinite, found without a copy."""
    with np.errstate(all="ignore"):
        return values.dtype.kind != "f" or bool(np.isfinite(values.sum(dtype=np.float64)))


def median(values: np.ndarray) -> np.ndarray:
    """The median of the finite values along the last axis; NaN where there are none."""
    if not all_finite(values):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanmedian(
                np.where(np.isfinite(values), values, np.nan).astype(float), axis=-1
            )
    # One partition and a maximum take a fraction of the time of np.median's two partitions.
    half, odd = divmod(values.shape[-1], 2)
    parted = np.partition(values, half, axis=-1)
    upper = parted[..., half].astype(float)
    return upper if odd else (upper + parted[..., :half].max(axis=-1)) / 2


def block_medians(image: np.ndarray, height: int, width: int, step: int = 1) -> np.ndarray:
    """The median of each block, from every `step`-th pixel.

    The blocks are spread evenly from edge to edge.
    """
    index = []
    for length, side in zip(image.shape, (height, width), strict=True):
        side = min(side, length)
        starts = np.linspace(0, length - side, -(-length // side)).round().astype(int)
        index.append(starts[:, None] + np.arange(0, side, step if side > 2 * step else 1))
    rows, cols = index
    blocks = image[rows.ravel()][:, cols.ravel()].reshape(*rows.shape, *cols.shape).swapaxes(1, 2)
    return median(blocks.reshape(len(rows), len(cols), -1)).astype(np.float32)


def local_median(image: np.ndarray, height: int, width: int, step: int = 1) -> np.ndarray:
    """The blocks' medians at every pixel, interpolated between the blocks' centres."""
    return spread_out(block_medians(image, height, width, step), image.shape, (height, width))


def spread_out(blocks: np.ndarray, shape: tuple[int, ...], sides: tuple[int, int]) -> np.ndarray:
    """A value for each block, interpolated to the image's `shape`."""
    places = (
        np.interp(
            np.arange(length),
            np.linspace((min(side, length) - 1) / 2, length - (min(side, length) + 1) / 2, n),
            np.arange(n),
        )
        for length, side, n in zip(shape, sides, blocks.shape, strict=True)
    )
    return _bilinear(np.pad(blocks, (0, 1), mode="edge"), *places)


@njit(cache=True, nogil=True)
def _bilinear(grid: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    out = np.empty((len(rows), len(cols)), np.float32)
    line = np.empty(grid.shape[1], np.float32)
    left = cols.astype(np.uint32)
    part = (cols - left).astype(np.float32)
    for r in range(len(rows)):
        top = int(rows[r])
        for j in range(len(line)):
            line[j] = grid[top, j] + (rows[r] - top) * (grid[top + 1, j] - grid[top, j])
        for c in range(len(cols)):
            out[r, c] = line[left[c]] + part[c] * (line[left[c] + 1] - line[left[c]])
    return out
