"""The one error that means "the input or the call is wrong"."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the file, row or option, and the remedy.

    Where an option settles it, `answers` has the keywords to choose among, each under a label.
    """

    def __init__(self, message: str = "", answers: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        super().__init__(message)
        self.answers = dict(answers or {})

    def prefixed(self, origin: str) -> "InputError":
        """The same error, with where it arose."""
        return InputError(f"{origin}{self}", self.answers)


def either(keyword: str, values: Iterable[Any]) -> dict[str, dict[str, Any]]:
    """The answers that give one keyword each of some values."""
    return {str(value): {keyword: value} for value in values}


def one_of(option: str, value: object, choices: Collection[str]) -> str:
    """Return `value` in lower case, or refuse it and list the choices."""
    name = str(value).strip().lower()
    if name not in choices:
        raise InputError(f"{option} is {value!r}; choose one of {', '.join(choices)}.")
    return name
