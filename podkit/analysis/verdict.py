"""Whether the inspection meets its requirement, and the sizes at other levels."""

import numpy as np

from ..inference.thresholds import exact_limits
from ..records.analysis import Analysis, is_grouped
from .diagnostics import independent, known_calls
from .estimate import leading_estimate
from .selection import SelectedModel
from .supporting_fits import SupportingFits

_NEAREST = (10, 25, None)  # the flaws at and above the required size that are counted, in three looks


def add_levels(analysis: Analysis, evidence: SupportingFits, pairs: list[tuple[float, float]]) -> None:
    """A size and its bound for each pair of POD and confidence, by the rules that a90/95 follows."""
    for pod, confidence in pairs:
        found, name = leading_estimate(evidence, pod, confidence).estimate, f"a{100 * pod:g}"
        both = f"{name}/{100 * confidence:g}"
        analysis.levels.append(
            {
                "name": both,
                "pod": pod,
                "confidence": confidence,
                "size": found.a90,
                "bound": found.a90_95,
                "extrapolated": bool({"a90", "a90_95"} & set(found.extrapolated)),
                "warnings": [w.replace("a90/95", both).replace("a90", name) for w in found.warnings if "a50" not in w],
            }
        )


def add_verdict(analysis: Analysis, required: float, selected: SelectedModel | None) -> None:
    """Met, not met or not shown, with the reason."""
    analysis.required, bound, shown = required, analysis.a90_95, (analysis.binomial or {}).get("size")
    if bound and bound <= required:
        verdict, why = "met", f"a90/95 is {bound:#.4g}, within the required {required:g}."
        if "a90" in analysis.extrapolated:
            why += " a90 lies outside the sizes tested, so this rests on the model alone."
    elif not bound and shown and shown <= required:
        verdict, why = "met", f"The count of hits shows POD 90/95 from size {shown:g}, within the required {required:g}"
        if is_grouped(analysis) and analysis.a90:  # a count cannot overrule a model that allows for the groups
            verdict, why = "not shown", why + ", but only for this study's inspectors and specimens"
        why += "."
    elif against := _shown_above(analysis, required, selected):
        verdict, why = "not met", against
    elif bound and analysis.a90:
        hope = "More data could settle it." if analysis.a90 < required else "More data are unlikely to help."
        verdict = "not shown"
        why = f"a90/95 is {bound:#.4g}, above the required {required:g}, but a90 ({analysis.a90:#.4g}) is not "
        why += f"clearly above it. {hope}"
    else:
        verdict, why = "not shown", f"These data give no a90/95, and do not show that a90 is above {required:g}."
    analysis.verdict, analysis.verdict_reason = verdict, why


def _shown_above(analysis: Analysis, required: float, selected: SelectedModel | None) -> str | None:
    curve = analysis.drawing.get("curve")
    if analysis.a90_95 and analysis.a90 and curve:
        upper = np.interp(required, curve["size"], curve["upper"])
        if analysis.a90 > required and upper < 0.9:
            return f"a90 is {analysis.a90:#.4g}, and is above the required {required:g} with 95% confidence."
        return None
    if selected is None:  # flaws of one size
        count = analysis.binomial or {}
        looks = [(count["hits"], count["trials"])] if count and analysis.sizes_tested[0] >= required else []
    else:
        model = selected.plain.model
        rows = np.flatnonzero(known_calls(model) & independent(model) & (model.size >= required))
        hit = model.detected[rows[np.argsort(model.size[rows], kind="stable")]]
        looks = [(hit[:most].sum(), len(hit[:most])) for most in _NEAREST if len(hit)]
    for hits, flaws in looks:
        if exact_limits(np.array(hits), np.array(flaws), 1 - 0.05 / len(looks))[1] < 0.9:
            found = f"Only {hits} of" if hits else "None of"
            return f"{found} {flaws} flaws of size {required:g} or more were found, so POD there is below 0.9."
    return None
