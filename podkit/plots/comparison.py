"""Several methods side by side."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..files.text import printable
from ..records.analysis import Analysis
from ..records.comparison import Comparison
from .style import BLUE, COLOURS, DASHES, GREY, RED, axes, columns, label, legend, log_x, with_unit


def pod_curves(analyses: Iterable[Analysis], ax: Axes | None = None, unit: str = "") -> Axes:
    """The fitted POD of each method, over the sizes that were tested."""
    ax, handles, tested = axes(ax), [], np.empty(0)
    for analysis, colour, dash in zip(analyses, cycle(COLOURS), cycle(DASHES)):
        if "curve" in analysis.drawing:
            curve, tested = (columns(analysis.drawing, "curve"), np.append(tested, analysis.drawing["points"]["size"]))
            handles += ax.plot(curve["size"], curve["pod"], color=colour, ls=dash, label=analysis.title)
    if handles:
        log_x(ax, tested[tested > 0].min(), tested.max())
        legend(ax, "best", handles)
    ax.axhline(0.9, color=GREY, lw=0.6, ls=":")
    ax.set_ylim(0, 1.03)
    return label(ax, "POD against size", with_unit("size", unit), "POD")


def pod_against_pfa(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """The share of all the study's flaws that each method finds, at each false-alarm rate."""
    ax, handles = axes(ax), []
    columns(comparison.drawing, "pod_against_pfa")
    for (name, curve), colour, dash in zip(
        comparison.drawing["pod_against_pfa"].items(), cycle(COLOURS), cycle(DASHES)
    ):
        handles += ax.step(curve["pfa"], curve["pod"], where="post", color=colour, ls=dash, label=name)
    ax.set(xlim=(0, 0.3), ylim=(0, 1.03))
    legend(ax, "best", handles)
    return label(ax, "POD against PFA", "PFA", "share of all flaws found")


def replicates(comparison: Comparison, ax: Axes | None = None, unit: str = "") -> Axes:
    """A box plot of each method's a90, over lines that join the values of each replicate."""
    ax, a90 = axes(ax), columns(comparison.drawing, "a90")
    values, places = np.array(list(a90.values())), np.arange(len(a90))
    ax.plot(places, values[:, :200], color=BLUE, lw=0.6, alpha=0.4, marker=".", ms=3)
    ax.boxplot(
        [row[~np.isnan(row)] for row in values], positions=places, widths=0.3, medianprops={"color": RED, "lw": 1.5}
    )
    ax.set_xticks(places, [printable(name[:24]) for name in a90], parse_math=False)
    return label(ax, "a90 in each replicate", "", with_unit("a90", unit))
