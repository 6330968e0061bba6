"""Why a requirement is met, not met or not shown."""

from .finding import finding


@finding
def bound_within(a90_95: float, required: float, extrapolated: bool) -> str:
    sentence = f"a90/95 is {a90_95:#.4g}, within the required {required:g}."
    if extrapolated:
        sentence += " a90 lies outside the sizes tested, so this rests on the model alone."
    return sentence


@finding
def count_within(size: float, required: float, only_these_groups: bool) -> str:
    limit = ", but only for this study's inspectors and specimens" if only_these_groups else ""
    return (
        f"The count of hits shows POD 90/95 from size {size:g}, within the required"
        f" {required:g}{limit}."
    )


@finding
def a90_above(a90: float, required: float) -> str:
    return f"a90 is {a90:#.4g}, and is above the required {required:g} with 95% confidence."


@finding
def too_few_found(hits: int, flaws: int, required: float) -> str:
    how_many = f"Only {hits} of" if hits else "None of"
    return (
        f"{how_many} {flaws} flaws of size {required:g} or more were found, so POD there is below"
        " 0.9."
    )


@finding
def bound_above(a90_95: float, a90: float, required: float) -> str:
    hope = "More data could settle it." if a90 < required else "More data are unlikely to help."
    return (
        f"a90/95 is {a90_95:#.4g}, above the required {required:g}, but a90 ({a90:#.4g}) is not"
        f" clearly above it. {hope}"
    )


@finding
def nothing_shown(required: float) -> str:
    return f"These data give no a90/95, and do not show that a90 is above {required:g}."
