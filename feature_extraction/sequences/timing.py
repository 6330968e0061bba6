"""What two sequences must share for their frames to correspond."""

import math
from typing import NamedTuple

from ..errors import InputError

_LEAST_FRAMES = 4  # a start, a rise and a fall, and one to spare for the noise
_MOST_STEPS = 500  # in a trace, which keeps the noise's covariance small enough to factorise
_SAME_RATE = 0.01


class Timing(NamedTuple):
    """The number of frames that are looked at, and the frames a second if the file states them."""

    frames: int
    rate: float | None

    @property
    def step(self) -> int:
        """How many neighbouring frames are averaged while a time course is learnt."""
        return math.ceil(self.frames / _MOST_STEPS)

    def require_sequence(self) -> None:
        """Refuse too few frames to have a time course."""
        if self.frames < _LEAST_FRAMES:
            has = "is a single image" if self.frames == 1 else f"has {self.frames} frames"
            raise InputError(
                f"it {has}, and the matched filter over time needs a sequence of at least"
                f" {_LEAST_FRAMES}."
            )

    def require(self, other: "Timing") -> None:
        """Refuse a sequence whose frames would not line up with these."""
        other.require_sequence()
        if other.frames != self.frames:
            remedy = (
                f"With --frames, take {self.frames} in which the heating starts at the same frame."
                if other.frames > self.frames
                else "Record it again, or analyse the study with --frames, on as few."
            )
            raise InputError(
                f"it has {other.frames} frames to look at, and the time course is learnt from"
                f" sequences of {self.frames}. {remedy}"
            )
        if self.rate and other.rate and not math.isclose(self.rate, other.rate, rel_tol=_SAME_RATE):
            raise InputError(
                f"it has {other.rate:g} frames a second, and the time course is learnt from"
                f" sequences of {self.rate:g}. Record it at that rate."
            )
