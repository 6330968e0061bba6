"""The Bayesian NIM's a90 and its predictive checks."""

import numpy as np
from matplotlib.axes import Axes

from ..records.analysis import Analysis
from .style import BLUE, GREY, RED, axes, columns, label, legend, with_unit


def posterior_a90(analysis: Analysis, ax: Axes | None = None, unit: str = "") -> Axes:
    """The posterior of a90, with its 95% credible bound beside the confidence bound."""
    ax, draws, found = axes(ax), columns(analysis.drawing, "bayes")["a90"], analysis.bayes or {}
    if len(draws):
        ax.hist(
            draws[draws <= np.quantile(draws, 0.99)],
            40,
            density=True,
            histtype="stepfilled",
            color=BLUE,
            alpha=0.4,
            label="posterior",
        )
    for name, size, far, colour, dash in (
        ("95% credible bound", found["a90_credible_95"], "a90_credible_95" in found["extrapolated"], BLUE, "-"),
        ("a90/95", analysis.a90_95, "a90_95" in analysis.extrapolated, RED, "--"),
    ):
        if size:
            ax.axvline(size, ymax=0.7, color=colour, ls=dash, label=f"{name} = {size:.4g}{', extrapolated' * far}")
    ax.set_yticks([])
    ax.margins(y=0.45)
    legend(ax, "upper right")
    return label(ax, analysis.title, with_unit("a90", unit), "density")


def predictive_check(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The responses' quantiles, within the 90% bands of studies simulated from the prior and the posterior."""
    ax, seen = axes(ax), columns(analysis.drawing, "bayes")
    for name, colour, alpha in (("prior", GREY, 0.12), ("posterior", BLUE, 0.4)):
        band = columns(analysis.drawing["bayes"], f"{name}_predictive")
        ax.fill_between(
            seen["share"], band["lower"], band["upper"], color=colour, alpha=alpha, lw=0, label=f"{name} predictive"
        )
    ax.plot(seen["share"], seen["observed"], color="black", lw=1, label="observed")
    margin = 0.5 * np.ptp(seen["observed"]) or 1
    ax.set_ylim(seen["observed"][0] - margin, seen["observed"][-1] + margin)
    legend(ax, "upper left")
    return label(ax, analysis.title, "share of responses", analysis.drawing["response_name"])
