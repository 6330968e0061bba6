"""What the calibration's images were like, and whether a new one is like them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

_SLACK = 1.15


@dataclass(frozen=True)
class Envelope:
    """The ranges of level and noise in all of a study's images, and the most that its flawless ones showed."""

    level: tuple[float, float]
    noise: tuple[float, float]
    spread: float
    contrast: float
    flat: float

    @classmethod
    def of(cls, statistics: pd.DataFrame, flawless: np.ndarray) -> Self:
        """The envelope of a study, with a little slack for what it happened not to see."""
        level, noise = statistics["level"], statistics["noise"]
        quiet = statistics[flawless] if flawless.any() else statistics * 0
        margin = max((level.max() - level.min()) / 4, 3 * noise.median())
        return cls(
            (float(level.min() - margin), float(level.max() + margin)),
            (float(noise.min() / _SLACK**2), float(noise.max() * _SLACK)),
            float(quiet["spread"].max() * _SLACK),
            float(quiet["contrast"].max()),
            float(quiet["flat"].max() * _SLACK + 0.01),
        )

    def unlike(self, statistics: pd.DataFrame) -> np.ndarray:
        """For each image, why the calibration says nothing about it; empty where it applies."""
        reasons = np.full(len(statistics), "", object)
        for name, what, (low, high) in (("noise", "noise level", self.noise), ("level", "value range", self.level)):
            values = statistics[name].to_numpy()
            for k in np.flatnonzero(~((low <= values) & (values <= high))):
                reasons[k] = f"unlike the calibration in {what}: {values[k]:.4g}, outside {low:.4g} to {high:.4g}"
        reasons[statistics["flat"] == 1] = "the image is constant"
        reasons[statistics["masked"] == 1] = "every pixel is NaN"
        return reasons

    def doubt(self, statistics: pd.DataFrame, noise_limit: float | None) -> np.ndarray:
        """For each image, why a low score does not clear it; empty where it does."""
        reasons = np.full(len(statistics), "", object)
        for rows, reason in (
            (
                statistics["noise"] > (np.inf if noise_limit is None else noise_limit),
                "it is noisy enough to hide a critical flaw",
            ),
            (statistics["spread"] > self.spread, "its background varies more than any flawless image's did"),
            (statistics["contrast"] > self.contrast, "it has more contrast than any flawless image had"),
            (statistics["flat"] > self.flat, "it has a blank or saturated area"),
            (statistics["masked"] > 0, "it has NaN pixels, which could hide a flaw"),
        ):
            reasons[rows] = reason
        return reasons
