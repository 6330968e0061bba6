"""What the calibration's images were like, and whether a new one is like them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..constants import ENVELOPE_SLACK
from ..wording import on_screening
from ..wording.finding import Finding


@dataclass(frozen=True)
class Envelope:
    """The ranges of level and noise in all of a study's images, and the most that its flawless ones
    showed.
    """

    level: tuple[float, float]
    noise: tuple[float, float]
    spread: float
    contrast: float
    flat: float
    side: float = 0  # pixels, the least; formats 1 to 3 do not state it

    @classmethod
    def of(cls, statistics: pd.DataFrame, flawless: np.ndarray) -> Self:
        """The envelope of a study, with a little slack for what it happened not to see."""
        level = statistics["level"]
        noise = statistics["noise"]
        quiet = statistics[flawless] if flawless.any() else statistics * 0
        margin = max((level.max() - level.min()) / 4, 3 * noise.median())
        return cls(
            (float(level.min() - margin), float(level.max() + margin)),
            (float(noise.min() / ENVELOPE_SLACK**2), float(noise.max() * ENVELOPE_SLACK)),
            float(quiet["spread"].max() * ENVELOPE_SLACK),
            float(quiet["contrast"].max()),
            float(quiet["flat"].max() * ENVELOPE_SLACK + 0.01),
            float(statistics["side"].min() / ENVELOPE_SLACK),
        )

    def unlike(self, statistics: pd.DataFrame) -> np.ndarray:
        """For each image, why the calibration says nothing about it; None where it applies."""
        reasons = np.full(len(statistics), None)
        for name, (low, high) in (("noise", self.noise), ("level", self.level)):
            values = statistics[name].to_numpy()
            for k in np.flatnonzero(~((low <= values) & (values <= high))):
                reasons[k] = on_screening.outside_range(name, values[k], low, high)
        _give(reasons, statistics["flat"] == 1, on_screening.constant_image())
        _give(reasons, statistics["masked"] == 1, on_screening.no_pixels())
        return reasons

    def doubt(self, statistics: pd.DataFrame, noise_limit: float | None) -> np.ndarray:
        """For each image, why a low score does not clear it; None where it does."""
        reasons = np.full(len(statistics), None)
        limits = {
            "noise": noise_limit,
            "spread": self.spread,
            "contrast": self.contrast,
            "flat": self.flat,
            "masked": 0,
        }
        for name, limit in limits.items():
            if limit is not None:
                _give(reasons, statistics[name] > limit, on_screening.doubtful(name))
        # A detector that reads the noise from the image takes a flaw that fills it for noise.
        _give(reasons, statistics["side"] < self.side, on_screening.doubtful("side"))
        return reasons


def _give(reasons: np.ndarray, rows: pd.Series, reason: Finding) -> None:
    """One by one, or NumPy would make a plain string of it."""
    for k in np.flatnonzero(rows):
        reasons[k] = reason
