"""Several methods side by side."""

import warnings
from collections.abc import Iterable
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri

from feature_extraction import METHODS

from ..constants import CURVE_COLUMNS
from ..errors import InputError, PodWarning
from ..files.text import printable
from ..records.analysis import AnalysisRecord
from ..records.comparison import Comparison
from .style import BLUE, COLOURS, DASHES, GREY, RED, axes, columns, label, legend, log_x, with_unit

_CURVE_POINTS = 60


def pod_curves(analyses: Iterable[AnalysisRecord], ax: Axes | None = None, unit: str = "") -> Axes:
    """The fitted POD of each method, over the sizes that were tested. A diamond is its a90/95.

    Parameters
    ----------
    analyses : iterable of Analysis
        The methods' answers.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.
    unit : str, optional
        The unit of size, for the label.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> analysis = podkit.fit(cracks, "ahat", threshold=100).analyses["ahat"]
    >>> ax = podkit.plots.pod_curves([analysis])
    """
    ax = axes(ax)
    handles = []
    tested: list[float] = []
    required: set[float | None] = set()
    for analysis, colour, dash in zip(analyses, cycle(COLOURS), cycle(DASHES)):
        if "curve" in analysis.drawing:
            curve = columns(analysis.drawing, "curve")
            tested += analysis.sizes_tested
            required.add(analysis.required)
            handles += ax.plot(
                curve["size"], curve["pod"], color=colour, ls=dash, label=analysis.title
            )
            ax.plot(analysis.a90_95 or np.nan, 0.9, "D", color=colour, mec="white", ms=6, zorder=3)
    for size in sorted(filter(None, required)):
        if min(tested) < size < max(tested):
            handles.append(
                ax.axvline(size, color="black", lw=0.8, ls="--", label=f"required: {size:g}")
            )
    if handles:
        log_x(ax, min(tested), max(tested))
        legend(ax, handles)
    ax.axhline(0.9, color=GREY, lw=0.6, ls=":")
    ax.set_ylim(0, 1.03)
    return label(ax, "POD against size", with_unit("size", unit), "POD")


def pod_against_pfa(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """The share of all the study's flaws that each method finds, at each false-alarm rate.

    Parameters
    ----------
    comparison : Comparison
        That of a `Results`.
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
    >>> results = podkit.analyze(images, sizes=scenario.sizes, methods=["ellipse", "peakamp"])
    >>> ax = podkit.plots.pod_against_pfa(results.comparison)
    """
    ax = axes(ax)
    handles = []
    columns(comparison.drawing, "pod_against_pfa")
    for (name, curve), colour, dash in zip(
        comparison.drawing["pod_against_pfa"].items(), cycle(COLOURS), cycle(DASHES)
    ):
        handles += ax.step(
            curve["pfa"], curve["pod"], where="post", color=colour, ls=dash, label=name
        )
    ax.set(xlim=(0, 0.3), ylim=(0, 1.03))
    legend(ax, handles)
    return label(ax, "POD against PFA", "PFA", "share of all flaws found")


def replicate_curves(table: pd.DataFrame, ax: Axes | None = None, unit: str = "") -> Axes:
    """The fitted POD curve of each replicate, in a colour for each method.

    A `PodWarning` counts the replicates that have no curve.

    Parameters
    ----------
    table : DataFrame
        What `run_study` gives for a `Scenario`.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.
    unit : str, optional
        The unit of size, for the label.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> table = podkit.run_study(podkit.Scenario(), 2, methods="peakamp", bound="wald")
    >>> ax = podkit.plots.replicate_curves(table, unit="mils")
    """
    sizes = table.reindex(columns=list(CURVE_COLUMNS)).to_numpy(float)
    known = np.isfinite(sizes)
    has_curve = known.sum(axis=1) > 2  # earlier releases kept a50 and a90 alone
    if not has_curve.any() or "method" not in table:
        raise InputError("This table holds no curves. Give one that run_study made of a Scenario.")
    if not has_curve.all():
        warnings.warn(
            f"{np.sum(~has_curve)} of {len(table)} rows have no curve, and are not drawn. Their fit"
            " gave no a90, or they come from an earlier release's checkpoint.",
            PodWarning,
            stacklevel=2,
        )
    ax = axes(ax)
    scores = ndtri(list(CURVE_COLUMNS.values()))
    handles = []
    for method, colour, dash in zip(table["method"].unique(), cycle(COLOURS), cycle(DASHES)):
        title = METHODS[method].title if method in METHODS else str(method)
        for row in np.flatnonzero(has_curve & (table["method"] == method)):
            own = scores[known[row]]
            fine = np.linspace(own[0], own[-1], _CURVE_POINTS)
            size = np.exp(np.interp(fine, own, np.log(sizes[row, known[row]])))
            handles += ax.plot(size, ndtr(fine), color=colour, ls=dash, lw=0.7, label=title)
    ax.axhline(0.9, color=GREY, lw=0.6, ls=":")
    log_x(ax, np.nanmin(sizes), np.nanmax(sizes))
    ax.set_ylim(0, 1.03)
    legend(ax, handles)
    return label(ax, "POD in each replicate", with_unit("size", unit), "POD")


def replicates(comparison: Comparison, ax: Axes | None = None, unit: str = "") -> Axes:
    """A box plot of each method's a90, over lines that join the values of each replicate.

    Parameters
    ----------
    comparison : Comparison
        That of a `Results`.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.
    unit : str, optional
        The unit of size, for the label.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> results = podkit.compare({"old": [52, 55, 51], "new": [47, 49, 48]})
    >>> ax = podkit.plots.replicates(results.comparison)
    """
    ax = axes(ax)
    a90 = columns(comparison.drawing, "a90")
    values = np.array(list(a90.values()))
    places = np.arange(len(a90))
    ax.plot(places, values[:, :200], color=BLUE, lw=0.6, alpha=0.4, marker=".", ms=3)
    ax.boxplot(
        [row[~np.isnan(row)] for row in values],
        positions=places,
        widths=0.3,
        medianprops={"color": RED, "lw": 1.5},
    )
    ax.set_xticks(places, [printable(name[:24]) for name in a90], parse_math=False)
    return label(ax, "a90 in each replicate", "", with_unit("a90", unit))
