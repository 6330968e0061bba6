"""Indications: their peaks against their thresholds, and their regions on the images."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from feature_extraction.detectors.methods import outlines

from ..records.analysis import Analysis
from .style import BLUE, GREEN, ORANGE, RED, SKY, axes, columns, label, legend


def peak_against_threshold(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """Each image's peak against its own noise threshold e_th. What lies above the line is called."""
    ax, points = axes(ax), columns(analysis.drawing, "points")
    if "e_th" not in points:
        columns(analysis.drawing, "e_th")
    for rows, name, colour, marker in (
        (points["size"] > 0, "flaws", BLUE, "o"),
        (points["size"] == 0, "flawless", GREEN, "s"),
    ):
        ax.plot(points["e_th"][rows], points["peak"][rows], marker, color=colour, ms=2.8, mew=0, alpha=0.7, label=name)
    middle = float(np.nanmedian(points["e_th"]))
    ax.axline((middle, middle), slope=1, color=RED, lw=1, label="peak = e_th")
    ax.locator_params(nbins=5)
    legend(ax, "upper left")
    return label(ax, analysis.title, "e_th", "peak")


def region(card: dict[str, Any], ax: Axes | None = None) -> Axes:
    """One entry of `analysis.drawing["gallery"]`: the image, its region, and its frame dashed."""
    ax = axes(ax)
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(card["png"])), formats=["PNG"]))
    ax.imshow(pixels, cmap="gray", vmin=0, vmax=255, interpolation="none")
    ax.set_autoscale_on(False)
    row, col = card["row"] - card["top"], card["col"] - card["left"]
    shapes = outlines(card["method"], card["a"], card["b"], card["theta"])
    for (down, across), colour, dash in zip(shapes, (ORANGE, SKY), ("-", "--"), strict=False):
        ax.plot(col + across, row + down, lw=1, color=colour, ls=dash)
    ax.set_axis_off()
    return ax
