"""How a file becomes an image, and how an image becomes indications."""

import math
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError, one_of
from .keywords import Group
from .limits import Limits

FWHM_PER_SIGMA = 2.355
CHANNELS = ("red", "green", "blue")
detecting, reading = Group("Detectors"), Group("Reading files")


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What to take from a file that does not say so itself. docs/files.md explains each."""

    sheet: str | None = reading(None, "NAME", "The sheet of a workbook.")
    decimal: str | None = reading(None, ".|,", "The decimal mark, where a file leaves it in doubt.")
    encoding: str | None = reading(None, "NAME", "The encoding of text files, such as cp1250.")
    array: str | None = reading(None, "NAME", "The array to read from a MATLAB, HDF5 or NPZ file.")
    time_axis: int | None = reading(None, "0|1|2", "The axis of a 3-D array that counts frames.")
    channel: str | None = reading(None, "NAME", "red, green or blue: the channel of a picture that is the measurement.")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(FileOptions):
    """What to take from a file that does not say so itself, and the limits on its size."""

    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        for name, choices in (("channel", CHANNELS), ("decimal", (".", ","))):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, one_of(f"--{name}", getattr(self, name), choices))
        if self.time_axis not in (None, 0, 1, 2, -1):
            raise InputError(f"--time-axis is {self.time_axis}; choose 0, 1 or 2.")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options of the detectors. Lengths are in pixels; docs/detectors.md explains each.

    `background=None` means the median for every method but PeakAmp, which then reads the raw image.
    `template` is any 2-D array, and takes the place of the Gaussian matched filter.
    """

    polarity: str = detecting("bright", "bright|dark", "Whether flaws are brighter (default) or darker.")
    background: str | None = detecting(
        None, "NAME", "What to subtract: median, none, surface, lines, or local (for whole images)."
    )
    filter: str = detecting("gaussian", "NAME", "gaussian (default) or wiener.")
    fwhm: float = detecting(4.71, "PIXELS", "Width of the filter; 0 if the images are filtered already. Default: 4.71.")
    template: Any = detecting(None, "FILE", "An image of a flaw's signature, to filter with.")
    lam: float = detecting(100.0, "X", "The penalty for pixels under the background. Default: 100.", "--lambda")
    rho: float = detecting(0.9, "X", "Keep spots this high beside the hottest; 1 keeps it alone. Default: 0.9.")
    max_radius: float = detecting(10.0, "PIXELS", "The largest half-axis of a region. Default: 10.")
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
            ("pair-distance", self.pair_distance, 0, 100),
            ("pair-snr", self.pair_snr, 0, math.inf),
        ):
            if not low <= value <= high:
                raise InputError(f"--{option} is {value}; it must lie between {low:g} and {high:g}.")
        if self.template is not None:
            import numpy as np

            template = np.asarray(self.template, dtype=float)
            if template.ndim != 2 or not np.isfinite(template).all() or not template.any():
                raise InputError("--template must be a 2-D array of finite numbers, not all zero.")
            if self.filter != "gaussian":
                raise InputError("Give --template or --filter wiener, not both.")
            object.__setattr__(self, "template", tuple(map(tuple, template.tolist())))
