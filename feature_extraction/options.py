"""The one declaration of an option: a dataclass field that says all there is to say of it.

The Python keyword, the command's flag, the page's field and the checks all derive from that field.
Nothing here imports a numerical library, so that --help is quick.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

from .errors import InputError, one_of

# The units that the command line and the page treat in their own way. Any other is a label.
SIZE = "size"  # that of the flaws
SHARE = "%"  # a fraction, which the page shows in percent
PIXELS = "pixels"


class Concerns(Enum):
    """What an option is there to change."""

    ANSWER = "a number or the verdict"
    CHANCE = "only what is drawn at random"
    READING = "how a file is read, whatever the study"
    OUTPUT = "only what is written, or how the work is run"


class Trait(NamedTuple):
    """Something that a study must have for an option to apply. `where` ends "It applies only ...".

    An option without its trait is refused. Where a release accepted it and took no harm, the trait
    is `lenient`, and the option draws a warning.
    """

    name: str
    where: str = ""
    lenient: bool = False


class Range(NamedTuple):
    """The least and the greatest number. They are themselves not allowed if it is `open`."""

    least: float = -math.inf
    most: float = math.inf
    open: bool = False

    def holds(self, value: float) -> bool:
        """Whether a number lies within it."""
        if self.open:
            return self.least < value < self.most
        return self.least <= value <= self.most

    @property
    def demand(self) -> str:
        """What a number outside it is told."""
        if self == FRACTION:
            return "give a fraction between 0 and 1, not a percentage"
        if self.most < math.inf:
            return f"it must lie between {self.least:g} and {self.most:g}"
        if self.least == -math.inf:
            return "it must be a finite number"
        if self.open:
            return f"it must be a finite number above {self.least:g}"
        return f"it must be at least {self.least:g}"


FINITE = Range(open=True)
POSITIVE = Range(0, open=True)
FRACTION = Range(0, 1, open=True)


@dataclass(frozen=True, kw_only=True)
class Option:
    """One option. `declared` fills in its name and its type from its field."""

    default: Any
    label: str
    help: str
    group: str
    usual: str | float = ""  # what holds where the default is None
    # Each value with its label. A function defers a list that is slow to import.
    choices: Mapping[str, str] | Callable[[], Mapping[str, str]] | None = None
    or_other: bool = False  # the choices are suggestions
    within: Range | None = None
    unit: str = ""
    only: tuple[Trait, ...] = ()  # it applies to studies that have all of these
    concerns: Concerns = Concerns.ANSWER
    picks: str = ""  # what its text names: "column", "file", "folder" and so on
    form: str = ""  # how a value is written, where that needs saying
    spelling: str = ""  # its flag, where that is not its name
    name: str = ""
    kind: type = str  # of one value: bool, int, float or str
    many: bool = False

    @property
    def flag(self) -> str:
        """Its spelling on the command line."""
        return self.spelling or flag(self.name)

    @property
    def description(self) -> str:
        """Its help, with its choices and its default."""
        sentences = [self.help or f"{self.label}."]
        if isinstance(self.choices, Mapping) and not self.or_other:
            *others, last = self.choices
            sentences.append(f"One of {', '.join(map(repr, others))} or {last!r}.")
        if self.shown_default != "":
            sentences.append(f"Default: {self.shown_default}.")
        return " ".join(sentences)

    @property
    def shown_default(self) -> str | float:
        """What holds if the option is not given; "" if nothing needs saying."""
        is_blank = self.kind is bool or self.default in (None, (), MISSING)
        return self.usual if is_blank else self.default

    def is_set(self, value: Any) -> bool:
        """Whether a value is other than the default."""
        if isinstance(value, list | tuple):
            return bool(value)
        if value is None or isinstance(value, str | int | float):
            return value not in (None, self.default)
        return True

    def parse(self, text: Any) -> Any:
        """One value, from what was typed."""
        try:
            return self.kind(str(text))
        except ValueError:
            wanted = "a whole number" if self.kind is int else "a number"
            raise InputError(f"{self.flag} is {text!r}; give {wanted}.") from None

    def checked(self, value: Any) -> Any:
        """The value in its usual spelling. Raises InputError if it is not allowed."""
        if value is None:
            return None
        if isinstance(self.choices, Mapping) and not self.or_other:
            return one_of(self.flag, value, self.choices)
        try:
            allowed = self.within is None or self.within.holds(value)
        except TypeError:
            raise InputError(f"{self.flag} is {value!r}; give a number.") from None
        if self.within and not allowed:
            raise InputError(f"{self.flag} is {value}; {self.within.demand}.")
        return value


@dataclass(frozen=True)
class Group:
    """A heading in the help and on the page. Calling it declares an option under that heading."""

    title: str
    concerns: Concerns = Concerns.ANSWER

    def __call__(self, default: Any, label: str, help: str = "", **more: Any) -> Any:
        more.setdefault("concerns", self.concerns)
        option = Option(default=default, label=label, help=help, group=self.title, **more)
        return field(default=default, metadata={"option": option})


class Checked:
    """A frozen dataclass of options, each of which is held to its declaration."""

    def __post_init__(self) -> None:
        for name, option in declared(type(self)).items():
            object.__setattr__(self, name, option.checked(getattr(self, name)))


def declared(kind: Any) -> dict[str, Option]:
    """The options among a dataclass's fields, by name."""
    return _declared(kind)


@cache
def _declared(kind: Any) -> dict[str, Option]:
    options = {}
    for each in fields(kind):
        if "option" in each.metadata:
            is_union = get_origin(each.type) in (Union, UnionType)
            types = get_args(each.type) if is_union else (each.type,)
            options[each.name] = replace(
                each.metadata["option"],
                name=each.name,
                kind=next((one for one in (bool, str, float, int) if one in types), str),
                many=any(get_origin(one) is Sequence for one in types),
            )
    return options


def borrowed(kind: Any, name: str, **changes: Any) -> Any:
    """The field for an option that another dataclass declares, perhaps with other words."""
    option = replace(declared(kind)[name], **changes)
    return field(default=option.default, metadata={"option": option})


def named(*values: str) -> dict[str, str]:
    """Choices whose labels are their own names."""
    return {value: value.capitalize() for value in values}


def flag(name: str) -> str:
    """The usual command-line spelling of a keyword."""
    return "--" + name.replace("_", "-")
