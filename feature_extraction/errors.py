"""The one error that means "the input or the call is wrong"."""

from collections.abc import Collection


class InputError(ValueError):
    """Bad input. The message names the file, row or option, and the remedy."""


def one_of(option: str, value: object, choices: Collection[str]) -> str:
    """Return `value` in lower case, or refuse it and list the choices."""
    name = str(value).strip().lower()
    if name not in choices:
        raise InputError(f"{option} is {value!r}; choose one of {', '.join(choices)}.")
    return name
