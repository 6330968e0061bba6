"""What the calibration's images were like, and whether a new one is like them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from feature_extraction.adaptive.spectrum import MAD_PER_SD
from feature_extraction.background import median

_MOST_PIXELS = 2**20
_SLACK = 1.15


def image_statistics(stack: np.ndarray, polarity: str) -> pd.DataFrame:
    """Robust figures for each image, which a flaw barely moves, and its `contrast`, which a flaw does.

    `noise` comes from second differences, and so ignores slopes and smooth spots; `spread` does not.
    `flat` is the share of pixels that equal their neighbours, as blank and saturated areas do.
    """
    step = 1 + stack[0].size // (3 * _MOST_PIXELS)
    if step > 1:  # bands of three rows, spread over a large image
        stack = stack[:, np.arange(stack.shape[1]) // 3 % step == 0]
    work = np.where(np.isfinite(stack), stack, np.nan).astype(float)
    flat = work.reshape(len(work), -1)
    level = median(flat)
    across = np.abs(work[:, :, 2:] - 2 * work[:, :, 1:-1] + work[:, :, :-2]).reshape(len(work), -1)
    known = np.maximum(np.isfinite(across).sum(axis=1), 1)
    # A mean, capped against outliers: in coarsely digitised images a median would jump between steps.
    ceiling = 4 * np.maximum(np.nansum(across, axis=1) / known, 1e-300)
    noise = np.nansum(np.minimum(across, ceiling[:, None]), axis=1) / known * np.sqrt(np.pi / 12)
    same = (work[:, 1:, 1:] == work[:, :-1, 1:]) & (work[:, 1:, 1:] == work[:, 1:, :-1])
    extreme = (np.fmin if polarity == "dark" else np.fmax).reduce(flat, axis=1)
    return pd.DataFrame(
        {
            "level": level,
            "noise": noise,
            "spread": median(np.abs(flat - level[:, None])) / MAD_PER_SD,
            "contrast": np.abs(extreme - level),
            "flat": same.mean(axis=(1, 2)),
            "masked": np.isnan(flat).mean(axis=1),
        }
    )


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
        for name, what, (low, high) in (
            ("noise", "noise level", self.noise),
            ("level", "value range", self.level),
        ):
            values = statistics[name].to_numpy()
            for k in np.flatnonzero(~((low <= values) & (values <= high))):
                reasons[k] = (
                    f"unlike the calibration in {what}: {values[k]:.4g}, outside {low:.4g} to {high:.4g}"
                )
        reasons[statistics["flat"] == 1] = "the image is constant"
        reasons[statistics["masked"] == 1] = "every pixel is NaN"
        return reasons

    def doubt(self, statistics: pd.DataFrame) -> np.ndarray:
        """For each image, why a low score does not clear it; empty where it does."""
        reasons = np.full(len(statistics), "", object)
        for rows, reason in (
            (statistics["spread"] > self.spread, "its background varies more than any flawless image's did"),
            (statistics["contrast"] > self.contrast, "it has more contrast than any flawless image had"),
            (statistics["flat"] > self.flat, "it has a blank or saturated area"),
            (statistics["masked"] > 0, "it has NaN pixels, which could hide a flaw"),
        ):
            reasons[rows] = reason
        return reasons
