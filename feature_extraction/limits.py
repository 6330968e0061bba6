"""Ceilings on input size, checked from a file's header before its contents are allocated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .errors import InputError


@dataclass(frozen=True)
class Limits:
    """The largest input accepted. Each field has a command-line option of the same name."""

    max_pixels: int = 250_000_000  # in one frame
    max_frames: int = 1_000_000  # in one file
    max_rows: int = 2_000_000  # in one table
    max_bytes: int = 2 * 2**30  # unpacked at once from one file

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value >= 1:
                raise InputError(f"--{name.replace('_', '-')} is {value}; it must be at least 1.")

    def check(self, what: str, amount: int) -> None:
        """Refuse `amount` of "pixels", "frames", "rows" or "bytes" when it is past the limit."""
        limit = getattr(self, f"max_{what}")
        if amount > limit:
            counted = "bytes when unpacked" if what == "bytes" else what
            raise InputError(
                f"it holds at least {amount:,} {counted}, over the limit of {limit:,}. "
                f"If the file is sound, raise --max-{what}."
            )

    def check_array(self, shape: Sequence[int], itemsize: int) -> None:
        """Check an array, shaped (frames..., rows, columns), that is about to be unpacked whole."""
        self.check("pixels", math.prod(shape[-2:]))
        self.check("frames", math.prod(shape[:-2]))
        self.check("bytes", math.prod(shape) * itemsize)
