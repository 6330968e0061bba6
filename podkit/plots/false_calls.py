"""Methods on whole images, against their false calls."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..records.analysis import Analysis
from .style import COLOURS, DASHES, axes, columns, label, legend, log_x, with_unit


def froc(analyses: Iterable[Analysis], ax: Axes | None = None) -> Axes:
    """The share of the flaws that each method finds, against its false calls an image. A dot is its threshold."""
    ax, handles, ends = axes(ax), [], []
    for analysis, colour, dash in zip(analyses, cycle(COLOURS), cycle(DASHES)):
        curve, rate = columns(analysis.drawing, "froc"), (analysis.whole_images or {})["per_image"]
        handles += ax.step(
            curve["false_calls"], curve["found"], where="post", color=colour, ls=dash, label=analysis.title
        )
        ax.plot(rate or np.nan, analysis.hits / analysis.trials, "o", color=colour, ms=4)
        ends += [curve["false_calls"][0], min(curve["false_calls"][-1], max(10 * rate, 1))]
    log_x(ax, min(ends) / 1.2, 1.2 * max(ends))
    ax.set_ylim(0, 1.03)
    legend(ax, "best", handles)
    return label(ax, "Flaws found against false calls", "false calls an image", "share of all flaws found")


def against_false_calls(analyses: Iterable[Analysis], ax: Axes | None = None, unit: str = "") -> Axes:
    """Each method's a90/95, and its a90 as a thin line, at several rates of false calls."""
    ax, handles, rates = axes(ax), [], np.empty(0)
    for analysis, colour in zip(analyses, cycle(COLOURS)):
        if "against_false_calls" in analysis.drawing:
            own = columns(analysis.drawing, "against_false_calls")
            handles += ax.plot(own["false_calls"], own["a90_95"], "o-", color=colour, ms=3, label=analysis.title)
            ax.plot(own["false_calls"], own["a90"], ":", color=colour, lw=0.9)
            rates = np.append(rates, own["false_calls"])
    log_x(ax, rates.min() / 1.2, 1.2 * rates.max())
    ax.set_ylim(0, None)
    legend(ax, "best", handles)
    return label(ax, "a90/95, and a90 dotted", "false calls an image", with_unit("size", unit))
