"""What stands under each figure. It explains only the marks that the figure has."""

from collections.abc import Iterable, Iterator

from ..constants import MOST_NAMED_CURVES
from ..records.analysis import AnalysisRecord
from ..records.plot_data import LevelCurves
from ..records.results import ResultsRecord

_CAPTIONS = {
    "pod": "POD against size.",
    "curves": (
        "Each fitted POD curve, over the sizes tested. A diamond marks a90/95, where there is one"
        " among those sizes."
    ),
    "axes": (
        "The responses on each pair of linear and logarithmic axes (MIL-HDBK-1823A G.3.1). The"
        " model suits a pair on which they follow a straight line with even scatter. The level"
        " line is the threshold. A response that is not positive has no place on a logarithmic"
        " axis."
    ),
    "demonstration": "Each mark is one result. They are spread up and down only to show them all.",
    "transfer": (
        "The small study. The transferred line is the mean response of real flaws to the new"
        " inspection, by the standard model."
    ),
    "time-course": "How each time sequence became one image.",
    "growth": "Each line is one flaw, read again as it grew.",
    "response": "The response against size.",
    "tradeoff": "A more lenient threshold finds smaller flaws, and makes more false calls.",
    "peaks": "Each peak against its own noise threshold, e_th. One above the line is a call.",
    "contours": (
        "Contours of the standard model's log-likelihood: joint confidence regions for a50 and a90."
        " The less they look like ellipses, the less a bound by the delta method can be trusted."
    ),
    "qq": "The residuals against normal quantiles. They follow the line when the model holds.",
    "regions": (
        "For each method: the largest misses, the strongest indications where there is no flaw, and"
        " the smallest hits. Each picture has its own grey scale. The indication is orange, with"
        " any noise frame dashed."
    ),
    "inspectors": "Each inspector's POD, from their rows alone, around the curve of them all.",
    "covariates": "POD at each level of a covariate, averaged over the others.",
    "false-calls": (
        "A lower threshold finds more flaws, and makes more false calls. On the curves of flaws"
        " found, a dot marks the threshold in use."
    ),
    "posterior": "The posterior of a90.",
    "predictive": (
        "Prior and posterior predictive checks. The observed line should stay inside both bands."
    ),
}


def caption(name: str, results: ResultsRecord) -> str:
    """The caption of a figure, by its name."""
    analyses = list(results.analyses.values())
    further = {
        "pod": _of_pod,
        "response": _of_response,
        "qq": _of_qq,
        "time-course": _of_time_course,
        "regions": _of_regions,
        "inspectors": _of_inspectors,
        "covariates": _of_covariates,
        "false-calls": _of_false_calls,
    }
    sentences = (
        [each for analysis in analyses for each in further[name](analysis)]
        if name in further
        else []
    )
    return " ".join(dict.fromkeys([_CAPTIONS[name], *sentences]))


def _of_pod(analysis: AnalysisRecord) -> Iterator[str]:
    drawing = analysis.drawing
    if drawing.curve and analysis.a90_95:
        yield "Each limit of the band is one-sided, and is for one size at a time."
        if analysis.bound == "robust":
            yield "Away from POD 0.9 the limits are approximate."
    if drawing.rates and drawing.rates.size:
        yield "Dots are the observed rates in groups of sizes, with exact 90% intervals."
    if drawing.points:
        yield "Ticks are single hits and misses."
    if analysis.extrapolated:
        yield "No flaw of the hatched sizes was tested."


def _of_response(analysis: AnalysisRecord) -> Iterator[str]:
    drawing = analysis.drawing
    if not (drawing.points and "cut" in drawing):
        return
    if drawing.response_name == "D":
        yield "D is log10 of a peak over its own noise threshold, and a call is above 0."
    if drawing.line:
        yield "The blue band is the fitted signal ± 2 standard deviations."
    if 0 in drawing.points.size:
        yield "Readings without a flaw stand at the left, and any green band is their noise."
    if analysis.whole_images and analysis.whole_images.placed:
        yield (
            "Those readings, also called flawless, are of the flaws' outlines laid at random on"
            " unflawed area. An outline with no indication, or a very weak one, is censored."
        )
    if any(drawing.points.censored):
        yield "A triangle is censored: the response is known only to lie beyond it."
    if drawing.cap is not None:
        yield "Past the dotted line a response counts only as a hit, and its value is not fitted."


def _of_qq(analysis: AnalysisRecord) -> Iterator[str]:
    if any(any(group.censored) for group in (analysis.drawing.qq or {}).values()):
        yield (
            "A censored one (hollow) takes a random place within what is known of it, so only the"
            " filled ones test the model."
        )


def _of_time_course(analysis: AnalysisRecord) -> Iterator[str]:
    course = analysis.drawing.time_course
    if course and course.weights:
        yield (
            "The line is the flaws' signal, as learnt from the whole study. The weights add up to"
            " zero, which cancels the camera's fixed pattern."
        )
    elif course:
        yield "Contrast is how far a frame's most extreme pixel stands from its median."


def _of_regions(analysis: AnalysisRecord) -> Iterator[str]:
    if any(card.filtered for card in analysis.drawing.gallery or ()):
        yield (
            "A second row has the same places after the filter. There the SNR is read: the region's"
            " peak against the noise in its frame."
        )
    if any(card.outline for card in analysis.drawing.gallery or ()):
        yield "The flaw's true outline is green."


def _of_inspectors(analysis: AnalysisRecord) -> Iterator[str]:
    if curves := analysis.drawing.inspectors:
        yield from _of_many([curves])


def _of_covariates(analysis: AnalysisRecord) -> Iterator[str]:
    yield from _of_many((analysis.drawing.covariates or {}).values())


def _of_many(panels: Iterable[LevelCurves]) -> Iterator[str]:
    if any(len(curves.pod) > MOST_NAMED_CURVES for curves in panels):
        yield "Of many curves, only the first and the last to reach POD 0.9 are named."


def _of_false_calls(analysis: AnalysisRecord) -> Iterator[str]:
    if "against_false_calls" in analysis.drawing:
        yield "The second panel fits the study again at other rates, with a dot at each a90/95."
