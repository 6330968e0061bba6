"""What the calibration's images were like, and whether a new one is like them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from feature_extraction.adaptive.spectrum import MAD_PER_SD
from feature_extraction.background import median

_LONGEST_SIDE = 1500  # of a larger image, the middle gives the robust figures
_SLACK = 1.15


def image_statistics(stack: np.ndarray, polarity: str) -> pd.DataFrame:
    """Robust figures for each image, which a flaw barely moves, and its `contrast`, which a flaw does.

    `noise` is Immerkær's estimate from second differences along both axes, which ignores slopes and smooth
    spots; `spread` does not. `flat` is the share of pixels that equal their neighbours, as in a blank area.
    """
    finite = np.isfinite(stack)
    extreme = np.min if polarity == "dark" else np.max
    extremes = (
        extreme(stack, axis=(1, 2))
        if finite.all()
        else np.array([extreme(i[f]) if f.any() else np.nan for i, f in zip(stack, finite, strict=True)])
    )
    middle = (
        slice(None),
        *(slice(max(0, (n - _LONGEST_SIDE) // 2), (n + _LONGEST_SIDE) // 2) for n in stack.shape[1:]),
    )
    work = np.where(finite[middle], stack[middle], np.nan).astype(float)
    level = median(work.reshape(len(work), -1))
    rough = np.abs(np.diff(np.diff(work, 2, axis=1), 2, axis=2))
    known = np.maximum(np.isfinite(rough).sum(axis=(1, 2), keepdims=True), 1)
    # A mean, capped against outliers: in coarsely digitised images a median would jump between steps.
    capped = np.minimum(rough, 4 * np.nansum(rough, axis=(1, 2), keepdims=True) / known)
    same = (work[:, 1:, 1:] == work[:, :-1, 1:]) & (work[:, 1:, 1:] == work[:, 1:, :-1])
    return pd.DataFrame(
        {
            "level": level,
            "noise": np.nansum(capped / known, axis=(1, 2)) * np.sqrt(np.pi / 2) / 6,
            "spread": median(np.abs(work.reshape(len(work), -1) - level[:, None])) / MAD_PER_SD,
            "contrast": np.abs(extremes - level),
            "flat": same.mean(axis=(1, 2)),
            "masked": 1 - finite.mean(axis=(1, 2)),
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
