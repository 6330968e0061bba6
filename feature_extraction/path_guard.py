"""A folder outside which this process reads no input. The app sets it; a command has none."""

import os
from pathlib import Path

from .errors import InputError

_ROOTS: list[Path] = []


def confine(root: Path) -> None:
    """From now on, refuse inputs outside `root`."""
    _ROOTS.append(root.resolve())


def inside(path: Path, *roots: Path) -> Path:
    """`path`, unless it or a link on the way to it leads out of the fence or of `roots`."""
    for root in (*_ROOTS, *roots):
        if "\0" in str(path) or not Path(os.path.realpath(path)).is_relative_to(root):
            raise InputError(
                f"{path.name!r} lies outside the app's folder. Copy it there, or start the app"
                " above it."
            )
    return path
