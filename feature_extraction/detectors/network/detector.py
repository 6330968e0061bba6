"""Indications at the peaks of the network's answer."""

from collections.abc import Sequence

import numpy as np

from ...blemishes import LEAST_APART, highest_peaks, merged
from ...indications import score_of_odds
from ...settings import Settings
from ..method import Extra, Learner, Method
from .inputs import STRIDE, views_of
from .tiles import Tiles, cut_tiles
from .weights import Weights

_SMOOTHING = 1.0  # σ, in cells of the answer


def scan(image: np.ndarray, settings: Settings, weights: Weights, most: int) -> np.ndarray:
    """Records whose `snr` and `peak` are the fourth root of the odds that the spot is a flaw."""
    from scipy import ndimage

    from .unet import log_odds

    answer = log_odds(weights, views_of(image, settings.polarity))
    scores = score_of_odds(ndimage.gaussian_filter(answer, _SMOOTHING))
    spots = merged(highest_peaks(scores, 3 * most), "peak", scores, LEAST_APART / STRIDE)[:most]
    spots["row"] *= STRIDE
    spots["col"] *= STRIDE
    spots["snr"] = spots["peak"]
    spots["noise_peak"] = 1
    for name in ("a", "b", "theta", "volume"):
        spots[name] = np.nan
    return spots


def _train(images: Sequence[Tiles], groups: np.ndarray, settings: Settings) -> Weights:
    from .training import train

    return train(images)


NETWORK = Method(
    "Network",
    "snr",
    None,
    Learner(
        key="network",
        what="a network",
        least_images=2,
        most_images=500,
        least_flaws=12,
        sample=cut_tiles,
        fit=_train,
        slow=True,
        from_dict=Weights.from_dict,
        without="needs the places of at least 12 flaws outside each image or group that it scores",
    ),
    scan=scan,
    extra=Extra("network", "torch"),
)
