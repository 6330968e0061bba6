"""Keywords to the settings for reading and measuring images. No statistics are imported here."""

import os
from typing import Any

from feature_extraction import Limits, ReadOptions, Settings, lambda_from_xi, read_image

from ..errors import InputError
from ..options import take


def take_reading(keywords: dict[str, Any]) -> ReadOptions:
    """The options for reading files, limits included."""
    return take(keywords, ReadOptions, limits=take(keywords, Limits))


def take_settings(keywords: dict[str, Any]) -> Settings:
    """The detectors' settings. `template` may be an image file, and `xi` stands in for `lam`."""
    if isinstance(keywords.get("template"), str | os.PathLike):
        keywords["template"] = read_image(keywords["template"])
    if (xi := keywords.pop("xi", None)) is not None:
        if keywords.get("lam") is not None:
            raise InputError("Give --lambda or --xi, not both.")
        keywords["lam"] = lambda_from_xi(xi)
    return take(keywords, Settings)
