"""Colours, axes and labels that all plots share. Users' text is never read as mathematics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from ..errors import InputError
from ..files.text import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart. Lines and markers differ as
# well.
BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
GREY = "#555555"
DASHES = ("-", "--", "-.", ":")


def axes(ax: Axes | None) -> Axes:
    """The given axes or pyplot's current ones, without their box."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def columns(drawing: Mapping[str, Any], name: str) -> dict[str, np.ndarray]:
    """A stored table's numeric columns, with NaN for null."""
    if not drawing.get(name):
        raise InputError(
            f"These results hold no {name} to plot: the model has none, or its fit failed."
        )
    return {
        key: np.array(values, float)
        for key, values in drawing[name].items()
        if isinstance(values, list) and key != "label"
    }


def label(ax: Axes, title: str, x: str, y: str) -> Axes:
    """Name a panel and its axes."""
    ax.set_title(_short(title), loc="left", y=1, parse_math=False)
    ax.set_xlabel(_short(x), parse_math=False)
    ax.set_ylabel(_short(y), parse_math=False)
    return ax


def legend(ax: Axes, where: Any, handles: list[Any] | None = None) -> Legend:
    """A legend whose labels stay text, also those that begin with an underscore."""
    handles = handles or ax.get_legend_handles_labels()[0]
    box = ax.legend(
        handles,
        ["."] * len(handles),
        loc=where,
        fontsize="small",
        edgecolor="none",
        framealpha=0.6,
        labelspacing=0.3,
    )
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set(text=_short(str(handle.get_label())), parse_math=False)
    return box


def with_unit(name: str, unit: str) -> str:
    """A label with its unit in brackets."""
    return f"{name} ({unit})" if unit else name


def log_x(ax: Axes, low: float, high: float) -> None:
    """A logarithmic x axis between two values, with a few ticks written as plain numbers."""
    ax.set_xscale("log")
    ax.set_xlim(low, high)
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 15 * low else (1, 1.5, 2, 3, 5, 7)
    ticks = (
        np.outer(decades, steps).ravel()
        if high > 3 * low
        else MaxNLocator(5).tick_values(low, high)
    )
    ax.xaxis.set_major_locator(FixedLocator([tick for tick in ticks if low <= tick <= high]))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _short(text: str) -> str:
    return printable(text if len(text) <= 56 else text[:55] + "…")
