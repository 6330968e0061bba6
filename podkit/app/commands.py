"""The page's settings are the commands' own options, and a run is the command that the page shows."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any

import click

from ..cli.commands import app
from ..cli.options import Option
from ..errors import InputError

COMMANDS = ("fit", "analyze", "plan", "screen")
_WITHHELD = ("out", "client", "formats", "exclude")  # the app chooses the first and third; a scheduler is elsewhere


def fields() -> dict[str, list[dict[str, Any]]]:
    """Each command's options, for the forms."""
    return {
        name: [
            {"name": own.name, "flag": own.opts[0], "help": own.help, "group": own.group}
            | {"switch": own.is_flag, "many": own.multiple, "hint": own.metavar}
            for own in app.commands[name].params
            if isinstance(own, Option) and not own.hidden and own.name not in _WITHHELD
        ]
        for name in COMMANDS
    }


def arguments(command: str, inputs: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """The words after `podkit`, without --out."""
    if command not in COMMANDS:
        raise InputError(f"The app runs {', '.join(COMMANDS)}.")
    known = {own.name: own for own in app.commands[command].params if isinstance(own, Option)}
    words = [command, *(f"./{path}" if path.startswith("-") else path for path in inputs)]
    for name, given in options.items():
        if name not in known or name in _WITHHELD[:2]:
            raise InputError(f"{name!r} is not a setting of {command} in the app.")
        for value in given if isinstance(given, list) else [given]:
            if value is not None and value is not False and value != "":
                words += [known[name].opts[0]] if known[name].is_flag else [known[name].opts[0], str(value)]
    return words


def keywords(words: Sequence[str]) -> dict[str, Any]:
    """The arguments of the Python call that these words stand for."""
    try:
        given = app.commands[words[0]].make_context(words[0], [*words[1:]]).params
    except click.ClickException as error:
        raise InputError(error.format_message()) from None
    return {name: value for name, value in given.items() if value is not None and value != ()}


def typed(words: Sequence[str]) -> str:
    """The command, quoted for this system's shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["podkit", *words])
