"""The page's settings are the calls' own options, and a run is the command that the page shows."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any

from feature_extraction.options import Option, declared

from ..api.arguments import STUDIES
from ..errors import InputError

CALLS = {name: STUDIES[name] for name in ("fit", "analyze", "plan", "screen")}
_REFUSED = ("history", "client")  # the app chooses the folders, and a scheduler is elsewhere


def _settings(command: str, options: Mapping[str, Any]) -> list[tuple[Option, list[Any]]]:
    """Each option that the page has set, with its values."""
    if command not in CALLS:
        raise InputError(f"The app runs {', '.join(CALLS)}.")
    known = declared(CALLS[command])
    settings = []
    for name, given in options.items():
        if name not in known or name in _REFUSED:
            raise InputError(f"{name!r} is not a setting of {command} in the app.")
        listed = given if isinstance(given, list) else [given]
        if values := [value for value in listed if value not in (None, "") and value is not False]:
            settings.append((known[name], values))
    return settings


def parsed(command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, as the Python call's keywords."""
    keywords = {}
    for option, values in _settings(command, options):
        every = tuple(map(option.parse, values))
        keywords[option.name] = every if option.many else every[-1]
    return keywords


def keywords(command: str, inputs: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of the Python call, without `out`."""
    given = parsed(command, options)
    for name, option in declared(CALLS[command]).items():
        if option.default is MISSING and name not in given:
            raise InputError(f"Missing option {option.flag!r}.")
    first = next(each for each in fields(CALLS[command]) if not each.kw_only)  # type: ignore[arg-type]
    takes_several = first.name == "inputs"
    if (not inputs and first.default is MISSING) or (len(inputs) > 1 and not takes_several):
        raise InputError(f"{command} cannot run on {len(inputs)} files.")
    if inputs:
        given[first.name] = tuple(inputs) if takes_several else inputs[0]
    return given


def words(
    command: str,
    inputs: Sequence[str],
    options: Mapping[str, Any],
    own: Mapping[str, Any] | None = None,
) -> list[str]:
    """The same call as the words after `podkit`, without --out. `own` are the app's additions."""
    line = [command, *(f"./{path}" if path.startswith("-") else path for path in inputs)]
    for option, values in _settings(command, options):
        for value in values:
            line += [option.flag] if option.kind is bool else [option.flag, str(value)]
    for name, value in (own or {}).items():
        line += [declared(CALLS[command])[name].flag, value]
    return line


def typed(line: Sequence[str]) -> str:
    """The command, quoted for this system's shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["podkit", *line])
