"""The background as independent cosine modes.

The cosine transform suits an image with borders, and it sets banding apart: stripes along the rows
or columns live in the first column or row of coefficients.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from ...medians import MAD_PER_SD, all_finite, median


def prepared(stack: np.ndarray, polarity: str) -> np.ndarray:
    """Tiles with masked pixels filled from their neighbours, flaws bright, and a quadratic surface
    gone.
    """
    work = np.array(stack, float) * (-1 if polarity == "dark" else 1)
    if not all_finite(work):
        from scipy import ndimage

        for tile in work:
            masked = ~np.isfinite(tile)
            nearest = ndimage.distance_transform_edt(
                masked, return_distances=False, return_indices=True
            )
            tile[:] = 0 if masked.all() else tile[tuple(nearest)]
    flat = work.reshape(len(work), -1)
    basis = _surfaces(work.shape[1:])
    flat -= flat[:, :1].copy()
    rounding = 1e-11 * np.abs(flat).max(axis=1)
    flat -= flat @ basis @ basis.T
    flat[np.abs(flat).max(axis=1) <= rounding] = 0
    return work


def robust_sd(stack: np.ndarray) -> np.ndarray:
    """Each image's standard deviation about zero, from its median absolute value."""
    return median(np.abs(stack).reshape(len(stack), -1)) / MAD_PER_SD


@lru_cache(maxsize=16)
def modes(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, and the orthonormal cosine modes with their sine partners, as
    (position, mode).
    """
    omega = np.pi * np.arange(n) / n
    phase = np.outer(np.arange(n) + 0.5, omega)
    norm = np.sqrt(np.where(omega == 0, 1, 2) / n)
    return omega, np.cos(phase) * norm, np.sin(phase) * norm


def to_modes(stack: np.ndarray) -> np.ndarray:
    """Cosine coefficients of each image."""
    down, across = (modes(n)[1].astype(stack.dtype) for n in stack.shape[1:])
    return down.T @ stack @ across


def whitened(coefficients: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Images from cosine coefficients, with the background's correlation undone."""
    down, across = (modes(n)[1].astype(coefficients.dtype) for n in spectrum.shape)
    return down @ (coefficients / np.sqrt(spectrum)) @ across.T


def estimate_spectrum(tiles: np.ndarray) -> np.ndarray:
    """The variance of each mode, up to a factor, with every prepared tile given the same say."""
    from scipy import ndimage

    power = to_modes(tiles) ** 2
    spectrum = np.ones(tiles.shape[1:])
    for _ in range(3):
        spectrum = (power / (power / spectrum).mean(axis=(1, 2), keepdims=True)).mean(axis=0)
        # The surface took the slowest modes away; left small, they would be trusted most.
        slowest = np.add.outer(*map(np.arange, spectrum.shape)) <= 2
        spectrum[slowest] = spectrum[:4, :4].max()
        log = np.log(np.maximum(spectrum, 1e-8 * spectrum.max()))
        width = max(1.0, 3 / np.sqrt(len(tiles)))
        for part in (np.s_[1:, 1:], np.s_[0, 1:], np.s_[1:, 0]):
            log[part] = ndimage.gaussian_filter(log[part], width, mode="nearest")
        # Banding can only add. Images whose rows were levelled beforehand would suggest otherwise.
        log[0, 1:], log[1:, 0] = (
            np.maximum(log[0, 1:], log[1, 1:]),
            np.maximum(log[1:, 0], log[1:, 1]),
        )
        spectrum = np.exp(log - log.mean())
    return spectrum


def resized(spectrum: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The spectrum at the frequencies of another shape, with the banding modes kept apart."""
    index = [
        np.concatenate([[0], np.clip(np.round(np.arange(1, new) * old / new), 1, old - 1)]).astype(
            int
        )
        for old, new in zip(spectrum.shape, shape, strict=True)
    ]
    return spectrum[np.ix_(*index)]


@lru_cache(maxsize=16)
def _surfaces(shape: tuple[int, ...]) -> np.ndarray:
    down, across = (legvander(np.linspace(-1, 1, n), 2) for n in shape)
    return np.linalg.qr(np.kron(down, across)[:, (np.add.outer(range(3), range(3)) <= 2).ravel()])[
        0
    ]
