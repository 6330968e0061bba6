"""Output that appears whole or not at all."""

import os
import re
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
        _clear_abandoned(folder)
        with _holding(scratch):
            (scratch / "new").mkdir(parents=True)
            yield scratch / "new"
            _move_in(scratch, folder, inputs)
    except OSError as error:
        raise InputError(
            f"{folder}: the output could not be written ({error.strerror or error}). Close the"
            " files there, free some space, or choose another --out."
        ) from error


def inputs_among(paths: Iterable[Path], inputs: Iterable[Where]) -> list[Path]:
    """The paths that are the same file as an input, however either is spelt or linked."""
    existing = [path for path in paths if path.exists()]
    read = {_identity(path) for path in set(inputs)} - {None} if existing else set()
    return [path for path in existing if _identity(path) in read]


def _identity(path: Where) -> tuple[int, int] | str | None:
    """What `os.path.samefile` compares. Some network drives number no file, and then the path."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path).casefold()


@contextmanager
def _holding(scratch: Path) -> Iterator[None]:
    """Hold a scratch folder's lock, and then delete both.

    The system frees a dead process's lock.
    """
    from filelock import FileLock

    lock = scratch.with_name(f"{scratch.name}.lock")
    held = FileLock(lock).acquire(blocking=False)
    try:
        with held:
            try:
                yield
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    finally:
        with suppress(OSError):
            lock.unlink()


def _clear_abandoned(folder: Path) -> None:
    """Delete the scratch folders of runs that were killed."""
    for name in {path.name.removesuffix(".lock") for path in folder.glob(".podkit-*")}:
        if re.fullmatch(r"\.podkit-[0-9a-f]{16}", name):
            with suppress(OSError), _holding(folder / name):  # a living run's lock is refused
                pass


def _move_in(scratch: Path, folder: Path, inputs: Iterable[Where]) -> None:
    names = sorted(
        path.relative_to(scratch / "new") for path in (scratch / "new").rglob("*") if path.is_file()
    )
    protected = inputs_among((folder / name for name in names), inputs)
    for name in names:
        if folder / name in protected or (folder / name).is_dir():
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
