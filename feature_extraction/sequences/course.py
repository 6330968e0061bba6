"""A matched filter over time, learnt from the sequences. docs/detectors.md has the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import fft, ndimage

from ..background import level
from ..medians import MAD_PER_SD
from ..readers.frames import Frames
from .timing import Timing
from .traces import Traces, liveliness

_MOST_CORRELATION = 0.95  # of the noise in neighbouring frames; at 1 the whitening is singular
_COUNTS_FROM = 3.0  # standard deviations by which a cell must follow the others to be learnt from
_PLAIN = 6.0  # and by which one must vary more than the rest; a million of noise reach about 5
_BAND = 9  # neighbouring frequencies over which a spectrum is averaged
_ROUNDS = 10
_LEAST_NOISE = 1e-6  # variance, for sequences that have none


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """How a flaw's signal goes from frame to frame, and the weight that each frame gets.

    The weights add up to 0, which cancels whatever does not change. They leave about one frame's
    noise in the image.
    """

    heat: np.ndarray
    weights: np.ndarray
    rate: float | None

    @property
    def timing(self) -> Timing:
        """What a sequence must have to be reduced."""
        return Timing(len(self.weights), self.rate)

    @property
    def peak(self) -> int:
        """The position of the frame at which a flaw's signal is strongest."""
        return int(np.abs(self.heat).argmax())

    def image(self, frames: Frames, wanted: range) -> np.ndarray:
        """The weighted sum of the frames, less a smooth surface for the part's own warming."""
        first = frames.read(wanted[0]).astype(float)
        total = np.zeros(first.shape)
        for weight, frame in zip(self.weights[1:], wanted[1:], strict=True):
            with np.errstate(invalid="ignore"):
                total += weight * (frames.read(frame) - first)
        return level(total[None], "bright", "surface")[0]

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, for JSON."""
        return {"heat": self.heat.tolist(), "weights": self.weights.tolist(), "rate": self.rate}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. Raises ValueError if it is damaged."""
        heat, weights = np.array([stored["heat"], stored["weights"]], float)
        if weights.ndim != 1 or not (np.isfinite([heat, weights]).all() and weights.any()):
            raise ValueError("its time course is not whole")
        return cls(heat, weights, None if stored["rate"] is None else float(stored["rate"]))


def learn_course(samples: Sequence[Traces], polarity: str) -> TimeCourse | None:
    """From sequences of one timing; None if nothing in them heats.

    The flaws come out with that `polarity`.
    """
    lively = np.concatenate([sample.lively for sample in samples], dtype=float)
    ordinary = np.concatenate([sample.ordinary for sample in samples], dtype=float)
    movement = liveliness(ordinary)
    whiten = _whitening(ordinary[movement <= np.median(movement)])
    white = lively @ whiten.T
    heats = _is_beyond_noise(white, ordinary @ whiten.T)
    if not heats.any():
        return None

    share = _shares(white, heats)
    heat = share @ lively
    direction = _denoised(whiten @ heat, variance=share @ share)
    weights = direction @ whiten / np.linalg.norm(direction)
    timing = samples[0].timing
    step_of = np.arange(timing.frames) // timing.step
    frames_in_step = np.bincount(step_of)[step_of]
    sign = -1 if polarity == "dark" else 1
    heat = heat - heat[:2].mean()
    return TimeCourse(
        heat[step_of] / np.abs(heat).max(),
        sign * weights[step_of] / frames_in_step,
        next(filter(None, (sample.timing.rate for sample in samples)), None),
    )


def _whitening(noise: np.ndarray) -> np.ndarray:
    """The matrix that takes a constant out of a trace, and makes its noise white.

    The noise is taken as autoregressive, but for the few patterns that stand out beyond chance,
    such as a warming that differs from pixel to pixel.
    """
    count, steps = noise.shape
    correlation = _correlation(noise)
    innovations = np.eye(steps) - correlation * np.eye(steps, k=-1)
    innovations[0, 0] = np.sqrt(1 - correlation**2)
    constant = innovations.sum(axis=1)
    innovations -= np.outer(constant, constant @ innovations) / (constant @ constant)

    white = noise @ innovations.T
    variance, patterns = np.linalg.eigh(white.T @ white / count)
    by_chance = (1 + np.sqrt(steps / count)) ** 2  # the edge of the Marchenko-Pastur law
    stands_out = np.zeros(steps, bool)
    for _ in range(_ROUNDS):
        usual = variance[~stands_out].sum() / max(np.count_nonzero(~stands_out) - 1, 1)
        usual = max(usual, _LEAST_NOISE)
        stands_out = variance > usual * by_chance
    return (patterns / np.sqrt(np.where(stands_out, variance, usual))) @ patterns.T @ innovations


def _correlation(noise: np.ndarray) -> float:
    """From one step to the next, without the strongest pattern, which may be the part's warming."""
    strongest = np.linalg.eigh(noise.T @ noise)[1][:, -1]
    rest = noise - np.outer(noise @ strongest, strongest)
    correlation = (rest[:, 1:] * rest[:, :-1]).sum() / max(np.square(rest).sum(), _LEAST_NOISE)
    return float(np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION))


def _is_beyond_noise(cells: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """The cube root of a mean square is about normal (Wilson and Hilferty)."""
    usual = np.cbrt(liveliness(ordinary))
    centre = np.median(usual)
    spread = np.median(np.abs(usual - centre)) / MAD_PER_SD
    return np.cbrt(liveliness(cells)) > centre + _PLAIN * spread


def _shares(white: np.ndarray, heats: np.ndarray) -> np.ndarray:
    """How much each cell counts toward the course, beginning with those that `heats` marks.

    A cell is judged by the course of the others. By its own, any noise would pass for a flaw.
    """
    strength = heats * (white @ np.linalg.svd(white[heats], full_matrices=False)[2][0])
    # The ring around a flaw mirrors it, and more weakly.
    share = np.maximum(strength * np.sign(np.sum(strength**3)), 0)
    for _ in range(_ROUNDS):
        others = share @ white - share[:, None] * white
        length = np.linalg.norm(others, axis=1)
        strength = np.sum(white * others, axis=1) / np.where(length > 0, length, np.inf)
        if np.count_nonzero(strength > _COUNTS_FROM) < 2:
            break
        share = np.maximum(strength - _COUNTS_FROM, 0)
    return share


def _denoised(course: np.ndarray, variance: float) -> np.ndarray:
    """Wiener's filter for white noise of that variance, by the course's own spectrum."""
    spectrum = fft.dct(course, norm="ortho")
    power = ndimage.uniform_filter1d(spectrum**2, _BAND)
    kept = fft.idct(spectrum * (1 - variance / np.maximum(power, variance)), norm="ortho")
    return kept if kept.any() else course
