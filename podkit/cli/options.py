"""A job's keywords as a command's options, and help that lists them in groups."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields
from typing import Any, get_args, get_origin

import click

from feature_extraction.keywords import flag

USUAL = "Usual options"
_ORDER = (
    USUAL,
    "Design",
    "Columns",
    "Threshold",
    "Whole images",
    "Statistics",
    "Simulation",
    "Detectors",
    "Report",
    "Running",
    "Reading files",
)


class Option(click.Option):
    """An option under a heading. One that is not given is not passed on, so defaults live with the keyword."""

    def __init__(self, *names: str, group: str = USUAL, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.group = group


class Command(click.Command):
    """A command whose help has a section for each group of options, and ends with an example."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {name: [] for name in _ORDER}
        for option in self.params:
            if isinstance(option, Option) and (line := option.get_help_record(ctx)):
                groups.setdefault(option.group, []).append(line)
        for title, lines in groups.items():
            if lines:
                with formatter.section(title):
                    formatter.write_dl(lines)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(f"\nExample:\n  podkit {self.name} {self.epilog}\n")


def options_of(call: type, usual: Sequence[str], hidden: Collection[str] = ()) -> Iterator[Option]:
    """An option for each field of a call that has a line of help, with the `usual` ones first."""
    described = {own.name: own for own in fields(call) if own.metadata}
    for name in dict.fromkeys([*usual, *described]):
        about, kinds = described[name].metadata, get_args(described[name].type) or (described[name].type,)
        if bool in kinds:
            form: dict[str, Any] = {"is_flag": True, "default": None}
        else:
            kind = next((kind for kind in (str, float, int) if kind in kinds), str)
            form = {
                "type": kind,
                "metavar": about["metavar"],
                "multiple": any(get_origin(k) is Sequence for k in kinds),
            }
        group = USUAL if name in usual else about["group"]
        yield Option(about["flag"] or flag(name), name, group=group, help=about["help"], hidden=name in hidden, **form)
