"""The warnings in order of weight, for the person who signs."""

from collections.abc import Callable
from typing import NamedTuple

from ..analysis.verdict import DOUBTS
from ..records.analysis import AnalysisRecord
from ..records.results import ResultsRecord
from ..wording import (
    on_bound,
    on_checks,
    on_counts,
    on_demonstration,
    on_designs,
    on_images,
    on_model,
    on_tables,
    on_verdict,
)
from ..wording.finding import Finding

# The first of these say that there is no number; the next that it may be too small, or worthless;
# then come all that are not listed; and last those that only make it wide, or concern a lesser
# figure.
_WEIGHTS: tuple[tuple[int, tuple[Callable[..., Finding], ...]], ...] = (
    (
        0,
        (
            on_bound.no_size,
            on_bound.no_bound,
            on_bound.not_reached_in_study,
            on_counts.count_set_aside,
            on_demonstration.looks_like_demonstration,
        ),
    ),
    (
        1,
        (
            *DOUBTS,
            on_tables.sentences_not_converted,
            on_tables.unit_unknown,
            on_tables.inputs_changed,
            on_verdict.thresholds_tried,
            on_images.other_polarity,
            on_designs.looks_like_finds,
            on_designs.looks_like_growth,
            on_designs.levels_look_like_growth,
            on_model.many_false_calls,
            on_model.much_noise_called,
            on_checks.large_flaws_missed,
            on_checks.detections_disagree,
            on_bound.misses_above_bound,
        ),
    ),
    (
        2,
        (
            on_bound.extrapolated,
            on_designs.allowed_for_design,
            on_tables.results_left_out,
        ),
    ),
    (
        4,
        (
            on_checks.too_few_flaws,
            on_model.too_few_flawless,
            on_bound.no_a50,
            on_bound.wide_for_two,
        ),
    ),
)
_UNLISTED = 3
_MOST_ON_FIRST_PAGE = 3


class Concern(NamedTuple):
    """A warning, and the methods that it is about, unless it is about all."""

    warning: Finding
    methods: list[str]

    def text(self, advice: bool) -> str:
        """Its words, with or without the advice on options."""
        words = str(self.warning) if advice else self.warning.sentence
        return f"{', '.join(self.methods)}: {words}" if self.methods else words


def concerns(results: ResultsRecord) -> list[Concern]:
    """Every warning, the weightiest first. One that several methods share is said once."""
    general = results.warnings + (results.comparison.warnings if results.comparison else [])
    every = as_concerns(results, general, lambda analysis: analysis.warnings)
    return sorted(every, key=lambda concern: _weight(concern.warning))


def as_concerns(
    results: ResultsRecord,
    general: list[Finding],
    of_method: Callable[[AnalysisRecord], list[Finding]],
) -> list[Concern]:
    """The findings about the whole study, and then those of its methods."""
    titles: dict[Finding, list[str]] = {}
    for analysis in results.analyses.values():
        for finding in of_method(analysis):
            titles.setdefault(finding, []).append(analysis.title)
    return [Concern(finding, []) for finding in general] + [
        Concern(finding, names if len(names) < len(results.analyses) else [])
        for finding, names in titles.items()
    ]


def for_first_page(results: ResultsRecord) -> tuple[list[Concern], int]:
    """Every reservation about the leading method's verdict, and its weightiest warnings; and the
    number of warnings left over.
    """
    every = concerns(results)
    signed_for = {analysis.title: analysis for analysis in results.signed_for}
    own = [
        concern
        for concern in every
        if not (signed_for and concern.methods) or signed_for.keys() & set(concern.methods)
    ]
    reserved = as_concerns(
        results, [], lambda analysis: analysis.reservations if analysis.title in signed_for else []
    )
    reservations = [concern.warning for concern in reserved]
    warnings = [concern.warning for concern in own]
    shown = [
        concern
        for rank, concern in enumerate(own)
        if rank < _MOST_ON_FIRST_PAGE or concern.warning in reservations
    ]
    others = [concern for concern in reserved if concern.warning not in warnings]
    return [*shown, *others], len(every) - len(shown)


def _weight(warning: Finding) -> int:
    return next((weight for weight, kinds in _WEIGHTS if warning.is_a(*kinds)), _UNLISTED)
