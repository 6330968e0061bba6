"""The paper's search for the ellipse of largest volume, in NumPy and SciPy, as a baseline for
speed.
"""

from itertools import product

import numpy as np
from scipy import ndimage, optimize

LAMBDA, SIGMA, RHO, LARGEST = 100.0, 2.0, 0.9, 10.0
_STARTS = np.array(
    list(product(np.linspace(1, LARGEST, 10), np.linspace(1, LARGEST, 10), range(0, 180, 18)))
)


def filtered(image: np.ndarray) -> np.ndarray:
    """The matched filter, with podkit's default background and border."""
    return ndimage.gaussian_filter(image - np.median(image), SIGMA, mode="constant")


def volume(image: np.ndarray, down: np.ndarray, across: np.ndarray, shape: np.ndarray) -> float:
    """The volume of the ellipse (a, b, θ), given each pixel's offset from its centre."""
    a, b = np.clip(shape[:2], 1, LARGEST)
    cos, sin = np.cos(np.radians(shape[2])), np.sin(np.radians(shape[2]))
    inside = ((across * cos + down * sin) / a) ** 2 + (
        (down * cos - across * sin) / b
    ) ** 2 <= 1 + 1e-9
    excess = image[inside] - image[~inside].mean()
    return float(np.minimum(excess, LAMBDA * excess).sum())


def search(image: np.ndarray, row: int, col: int) -> tuple[float, float]:
    """A 10 × 10 × 10 grid, ten steps from its best five, and the best of those run to the end.

    It returns the volume found, and that of the nearest shape on podkit's grid.
    """
    down, across = np.ogrid[-row : image.shape[0] - row, -col : image.shape[1] - col]

    def loss(shape: np.ndarray) -> float:
        return -volume(image, down, across, shape)

    starts = _STARTS[np.argsort([loss(shape) for shape in _STARTS])[:5]]
    short = [
        optimize.minimize(loss, start, method="Nelder-Mead", options={"maxiter": 10})
        for start in starts
    ]
    best = optimize.minimize(loss, min(short, key=lambda run: run.fun).x, method="Nelder-Mead")
    steps = np.array([0.5, 0.5, 15])
    return -best.fun, -loss(np.round(best.x / steps) * steps)


def volumes(raw: np.ndarray) -> dict[tuple[int, int], tuple[float, float]]:
    """What `search` finds at each hot spot of an image."""
    image = filtered(raw)
    spots = (image == ndimage.maximum_filter(image, 3, mode="nearest")) & (
        image >= RHO * image.max()
    )
    return {(row, col): search(image, row, col) for row, col in np.argwhere(spots).tolist()}
