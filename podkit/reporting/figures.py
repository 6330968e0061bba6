"""The report's figures: a panel for each method, saved as PNG and SVG."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from feature_extraction.parallel import Workers

from .. import plots
from ..errors import PodWarning
from ..files.text import printable
from ..plots.demonstration import demonstrated
from ..plots.growth import flaw_lines
from ..plots.scales import SCALE_PAIRS, on_scales
from ..plots.style import legend_height
from ..plots.transfer import paired_responses, transferred_line
from ..records.analysis import AnalysisRecord, best_first
from ..records.comparison import Comparison
from ..records.plot_data import PlotData
from ..records.results import ResultsRecord
from .blocks import number
from .fonts import Face, covering, known_faces

_WIDTH = 7.2  # inches, which fills a page between its margins
_LEFT, _BELOW, _ABOVE = 0.68, 0.48, 0.3  # a panel's margins, in inches
_TALLEST_PANEL = 6.0  # inches
_POINTS_AN_INCH = 72
_LONGEST_LABEL = 19  # characters under a crop
_DPI = 200
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "svg.fonttype": "none",
    "svg.hashsalt": "podkit",
}


Sketch = Callable[[], Figure]  # a figure that is yet to be drawn, perhaps by another process


class Drawn(NamedTuple):
    """A figure's two files."""

    png: bytes
    svg: bytes


def draw_figures(results: ResultsRecord, workers: Workers) -> dict[str, Drawn]:
    """Every figure that these results have the data for, whatever the user's matplotlib
    settings.
    """
    faces, missing = covering(printable("".join(_texts(results))), known_faces())
    if missing:
        warnings.warn(
            f"No installed font has the characters {missing[:20]}, so the figures show boxes for"
            " them. Install a font that has them.",
            PodWarning,
            stacklevel=4,
        )
    sketches = dict(_sketches(results))
    drawn = workers.map(partial(_draw, list(faces)), sketches.values())
    return dict(zip(sketches, drawn, strict=True))


def _draw(faces: list[Face], sketch: Sketch) -> Drawn:
    families = ["DejaVu Sans"]
    for face in faces:
        families.append(face.open().family_name)
        if families[-1] not in font_manager.fontManager.get_font_names():
            font_manager.fontManager.addfont(face.path)
    # A fallback font may have no bold face, and its regular one then serves.
    logging.getLogger(font_manager.__name__).addFilter(_is_not_about_weight)
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        mpl.rcParams["font.family"] = list(dict.fromkeys(families))
        warnings.filterwarnings("ignore", "Glyph")  # `draw_figures` says it once
        figure = sketch()
        return Drawn(_saved(figure, "png"), _saved(figure, "svg"))


def _is_not_about_weight(record: logging.LogRecord) -> bool:
    return "font weight" not in str(record.msg)


def _texts(results: ResultsRecord) -> list[str]:
    """The users' text in the figures."""
    texts = [
        results.heading.unit,
        *((results.comparison.drawing.get("a90", ())) if results.comparison else ()),
    ]
    for analysis in results.analyses.values():
        plotted = analysis.drawing
        texts += [
            analysis.title,
            plotted.get("response_name", ""),
            *(card["label"] for card in plotted.get("gallery", ())),
        ]
        for name, table in (
            *plotted.get("covariates", {}).items(),
            ("", plotted.get("inspectors", {})),
        ):
            texts += [name, *table.get("pod", ())]
    return texts


def _sketches(results: ResultsRecord) -> Iterator[tuple[str, Sketch]]:
    analyses = list(results.analyses.values())
    unit = results.heading.unit
    if results.is_demonstration:
        height = min(1.4 + 0.25 * len(analyses), _TALLEST_PANEL)
        panel = partial(demonstrated, analyses, unit=unit)
        yield "demonstration", partial(_panels, [panel], height)
        return
    if len(analyses) > 1 and any(analysis.drawing.curve for analysis in analyses):
        yield "curves", partial(_panels, [partial(plots.pod_curves, analyses, unit=unit)], 2.2)
    if results.is_of_studies:
        return
    for analysis in analyses:
        if analysis.transfer:
            panels = [partial(transferred_line, analysis, unit=unit)]
            if analysis.transfer.pairs:
                panels.append(partial(paired_responses, analysis))
            yield "transfer", partial(_panels, panels, 2.6)
    if panels := [
        partial(on_scales, analysis, scales, unit=unit)
        for analysis in analyses
        if analysis.settings.response_scale and "score" in (analysis.drawing.points or ())
        for scales in SCALE_PAIRS
    ]:
        yield "axes", partial(_panels, panels, 2.0)
    yield from _of_each_method(sorted(analyses, key=best_first), unit)
    if whole := [analysis for analysis in analyses if analysis.counted_rates]:
        panels = [partial(plots.froc, whole)]
        if any("against_false_calls" in analysis.drawing for analysis in whole):
            panels.append(partial(plots.against_false_calls, whole, unit=unit))
        yield "false-calls", partial(_panels, panels, 2.8)
    if panels := [
        partial(plots.level_curves, analysis, unit=unit, covariate=name)
        for analysis in analyses
        for name in analysis.drawing.get("covariates", ())
    ]:
        yield "covariates", partial(_panels, panels, 2.5)
    if shown := [analysis for analysis in analyses if analysis.drawing.get("gallery")]:
        yield "regions", partial(_gallery, shown)
    if results.comparison is not None:
        yield "comparison", _of_comparison(results.comparison, analyses, unit)


