"""POD curves for each inspector, and for each level of a covariate."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..constants import MOST_NAMED_CURVES, POD
from ..records.analysis import AnalysisRecord
from .style import COLOURS, DASHES, GREY, axes, columns, label, legend, log_x, with_unit


def level_curves(
    analysis: AnalysisRecord, ax: Axes | None = None, unit: str = "", covariate: str | None = None
) -> Axes:
    """Each inspector's POD or, if a `covariate` is named, that at each of its levels.

    Parameters
    ----------
    analysis : Analysis
        One method's answer.
    ax : matplotlib.axes.Axes, optional
        By default, pyplot's current axes.
    unit : str, optional
        The unit of size, for the label.
    covariate : str, optional
        By default, the curves are the inspectors'.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> table = cracks.assign(side=["left", "right"] * 30)
    >>> analysis = podkit.fit(table, "ahat", threshold=100, covariates="side").analyses["ahat"]
    >>> ax = podkit.plots.level_curves(analysis, covariate="side")
    """
    ax = axes(ax)
    home = analysis.drawing if covariate is None else analysis.drawing.get("covariates", {})
    size = columns(home, covariate or "inspectors")["size"]
    curves = home[covariate or "inspectors"]["pod"]
    handles = []
    # Of many, only the best and the worst are named.
    ranked = sorted(curves, key=lambda name: _rank_by_a90(size, curves[name]))
    named = list(curves) if len(curves) <= MOST_NAMED_CURVES else [ranked[0], ranked[-1]]
    for name in (name for name in curves if name not in named):
        ax.plot(size, curves[name], color="#bbbbbb", lw=0.6)
    for name, colour, dash in zip(named, COLOURS, cycle(DASHES)):
        handles += ax.plot(size, curves[name], color=colour, ls=dash, lw=1.1, label=name)
    if "curve" in analysis.drawing:
        whole = columns(analysis.drawing, "curve")
        handles += ax.plot(whole["size"], whole["pod"], color="black", lw=1.6, label="all")
    ax.axhline(POD, color=GREY, lw=0.6, ls=":")
    log_x(ax, size[0], size[-1])
    ax.set_ylim(0, 1.03)
    legend(ax, handles)
    return label(
        ax, f"{analysis.title}, by {covariate or 'inspector'}", with_unit("size", unit), "POD"
    )


def _rank_by_a90(size: np.ndarray, pod: ArrayLike) -> tuple[float, float]:
    """Where the curve reaches 0.9. Of those that do so off the plot, the higher ranks first."""
    rising = np.maximum.accumulate(pod)
    end = rising[-1] if rising[-1] < POD else rising[0]
    return float(np.interp(POD, rising, size)), -float(end)
