"""The page's settings are the commands' own options, and a run is the command that the
page shows.
"""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import click

from ..commands.definitions import JOBS, only_given
from ..commands.options import USUAL, Option
from ..errors import InputError

COMMANDS = ("fit", "analyze", "plan", "screen")
_REFUSED = ("out", "client")  # the app chooses the folder, and a scheduler is elsewhere
_NOT_IN_FORMS = (*_REFUSED, "formats", "exclude")


class FormField(TypedDict):
    """An option, as the page's forms need it."""

    name: str
    flag: str
    help: str
    group: str
    switch: bool
    many: bool
    hint: str | None


def fields() -> dict[str, list[FormField]]:
    """Each command's options, for the forms."""
    return {
        name: [
            _field(option)
            for option in _options(name).values()
            if not option.hidden and option.name not in _NOT_IN_FORMS
        ]
        for name in COMMANDS
    }


def _options(command: str) -> dict[str | None, Option]:
    return {option.name: option for option in JOBS[command].params if isinstance(option, Option)}


def _field(option: Option) -> FormField:
    group = "General" if option.group == USUAL else option.group
    return FormField(
        name=option.name or "",
        flag=option.opts[0],
        help=option.meaning,
        group=group,
        switch=option.is_flag,
        many=option.multiple,
        hint=option.metavar,
    )


def arguments(command: str, inputs: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """The words after `podkit`, without --out."""
    if command not in COMMANDS:
        raise InputError(f"The app runs {', '.join(COMMANDS)}.")
    known = _options(command)
    words = [command, *(f"./{path}" if path.startswith("-") else path for path in inputs)]
    for name, given in options.items():
        if name not in known or name in _REFUSED:
            raise InputError(f"{name!r} is not a setting of {command} in the app.")
        for value in given if isinstance(given, list) else [given]:
            if value is not None and value is not False and value != "":
                words += (
                    [known[name].opts[0]]
                    if known[name].is_flag
                    else [known[name].opts[0], str(value)]
                )
    return words


def keywords(words: Sequence[str]) -> Any:
    """The arguments of the Python call that these words stand for."""
    try:
        given = JOBS[words[0]].make_context(words[0], [*words[1:]]).params
    except click.ClickException as error:
        raise InputError(error.format_message()) from None
    return only_given(given)


def typed(words: Sequence[str]) -> str:
    """The command, quoted for this system's shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["podkit", *words])
