"""Options that are defined once, as dataclass fields, and serve as Python keywords and command-line
flags.

Nothing here imports a numerical library, so that --help can read the definitions quickly.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ParamSpec, TypeVar, get_args, get_origin

Keywords = ParamSpec("Keywords")
Packed = TypeVar("Packed", bound="Call")
Part = TypeVar("Part")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Group:
    """A heading in the help. Calling it makes a field that is listed under it."""

    title: str

    def __call__(self, default: Any, metavar: str, text: str, flag: str | None = None) -> Any:
        about = {"group": self.title, "metavar": metavar, "help": text, "flag": flag}
        return field(default=default, metadata=about)


class Call:
    """The arguments of one call, as they were given.

    `take` makes the checked settings objects from them.
    """

    named: frozenset[str] = frozenset()  # the keywords that the caller wrote

    def __post_init__(self) -> None:
        """A call inherits the fields of settings classes, but leaves their checks to `take`."""

    def take(self, kind: type[Part], **fixed: Any) -> Part:
        """The settings object whose fields are among these arguments."""
        given = {option.name: getattr(self, option.name, None) for option in fields(kind)}  # type: ignore[arg-type]
        return kind(**{name: value for name, value in (given | fixed).items() if value is not None})


def takes(
    kind: Callable[Keywords, Packed],
) -> Callable[[Callable[[Packed], Result]], Callable[Keywords, Result]]:
    """Give a function of one `Call` that class's fields as its signature, for editors, mypy and
    help().

    A keyword that is None counts as not given.
    """
    signature = inspect.signature(kind)
    required = {
        name
        for name, parameter in signature.parameters.items()
        if parameter.default is parameter.empty
    }

    def decorate(job: Callable[[Packed], Result]) -> Callable[Keywords, Result]:
        def run(*args: Any, **keywords: Any) -> Result:
            given = {
                name: value
                for name, value in keywords.items()
                if value is not None or name in required
            }
            if unknown := [name for name in given if name not in signature.parameters]:
                raise TypeError(
                    f"Unknown option: {', '.join(unknown)}. help({job.__name__}) lists the options."
                )
            call = kind(*args, **given)  # type: ignore[call-arg]
            object.__setattr__(call, "named", frozenset(given))
            return job(call)

        run.__name__ = job.__name__
        run.__qualname__ = job.__qualname__
        run.__module__ = job.__module__
        run.__doc__ = with_options(inspect.getdoc(job) or "", kind)
        returned = inspect.signature(job).return_annotation
        run.__signature__ = signature.replace(return_annotation=returned)  # type: ignore[attr-defined]
        run.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()} | {
            "return": returned
        }
        return run

    return decorate


def listing_options(kind: type[Part]) -> type[Part]:
    """Add a class's options to its docstring."""
    kind.__doc__ = with_options(inspect.getdoc(kind) or "", kind)
    return kind


def with_options(docstring: str, kind: Any) -> str:
    """A numpydoc docstring whose Parameters end with each option of `kind` and its line of help."""
    before, heading, after = docstring.partition("\n\nReturns\n")
    lines = [before]
    for option in fields(kind):
        if option.metadata and f"\n{option.name} : " not in before:
            usual = (
                "optional" if option.default in (None, (), "") else f"default {option.default!r}"
            )
            lines += [
                f"{option.name} : {_type_name(option.type)}, {usual}",
                f"    {option.metadata['help']}",
            ]
    return "\n".join(lines) + heading + after


def _type_name(annotation: Any) -> str:
    types = get_args(annotation) or (annotation,)
    names = [kind.__name__ for kind in (bool, int, float, str) if kind in types]
    if any(get_origin(kind) is Sequence for kind in types):
        names.append("list")
    return " or ".join(names) or "object"


def flag(name: str) -> str:
    """The command-line spelling of a keyword."""
    return "--" + name.replace("_", "-")
