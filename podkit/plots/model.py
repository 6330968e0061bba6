"""One method's POD curve, its responses, its residuals, and its choice of threshold."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ..records.analysis import AnalysisRecord
from .style import BLUE, GREEN, GREY, RED, axes, columns, label, legend, log_x, with_unit

_CONTOUR_DASHES = {0.5: ":", 0.9: "--", 0.95: "-", 0.99: "-."}  # by the region's confidence


def pod_curve(analysis: AnalysisRecord, ax: Axes | None = None, unit: str = "") -> Axes:
    """POD against size, with its band, the observed rates, a90 and a90/95.

    Untested sizes are hatched.

    Parameters
    ----------
    analysis : Analysis
        One method's answer.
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
    >>> ax = podkit.plots.pod_curve(analysis)
    """
    ax = axes(ax)
    drawing = analysis.drawing
    rates = columns(drawing, "rates")
    tested = rates["size"] if len(rates["size"]) else np.array(analysis.sizes_tested)
    if "points" in drawing:
        points = columns(drawing, "points")
        tested = points["size"][points["size"] > 0]
        ax.plot(
            tested,
            1.06 * points["detected"][points["size"] > 0] - 0.03,
            "|",
            color=GREY,
            ms=4,
            mew=0.6,
        )
    low = 0.85 * tested.min()
    high = 1.1 * tested.max()
    if drawing.curve:
        low = drawing.curve.size[0]
        high = drawing.curve.size[-1]
        _draw_curve(ax, analysis)
    if "luck" in drawing:
        ax.plot(*columns(drawing, "luck").values(), "-.", color=GREEN, lw=1, label="by luck alone")
    if analysis.extrapolated:
        for span in ((low, tested.min()), (tested.max(), high)):
            ax.axvspan(*span, facecolor="none", edgecolor="#cccccc", hatch="///", lw=0, zorder=0)
    ax.vlines(rates["size"], rates["lower"], rates["upper"], color="black", lw=0.5, alpha=0.5)
    if len(rates["size"]):  # finds alone show no rates
        ax.plot(rates["size"], rates["rate"], "o", color="black", ms=3, label="observed")
    ax.axhline(0.9, color=GREY, lw=0.6, ls=":")
    _mark_sizes(ax, analysis)
    if analysis.required and low < analysis.required < high:
        ax.axvline(
            analysis.required,
            color="black",
            lw=0.8,
            ls="--",
            label=f"required: {analysis.required:g}",
        )
    log_x(ax, low, high)
    ax.set_ylim(-0.06, 1.06)
    legend(ax)
    return label(ax, analysis.title, with_unit("size", unit), "POD")


def _draw_curve(ax: Axes, analysis: AnalysisRecord) -> None:
    curve = columns(analysis.drawing, "curve")
    ax.plot(curve["size"], curve["pod"], color=BLUE, label="fitted POD")
    if analysis.a90_95 and np.isfinite(curve["lower"]).any():
        limits = f"{100 * analysis.level:g}% limits"
        ax.fill_between(
            curve["size"],
            curve["lower"],
            curve["upper"],
            color=BLUE,
            alpha=0.16,
            lw=0,
            label=limits,
        )
    if "plain" in curve:
        ax.plot(curve["size"], curve["plain"], "--", color=GREY, lw=1, label="plain model")


def _mark_sizes(ax: Axes, analysis: AnalysisRecord) -> None:
    for name, text, marker, colour in (("a90", "a90", "s", BLUE), ("a90_95", "a90/95", "D", RED)):
        if size := getattr(analysis, name):
            value = f"{size:#.4g}".removesuffix(".")
            note = ", extrapolated" if name in analysis.extrapolated else ""
            ax.plot(
                size, 0.9, marker, color=colour, mec="white", ms=6, label=f"{text} = {value}{note}"
            )


def response(analysis: AnalysisRecord, ax: Axes | None = None, unit: str = "") -> Axes:
    """The response against size, with the fitted signal and noise, each ± 2σ. Flawless rows are at
    the left.

    Parameters
    ----------
    analysis : Analysis
        One method's answer.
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
    >>> ax = podkit.plots.response(analysis)
    """
    ax = axes(ax)
    drawing = analysis.drawing
    points = columns(drawing, "points")
    if "response" not in points:
        columns(drawing, "response")
    size = points["size"]
    y = points["response"]
    flawed = points["size"] > 0
    low = size[flawed].min()
    high = size.max()
    logarithmic = analysis.settings["size_scale"] == "log"
    forward, back = (np.log, np.exp) if logarithmic else (np.positive, np.positive)
    span = forward(high) - forward(low)
    x = np.where(
        flawed, size, back(forward(low) - span * (0.07 + 0.1 * (np.arange(len(size)) * 0.618 % 1)))
    )
    _draw_responses(ax, analysis, x, points)
    margin = 0.08 * np.ptp([*y, drawing["cut"]]) or 1
    ax.set_ylim(min(y.min(), drawing["cut"]) - margin, max(y.max(), drawing["cut"]) + margin)
    if "line" in drawing:
        _draw_line(ax, analysis, low)
    ax.axhline(drawing["cut"], color=RED, lw=1, label="threshold")
    if drawing["cap"] is not None:
        ax.axhline(drawing["cap"], color=RED, lw=0.8, ls=":")
    ends = back(forward(x.min()) - 0.03 * span), back(forward(high) + 0.03 * span)
    log_x(ax, *ends) if logarithmic else ax.set_xlim(*ends)
    if not flawed.all():
        ax.set_xticks([tick for tick in ax.get_xticks() if 0.97 * low <= tick <= ends[1]])
    legend(ax)
    name = {"log": "ln {}", "boxcox": "{}, Box-Cox"}.get(
        analysis.settings.get("response_scale", ""), "{}"
    )
    return label(ax, analysis.title, with_unit("size", unit), name.format(drawing["response_name"]))


def _draw_responses(
    ax: Axes, analysis: AnalysisRecord, x: np.ndarray, points: dict[str, np.ndarray]
) -> None:
    """Only a response that the model took at its value is filled."""
    y = points["response"]
    flawed = points["size"] > 0
    only_hits = _beyond_cap(analysis, y) & (points["censored"] == 0)
    dots = partial(ax.plot, ms=3, mew=0.6, alpha=0.7)
    for side, marker in ((0, "o"), (-1, "v"), (1, "^")):
        for group, colour, name in ((flawed, BLUE, "flaws"), (~flawed, GREEN, "flawless")):
            if (rows := group & ~only_hits & (points["censored"] == side)).any():
                face = "none" if side else colour
                dots(
                    x[rows],
                    y[rows],
                    marker,
                    color=colour,
                    mfc=face,
                    label="censored" if side else name,
                )
    if only_hits.any():
        dots(x[only_hits], y[only_hits], "o", color=GREY, mfc="none", label="only a hit")


def _beyond_cap(analysis: AnalysisRecord, y: np.ndarray) -> np.ndarray:
    """Whether each response is so strong that the reported model does not use its value."""
    cap = analysis.drawing.cap
    if cap is None:
        return np.zeros(y.shape, bool)
    return y <= cap if analysis.direction == "falling" else y >= cap


def _draw_line(ax: Axes, analysis: AnalysisRecord, smallest: float) -> None:
    """The fitted signal and noise, each ± 2σ."""
    line = columns(analysis.drawing, "line")
    params = {name: value or 0.0 for name, value in analysis.params.items()}
    inside = line["size"] >= 0.95 * smallest
    size = line["size"][inside]
    mean = line["mean"][inside]
    width = 2 * params.get("sigma_s", params.get("sigma", 0.0))
    # Beyond the cap the line was not fitted to the responses, so it ends there.
    fitted = np.where(_beyond_cap(analysis, mean), np.nan, mean)
    ax.plot(size, fitted, color=BLUE, lw=1.2, label="signal")
    edges = np.array([mean - width, mean + width])
    edges[_beyond_cap(analysis, edges)] = analysis.drawing.cap
    ax.fill_between(size, edges[0], edges[1], color=BLUE, alpha=0.12, lw=0)
    if "plain" in line:
        ax.plot(size, line["plain"][inside], "--", color=GREY, lw=1, label="plain model")
    if "mu_n" in params:
        width = 2 * params["sigma_n"]
        ax.axhspan(params["mu_n"] - width, params["mu_n"] + width, color=GREEN, alpha=0.12, lw=0)


def qq(analysis: AnalysisRecord, ax: Axes | None = None) -> Axes:
    """Quantile residuals against the normal's quantiles, for flawed and flawless rows.

    Censored ones are hollow.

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
    >>> analysis = podkit.fit(cracks, "ahat", threshold=100).analyses["ahat"]
    >>> ax = podkit.plots.qq(analysis)
    """
    ax = axes(ax)
    handles = []
    columns(analysis.drawing, "qq")
    for name, colour, marker in (("flawed", BLUE, "o"), ("flawless", GREEN, "s")):
        if name in analysis.drawing["qq"]:
            group = columns(analysis.drawing["qq"], name)
            for censored in (1, 0):
                rows = group["censored"] == censored
                face = "none" if censored else colour
                (dots,) = ax.plot(
                    group["normal"][rows],
                    group["residual"][rows],
                    marker,
                    color=colour,
                    mfc=face,
                    ms=2.8,
                    mew=0.5,
                    label=name,
                )
            handles.append(dots)
    ax.axline((0, 0), slope=1, color=GREY, lw=0.8)
    legend(ax, handles)
    return label(ax, analysis.title, "normal quantile", "residual")


def threshold_tradeoff(analysis: AnalysisRecord, ax: Axes | None = None, unit: str = "") -> Axes:
    """a90 and a90/95 against the threshold and, on a second axis, the probability of a false call.

    Parameters
    ----------
    analysis : Analysis
        One method's answer.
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
    >>> ax = podkit.plots.threshold_tradeoff(analysis)
    """
    ax = axes(ax)
    table = columns(analysis.drawing, "tradeoff")
    bound = f"a90/95, {analysis.drawing['tradeoff']['bound']}"
    handles = ax.plot(table["threshold"], table["a90_95"], color=RED, label=bound)
    handles += ax.plot(table["threshold"], table["a90"], "--", color=BLUE, label="a90")
    handles.append(
        ax.axvline(analysis.threshold or 0, color=GREY, lw=0.8, ls=":", label="threshold in use")
    )
    if "pfa" in table:
        second = ax.twinx()
        handles += second.plot(
            table["threshold"], table["pfa"], "-.", color=GREEN, label="false-call probability"
        )
        second.set(ylabel="false-call probability", ylim=(0, None))
        second.spines["top"].set_visible(False)
    legend(ax, handles)
    return label(ax, analysis.title, "threshold", with_unit("size", unit))


def likelihood_contours(analysis: AnalysisRecord, ax: Axes | None = None, unit: str = "") -> Axes:
    """The joint confidence regions of a50 and a90 that the hit/miss likelihood gives.

    Parameters
    ----------
    analysis : Analysis
        One method's answer.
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
    >>> analysis = podkit.fit(cracks, "hitmiss", threshold=100).analyses["hitmiss"]
    >>> ax = podkit.plots.likelihood_contours(analysis)
    """
    ax = axes(ax)
    surface = columns(analysis.drawing, "contours")
    ax.contour(
        surface["a50"],
        surface["a90"],
        surface["deviance"],
        [-2 * np.log(1 - level) for level in _CONTOUR_DASHES],
        colors=BLUE,
        linewidths=0.9,
        linestyles=list(_CONTOUR_DASHES.values()),
    )
    for level, dash in _CONTOUR_DASHES.items():
        ax.plot([], [], color=BLUE, lw=0.9, ls=dash, label=f"{level:.0%}")
    ax.plot(*surface["top"], "+", color=RED, ms=9, label="best fit")
    legend(ax)
    return label(ax, analysis.title, with_unit("a50", unit), with_unit("a90", unit))
