"""The report's section on the false calls."""

from collections.abc import Iterator

from ..records.analysis import AnalysisRecord
from ..records.details import FalseCallLimits
from ..records.results import ResultsRecord
from ..wording.finding import rate_text
from .blocks import Block, Grid, Section, Text, number, percent

_RATES = ("Estimate", "At 50% confidence", "At 90%", "At 95%")
_HOW_LIMITED = {
    "count": "From a count they are exact (Clopper and Pearson), and a site counts only once.",
    "noise": "From fitted noise they take its distribution as true.",
    "tolerance": "From the responses they allow for noise that is normal or moderately skewed.",
    "images": "They allow for false calls that cluster in some images or groups.",
}


def false_calls(results: ResultsRecord) -> Iterator[Block]:
    """All that the study shows of them."""
    yield from _limits(results)
    yield from _by_area(results)
    yield from _noise(results)
    yield from _by_condition(results)
    yield from thresholds_tried(results)


def _limits(results: ResultsRecord) -> Iterator[Block]:
    """The rate at the handbook's three levels of confidence."""
    rows = []
    sources = []
    for analysis in results.analyses.values():
        counted = "images" if analysis.counted_rates else "flawless sites"
        basis = {
            "count": f"{analysis.false_calls} of {analysis.flawless} {counted}",
            "noise": f"noise fitted to {analysis.noise.count if analysis.noise else 0} responses",
            "tolerance": f"{analysis.flawless} responses, {analysis.false_calls} called",
            "images": "calls on unflawed area",
        }
        if limits := analysis.false_call_limits:
            if limits.readings:
                again = f"readings of {limits.sites} " if limits.sites != limits.readings else ""
                basis["count"] = f"{limits.calls} of {limits.readings} {again}{counted}"
            rows.append([analysis.title, basis[limits.source], *_rates(limits)])
            sources.append(limits.source)
        elif analysis.pfa_interval:  # results of an earlier release
            rows.append([analysis.title, basis["count"], percent(analysis.pfa), "–", "–", "–"])
    if not rows:
        yield Text(
            "No flawless site was read, so the false calls are not known. A low threshold finds"
            " small flaws at the price of false calls, so a90/95 alone does not show that an"
            " inspection is of use."
        )
        return
    yield Grid(rows, ["Method", "From", *_RATES])
    lead = (
        "The last three are one-sided upper limits. MIL-HDBK-1823A G.4.6 reports the one at 50%,"
        " and a requirement is judged by the one at 95%."
    )
    yield Text(" ".join([lead, *(_HOW_LIMITED[each] for each in dict.fromkeys(sources))]), "small")


def thresholds_tried(results: ResultsRecord) -> Iterator[Block]:
    """Nothing, unless earlier runs tried other thresholds on these data."""
    rows = [
        [
            analysis.title,
            tried.created,
            number(tried.threshold),
            number(tried.a90_95),
            "–" if tried.false_calls is None else rate_text(tried.false_calls, tried.per_image),
            tried.verdict or "–",
        ]
        for analysis in results.analyses.values()
        for tried in analysis.thresholds_tried
    ]
    if rows:
        yield Section("Thresholds tried earlier on these data", 3)
        yield Grid(rows, ["Method", "When", "Threshold", "a90/95", "False calls", "Requirement"])


def false_call_line(analysis: AnalysisRecord) -> str:
    """The false calls in one sentence."""
    limits = analysis.false_call_limits
    if limits is None:
        return "False calls were not measured, so a low threshold would go unnoticed."
    rate, upper = (
        rate_text(each, limits.per_image) for each in (limits.reported, limits.upper[-1])
    )
    return f"False calls: {rate}, with an upper 95% limit of {upper}."


def _rates(limits: FalseCallLimits) -> list[str]:
    return [rate_text(rate, limits.per_image) for rate in (limits.rate, *limits.upper)]


def _by_condition(results: ResultsRecord) -> Iterator[Block]:
    several = len(results.analyses) > 1
    rows = [
        [
            (f"{analysis.title}, " if several else "") + f"{each.factor}: {each.level}",
            f"{each.limits.calls} of {each.limits.readings}",
            *_rates(each.limits),
        ]
        for analysis in results.analyses.values()
        for each in analysis.false_calls_by
    ]
    if rows:
        yield Section("Under each test condition", 3)
        yield Grid(rows, ["Condition", "False calls", *_RATES])


def _by_area(results: ResultsRecord) -> Iterator[Block]:
    """Nothing, unless the study is of whole images."""
    by_method = [(a.title, a.counted_rates) for a in results.analyses.values() if a.counted_rates]
    if not by_method:
        return
    pixels = by_method[0][1].area_in_pixels
    area, scale = ("megapixel", 1e6) if pixels else (f"{results.heading.unit or 'unit'}²", 1)
    rows = [
        [
            title,
            str(rates.false_calls),
            f"{rates.per_image:.3g}",
            f"{scale * rates.per_area:.3g}",
            percent(rates.by_luck),
        ]
        for title, rates in by_method
    ]
    yield Grid(rows, ["Method", "False calls", "Per image", f"Per {area}", "Hits by luck"])
    yield Text(
        f"False calls are counted on the unflawed area of {by_method[0][1].images} images. Hits by"
        " luck are the share of the flaws' outlines that hold a call when they are placed on"
        " unflawed area; the POD curves show that by size.",
        "small",
    )


def _noise(results: ResultsRecord) -> Iterator[Block]:
    for analysis in results.analyses.values():
        if noise := analysis.noise:
            whose = f"{analysis.title}: " if len(results.analyses) > 1 else ""
            params = ", ".join(f"{name} {number(value)}" for name, value in noise.params.items())
            tried = ", ".join(f"{name} {value:.1f}" for name, value in noise.aic.items())
            seen = "" if noise.called is None else f"; of the responses, {noise.called} did"
            yield Text(
                f"{whose}{noise.distribution.capitalize()} noise was fitted to {noise.count}"
                f" responses, {noise.censored} of them censored: {params}. Of that noise,"
                f" {percent(noise.pfa)} passes the threshold{seen}. The distributions tried have"
                f" the AIC (lower is better): {tried}."
            )
