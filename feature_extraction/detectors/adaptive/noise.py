"""What the adaptive detector learns from flawless images."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...tiles import evenly, spans
from ..method import StoredModel
from .bank import BANK, gaussian_peaks, precision_for, responses
from .spectrum import estimate_spectrum, prepared, robust_sd

LARGEST_TILE = 64
MOST_TILES = 400  # more add little, and would make memory grow with the study
_TILES_FOR_TAILS = 20


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A background's spectrum, and how high each template's false peaks run beside the others'.

    Dividing by `tails` gives every template an equal share of the false alarms. Otherwise the
    finest ones, which have the most places to try and meet the least Gaussian grain, set the
    threshold for all.

    Parameters
    ----------
    spectrum : numpy.ndarray
        The variance of each cosine mode of a tile.
    tails : numpy.ndarray
        A factor for each template.

    Returns
    -------
    NoiseModel
        Make one with `learn`, and give it to `extract` as ``noise``.

    Examples
    --------
    >>> flawless = np.random.default_rng(0).normal(size=(20, 30, 30))
    >>> feature_extraction.NoiseModel.learn(flawless).spectrum.shape
    (30, 30)
    """

    spectrum: np.ndarray
    tails: np.ndarray

    @classmethod
    def learn(cls, images: Iterable[ArrayLike], polarity: str = "bright") -> Self:
        """Learn from flawless images, which may differ in size.

        Never score those same images with it.
        """
        samples = [sample_tiles(np.asarray(image), 16) for image in images]
        if not samples:
            raise InputError("A noise model needs at least one flawless image.")
        height, width = np.min([sample.shape[1:] for sample in samples], axis=0)
        tiles = np.concatenate([sample[:, :height, :width] for sample in samples])
        return cls._from_tiles(prepared(tiles[evenly(len(tiles), MOST_TILES)], polarity))

    @classmethod
    def from_itself(cls, image: np.ndarray, polarity: str) -> Self:
        """Learn from an image that may hold flaws: outliers are clipped, or they would pass for
        grain.
        """
        tiles = prepared(sample_tiles(image, MOST_TILES // 2), polarity)
        limit = 3 * robust_sd(tiles)[:, None, None]
        return cls._from_tiles(np.clip(tiles, -limit, limit), precision_for(image.size))

    @classmethod
    def _from_tiles(cls, tiles: np.ndarray, precision: Any = float) -> Self:
        varied = tiles[tiles.any(axis=(1, 2))]
        if not len(varied):
            return cls(np.ones(tiles.shape[1:]), np.ones(len(BANK)))
        spectrum = estimate_spectrum(varied)
        peaks = gaussian_peaks(spectrum.size)
        if len(varied) >= _TILES_FOR_TAILS:
            seen = [
                np.quantile(z.max(axis=(1, 2)) / level, 0.9)
                for z, level in responses(varied, spectrum, 0, precision)
            ]
            peaks = np.maximum(seen, peaks / 2)
        return cls(spectrum, peaks / peaks.mean())

    def to_dict(self) -> StoredModel:
        """Plain lists, for JSON."""
        return {"spectrum": self.spectrum.tolist(), "tails": self.tails.tolist()}

    @classmethod
    def from_dict(cls, stored: StoredModel) -> Self:
        """The inverse of `to_dict`."""
        spectrum = np.array(stored["spectrum"], float)
        tails = np.array(stored["tails"], float)
        sound = spectrum.ndim == 2 and min(spectrum.shape) >= 3 and tails.shape == (len(BANK),)
        if not (sound and all(np.isfinite(v).all() and (v > 0).all() for v in (spectrum, tails))):
            raise InputError("the noise model is damaged.")
        return cls(spectrum, tails)


def sample_tiles(image: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` tiles, spread over the image."""
    down, across = (spans(n, LARGEST_TILE, 0) for n in image.shape)
    chosen = (divmod(k, len(across)) for k in evenly(len(down) * len(across), most))
    return np.stack(
        [image[down[i].start : down[i].stop, across[j].start : across[j].stop] for i, j in chosen]
    )
