"""A study that is being prepared: its data, settings, matches and marks. Each change is stored."""

import json
import re
import threading

from ..errors import InputError
from ..files.storage import Json
from .folder import RUNS, Folder, now

FORMAT = 1
DRAFT = "draft.json"
_NAME = re.compile(rf"{RUNS}/([\d-]+-draft-[0-9a-f]+|settings-(plan|screen))")
_BLANK: Json = {"format": FORMAT, "path": "", "options": {}, "matches": {}}


def checked(name: str) -> str:
    """The name, if it is a draft's. The page can make the app write nowhere else."""
    if not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is not a study of this app's.")
    return name


class Drafts:
    """Each is a folder with a draft.json. `matches` has the file that the user chose for a row."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._lock = threading.Lock()

    def create(self, path: str, options: Json) -> str:
        """Begin a study of a file."""
        self._folder.path(path)
        name = self._folder.new("draft")
        self._folder.write(
            f"{name}/{DRAFT}", _BLANK | {"path": path, "options": options, "changed": now()}
        )
        return name

    def read(self, name: str) -> Json:
        """The settings of a plan or a screening begin empty."""
        path = self._folder.path(f"{checked(name)}/{DRAFT}")
        if path.exists():
            return json.loads(path.read_bytes())
        if "settings-" in name:
            return dict(_BLANK)
        raise InputError("This study is no longer in the app's folder.")

    def update(self, name: str, changes: Json) -> None:
        """Store some of a draft's parts."""
        with self._lock:
            self._folder.write(f"{name}/{DRAFT}", self.read(name) | changes | {"changed": now()})

    def listed(self) -> list[Json]:
        """The studies, the last changed first."""
        drafts = [
            {"name": name, "path": stored["path"], "changed": str(stored.get("changed", ""))}
            for name, stored in self._folder.stored(DRAFT)
            if stored.get("path")
        ]
        return sorted(drafts, key=lambda draft: draft["changed"], reverse=True)
