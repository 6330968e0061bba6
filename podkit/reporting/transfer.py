"""What the report says of a transfer."""

import math
from collections.abc import Iterator

from ..records.analysis import AnalysisRecord
from ..records.qualifying import Transfer
from ..records.results import ResultsRecord
from ..wording.finding import ratio_text
from .blocks import Block, Grid, Items, Picture, Section, Text, in_unit, number

_MOST_LISTED = 100
_RULES = {
    "pairs": (
        "Each new response is regressed on the size and on the source's response to the same flaw."
        " The source's line and scatter, put into that regression, give the new ones."
    ),
    "notches": (
        "Cracks in the part are taken to differ from cracks in coupons as notches do, in level and"
        " in slope. The part adds its extra scatter, and never takes any away."
    ),
}
# What no such study can show. The first is short enough for the first page.
_BLIND_SPOTS = {
    "pairs": (
        "A few pairs cannot show a minority of flaws that only the new inspection misses, such as"
        " tight cracks.",
        "If the source is a simulator, its runs must vary as real flaws do. The pairs correct its"
        " level and slope, but cannot show whether the runs hold too few hard flaws.",
    ),
    "notches": (
        "Notches cannot show what the part does to cracks alone, as when residual stress holds them"
        " closed. If it does that, a90/95 is too small.",
        "The notches must lie where cracks would, in parts that vary as those in service do.",
    ),
}
_OF_ALL = (
    "The small study shows the new inspection as it was done there. The bound allows for other"
    " inspectors and specimens only as far as the source study does."
)


def _kind(results: ResultsRecord) -> str:
    return "notches" if "Notches" in results.listings else "pairs"


def caution(results: ResultsRecord) -> str:
    """The sentence that a signer must not miss."""
    return _BLIND_SPOTS[_kind(results)][0]


def blind_spots(results: ResultsRecord) -> Iterator[Block]:
    """What no such study can show."""
    yield Section("What no such study can show", 3)
    yield Items([*_BLIND_SPOTS[_kind(results)], _OF_ALL])


def ratio_column(analyses: list[AnalysisRecord]) -> dict[str, list[str]]:
    """For the first page's table."""
    cells = [
        f"{each.ratio:.3f} ({ratio_text(each.ratio_95)})" if each.ratio else "–"
        for each in analyses
    ]
    return {"a90 / source's (95% limit)": cells}


def for_bound(analysis: AnalysisRecord) -> str:
    """The remedy, where a size or a ratio is not shown."""
    if not analysis.margins:
        return "Settle what the warnings name, or make a whole study of the new inspection."
    is_too_large = (analysis.a90 or 0) >= (analysis.required or math.inf)
    if is_too_large or (analysis.ratio or 0) >= (analysis.max_ratio or math.inf):
        return (
            "More data are unlikely to meet the requirement, because the estimate itself does not."
            " Improve the inspection."
        )
    (_, of_source), (small, of_small) = analysis.margins.items()
    if of_source > of_small and analysis.required and not analysis.meets_size:
        what = "Most of the margin comes from the source, so add flaws to that."
    else:
        what = f"Add {small}, on both sides of a90, to narrow their part of the margin."
    return f"{what} Decide once what to add: adding until a study passes lowers its confidence."


def evidence(results: ResultsRecord, pictures: list[Picture]) -> Iterator[Block]:
    """The small study, its fit, and the parts of the margin."""
    analysis = results.analyses["transferred"]
    yield Text(_RULES[_kind(results)])
    if (transfer := analysis.transfer) is None:
        yield Text("It could not be made here. The warnings say why.")
        return
    yield from pictures
    yield from _small_study(transfer, results.heading.unit)
    yield Section("The fit", 3)
    yield from _fits(transfer, results)
    if analysis.margins:
        yield Section("Where the margin comes from", 3)
        yield from _margins(analysis, transfer)


def _small_study(transfer: Transfer, unit: str) -> Iterator[Block]:
    size = f"Size{in_unit(unit)}"
    if pairs := transfer.pairs:
        columns = (pairs.label, pairs.size, pairs.source, pairs.response, pairs.fitted)
        rows = [[label, *map(number, values)] for label, *values in zip(*columns, strict=True)]
        headings = ["Pair", size, "Source's response", "New response", "Fitted"]
    else:
        rows = [
            [name.capitalize(), *map(number, values)]
            for name, points in transfer.points.items()
            for values in zip(points.size, points.response, strict=True)
        ]
        headings = ["Site", size, "Response"]
    yield Grid(rows[:_MOST_LISTED], headings)
    if len(rows) > _MOST_LISTED:
        yield Text(f"{len(rows) - _MOST_LISTED} more are in results.json.", "small")


def _fits(transfer: Transfer, results: ResultsRecord) -> Iterator[Block]:
    terms = list(transfer.fits[0].coefficients)
    rows = [
        [
            fit.name,
            str(fit.flaws),
            *(
                f"{number(fit.coefficients[term])} ± {number(fit.standard_errors[term], 2)}"
                for term in terms
            ),
            number(fit.sd),
        ]
        for fit in transfer.fits
    ]
    yield Grid(rows, ["Regression of", "Flaws", *map(str.capitalize, terms), "Scatter (sd)"])
    settings = results.analyses["transferred"].settings
    scale = {"boxcox": "Box-Cox"}.get(settings.response_scale or "", settings.response_scale)
    unit = f" Size is in the unit “{results.fitted_unit}” here." if results.fitted_unit else ""
    yield Text(
        f"The response is on a {scale} scale and size on a {settings.size_scale} one, with natural"
        " logarithms. Each coefficient has its standard error. A flaw that was read several times"
        f" counts once.{unit}",
        "small",
    )


def _margins(analysis: AnalysisRecord, transfer: Transfer) -> Iterator[Block]:
    total = sum(margin**2 for margin in analysis.margins.values())
    rows = [
        [f"The {name}", f"{margin:.3f}", f"× {math.exp(margin):.3f}", f"{margin**2 / total:.0%}"]
        for name, margin in analysis.margins.items()
    ]
    yield Grid(rows, ["From", "Margin in ln size", "Alone", "Share of the whole"], strong=3)
    yield Text(
        "a90/95 = a90 × exp(shift + the root of the sum of the squared margins), and the shift is"
        f" {transfer.shift:+.3f}. The source's margin is that of its own bound at the threshold"
        f" {number(transfer.matching_threshold)}, where it has the new a90, and is raised if the"
        " transfer magnifies its errors. The other allows for skewed scatter, and for other scales"
        " that fit nearly as well.",
        "small",
    )
