"""Polarity and background removal: after this step a flaw is a bump above zero."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from .medians import all_finite, local_median, median

# Above this many pixels an image is worked on in single precision, to keep one scan under 1 GB.
HUGE_IMAGE = 2**25
_STRIP = 2**20
_LOCAL = 33  # pixels


def level(stack: np.ndarray, polarity: str, background: str) -> np.ndarray:
    """A floating-point copy of an (images, rows, columns) stack, levelled, with masked pixels as
    NaN.
    """
    huge = stack[0].size > HUGE_IMAGE
    work = np.empty(stack.shape, np.float32 if huge else np.float64)
    offset: float | np.ndarray = 0.0
    if background != "none":
        sample = stack[:, ::3, ::3] if huge else stack
        offset = np.nan_to_num(median(sample.reshape(len(stack), -1)))[:, None, None]
    np.subtract(stack, offset, out=work, dtype=np.float64, casting="same_kind")
    if not all_finite(work):
        work[np.isinf(work)] = np.nan
    if background == "lines":
        _remove_row_medians(work)
        _remove_row_medians(work.transpose(0, 2, 1))
    elif background == "local":
        for image in work:
            image -= np.nan_to_num(local_median(image, _LOCAL, _LOCAL, 3))
    elif background == "surface":
        for image in work:
            _remove_surface(image)
    return np.negative(work, out=work) if polarity == "dark" else work


def _remove_row_medians(work: np.ndarray) -> None:
    step = max(1, _STRIP // work.shape[2])
    for start in range(0, work.shape[1], step):
        strip = work[:, start : start + step]
        strip -= median(strip)[..., None]


@lru_cache(maxsize=8)
def _legendre(pixels: int) -> np.ndarray:
    """The first three polynomials along one side."""
    return legvander(np.linspace(-1, 1, pixels), 2)


def _remove_surface(image: np.ndarray) -> None:
    """Subtract a quadratic surface, refitted without outliers so that a flaw does not lift it."""
    down, across = map(_legendre, image.shape)
    row_step, col_step = (max(1, n // 200) for n in image.shape)
    quadratic = np.add.outer(range(3), range(3)) <= 2
    in_row, in_col = np.nonzero(quadratic)
    design = down[::row_step, None, in_row] * across[::col_step, in_col]
    design = design.reshape(-1, len(in_row))
    values = image[::row_step, ::col_step].ravel().astype(float)
    valid = keep = np.isfinite(values)
    if not valid.any():
        return
    weights = np.zeros((3, 3))
    for _ in range(4):
        weights[quadratic] = np.linalg.lstsq(design[keep], values[keep])[0]
        misfit = np.abs(values - design @ weights[quadratic])
        last, keep = keep, misfit <= 4 * np.median(misfit[valid])
        if (keep == last).all():
            break
    rounding = 1e-12 * np.abs(values[valid]).max()
    step = max(1, _STRIP // image.shape[1])
    for start in range(0, len(image), step):
        strip = image[start : start + step]
        strip -= down[start : start + step] @ weights @ across.T
        strip[np.abs(strip) <= rounding] = (
            0  # or the rounding error of a perfect fit would pass for noise
        )
