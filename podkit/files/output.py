"""Output that appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

Where = str | os.PathLike[str]


def check_folder(folder: Where | None) -> None:
    """Refuse, before any work is done, a folder that could not be written."""
    if folder is not None:
        existing = next(
            p for p in (Path(folder), *Path(folder).absolute().parents) if os.path.lexists(p)
        )
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise InputError(
                f"{existing}: it is not a folder that can be written to. Choose another --out."
            )


@contextmanager
def staged(folder: Where, inputs: Iterable[Where] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into `folder` at the end, if all went well.

    Files of the same names are replaced, unless one is among `inputs`. Other files are left alone.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its folder's owner-only rights pass to the files, and it retries a
        # refusal for ever.
        scratch = folder / f".podkit-{secrets.token_hex(8)}"
        try:
            (scratch / "new").mkdir(parents=True)
            yield scratch / "new"
            _move_in(scratch, folder, inputs)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the output could not be written ({error.strerror or error}). Close the"
            " files there, free some space, or choose another --out."
        ) from error


def _move_in(scratch: Path, folder: Path, inputs: Iterable[Where]) -> None:
    names = sorted(
        path.relative_to(scratch / "new") for path in (scratch / "new").rglob("*") if path.is_file()
    )
    protected = {os.path.realpath(path) for path in set(inputs)}
    for name in names:
        if os.path.realpath(folder / name) in protected or (folder / name).is_dir():
            raise InputError(
                f"{folder / name}: it is an input or a folder, and would be overwritten. Choose"
                " another --out."
            )
    begun: list[tuple[Path, Path, bool]] = []
    try:
        for number, name in enumerate(names):
            target = folder / name
            backup = scratch / str(number)
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((target, backup, os.path.lexists(target)))
            if begun[-1][2]:
                try:  # a second name keeps the old file without ever leaving its place empty
                    os.link(target, backup)
                except OSError:
                    shutil.copy2(target, backup)
            (scratch / "new" / name).replace(target)
    except BaseException:
        for (target, backup, existed), name in zip(begun, names, strict=False):
            if not (scratch / "new" / name).exists():
                with suppress(OSError):
                    backup.replace(target) if existed else target.unlink()
        raise
