"""How podkit says that the input is wrong, or that the data cannot answer."""

from feature_extraction.errors import InputError, either, one_of

__all__ = ["InputError", "NoEstimate", "PodWarning", "Unsettled", "check_probability", "check_seed", "either", "one_of"]


class PodWarning(UserWarning):
    """A number is missing or doubtful. The message says why, and what to try."""


class NoEstimate(Exception):
    """The data cannot give what was asked. Callers turn it into a null or a NaN, with this reason."""


class Unsettled(NoEstimate):
    """A fit did not converge, where a simpler model might."""


def check_probability(name: str, value: float, low: float = 0.0) -> None:
    """Refuse a value outside the open interval from `low` to 1."""
    if not low < value < 1:
        raise InputError(f"{name} is {value}; give a fraction between {low:g} and 1, not a percentage.")


def check_seed(seed: int) -> None:
    """Refuse a seed that NumPy would."""
    if seed < 0:
        raise InputError(f"--seed is {seed}; it must not be negative.")
