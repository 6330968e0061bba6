"""Simulated vibrothermography: cracks that give off heat, as a camera sees them over time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal, special

from feature_extraction.errors import InputError
from feature_extraction.settings import span

from ..records.options.simulation import RigOptions
from .scenario import Scenario, peak_height, reach, simulated_noise

_SOURCES = 5  # points along a crack
_PIXELS_A_MIL = 0.08  # of a crack's length
_DEPTH = 1.0  # pixels under the surface
_STRENGTH_SD = 0.2  # of ln(peak), from crack to crack
_PATTERN_SD = 0.05  # of the camera's fixed pattern: twice the white noise
_WARMING = 0.01  # of the whole part, by the end of the heating
_USUAL_HEATING = (0.2, 0.6)  # as shares of the sequence
_JUST_ON = 1e-9  # frames
_LOG_STEP, _DISTANCES = 0.005, 1200  # the rise is tabled every 0.5% of distance, to 400 pixels


@dataclass(frozen=True, kw_only=True)
class Rig(RigOptions):
    """A camera and an excitation."""

    def __post_init__(self) -> None:
        super().__post_init__()
        on, off = self.heated
        if not on < min(off, self.duration - 1):
            raise InputError(
                f"--heating must start before it ends, and before the last of the {self.duration}"
                " frames."
            )

    @property
    def heated(self) -> tuple[float, float]:
        """The frames at which the excitation is switched on and off."""
        start, end = _USUAL_HEATING
        on, off = span("heating", self.heating) or (start * self.duration, end * self.duration)
        return on, min(off, self.duration)

    def sequences(self, scenario: Scenario, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """One for each of the scenario's sizes, shaped (frames, rows, columns)."""
        side = scenario.side
        pattern = rng.normal(0, _PATTERN_SD, (side, side))
        for size in scenario.sizes:
            frames = pattern + self._warming(side, rng) + self._noise(scenario, rng)
            if size:
                frames += scenario.gain * self._crack(size, scenario, rng)
            yield frames.astype(np.float32)

    def _noise(self, scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
        fresh = simulated_noise(scenario.noise, self.duration, scenario.side, rng, levels=1)
        fresh[1:] *= np.sqrt(1 - self.frame_correlation**2)
        return signal.lfilter([1], [1, -self.frame_correlation], fresh, axis=0)

    def _warming(self, side: int, rng: np.random.Generator) -> np.ndarray:
        """It grows while the excitation is on, with a tilt of its own in each specimen."""
        on, off = self.heated
        place = np.linspace(-1, 1, side)
        tilt = np.add.outer(rng.normal() * place, rng.normal() * place)
        grown = np.clip((np.arange(self.duration) - on) / (off - on), 0, 1)
        return _WARMING * grown[:, None, None] * (1 + tilt)

    def _crack(self, size: float, scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
        offset = reach(scenario.side, scenario.anywhere) * rng.uniform(-1, 1, 2)
        row, col = (scenario.side - 1) / 2 + offset
        angle = rng.uniform(0, np.pi)
        along = np.linspace(-0.5, 0.5, _SOURCES)[:, None, None] * _PIXELS_A_MIL * size
        down, across = np.ogrid[: scenario.side, : scenario.side]
        distance = np.sqrt(
            (down - row - along * np.sin(angle)) ** 2
            + (across - col - along * np.cos(angle)) ** 2
            + _DEPTH**2
        )
        nearest = np.rint(np.log(distance / _DEPTH) / _LOG_STEP).astype(int)
        rise = np.moveaxis(self._rise_by_distance[np.minimum(nearest, _DISTANCES - 1)].sum(0), 2, 0)
        return rise / rise.max() * peak_height(size) * rng.lognormal(0, _STRENGTH_SD)

    @cached_property
    def _rise_by_distance(self) -> np.ndarray:
        """The heat equation's answer to a point source. Switching it off adds an equal sink."""
        distance = _DEPTH * np.exp(_LOG_STEP * np.arange(_DISTANCES))[:, None]
        source, sink = (
            special.erfc(distance / np.sqrt(4 * self.diffusivity * np.maximum(since, _JUST_ON)))
            for since in (np.arange(self.duration) - frame for frame in self.heated)
        )
        return (source - sink) / distance
