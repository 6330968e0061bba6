"""How an image becomes indications."""

import math
from dataclasses import dataclass

import numpy as np

from .errors import InputError, one_of

FWHM_PER_SIGMA = 2.355


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options of the detectors. Lengths are in pixels; docs/detectors.md explains each.

    `background=None` means the median for every method but PeakAmp, which then reads the raw image.
    `template` is any 2-D array, and takes the place of the Gaussian matched filter.
    """

    polarity: str = "bright"
    background: str | None = None
    filter: str = "gaussian"
    fwhm: float = 4.71
    template: tuple[tuple[float, ...], ...] | None = None
    lam: float = 100.0
    rho: float = 0.9
    max_radius: float = 10.0
    pair_distance: float = 12.0
    pair_snr: float = 2.5

    def __post_init__(self) -> None:
        named = {"polarity": ("bright", "dark"), "filter": ("gaussian", "wiener")}
        if self.background is not None:
            named["background"] = ("median", "none", "surface", "lines")  # type: ignore[assignment]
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
            template = np.asarray(self.template, dtype=float)
            if template.ndim != 2 or not np.isfinite(template).all() or not template.any():
                raise InputError("--template must be a 2-D array of finite numbers, not all zero.")
            if self.filter != "gaussian":
                raise InputError("Give --template or --filter wiener, not both.")
            object.__setattr__(self, "template", tuple(map(tuple, template.tolist())))
