"""What a demonstration at one size shows, and what it would take to show more."""

from ..quantities import Signed, Size
from .finding import Advised, Finding, counted, finding


def level_name(pod: float, confidence: float) -> str:
    """As in "POD 90/95"."""
    return f"POD {100 * pod:g}/{100 * confidence:g}"


@finding
def flaws_counted(hits: int, flaws: int, needed: int, pod: float, confidence: float) -> str:
    found = f"Of {counted(flaws, 'flaw')}, {hits} {'was' if hits == 1 else 'were'} found"
    takes = f"{level_name(pod, confidence)} takes {needed - (flaws - hits)} of {needed}"
    if flaws >= needed:
        return f"{found}, where {takes}."
    return f"{found}. {takes}, and so {needed - flaws} more without a miss."


@finding
def cost_of_going_on(confidence: float, going_on: float) -> str:
    return (
        f"Going on after a miss lowers the confidence from {100 * confidence:g}% to"
        f" {going_on:.1%}, because the inspection gets a further chance to pass."
    )


@finding
def number_fixed_beforehand(flaws: int, going_on: float) -> str:
    return (
        f"The stated confidence holds if the number of flaws, {flaws}, was fixed beforehand. If"
        f" the demonstration was lengthened after each miss, the confidence is {going_on:.1%}."
    )


@finding
def demonstration_set_aside(hits: int, flaws: int, objection: Finding) -> str:
    return f"Of {counted(flaws, 'flaw')}, {hits} were found. {objection.sentence}"


@finding
def signals_judged(
    count: int, factor: float, limit: Signed[float], threshold: Signed[float], passes: bool
) -> str:
    outcome = "clears" if passes else "does not clear"
    return (
        f"The tolerance limit of {count} signals, {factor:.2f} standard deviations from their mean,"
        f" is {limit:.4g}. It {outcome} the threshold of {threshold:g}."
    )


@finding
def normal_limit_passes(factor: float, limit: Signed[float]) -> str:
    return (
        f"The usual limit, which takes the signals as normal (k = {factor:.3f}), is {limit:.4g} and"
        " would clear it. But so few signals cannot show that they are not skewed."
    )


@finding
def signals_fall_short(judged: Finding, usual: Finding) -> str:
    return f"{judged.sentence} {usual.sentence}"


@finding
def signals_unusable(why: Finding, count: Finding) -> str:
    return f"The signals give no tolerance limit: {why.sentence} {count.sentence}"


@finding
def signals_censored(count: int) -> str:
    return f"censoring hides the value of {count}, and so part of their scatter."


@finding
def too_few_signals(values: int, least: int) -> str:
    return f"they have {counted(values, 'different value')}, and their scatter needs {least}."


@finding
def signals_saturated(count: int, value: Signed[float]) -> str:
    return f"{count} of them are at the strongest value, {value:g}, as if the instrument saturated."


@finding
def rests_on_signals() -> str:
    return (
        "The tolerance limit takes the signals as one population, normal or moderately skewed. So"
        " few flaws seldom hold one of a weak minority, such as tight cracks."
    )


@finding
def weakest_reading_counts() -> str:
    return "A flaw that was read several times counts once, by its weakest reading."


@finding
def sizes_far_apart(smallest: Size[float], largest: Size[float]) -> Advised:
    return Advised(
        f"The flaws measure {smallest:.4g} to {largest:.4g}, which is not one size. The result"
        " holds only for the largest that was counted, and misses of small flaws count against it.",
        "podkit fit gives the whole curve.",
    )


@finding
def shown_within(pod: float, confidence: float, size: Size[float], required: Size[float]) -> str:
    return (
        f"{level_name(pod, confidence)} is shown at {size:g}, the largest flaw counted, which is"
        f" within the required {required:g}."
    )


@finding
def shown_above(pod: float, confidence: float, size: Size[float], required: Size[float]) -> str:
    return (
        f"{level_name(pod, confidence)} is shown only at {size:g}, the largest flaw counted, which"
        f" is above the required {required:g}. Those within that size do not show it by themselves."
    )


@finding
def not_demonstrated(pod: float, confidence: float, required: Size[float]) -> str:
    return f"{level_name(pod, confidence)} is not shown at {required:g}."


@finding
def looks_like_demonstration(smallest: Size[float], largest: Size[float]) -> Advised:
    sizes = f"{largest:.4g}" if smallest == largest else f"{smallest:.4g} to {largest:.4g}"
    return Advised(
        f"The flaws are of about one size ({sizes}), which suits a demonstration better than a"
        " curve.",
        "podkit demonstrate gives a pass or a fail at that size.",
    )


@finding
def flaws_share_specimens() -> Advised:
    return Advised(
        "Several flaws lie in one specimen, and a demonstration needs independent flaws.",
        "If you can justify that they are independent, give --specimen none.",
    )


@finding
def unused_groups(column: str, groups: int) -> Advised:
    return Advised(
        f"The column {column!r} was not used, and sorts the flaws into {groups} groups. If those"
        " are specimens, inspectors or results of another kind, the flaws cannot be counted"
        " together.",
        "Name it with --specimen, --inspector or --by.",
    )