def _of_each_method(ranked: list[AnalysisRecord], unit: str) -> Iterator[tuple[str, Sketch]]:
    """The figures that have a panel for each method with the data for it."""
    kinds: list[tuple[str, Callable[..., Axes], Callable[[PlotData], Any]]] = [
        ("pod", partial(plots.pod_curve, unit=unit), lambda d: d["rates"]["size"] or "curve" in d),
        ("growth", partial(flaw_lines, unit=unit), lambda d: "flaw_lines" in d),
        ("inspectors", partial(plots.level_curves, unit=unit), lambda d: "inspectors" in d),
        ("response", partial(plots.response, unit=unit), lambda d: "cut" in d),
        ("tradeoff", partial(plots.threshold_tradeoff, unit=unit), lambda d: d.get("tradeoff")),
        ("time-course", plots.time_course, lambda d: "time_course" in d),
        ("peaks", plots.peak_against_threshold, _noise_thresholds_differ),
        ("qq", plots.qq, lambda d: "qq" in d),
        ("contours", partial(plots.likelihood_contours, unit=unit), lambda d: "contours" in d),
        ("posterior", partial(plots.posterior_a90, unit=unit), lambda d: "bayes" in d),
        ("predictive", plots.predictive_check, lambda d: "bayes" in d),
    ]
    for name, plot, has_data in kinds:
        if panels := [partial(plot, analysis) for analysis in ranked if has_data(analysis.drawing)]:
            height = 2.3 if name in ("pod", "response", "growth") else 2.2
            right = 0.65 if name == "tradeoff" else 0.15  # it has a second axis
            yield name, partial(_panels, panels, height, right)


def _noise_thresholds_differ(plotted: PlotData) -> bool:
    return len(set(plotted.get("points", {}).get("e_th", ())) - {None}) > 1


def _of_comparison(comparison: Comparison, analyses: list[AnalysisRecord], unit: str) -> Sketch:
    if comparison.kind == "replicates":
        return partial(_panels, [partial(plots.replicates, comparison, unit=unit)], 2.9)
    panels = [partial(plots.pod_curves, analyses, unit=unit)]
    if comparison.drawing["pod_against_pfa"]:
        panels.append(partial(plots.pod_against_pfa, comparison))
    return partial(_panels, panels, 2.7)


def _panels(panels: Sequence[Callable[[Axes], Any]], height: float, right: float = 0.15) -> Figure:
    """Margins are fixed, in inches: a layout engine would draw everything twice."""
    across = min(2, len(panels))
    down = -(-len(panels) // across)
    width = _WIDTH / across
    inner_width = (width - _LEFT - right) / _WIDTH
    inner_height = height * (1.1 if across == 1 else 1) - _BELOW - _ABOVE
    figure = Figure((_WIDTH, down * height))
    drawn = [panel(figure.add_axes((0, 0, inner_width, 1 / down))) for panel in panels]

    # The legends stand above the axes, so their height is known only now.
    row_height = _BELOW + inner_height + _ABOVE + max(map(legend_height, drawn)) / _POINTS_AN_INCH
    figure.set_size_inches(_WIDTH, down * row_height)
    for k, ax in enumerate(drawn):
        x = k % across * width + _LEFT
        y = (down - 1 - k // across) * row_height + _BELOW
        whole = down * row_height
        ax.set_position((x / _WIDTH, y / whole, inner_width, inner_height / whole))
    return figure


def _gallery(analyses: list[AnalysisRecord]) -> Figure:
    cell = _WIDTH / 6
    picture, gap, text = 1.06, 0.05, 0.69  # inches
    views = [
        (False, True) if each.drawing["gallery"][0].get("filtered") else (False,)
        for each in analyses
    ]
    heights = [text - gap + len(shown) * (picture + gap) for shown in views]
    height = sum(heights)
    figure = Figure((_WIDTH, height))
    for i, analysis in enumerate(analyses):
        top = height - sum(heights[:i])
        figure.text(
            0.01, (top - 0.16) / height, analysis.title, weight="bold", size=9, parse_math=False
        )
        for j, card in enumerate(analysis.drawing["gallery"]):
            left = (j * cell + 0.07) / _WIDTH
            for k, filtered in enumerate(views[i]):
                bottom = (top - 1.3 - k * (picture + gap)) / height
                ax = figure.add_axes((left, bottom, picture / _WIDTH, picture / height))
                plots.region(card, ax, filtered)
            what = card["kind"] + (f", size {number(card['size'], 3)}" if card["size"] else "")
            name = printable(card["label"])
            if len(name) > _LONGEST_LABEL:
                name = "…" + name.rpartition("/")[2][1 - _LONGEST_LABEL :]
            score = (
                "no indication" if card["score"] is None else f"score {number(card['score'], 3)}"
            )
            caption = f"{what}\n{score}\n{name}"
            figure.text(left, bottom - 0.04 / height, caption, va="top", size=6.5, parse_math=False)
    return figure


def _saved(figure: Figure, kind: str) -> bytes:
    file = io.BytesIO()
    extra: Any = (
        {"metadata": {"Date": None}} if kind == "svg" else {"pil_kwargs": {"compress_level": 4}}
    )
    figure.savefig(file, format=kind, dpi=_DPI, **extra)
    return file.getvalue()
