"""Ceilings on input size, checked from a file's header before its contents are allocated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .errors import InputError
from .keywords import Group

_limit = Group("Limits on input")


@dataclass(frozen=True, kw_only=True)
class LimitOptions:
    """The limits as keywords."""

    max_pixels: int = _limit(250_000_000, "N", "Limit on a frame's pixels. Default: 250 million.")
    max_frames: int = _limit(1_000_000, "N", "Limit on a file's frames. Default: 1 million.")
    max_rows: int = _limit(2_000_000, "N", "Limit on a table's rows. Default: 2 million.")
    max_bytes: int = _limit(
        2 * 2**30, "N", "Limit on what is unpacked from a file at once. Default: 2 GiB."
    )


@dataclass(frozen=True)
class Limits:
    """The largest input accepted.

    Parameters
    ----------
    max_pixels, max_frames, max_rows : int
        Of one frame, of one file, and of one table.
    max_bytes : int
        What may be unpacked from a file at once.

    Returns
    -------
    Limits
        Give it to `read_image` or `ReadOptions`.

    Examples
    --------
    >>> feature_extraction.Limits(max_frames=100).max_frames
    100
    """

    max_pixels: int = LimitOptions.max_pixels
    max_frames: int = LimitOptions.max_frames
    max_rows: int = LimitOptions.max_rows
    max_bytes: int = LimitOptions.max_bytes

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
