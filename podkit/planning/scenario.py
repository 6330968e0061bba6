"""Simulated inspection images: the paper's Gaussian signature, or another shape, on noise."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, special

from feature_extraction.errors import InputError
from feature_extraction.keywords import listing_options
from feature_extraction.settings import FWHM_PER_SIGMA

from ..records.options.simulation import SimulationOptions

# ln(peak) = −7 + 1.22·ln(size), and FWHM = 0.0785·size pixels, with size in mils.
_LOG_PEAK = -7.0
_PEAK_POWER = 1.22
_FWHM_PER_MIL = 0.0785

Seed = int | np.random.SeedSequence | np.random.Generator


def peak_height(size: np.ndarray | float) -> np.ndarray:
    """Of a flaw's signature, for its size in mils."""
    return np.exp(_LOG_PEAK) * size**_PEAK_POWER


def reach(side: int, anywhere: bool) -> float:
    """How far a flaw's centre may lie from the image's, along a side of so many pixels."""
    return (side - 1) / 2 if anywhere else 3


def simulated_noise(
    kind: str, count: int, side: int, rng: np.random.Generator, levels: int
) -> np.ndarray:
    """Flawless images. Where their level is uneven, they have one each, or 1 for them all."""
    noise = rng.standard_normal((count, side, side))
    if kind == "white":
        return 0.025 * noise
    if kind == "grain":
        # drawn larger and cropped, so that the grain is alike up to the border
        sigma = 1.5
        rim = 6
        wide = rng.standard_normal((count, side + 2 * rim, side + 2 * rim))
        grain = ndimage.gaussian_filter(wide, (0, sigma, sigma))[:, rim:-rim, rim:-rim]
        noise = (noise + grain * 2 * np.sqrt(np.pi) * sigma) / np.sqrt(2)
    return 0.017 * np.exp(0.35 * rng.standard_normal((levels, 1, 1))) * noise


@listing_options
@dataclass(frozen=True, kw_only=True)
class Scenario(SimulationOptions):
    """A simulated study: `flaws` sizes in mils, evenly spaced in log, and `flawless` images.

    A flaw's centre falls within 3 pixels of the image's in each direction or, with `anywhere`, at
    any place in the image.

    Parameters
    ----------
    noise_images : numpy.ndarray, optional
        A stack of flawless images, which is resampled in place of `noise`.

    Returns
    -------
    Scenario
        It gives `sizes` and `images`, and `run_study` repeats it.

    Examples
    --------
    >>> podkit.Scenario(flaws=10, flawless=5).images(seed=0).shape
    (15, 30, 30)
    """

    noise_images: np.ndarray | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.flaws + self.flawless == 0:
            raise InputError("--flaws and --flawless must not both be 0.")
        if self.smallest > self.largest:
            raise InputError("--smallest must be at most --largest.")
        if self.noise_images is not None and (
            np.ndim(self.noise_images) != 3 or not len(self.noise_images)
        ):
            raise InputError("noise_images must be a stack shaped (images, rows, columns).")

    @property
    def sizes(self) -> np.ndarray:
        """The size of each specimen, flawed first, with 0 for flawless."""
        flawed = np.geomspace(self.smallest, self.largest, self.flaws)
        return np.concatenate([[float(f"{size:.6g}") for size in flawed], np.zeros(self.flawless)])

    def images(self, seed: Seed = 0, sizes: ArrayLike | None = None) -> np.ndarray:
        """A stack with an image for each of `sizes`, which default to the scenario's own."""
        rng = np.random.default_rng(seed)
        size = self.sizes if sizes is None else np.atleast_1d(np.asarray(sizes, float))
        stack = self.noise_stack(len(size), rng)
        stack[size > 0] += self.gain * self.signatures(size[size > 0], stack.shape[1:], rng)[0]
        return stack

    def noise_stack(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Flawless images."""
        if self.noise_images is not None:
            return (
                np.asarray(self.noise_images)[rng.integers(len(self.noise_images), size=count)]
                * 1.0
            )
        return simulated_noise(self.noise, count, self.side, rng, levels=count)

    def signatures(
        self, size: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each flaw's image without noise, and the row and column of its centre."""
        size = size[:, None, None]
        down, across = (
            axis - (n - 1) / 2 - rng.uniform(-1, 1, size.shape) * reach(n, self.anywhere)
            for axis, n in zip(np.ogrid[: shape[0], : shape[1]], shape, strict=True)
        )
        angle = rng.uniform(0, np.pi, size.shape)
        u = across * np.cos(angle) + down * np.sin(angle)
        v = down * np.cos(angle) - across * np.sin(angle)
        fwhm = _FWHM_PER_MIL * size
        sigma = fwhm / FWHM_PER_SIGMA
        if self.shape == "gaussian":
            form = np.exp(-(u**2 + v**2) / (2 * sigma**2))
        elif (
            self.shape == "crack"
        ):  # three times the round signature's length, and about a pixel wide
            form = np.exp(-(u**2) / (2 * (3 * sigma) ** 2) - v**2 / (2 * 0.5**2))
        elif self.shape == "tips":  # two spots of half the width, two FWHM apart
            form = np.exp(-((np.abs(u) - fwhm) ** 2 + v**2) / (2 * (sigma / 2) ** 2))
        else:  # a flat top of radius FWHM and half the height, with an edge about a pixel wide
            form = special.expit(4 * (fwhm - np.hypot(u, v))) / 2
        return peak_height(size) * form, -np.column_stack([down[:, 0, 0], across[:, 0, 0]])
