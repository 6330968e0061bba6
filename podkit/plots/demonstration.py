"""The results of a demonstration, with a row for each inspector."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..files.text import printable
from ..records.analysis import AnalysisRecord
from .style import BLUE, GREEN, RED, axes, columns, label, legend, with_unit

_LONGEST_NAME = 10  # characters that fit the margin
_GOLDEN = 0.618  # steps of this share spread equal values evenly over a row


def demonstrated(
    analyses: Sequence[AnalysisRecord], ax: Axes | None = None, unit: str = ""
) -> Axes:
    """Signals and noise against the threshold, or else hits and misses against the size."""
    ax = axes(ax)
    first = analyses[0]
    for row, analysis in enumerate(analyses):
        _draw_results(ax, analysis, row)
        _draw_limits(ax, analysis, row)
    if first.threshold is None:
        name = with_unit("size", unit)
        required = first.required or 0
        ax.axvline(required, color="black", lw=0.8, ls="--", label=f"required: {required:g}")
    else:
        name = first.drawing.response_name
        ax.axvline(first.threshold, color=RED, lw=1, label=f"threshold: {first.threshold:g}")
    names = [printable(_short(analysis.title)) for analysis in analyses]
    ax.set_yticks(range(len(names)), names if len(names) > 1 else [""], parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    legend(ax)
    return label(ax, "The results", name, "")


def _draw_results(ax: Axes, analysis: AnalysisRecord, row: int) -> None:
    points = columns(analysis.drawing, "points")
    flawed = points["size"] > 0
    called = points["detected"] > 0
    x = points.get("score", points["size"])
    y = row + 0.5 * (np.arange(len(x)) * _GOLDEN % 1 - 0.5)
    groups = [(flawed & called, "o", BLUE, "hit"), (flawed & ~called, "X", RED, "miss")]
    if "score" in points:
        groups.append((~flawed, "s", GREEN, "flawless"))
    for rows, marker, colour, name in groups:
        if rows.any():
            size = 6 if name == "miss" else 3
            ax.plot(x[rows], y[rows], marker, color=colour, ms=size, mew=0, alpha=0.8, label=name)


def _draw_limits(ax: Axes, analysis: AnalysisRecord, row: int) -> None:
    shown = analysis.demonstration
    assert shown is not None
    for limit, colour, name in ((shown.signals, BLUE, "signals"), (shown.noise, GREEN, "noise")):
        if limit:
            ends = [row - 0.35, row + 0.35]
            ax.plot([limit.limit] * 2, ends, color=colour, lw=2, label=f"limit of the {name}")


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]
