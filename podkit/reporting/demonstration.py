"""What the report says of a demonstration at one size."""

from collections.abc import Iterator

from ..records.analysis import AnalysisRecord
from ..records.qualifying import Demonstration, ToleranceLimit
from ..records.results import ResultsRecord
from ..wording import on_demonstration
from ..wording.finding import counted, joined
from ..wording.on_demonstration import level_name
from .blocks import Block, Grid, Items, Section, Text, in_unit, number, percent

_MOST_NAMED = 6
_OF_A_COUNT = (
    "The count is exact (Clopper and Pearson). It takes each flaw as an independent trial, and POD"
    " as not falling with size, so it holds for the largest flaw in it. It holds only if a miss"
    " would have been recorded, and if the inspector did not know where the flaws were."
)
_OF_SIGNALS = (
    "A tolerance limit lies k standard deviations from the mean. The usual k takes the values as"
    " normal. If they have a long tail toward the threshold, as a Gumbel distribution has, that k"
    " passes up to 14% of the inspections that just fall short, in place of 5%. So the verdict goes"
    " by the larger k, which holds for both shapes. It does not allow for a weak minority of flaws,"
    " such as tight cracks, or for noise with a still longer tail."
)
_LIMITS = (
    "A demonstration says nothing of smaller flaws, and gives no POD curve.",
    "It holds for these inspectors and this procedure, and for parts and flaws like these.",
    "Repeating it until it passes lowers its confidence, so report every attempt.",
)


def _shown(analysis: AnalysisRecord) -> Demonstration:
    assert analysis.demonstration is not None
    return analysis.demonstration


def headline(results: ResultsRecord) -> str:
    """Who showed the POD, in one sentence."""
    analyses = list(results.analyses.values())
    shown = _shown(analyses[0])
    level = level_name(shown.pod, shown.confidence)
    at = f"{analyses[0].required:g} {results.heading.unit}".strip()
    if len(analyses) == 1:
        return f"{level} is {'shown' if analyses[0].meets_size else 'not shown'} at {at}."
    others = [analysis.title for analysis in analyses if analysis.verdict != "met"]
    too = ", with few enough false calls" if analyses[0].max_pfa else ""
    passed = len(analyses) - len(others)
    who = f"; {joined(others)} did not pass" if 0 < len(others) <= _MOST_NAMED and passed else ""
    return f"In {passed} of {len(analyses)} demonstrations, {level} is shown at {at}{too}{who}."


def columns(results: ResultsRecord) -> dict[str, list[str]]:
    """Those of the first page's table that stand before the false calls."""
    analyses = list(results.analyses.values())
    each = list(map(_shown, analyses))
    level = level_name(each[0].pod, each[0].confidence)
    table = {
        "Inspection": [analysis.title for analysis in analyses],
        "Found": [f"{shown.hits} of {shown.flaws}" for shown in each],
        f"{level} shown at{in_unit(results.heading.unit)}": [
            f"{shown.size:g}" if shown.size else "not shown" for shown in each
        ],
    }
    if any(shown.signals for shown in each):
        table["Limit of the signals"] = [
            number(shown.signals.limit) if shown.signals else "none" for shown in each
        ]
    return table


def terms(results: ResultsRecord) -> str:
    """What the level means."""
    shown = _shown(next(iter(results.analyses.values())))
    return (
        f"{level_name(shown.pod, shown.confidence)} means that at least {100 * shown.pod:g}% of the"
        f" flaws of that size are found, with {100 * shown.confidence:g}% confidence."
    )


def for_size(analysis: AnalysisRecord, unit: str) -> str:
    """The remedy, where the size is not shown."""
    shown = _shown(analysis)
    required = f"{analysis.required:g} {unit}".strip()
    if shown.size:
        return f"Add flaws of {required} or a little less, to take the place of the larger ones."
    if shown.signals:
        return (
            f"Add flaws of {required} or a little less. More signals have a smaller k, and"
            f" {shown.needed} hits without a miss need no tolerance limit. Decide once what to add."
        )
    if shown.reason.is_a(on_demonstration.signals_unusable):
        return (
            "Read the flaws again, finely and at a gain that cuts no signal off, and add some if"
            f" there are under ten. Or count {shown.needed} flaws in all."
        )
    if shown.reason.is_a(on_demonstration.demonstration_set_aside):
        return "Remove what keeps these results from being counted, and demonstrate again."
    if shown.hits == shown.flaws:
        return f"Add {counted(shown.needed - shown.flaws, 'flaw')} of {required} or a little less."
    return (
        "Find why flaws were missed. Then either improve the inspection and begin a new"
        " demonstration, or agree with the customer to go on with new flaws."
    )


def evidence(results: ResultsRecord) -> Iterator[Block]:
    """The counts, the tolerance limits, and what they assume."""
    analyses = list(results.analyses.values())
    sizes = f"Sizes counted{in_unit(results.heading.unit)}"
    yield Grid(
        list(map(_count_row, analyses)),
        ["Inspection", sizes, "Found", "Lower limit of POD", "A pass by count takes"],
    )
    yield Text(_OF_A_COUNT, "small")
    rows = [
        [analysis.title, name, *_limit_cells(limit)]
        for analysis in analyses
        for name, limit in (
            ("signals", _shown(analysis).signals),
            ("noise", _shown(analysis).noise),
        )
        if limit
    ]
    if rows:
        yield Section("Tolerance limits", 3)
        headings = ["Number", "Share", "Mean", "sd", "Limit (k)", "If normal (k)"]
        yield Grid(rows, ["Inspection", "Of the", *headings], strong=6)
        yield Text(_OF_SIGNALS, "small")
    yield Section("What a demonstration cannot show", 3)
    notes = dict.fromkeys(note.sentence for analysis in analyses for note in analysis.notes)
    yield Items([*_LIMITS, *notes])


def _count_row(analysis: AnalysisRecord) -> list[str]:
    shown = _shown(analysis)
    misses = shown.flaws - shown.hits
    return [
        analysis.title,
        " to ".join(dict.fromkeys([f"{shown.smallest:g}", f"{shown.largest:g}"])),
        f"{shown.hits} of {shown.flaws}",
        percent(shown.lower),
        f"{shown.needed - misses} of {shown.needed}",
    ]


def _limit_cells(limit: ToleranceLimit) -> list[str]:
    return [
        str(limit.count),
        f"{100 * limit.share:g}%",
        number(limit.mean),
        number(limit.sd),
        f"{number(limit.limit)} ({limit.factor:.2f})",
        f"{number(limit.normal_limit)} ({limit.normal_factor:.3f})",
    ]
