"""How a file becomes an image, and how an image becomes indications."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError, one_of
from .keywords import Group, flag, listing_options
from .limits import Limits

FWHM_PER_SIGMA = 2.355
CHANNELS = ("red", "green", "blue")
detecting = Group("Detectors")
reading = Group("Reading files")


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What to take from a file that does not say so itself. docs/files.md explains each."""

    sheet: str | None = reading(None, "NAME", "The sheet of a workbook.")
    decimal: str | None = reading(None, ".|,", "The decimal mark, where a file leaves it in doubt.")
    encoding: str | None = reading(None, "NAME", "The encoding of text files, such as cp1250.")
    array: str | None = reading(None, "NAME", "The array to read from a MATLAB, HDF5 or NPZ file.")
    time_axis: int | None = reading(None, "0|1|2", "The axis of a 3-D array that counts frames.")
    channel: str | None = reading(
        None, "NAME", "The channel that is the measurement: red, green, blue, or from 1 up."
    )
    hidden_rows: str | None = reading(None, "use|skip", "What to do with a workbook's hidden rows.")
    block: str | None = reading(
        None, "N|all", "Which of several tables in one sheet to read, from 1."
    )
    frames: str | None = reading(
        None, "FIRST:LAST", "The frames of a sequence to look at, from 0, ends included."
    )
    baseline: str | None = reading(
        None, "FIRST:LAST", "The frames before the excitation, whose mean is subtracted."
    )
    gate: str | None = reading(
        None, "FROM:TO", "For a C-scan from an .nde file: the gate, in microseconds."
    )
    raw_shape: str | None = reading(
        None, "ROWSxCOLS", "The shape of a frame in a binary file without a header."
    )
    raw_type: str | None = reading(
        None, "TYPE", "Its values' type, such as uint16, float32 or >i2 (big-endian)."
    )


@listing_options
@dataclass(frozen=True, kw_only=True)
class ReadOptions(FileOptions):
    """What to take from a file that does not say so itself, and the limits on its size.

    Parameters
    ----------
    limits : Limits, optional
        The largest input to accept.

    Returns
    -------
    ReadOptions
        The options, checked.

    Examples
    --------
    >>> feature_extraction.ReadOptions(frames="3:10").span("frames")
    (3.0, 10.0)
    """

    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        channels = (
            (*CHANNELS, self.channel)
            if str(self.channel).isdecimal() and int(str(self.channel))
            else CHANNELS
        )
        for name in ("frames", "baseline", "gate"):
            self.span(name)
        if (self.raw_shape is None) != (self.raw_type is None):
            raise InputError(
                "A binary file without a header needs both --raw-shape and --raw-type."
            )
        for name, choices in (
            ("channel", [*map(str, channels)]),
            ("decimal", ".,"),
            ("hidden_rows", ("use", "skip")),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, one_of(flag(name), getattr(self, name), [*choices]))
        if self.time_axis not in (None, 0, 1, 2, -1):
            raise InputError(f"--time-axis is {self.time_axis}; choose 0, 1 or 2.")

    def span(self, name: str) -> tuple[float, float] | None:
        """The two ends that an option gives, as "3:10" or as a pair.

        An end that is left out is open.
        """
        given = getattr(self, name)
        if given is None:
            return None
        try:
            first, last = re.split(r"[:-]", given) if isinstance(given, str) else given
            ends = float(first or 0), math.inf if last in ("", None) else float(last)
        except (TypeError, ValueError):
            ends = 1, 0
        if not 0 <= ends[0] <= ends[1] or ends[0] == math.inf:
            raise InputError(
                f"{flag(name)} is {given!r}; give the first and the last, as in 10:200."
            )
        return ends

    def among(self, name: str, count: int) -> range:
        """The frames that `frames` or `baseline` names, in a file of `count`."""
        first, last = self.span(name) or (0, math.inf)
        if first >= count or (name == "baseline" and last >= count):
            raise InputError(
                f"its frames are 0 to {count - 1}, and {flag(name)} is {getattr(self, name)}."
            )
        return range(int(first), int(min(last, count - 1)) + 1)


@listing_options
@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options of the detectors. Lengths are in pixels; docs/detectors.md explains each.

    Parameters
    ----------
    background : {"median", "none", "surface", "lines", "local"}, optional
        What to subtract. By default the median, except that PeakAmp reads the raw image.
    template : array_like, optional
        A flaw's signature, which takes the place of the Gaussian matched filter.

    Returns
    -------
    Settings
        The options, checked.

    Examples
    --------
    >>> feature_extraction.Settings(polarity="Dark").polarity
    'dark'
    """

    polarity: str = detecting(
        "bright", "bright|dark", "Whether flaws are brighter (default) or darker."
    )
    background: str | None = detecting(
        None, "NAME", "What to subtract: median, none, surface, lines, or local (for whole images)."
    )
    filter: str = detecting("gaussian", "NAME", "gaussian (default) or wiener.")
    fwhm: float = detecting(
        4.71, "PIXELS", "Width of the filter; 0 if the images are filtered already. Default: 4.71."
    )
    template: Any = detecting(None, "FILE", "An image of a flaw's signature, to filter with.")
    lam: float = detecting(
        100.0, "X", "The penalty for pixels under the background. Default: 100.", "--lambda"
    )
    rho: float = detecting(
        0.9, "X", "Keep spots this high beside the hottest; 1 keeps it alone. Default: 0.9."
    )
    max_radius: float = detecting(
        10.0, "PIXELS", "The largest half-axis of a region, in each octave. Default: 10."
    )
    octaves: int = detecting(
        6, "N", "Look for larger flaws in the image halved up to N - 1 times. Default: 6."
    )
    pair_distance: float = detecting(12.0, "PIXELS", "Two spots this close may merge. Default: 12.")
    pair_snr: float = detecting(2.5, "X", "Only spots under this SNR merge. Default: 2.5.")

    def __post_init__(self) -> None:
        named = {"polarity": ("bright", "dark"), "filter": ("gaussian", "wiener")}
        if self.background is not None:
            named["background"] = ("median", "none", "surface", "lines", "local")  # type: ignore[assignment]
        for name, choices in named.items():
            object.__setattr__(self, name, one_of(f"--{name}", getattr(self, name), choices))
        for option, value, low, high in (
            ("fwhm", self.fwhm, 0, 500),
            ("lambda", self.lam, 1, 1e12),
            ("rho", self.rho, 0, 1),
            ("max-radius", self.max_radius, 1, 40),
            ("octaves", self.octaves, 1, 16),
            ("pair-distance", self.pair_distance, 0, 100),
            ("pair-snr", self.pair_snr, 0, math.inf),
        ):
            if not low <= value <= high:
                raise InputError(
                    f"--{option} is {value}; it must lie between {low:g} and {high:g}."
                )
        if self.template is not None:
            import numpy as np

            template = np.asarray(self.template, dtype=float)
            if template.ndim != 2 or not np.isfinite(template).all() or not template.any():
                raise InputError("--template must be a 2-D array of finite numbers, not all zero.")
            if self.filter != "gaussian":
                raise InputError("Give --template or --filter wiener, not both.")
            object.__setattr__(self, "template", tuple(map(tuple, template.tolist())))
