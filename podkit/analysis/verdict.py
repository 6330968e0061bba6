"""Whether the inspection meets its requirement."""

import numpy as np

from ..constants import CONFIDENCE, POD
from ..inference.thresholds import exact_limits
from ..records.analysis import AnalysisRecord
from ..wording import on_verdict
from ..wording.finding import Finding
from .diagnostics import independent, known_calls
from .selection import SelectedModel

_NEAREST = (
    10,
    25,
    None,
)  # the flaws at and above the required size that are counted, in three looks


def add_verdict(analysis: AnalysisRecord, required: float, selected: SelectedModel | None) -> None:
    """Met, not met or not shown, with the reason."""
    analysis.required = required
    analysis.verdict, analysis.verdict_reason = _judge_size(analysis, required, selected)


def _judge_size(
    analysis: AnalysisRecord, required: float, selected: SelectedModel | None
) -> tuple[str, Finding]:
    a90 = analysis.a90
    bound = analysis.a90_95
    if a90 and bound and analysis.bound != "binomial":
        if bound <= required:
            return "met", on_verdict.bound_within(bound, required, "a90" in analysis.extrapolated)
        curve = analysis.curve
        if a90 > required and curve and np.interp(required, curve.size, curve.upper) < POD:
            return "not met", on_verdict.a90_above(a90, required)
        return "not shown", on_verdict.bound_above(bound, a90, required)

    by_count = analysis.binomial.size if analysis.binomial else None
    if by_count and by_count <= required:
        # A count cannot overrule a model that allows for the groups.
        overruled = bool(analysis.grouped and a90)
        return "not shown" if overruled else "met", on_verdict.count_within(
            by_count, required, overruled
        )
    looks = _counts_at(required, analysis, selected)
    for hits, flaws in looks:
        confidence = 1 - (1 - CONFIDENCE) / len(looks)  # Bonferroni's share of each look
        if exact_limits(hits, flaws, confidence)[1] < POD:
            return "not met", on_verdict.too_few_found(hits, flaws, required)
    return "not shown", on_verdict.nothing_shown(required)


def _counts_at(
    required: float, analysis: AnalysisRecord, selected: SelectedModel | None
) -> list[tuple[int, int]]:
    """Hits and flaws, among those of the required size or more."""
    if selected is None:  # the flaws have one size, or they grow
        count = analysis.binomial
        return (
            [(count.hits, count.trials)] if count and analysis.sizes_tested[0] >= required else []
        )
    model = selected.plain.model
    rows = np.flatnonzero(known_calls(model) & independent(model) & (model.size >= required))
    hits = model.detected[rows[np.argsort(model.size[rows], kind="stable")]]
    return [(int(hits[:most].sum()), len(hits[:most])) for most in _NEAREST if len(hits)]
