"""Candidate hot spots: 3 × 3 local maxima, kept by scaled amplitude."""

import numpy as np

from .compiled import njit
from .indications import Flag, records

_ALONE = 0
_TIED = 1
_BEATEN = 2


def find_candidates(stack: np.ndarray, rho: float) -> np.ndarray:
    """Records with place and peak for the maxima at least `rho` times as high as their image's
    highest.

    A plateau is one candidate, at its centre. `rho = 1` keeps exactly one. Every image gets a
    record: one that is constant or wholly masked gets a flagged one at its centre.
    """
    flat = stack.reshape(len(stack), -1)
    top = np.fmax.reduce(flat, axis=1).astype(float)
    bottom = np.fmin.reduce(flat, axis=1)
    varied = top > bottom
    cut = np.where(varied, top - (1 - rho) * np.abs(top), np.inf)
    places = np.empty((4 * len(stack) + 1024, 4), np.int64)
    while (count := _local_maxima(stack, cut, places)) > len(places):
        places = np.empty((count, 4), np.int64)
    index, row, col, kind = places[:count].T
    alone = kind == _ALONE
    parts = [records(index[alone], row[alone], col[alone])]
    parts += [_plateau_centres(stack[i], i, cut[i]) for i in np.unique(index[~alone]).tolist()]
    if not varied.all():
        blank = records(np.flatnonzero(~varied), stack.shape[1] // 2, stack.shape[2] // 2)
        blank["flags"] = np.where(np.isnan(top[~varied]), Flag.NO_DATA, Flag.CONSTANT)
        parts.append(blank)
    spots = parts[0] if len(parts) == 1 else np.concatenate(parts)
    spots["peak"] = np.nan_to_num(stack[spots["index"], spots["row"], spots["col"]])
    return spots.take(np.unique(spots["index"], return_index=True)[1]) if rho == 1 else spots


def _plateau_centres(image: np.ndarray, index: int, cut: float) -> np.ndarray:
    """One record for each flat top. A flat shoulder, which touches higher ground, is no top."""
    from scipy import ndimage

    kinds = np.full(image.shape, _BEATEN, np.uint8)
    _classify(image, cut, kinds)
    rows, cols = ndimage.find_objects((kinds == _TIED).view(np.uint8))[0]
    top = max(rows.start - 1, 0)
    left = max(cols.start - 1, 0)
    window = np.s_[top : rows.stop + 1, left : cols.stop + 1]
    image = image[window]
    neighbours = np.ones((3, 3), bool)
    labels, _ = ndimage.label(kinds[window] == _TIED, neighbours)
    centres = []
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels), start=1):
        r0 = max(rows.start - 1, 0)
        c0 = max(cols.start - 1, 0)
        box = np.s_[r0 : rows.stop + 1, c0 : cols.stop + 1]
        inside = labels[box] == label
        rim = ndimage.binary_dilation(inside, neighbours) & ~inside
        if not (image[box][rim] >= image[box].flat[inside.argmax()]).any():
            r, c = _nearest_to_centroid(inside)
            centres.append((top + r0 + r, left + c0 + c))
    row, col = np.reshape(centres, (-1, 2)).T
    spots = records(np.full(len(row), index), row, col)
    spots["flags"] = Flag.PLATEAU
    return spots


def _nearest_to_centroid(inside: np.ndarray) -> tuple[int, int]:
    down, across = (np.arange(n) for n in inside.shape)
    r = np.average(down, weights=inside.sum(axis=1))
    c = np.average(across, weights=inside.sum(axis=0))
    nearest = [np.where(line, np.abs(across - c), np.inf).argmin() for line in inside]
    distance = np.where(inside[down, nearest], np.hypot(down - r, np.array(nearest) - c), np.inf)
    return int(distance.argmin()), int(nearest[distance.argmin()])


@njit(cache=True, nogil=True)
def _kind(image: np.ndarray, row: int, col: int) -> int:
    value = image[row, col]
    kind = _ALONE
    for r in range(max(row - 1, 0), min(row + 2, image.shape[0])):
        for c in range(max(col - 1, 0), min(col + 2, image.shape[1])):
            if image[r, c] > value:
                return _BEATEN
            if image[r, c] == value and (r != row or c != col):
                kind = _TIED
    return kind


@njit(cache=True, nogil=True)
def _local_maxima(stack: np.ndarray, cut: np.ndarray, places: np.ndarray) -> int:
    """Fill `places` as far as it goes, and return the count needed.

    Ties are noted once an image.
    """
    count = 0
    for k in range(len(stack)):
        image = stack[k]
        least = cut[k]
        tied = False
        for r in range(image.shape[0]):
            for c in range(image.shape[1]):
                if image[r, c] >= least:
                    kind = _kind(image, r, c)
                    if kind == _ALONE or (kind == _TIED and not tied):
                        tied |= kind == _TIED
                        if count < len(places):
                            places[count, 0] = k
                            places[count, 1] = r
                            places[count, 2] = c
                            places[count, 3] = kind
                        count += 1
    return count


@njit(cache=True, nogil=True)
def _classify(image: np.ndarray, cut: float, kinds: np.ndarray) -> None:
    for r in range(image.shape[0]):
        for c in range(image.shape[1]):
            if image[r, c] >= cut:
                kinds[r, c] = _kind(image, r, c)
