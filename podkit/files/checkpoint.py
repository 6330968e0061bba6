"""The checkpoint of a scripted study: JSON lines, which are only ever appended.

A header says whose rows follow, and each row is [replicate, its table]. A release that resumes the
file of another adds a header of its own, so every row keeps the version that made it.
"""

import hashlib
import json
import os
import sys
import warnings
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import __version__
from ..errors import InputError, PodWarning
from . import _format1
from .storage import Json

FORMAT = 2


@dataclass(frozen=True)
class Identity:
    """What makes two calls the same study, in terms that outlast a release of podkit or of Python.

    Of the `settings`, only those `named` by one of the calls count, so a new option or default is
    no obstacle. `code` is a function's bytecode, which is compared only within one version of
    Python.
    """

    settings: Json
    named: Collection[str]
    code: str
    first_key: str  # the same study's key in format 1

    @classmethod
    def of_scenario(
        cls,
        seed: int,
        scenario: Any,
        methods: tuple[str, ...],
        settings: Any,
        options: Any,
        named: Collection[str],
    ) -> Self:
        """A `Scenario`, and how it is analysed."""
        essential = {"seed": seed, "scenario": _described(scenario, []), "methods": list(methods)}
        every = {
            f.name: _described(getattr(some, f.name), [])
            for some in (settings, options)
            for f in fields(some)
        }
        first = options if "bound" in named else replace(options, bound="calibrated")
        return cls(
            every | essential,
            {*named, *essential},
            "",
            _format1.scenario_key(seed, scenario, methods, settings, first),
        )

    @classmethod
    def of_function(cls, seed: int, function: Any) -> Self:
        """The user's function, with its constants and arguments."""
        code: list[bytes] = []
        essential = {"seed": seed, "scenario": _described(function, code)}
        return cls(
            essential,
            set(essential),
            _digest(b"".join(code)),
            _format1.function_key(seed, function),
        )

    def header(self) -> Json:
        """The line that stands above this release's rows."""
        about = {
            "format": FORMAT,
            "podkit": __version__,
            "python": sys.implementation.cache_tag,
            "code": self.code,
        }
        return about | {"settings": self.settings, "named": sorted(self.named)}

    def conflicts(self, header: Json) -> list[str]:
        """What a stored header has otherwise."""
        if header["format"] == 1:
            return [] if header["study"] == self.first_key else ["scenario, seed or options"]
        stored = header["settings"]
        differing = [
            name
            for name in {*self.named, *header["named"]}
            if stored.get(name) != self.settings.get(name)
        ]
        edited = header["python"] == sys.implementation.cache_tag and header["code"] != self.code
        return [*sorted(differing), "code"] if edited else sorted(differing)


def resume(path: Path, identity: Identity) -> dict[int, list[Json]]:
    """The stored replicates. The file is left ready for this release's rows."""
    header = json.dumps(identity.header()).encode() + b"\n"
    stored = path.read_bytes() if path.exists() else b""
    whole = stored[: stored.rfind(b"\n") + 1]  # an interruption may have cut the last line short
    if not whole and not header.startswith(stored):
        raise InputError(
            f"{path}: it is not a checkpoint of this study. Delete it or name another."
        )
    done = {}
    versions = Counter[str]()
    version = None
    try:
        for line in map(json.loads, whole.splitlines()):
            if version is None or isinstance(line, dict):
                version = _checked(path, line, identity)
            else:
                number, done[number] = line
                versions[version] += 1
    except InputError:
        raise
    except (ValueError, TypeError, LookupError):
        raise InputError(f"{path}: the checkpoint is damaged. Delete it to start again.") from None
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        os.truncate(path, len(whole))
        if version != __version__:
            file.write(header)
    if others := [
        f"{count} from podkit {name}" for name, count in versions.items() if name != __version__
    ]:
        warnings.warn(
            f"{path} holds replicates from an earlier version ({', '.join(others)}). They are kept,"
            f" though {__version__} may give other numbers. Delete the file to compute them again.",
            PodWarning,
            stacklevel=4,
        )
    return done


def _checked(path: Path, header: Json, identity: Identity) -> str:
    if header["format"] > FORMAT:
        raise InputError(
            f"{path}: it has format {header['format']}, and this podkit reads up to {FORMAT}."
            " Upgrade it."
        )
    if differing := identity.conflicts(header):
        raise InputError(
            f"{path}: it belongs to another scenario, seed or analysis (it differs in"
            f" {', '.join(differing)}). Delete it or name another."
        )
    return header.get("podkit", "0.1.0")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _described(value: Any, code: list[bytes], depth: int = 0) -> Any:
    """A value as JSON that is the same in every process.

    The bytecode that is met goes to `code`.
    """
    if depth > 8:
        return None
    inner = partial(_described, code=code, depth=depth + 1)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, np.ndarray):
        return f"{value.shape}{_digest(value.tobytes())}"
    if is_dataclass(value) and not isinstance(value, type):
        given = {f.name: (inner(getattr(value, f.name)), inner(f.default)) for f in fields(value)}
        # These may gain fields.
        ours = type(value).__module__.split(".")[0] in (
            "podkit",
            "feature_extraction",
        )
        return [
            type(value).__name__,
            {
                k: value_given
                for k, (value_given, usual) in given.items()
                if not ours or value_given != usual
            },
        ]
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if body := getattr(value, "__code__", None):
        if (value.__module__ or "").split(".")[0] in ("podkit", "feature_extraction"):
            return value.__qualname__
        code.append(body.co_code)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        constants = sorted(repr(c) for c in body.co_consts if isinstance(c, int | float))
        code.append(repr([c for c in body.co_consts if isinstance(c, int | float | str)]).encode())
        numbers = [c for c in cells if isinstance(c, int | float | str | np.ndarray)]
        return [value.__qualname__, constants, inner(numbers), inner(value.__defaults__)]
    if isinstance(value, np.generic):
        return inner(value.item())
    if isinstance(value, float):
        return value if np.isfinite(value) else repr(value)
    return value if isinstance(value, int | str | None) else type(value).__name__
