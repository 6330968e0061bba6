"""A rough a90 at other thresholds, from a stored NIM analysis alone. It is for previews, and has no bound."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from ..errors import InputError
from ..models.nim import NIM
from ..records.analysis import Analysis
from .censoring import censored_fit
from .selection import a90_or_none

_STOPS, _EVERY = 49, 6  # thresholds, and how many of them lie from one refit to the next


def a90_by_threshold(analysis: Analysis) -> dict[str, Any] | None:
    """The stored a90, moved in proportion to that of a NIM on the plotted scores. NaN where that has none."""
    points, home = analysis.drawing.get("points", {}), analysis.threshold
    if analysis.model != "nim" or not analysis.a90 or home is None or "score" not in points:
        return None
    size, score = np.array(points["size"], float), np.array(points["score"], float)
    logged = min(score.min(), home) > 0
    scale, spaced = (np.log, np.geomspace) if logged else (np.positive, np.linspace)
    stops = spaced(min(home, np.quantile(score, 0.3)), max(home, np.quantile(score[size > 0], 0.6)), _STOPS)

    def build(threshold: float, cap: float | None = None) -> NIM:
        return NIM(scale(score), size, scale(threshold), censored=points.get("censored"), right_censor=cap)

    found = {}
    for threshold in np.union1d(stops[::_EVERY], [home]):
        with suppress(InputError):
            censored = censored_fit(partial(build, threshold), build(threshold), grouped=True)
            if a90 := censored and a90_or_none(censored.fit):
                found[threshold] = np.log(a90)
    if home not in found:
        return None
    stops, rising = np.union1d(stops, [home]), isotonic_regression(list(found.values())).x
    moved = np.interp(stops, list(found), rising, left=np.nan, right=np.nan)
    return {"threshold": stops.tolist(), "a90": (analysis.a90 * np.exp(moved - moved[stops == home])).tolist()}
