"""Whitened matched filters for Gaussian spots of several sizes, elongations and directions."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from .spectrum import modes, robust_sd, to_modes, whitened

# Standard deviations along and across, in pixels, and the direction in degrees.
BANK = np.array(
    [(s, s, 0) for s in (1, 1.5, 2.2, 3.3, 5)]
    + [(1.5 * s, s / 1.5, theta) for s in (1.5, 2.2, 3.3) for theta in (0, 45, 90, 135)]
)


def precision_for(pixels: int) -> type:
    """A large image is filtered in single precision, and its tiles' noise is read from fewer
    pixels.
    """
    return np.float32 if pixels > 2**16 else np.float64


def responses(
    tiles: np.ndarray, spectrum: np.ndarray, least_noise: float = 0.0, precision: Any = float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each template s, the map sᵀC⁻¹y / √(sᵀC⁻¹s) over every place in every prepared tile y.

    The denominator is exact for each place, so the border gathers no false alarms. With it comes
    what to divide each tile's map by: the geometric mean of two robust noise levels: the whitened
    tile's, which is precise, and the map's own, which follows a grain that differs from the learnt
    one. The second is capped, or a large flaw would raise it and hide itself.
    """
    (_, cos_r, sin_r), (_, cos_c, sin_c) = map(modes, spectrum.shape)
    step = 2 if np.dtype(precision) == np.float64 else 4
    size = (
        np.maximum(np.abs(tiles).max(axis=(1, 2)), max(least_noise, 1e-150))
        if step > 2
        else np.ones(len(tiles))
    )
    coefficients = to_modes((tiles / size[:, None, None]).astype(precision))
    white = whitened(coefficients, spectrum.astype(precision))[:, :: step // 2, :: step // 2]
    floor = np.maximum(
        1e-4 * np.abs(white).max(axis=(1, 2)),
        np.maximum(least_noise / size, 1e-150 if step == 2 else 1e-20),
    )
    overall = np.maximum(robust_sd(white), floor)
    weighted = coefficients / spectrum.astype(precision) / overall[:, None, None].astype(precision)
    cos_r, sin_r, cos_c, sin_c = (
        np.asarray(each, precision) for each in (cos_r, sin_r, cos_c, sin_c)
    )
    mirrored: list[np.ndarray] = []
    for even, odd, scale in _templates(
        spectrum.astype(float).tobytes(), spectrum.shape, np.dtype(precision)
    ):
        if odd is None:
            z = _back(cos_r, even, weighted, cos_c)
        elif mirrored:
            z = mirrored.pop()
        # The next diagonal template is this one's mirror image: the same even part, and the
        # opposite odd one.
        else:
            z = _back(cos_r, even, weighted, cos_c)
            turned = _back(sin_r, odd, weighted, sin_c)
            mirrored.append(z + turned)
            z -= turned
        z *= scale
        yield z, np.sqrt(np.clip(robust_sd(z[:, ::step, ::step]), floor / overall, 2))


def _back(
    down: np.ndarray, transfer: np.ndarray, weighted: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """Filtered tiles from their modes, of which a wide template needs only the first few."""
    rows, cols = transfer.shape
    halfway = (transfer * weighted[:, :rows, :cols]).reshape(-1, cols) @ across[:, :cols].T
    return down[:, :rows] @ halfway.reshape(len(weighted), rows, -1)


def gaussian_peaks(area: int) -> np.ndarray:
    """The level that each template's highest response passes in about one tile in ten of Gaussian
    noise.

    It is the leading term of the expected Euler characteristic of the excursion set.
    """
    return np.sqrt(2 * np.log(10 + 1.3 * area / (BANK[:, 0] * BANK[:, 1])))


@lru_cache(maxsize=8)
def _templates(
    packed: bytes, shape: tuple[int, ...], precision: np.dtype
) -> list[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
    """Each template's even and odd parts in the modes, and 1 / √(sᵀC⁻¹s) at each place, for a
    spectrum as bytes.

    These many small steps hold the GIL, so repeating them for every batch would keep other threads
    waiting.
    """
    spectrum = np.frombuffer(packed).reshape(shape)
    templates = []
    (down, cos_r, sin_r), (across, cos_c, sin_c) = map(modes, shape)
    for a, b, theta in BANK:
        one, other = (_transfer(a, b, theta, down[:, None], sign * across) for sign in (1, -1))
        even = (one + other) / 2
        odd = (one - other) / 2
        variance = cos_r**2 @ (even**2 / spectrum) @ cos_c.T**2
        if theta % 90:
            variance += sin_r**2 @ (odd**2 / spectrum) @ sin_c.T**2
            variance -= 2 * (cos_r * sin_r) @ (even * odd / spectrum) @ (cos_c * sin_c).T
        felt = even / np.sqrt(spectrum)
        felt = felt >= (0 if precision == np.float64 else 1e-2) * felt.max()
        band = tuple(slice(1 + np.flatnonzero(felt.any(axis=axis))[-1]) for axis in (1, 0))
        even, odd, scale = (
            np.ascontiguousarray(v, precision) for v in (even[band], odd[band], variance**-0.5)
        )
        templates.append((even, odd if theta % 90 else None, scale))
    return templates


def _transfer(a: float, b: float, theta: float, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    cos = np.cos(np.radians(theta))
    sin = np.sin(np.radians(theta))
    return np.exp(
        -((a * (across * cos + down * sin)) ** 2 + (b * (down * cos - across * sin)) ** 2) / 2
    )
