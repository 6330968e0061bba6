"""Who made the numbers, from what, and how."""

import os
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from feature_extraction.options import Concerns, declared

from .. import __version__
from .record import Record

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "numba")
_BAYESIAN_LIBRARIES = ("pymc", "arviz", "nutpie")


class Audit(Record):
    """`sha256` is the input's digest, and `settings` has the options by their Python names."""

    command: str
    created: str
    input: str
    sha256: str
    settings: Mapping[str, Any]
    versions: dict[str, str]
    simulated: bool = False
    images_sha256: str = ""
    sheet_sha256: str = ""
    digests: dict[str, str] | None = None  # of further data, by the option that gave them


def start_audit(
    command: str, source: str = "", sha256: str = "", settings: Mapping[str, Any] | None = None
) -> Audit:
    """The audit trail of a command that runs now."""
    settings = settings or {}
    libraries = list(_LIBRARIES)
    if settings.get("bayes"):
        libraries += _BAYESIAN_LIBRARIES
    if "network" in (settings.get("methods") or ()):
        libraries.append("torch")
    versions = {"podkit": __version__, "python": platform.python_version()}
    versions |= {name: _version(name) for name in libraries}
    created = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return Audit(
        command=command,
        created=created,
        input=source,
        sha256=sha256,
        settings=settings,
        versions=versions,
    )


def settings_in(*groups: Any) -> dict[str, object]:
    """The options that bear on the answer, in some groups of them. A later group overrides."""
    settings: dict[str, object] = {}
    for group in groups:
        for name, option in declared(type(group)).items():
            value = getattr(group, name)
            if value is not None and option.concerns is not Concerns.OUTPUT:
                settings[name] = _as_setting(value)
    return settings


def _as_setting(value: Any) -> object:
    """A value as the audit trail has it. Data in memory are only described."""
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _as_setting(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_setting(item) for item in value]
    if np.ndim(value):
        return f"an array of shape {np.shape(value)}"
    return getattr(value, "__name__", "a function") if callable(value) else value


@cache
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "unknown"
