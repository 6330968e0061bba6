"""Files that the page copies into the app's folder. A batch that is not finished is deleted."""

import shutil
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from feature_extraction.path_guard import inside

from ..errors import InputError
from .folder import RUNS, Folder

_UNFINISHED = ".unfinished"  # a file in a batch, so that a later server can tell too
_PATIENCE = 60  # seconds without a byte, after which a batch counts as abandoned


@dataclass
class _Batch:
    expected: int | None  # files; None where the caller did not say
    received: int = 0
    heard: float = field(default_factory=time.monotonic)


class Uploads:
    """The batches of one server."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._batches: dict[str, _Batch] = {}

    def begin(self, files: int | None) -> str:
        """Make the folder for so many files."""
        name = self._folder.new("upload")
        self._folder.path(f"{name}/{_UNFINISHED}").touch()
        self._batches[name] = _Batch(files)
        return name

    async def store(self, batch: str, name: str, chunks: AsyncIterator[bytes]) -> str:
        """Write one new file, and return its path."""
        path = self._new_path(batch, name)
        state = self._batches[batch]
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    file.write(chunk)
                    self._heard_from(batch)
        except BaseException:  # half a table must not be read as a whole one
            path.unlink(missing_ok=True)
            self.discard(batch)
            raise
        state.received += 1
        if state.received >= (state.expected or 1):
            self._folder.path(f"{batch}/{_UNFINISHED}").unlink(missing_ok=True)
        return path.relative_to(self._folder.root).as_posix()

    def discard(self, batch: str) -> None:
        """Delete a batch of this server's, unless it is finished."""
        if batch in self._batches and self._folder.path(f"{batch}/{_UNFINISHED}").exists():
            del self._batches[batch]
            shutil.rmtree(self._folder.path(batch), ignore_errors=True)

    def clear_abandoned(self) -> None:
        """Delete the unfinished batches, of any server, that have long been silent."""
        for marker in self._folder.path(RUNS).glob(f"*-upload-*/{_UNFINISHED}"):
            with suppress(OSError, InputError):
                if time.time() - marker.stat().st_mtime > _PATIENCE:
                    self._batches.pop(f"{RUNS}/{marker.parent.name}", None)
                    shutil.rmtree(inside(marker.parent, self._folder.root))

    def close(self) -> None:
        """Delete this server's unfinished batches."""
        for batch in list(self._batches):
            self.discard(batch)

    def _heard_from(self, batch: str) -> None:
        state = self._batches.get(batch)
        if state and time.monotonic() - state.heard > 1:
            state.heard = time.monotonic()
            if (marker := self._folder.path(f"{batch}/{_UNFINISHED}")).exists():
                marker.touch()

    def _new_path(self, batch: str, name: str) -> Path:
        parts = PurePosixPath(name.replace("\\", "/")).parts
        if batch not in self._batches or not parts or {"..", "/", _UNFINISHED} & set(parts):
            raise InputError(f"{name!r} is not a name that an upload can have.")
        folder = self._folder.path(batch)
        path = inside(folder.joinpath(*parts), folder.resolve())
        if path.exists():
            raise InputError(
                f"Two of the files are named {name!r}. Rename one, and drop them again."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        return path
