"""What a count of hits shows, and why it may not stand for a bound."""

from ..quantities import Size
from .finding import Finding, finding, size_name


@finding
def bound_by_count(pod: float, confidence: float) -> str:
    return (
        f"{size_name(pod, confidence)} rests on the count of hits alone, because no curve gives"
        " one. The true size may be much smaller; smaller flaws would show it."
    )


@finding
def no_miss_recorded() -> str:
    return "The table has no miss, so the count holds only if a miss would have been recorded."


@finding
def count_within(size: Size[float], required: Size[float]) -> str:
    return (
        f"The count of hits shows POD 90/95 from size {size:g}, within the required {required:g}."
    )


@finding
def count_above(size: Size[float], required: Size[float]) -> str:
    return (
        f"The count of hits shows POD 90/95 only from size {size:g}, above the required"
        f" {required:g}. More flaws of the required size could settle it."
    )


@finding
def too_few_found(
    hits: int,
    flaws: int,
    required: Size[float],
    largest: Size[float | None] = None,
    pod: float = 0.9,
) -> str:
    how_many = f"Only {hits} of" if hits else "None of"
    sizes = (
        f"size {required:g} or more" if largest is None else f"sizes {required:g} to {largest:g}"
    )
    return f"{how_many} {flaws} flaws of {sizes} were found, so POD there is below {pod:g}."


@finding
def count_set_aside(hits: int, flaws: int, size: Size[float], objection: Finding) -> str:
    return f"Of the {flaws} flaws at or just under size {size:.4g}, {hits} were found. {objection}"


@finding
def count_with_hidden_calls() -> str:
    return "A count is no bound here: censoring hides whether some flaws were hits or misses."


@finding
def count_of_one_mix() -> str:
    return (
        "A count is no bound here: it holds only for the conditions of the flaws that were counted,"
        " and POD is averaged over another mix of the covariates."
    )


@finding
def count_of_groups(factor: str) -> str:
    return (
        f"A count is no bound here: the results share {factor}, so they are not independent, and"
        f" other {factor} may do worse."
    )


@finding
def count_of_images() -> str:
    return "A count is no bound here: in an image, noise can bring a hit by luck."


@finding
def count_among_false_calls(pfa: float) -> str:
    return (
        f"A count is no bound here: {pfa:.0%} of the flawless sites were called too, so the hits"
        " could be luck. Check the threshold, and whether a flaw lowers the response."
    )


@finding
def count_at_estimated_threshold() -> str:
    return (
        "A count is no bound here: the threshold is an estimate, and the true one for this"
        " false-call rate may be stricter."
    )


@finding
def count_against_ceiling(ceiling: float) -> str:
    return f"A count is no bound here: POD was stated never to exceed {ceiling:g}."


@finding
def count_not_in_handbook() -> str:
    return "A count is no bound here: the handbook's method was asked for, and it needs a curve."


@finding
def count_of_doubtful_data() -> str:
    return "A count is no bound here: the data may not be what they seem, as the warnings say."
