"""The report's figures: a panel for each method, saved as PNG and SVG."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from .. import plots
from ..errors import PodWarning
from ..files.text import printable
from ..plots.growth import flaw_lines
from ..records.analysis import AnalysisRecord, best_first
from ..records.plot_data import PlotData
from ..records.results import ResultsRecord
from .blocks import number

_WIDTH = 7.2  # inches, which fills a page between its margins
_DPI = 200
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "svg.fonttype": "none",
    "svg.hashsalt": "podkit",
}


class Drawn(NamedTuple):
    """A figure's two files."""

    png: bytes
    svg: bytes


def draw_figures(results: ResultsRecord) -> dict[str, Drawn]:
    """Every figure that these results have the data for, whatever the user's matplotlib
    settings.
    """
    families, missing = _fonts(results)
    if missing:
        warnings.warn(
            f"No installed font has the characters {missing[:20]}, so the figures show boxes for"
            " them; the report's text has them. Install a font such as Noto Sans CJK.",
            PodWarning,
            stacklevel=4,
        )
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        mpl.rcParams["font.family"] = families
        warnings.filterwarnings("ignore", "Glyph")  # said above, once
        return {
            name: Drawn(_saved(figure, "png"), _saved(figure, "svg"))
            for name, figure in _figures(results)
        }


def _fonts(results: ResultsRecord) -> tuple[list[str], str]:
    """The font families that cover the users' text in the figures, and the characters that none
    has.
    """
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
    families = list[str]()
    missing = {c for text in texts for c in printable(text) if c.isprintable()}
    for path in _font_files():
        with suppress(OSError, RuntimeError, ValueError):
            font = FT2Font(path)
            if "Last Resort" not in font.family_name and (
                covered := {c for c in missing if font.get_char_index(ord(c))}
            ):
                font_manager.fontManager.addfont(path)
                families = [*families, font.family_name]
                missing = missing - covered
        if not missing:
            break
    return list(dict.fromkeys(["DejaVu Sans", *families])), "".join(sorted(missing))


def _font_files() -> Iterator[str]:
    """The usual font, and then those installed; matplotlib's own list may be older than
    they are.
    """
    yield str(Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    yield from sorted(
        font_manager.findSystemFonts(),
        key=lambda path: ("bold" in path.lower(), "sans" not in path.lower(), path),
    )


def _figures(results: ResultsRecord) -> Iterator[tuple[str, Figure]]:
    analyses = list(results.analyses.values())
    unit = results.heading.unit
    kinds: list[tuple[str, Callable[..., Axes], Callable[[PlotData], Any]]] = [
        ("pod", partial(plots.pod_curve, unit=unit), lambda d: d["rates"]["size"] or "curve" in d),
        ("growth", partial(flaw_lines, unit=unit), lambda d: "flaw_lines" in d),
        ("inspectors", partial(plots.level_curves, unit=unit), lambda d: "inspectors" in d),
        ("response", partial(plots.response, unit=unit), lambda d: "cut" in d),
        ("tradeoff", partial(plots.threshold_tradeoff, unit=unit), lambda d: d.get("tradeoff")),
        (
            "peaks",
            plots.peak_against_threshold,
            lambda d: len(set(d.get("points", {}).get("e_th", ())) - {None}) > 1,
        ),
        ("qq", plots.qq, lambda d: "qq" in d),
        ("contours", partial(plots.likelihood_contours, unit=unit), lambda d: "contours" in d),
        ("posterior", partial(plots.posterior_a90, unit=unit), lambda d: "bayes" in d),
        ("predictive", plots.predictive_check, lambda d: "bayes" in d),
    ]
    ranked = sorted(analyses, key=best_first)
    if len(ranked) > 1 and "curve" in ranked[0].drawing:
        yield "best", _panels([partial(plots.pod_curve, ranked[0], unit=unit)], 2.2)
    for name, plot, has_data in kinds:
        if panels := [partial(plot, analysis) for analysis in ranked if has_data(analysis.drawing)]:
            yield (
                name,
                _panels(
                    panels,
                    2.5 if name in ("pod", "response", "growth") else 2.3,
                    0.65 if name == "tradeoff" else 0.15,
                ),
            )
    if whole := [analysis for analysis in analyses if analysis.counted_rates]:
        panels = [partial(plots.froc, whole)]
        if any("against_false_calls" in analysis.drawing for analysis in whole):
            panels.append(partial(plots.against_false_calls, whole, unit=unit))
        yield "false-calls", _panels(panels, 2.8)
    levels = [(a, name) for a in analyses for name in a.drawing.get("covariates", ())]
    if levels:
        yield (
            "covariates",
            _panels(
                [partial(plots.level_curves, a, unit=unit, covariate=n) for a, n in levels], 2.5
            ),
        )
    if shown := [analysis for analysis in analyses if analysis.drawing.get("gallery")]:
        yield "regions", _gallery(shown)
    if (comparison := results.comparison) is not None:
        if comparison.kind == "replicates":
            yield "comparison", _panels([partial(plots.replicates, comparison, unit=unit)], 2.9)
        else:
            against_pfa = (
                [partial(plots.pod_against_pfa, comparison)]
                if comparison.drawing["pod_against_pfa"]
                else []
            )
            yield (
                "comparison",
                _panels([partial(plots.pod_curves, analyses, unit=unit), *against_pfa], 2.7),
            )


def _panels(panels: Sequence[Callable[[Axes], Any]], height: float, right: float = 0.15) -> Figure:
    """Margins are fixed, in inches: a layout engine would draw everything twice."""
    across = min(2, len(panels))
    down = -(-len(panels) // across)
    width = _WIDTH / across
    height = height * (1.1 if across == 1 else 1)
    figure = Figure((_WIDTH, down * height))
    for k, panel in enumerate(panels):
        x = k % across * width + 0.68
        y = (down - 1 - k // across) * height + 0.48
        panel(
            figure.add_axes(
                (
                    x / _WIDTH,
                    y / (down * height),
                    (width - 0.68 - right) / _WIDTH,
                    (height - 0.78) / (down * height),
                )
            )
        )
    return figure


def _gallery(analyses: list[AnalysisRecord]) -> Figure:
    cell = _WIDTH / 6
    row_height = 1.75
    height = row_height * len(analyses)
    figure = Figure((_WIDTH, height))
    for i, analysis in enumerate(analyses):
        top = height - i * row_height
        figure.text(
            0.01, (top - 0.16) / height, analysis.title, weight="bold", size=9, parse_math=False
        )
        for j, card in enumerate(analysis.drawing["gallery"]):
            left = (j * cell + 0.07) / _WIDTH
            bottom = (top - 1.3) / height
            plots.region(card, figure.add_axes((left, bottom, 1.06 / _WIDTH, 1.06 / height)))
            what = card["kind"] + (f", size {number(card['size'], 3)}" if card["size"] else "")
            name = printable(
                card["label"] if len(card["label"]) <= 19 else "…" + card["label"][-18:]
            )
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
