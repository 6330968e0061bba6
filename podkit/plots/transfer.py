"""The small study of a transfer, and the lines that were fitted to it."""

import numpy as np
from matplotlib.axes import Axes

from ..records.analysis import AnalysisRecord
from .style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    axes,
    columns,
    label,
    legend,
    log_x,
    log_y,
    with_unit,
)

# Each series has a colour, a marker and a dash.
_STYLES = {
    "pairs": (BLUE, "o", "-"),
    "transferred": (BLUE, "o", "-"),
    "source": (GREY, "o", "--"),
    "notches in coupons": (GREEN, "s", ":"),
    "notches in the part": (ORANGE, "^", "-."),
}
_ROOM = 1.15  # around the data, on a logarithmic axis


def transferred_line(analysis: AnalysisRecord, ax: Axes | None = None, unit: str = "") -> Axes:
    """The responses of the pairs or notches against size, with the line that they give."""
    ax = axes(ax)
    transfer = analysis.transfer
    assert transfer is not None
    sizes = []
    responses = [analysis.threshold or 0]
    for name in dict.fromkeys([*transfer.points, *transfer.lines]):
        colour, marker, dash = _STYLES[name]
        for series, style in ((transfer.lines, dash), (transfer.points, marker)):
            if name in series:
                size, response = columns(series, name).values()
                ax.plot(size, response, style, color=colour, ms=3.5, lw=1.2, label=name)
                sizes += size.tolist()
                responses += response[np.isfinite(response)].tolist()
    ax.axhline(responses[0], color=RED, lw=1, label="threshold")
    if analysis.settings.size_scale == "log":
        log_x(ax, min(sizes) / _ROOM, max(sizes) * _ROOM)
    if analysis.settings.response_scale != "linear":
        log_y(ax, min(responses) / _ROOM, max(responses) * _ROOM)
    legend(ax)
    return label(
        ax, "Response against size", with_unit("size", unit), analysis.drawing.response_name
    )


def paired_responses(analysis: AnalysisRecord, ax: Axes | None = None) -> Axes:
    """Each pair's new response against the source's, joined to what the regression expects."""
    ax = axes(ax)
    assert analysis.transfer is not None
    pairs = columns(analysis.transfer, "pairs")
    old, new, fitted = pairs["source"], pairs["response"], pairs["fitted"]
    ax.vlines(old, new, fitted, color=GREY, lw=0.6)
    ax.plot(old, new, "o", color=BLUE, ms=3.5, label="pairs")
    ax.plot(old, fitted, "_", color="black", ms=6, label="fitted")
    if analysis.settings.response_scale != "linear" and (old > 0).all():
        log_x(ax, old.min() / _ROOM, old.max() * _ROOM)
        log_y(ax, np.nanmin([new, fitted]) / _ROOM, np.nanmax([new, fitted]) * _ROOM)
    legend(ax)
    return label(ax, "Flaw by flaw", "the source's response", "the new response")
