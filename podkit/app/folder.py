"""The app's folder. Everything that the app writes is new, and lies under podkit-runs."""

import json
import os
import secrets
from contextlib import suppress
from datetime import datetime
from pathlib import Path, PurePosixPath

from feature_extraction.path_guard import inside

from ..errors import InputError
from ..files.storage import Json

RUNS = "podkit-runs"
FORMAT = 1
_MOST_LISTED = 2000


class Folder:
    """Paths here are relative, with forward slashes."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._made = set[str]()
        if not self.root.is_dir():
            raise InputError(f"{root}: it is not a folder.")

    def path(self, name: str) -> Path:
        """A path under the folder."""
        return inside(self.root / name, self.root)

    def new(self, kind: str) -> str:
        """Make an empty folder for one run or one upload."""
        name = f"{RUNS}/{datetime.now():%Y%m%d-%H%M%S}-{kind}-{secrets.token_hex(2)}"
        self.path(name).mkdir(parents=True)
        self._made.add(name)
        return name

    def for_upload(self, batch: str, name: str) -> Path:
        """Where an uploaded file goes."""
        parts = PurePosixPath(name.replace("\\", "/")).parts
        if batch not in self._made or not parts or {"..", "/"} & set(parts):
            raise InputError(f"{name!r} is not a name that an upload can have.")
        path = inside(self.path(batch).joinpath(*parts), self.path(batch).resolve())
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def listing(self, name: str) -> Json:
        """A folder's folders and files, without hidden ones or links that lead out."""
        paths = [
            path
            for path in self.path(name).iterdir()
            if not path.name.startswith(".") and self._holds(path)
        ]
        paths.sort(key=lambda path: (not path.is_dir(), path.name.lower()))
        entries = [{"name": path.name, "folder": path.is_dir()} for path in paths[:_MOST_LISTED]]
        return {"entries": entries, "more": len(paths) - len(entries)}

    def record(self, name: str, run: Json) -> None:
        """Write run.json, by which the run can be reopened."""
        stored = {"format": FORMAT, "created": f"{datetime.now():%Y-%m-%d %H:%M:%S}"} | run
        self.path(f"{name}/run.json").write_text(json.dumps(stored, indent=1), encoding="utf-8")

    def runs(self) -> list[Json]:
        """The finished runs, newest first."""
        runs = []
        for path in filter(self._holds, self.path(RUNS).glob("*/run.json")):
            with suppress(OSError, ValueError, KeyError, TypeError):
                stored = json.loads(path.read_bytes())
                about = {name: stored[name] for name in ("command", "inputs", "created")}
                runs.append(
                    about
                    | {
                        "folder": f"{RUNS}/{path.parent.name}",
                        "screens": (path.parent / "calibration.json").exists(),
                    }
                )
        return sorted(runs, key=lambda run: str(run["created"]), reverse=True)

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.root)
