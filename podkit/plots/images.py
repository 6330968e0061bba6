"""Images: their indications, those indications' peaks, and how sequences became images."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike
from PIL import Image

from feature_extraction import METHODS, Settings, extract
from feature_extraction.detectors.methods import outlines

from ..errors import InputError
from ..records.analysis import AnalysisRecord
from ..records.plot_data import Crop
from .style import BLUE, GREEN, ORANGE, RED, SKY, axes, columns, label, legend

_MASKED = BLUE  # white would pass for a hot spot
_TRUE_OUTLINE = "#00d68f"  # brighter than the palette's green, to stand out from grey


def peak_against_threshold(analysis: AnalysisRecord, ax: Axes | None = None) -> Axes:
    """Each image's peak against its own noise threshold e_th.

    What lies above the line is called.

    Parameters
    ----------
    analysis : Analysis
        One method's answer.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> scenario = podkit.Scenario(flaws=24, flawless=36)
    >>> images = scenario.images()
    >>> results = podkit.analyze(images, sizes=scenario.sizes, methods="ellipse")
    >>> ax = podkit.plots.peak_against_threshold(results.analyses["ellipse"])
    """
    ax = axes(ax)
    points = columns(analysis.drawing, "points")
    if "e_th" not in points:
        columns(analysis.drawing, "e_th")
    for rows, name, colour, marker in (
        (points["size"] > 0, "flaws", BLUE, "o"),
        (points["size"] == 0, "flawless", GREEN, "s"),
    ):
        ax.plot(
            points["e_th"][rows],
            points["peak"][rows],
            marker,
            color=colour,
            ms=2.8,
            mew=0,
            alpha=0.7,
            label=name,
        )
    middle = float(np.nanmedian(points["e_th"]))
    ax.axline((middle, middle), slope=1, color=RED, lw=1, label="peak = e_th")
    ax.locator_params(nbins=5)
    legend(ax)
    return label(ax, analysis.title, "e_th", "peak")


def region(card: Crop, ax: Axes | None = None, filtered: bool = False) -> Axes:
    """One entry of `analysis.drawing["gallery"]`: the image, its region, its frame dashed, and the
    flaw's true outline in green.

    Parameters
    ----------
    card : mapping
        An entry of ``analysis.drawing.gallery``.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.
    filtered : bool, default False
        Show the filtered image, on which Ellipse and Rectangle measure their regions.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> scenario = podkit.Scenario(flaws=24, flawless=36)
    >>> images = scenario.images()
    >>> results = podkit.analyze(images, sizes=scenario.sizes, methods="ellipse")
    >>> ax = podkit.plots.region(results.analyses["ellipse"].drawing.gallery[0])
    """
    ax = axes(ax)
    png = card.get("filtered") if filtered else card["png"]
    if not png:
        raise InputError(
            "These results hold no filtered image: only Ellipse and Rectangle have one."
        )
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(png)), formats=["PNG"]))
    ax.imshow(pixels, cmap="gray", vmin=0, vmax=255, interpolation="none")
    ax.set_autoscale_on(False)
    row = card["row"] - card["top"]
    col = card["col"] - card["left"]
    for line in card.get("outline", ()):
        ax.plot(*(np.array(line) - (card["left"], card["top"])).T, lw=0.9, color=_TRUE_OUTLINE)
    is_miss_at_outline = card.get("outline") and not card["method"]
    if not is_miss_at_outline:
        _draw_region(ax, card, row, col)
    ax.set_axis_off()
    return ax


def indications(
    image: ArrayLike,
    method: str = "ellipse",
    ax: Axes | None = None,
    settings: Settings | None = None,
    outlined: bool = True,
) -> Axes:
    """One image as a detector sees it, with each indication's region, its frame dashed, and its
    score.

    Ellipse and Rectangle see the filtered image. For the others it is shown as it is.

    Parameters
    ----------
    image : array_like
        The pixels of one image.
    method : {"ellipse", "rectangle", "peakamp", "adaptive"}, default "ellipse"
        The detector.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.
    settings : feature_extraction.Settings, optional
        The detector's options.
    outlined : bool, default True
        Without it, only the image is drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> image = podkit.Scenario().images(seed=0, sizes=60)[0]
    >>> ax = podkit.plots.indications(image, settings=feature_extraction.Settings(lam=2))
    """
    pixels = np.asarray(image)
    if pixels.ndim != 2:
        raise InputError(
            f"Give the pixels of one image, in rows and columns. This has the shape {pixels.shape}."
            " Read a file with feature_extraction.read_image, and of a sequence take one frame."
        )
    found = extract(pixels, method, settings=settings)
    detector = METHODS[found["method"].iloc[0]]
    if detector.filtered:
        pixels = detector.filtered(pixels, settings or Settings(), False)
    ax = axes(ax)
    ax.imshow(pixels, cmap=colormaps["gray"].with_extremes(bad=_MASKED), interpolation="none")
    ax.set_autoscale_on(False)
    for each in found.to_dict("records") if outlined else ():
        _draw_region(ax, each, each["row"], each["col"])
        ax.annotate(
            f"{each[detector.score]:#.3g}",
            (each["col"], each["row"]),
            ha="center",
            va="center",
            size="x-small",
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )
    ax.set(xticks=[], yticks=[])
    return ax


def _draw_region(ax: Axes, indication: Mapping[Any, Any], row: float, col: float) -> None:
    shapes = outlines(*(indication[name] for name in ("method", "a", "b", "theta")))
    for (down, across), colour, dash in zip(shapes, (ORANGE, SKY), ("-", "--"), strict=False):
        ax.plot(col + across, row + down, lw=1, color=colour, ls=dash)


def time_course(analysis: AnalysisRecord, ax: Axes | None = None) -> Axes:
    """How a study's time sequences became images: the frames' weights, or the frame that was kept.

    Parameters
    ----------
    analysis : Analysis
        The leading method's answer, `Results.leading`.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> manifest = podkit.simulate("study", flaws=24, flawless=36, duration=20)
    >>> results = podkit.analyze(manifest, methods="peakamp", sequence="matched")
    >>> ax = podkit.plots.time_course(results.leading)
    """
    if "time_course" not in analysis.drawing:
        raise InputError("Only `Results.leading` of a study of time sequences has a time course.")
    ax = axes(ax)
    course = columns(analysis.drawing, "time_course")
    stored = analysis.drawing["time_course"]
    frame = stored["first"] + np.arange(len(course["signal"]))
    if "weights" in course:
        weights = course["weights"] / np.abs(course["weights"]).max()
        ax.fill_between(frame, weights, step="mid", color=ORANGE, alpha=0.5, lw=0, label="weight")
        ax.plot(frame, course["signal"], color=BLUE, lw=1.2, label="the flaws' signal")
        title, quantity = "Time course", "share of the largest"
    else:
        ax.plot(frame, course["signal"], color=BLUE, lw=1.2, label="contrast")
        ax.axvline(stored["kept"], color=RED, lw=1, ls="--", label="the frame that was kept")
        title, quantity = "The largest flaw's sequence", "contrast"
    legend(ax)
    return label(ax, title, "frame", quantity)
