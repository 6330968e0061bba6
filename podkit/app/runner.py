"""Work in other processes, which are kept warm, and are stopped to cancel it."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..files.storage import Json


class Task:
    """One request, its progress, and at last its outcome."""

    def __init__(self) -> None:
        self.state: Json = {"progress": None}
        self.process: subprocess.Popen[str] | None = None
        self.finished = threading.Event()
        self.cancelled = False


class Runner:
    """Workers whose current folder is the app's."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._all = list[subprocess.Popen[str]]()
        self._lock = threading.Lock()
        self._idle = [self._spawn()]

    def start(self, name: str, *given: Any, then: Callable[[Json], None] = lambda _: None) -> Task:
        """Begin a task of the worker's. `then` gets its outcome before anyone else does."""
        task = Task()
        with self._lock:
            self._idle = [worker for worker in self._idle if worker.poll() is None]
            task.process = self._idle.pop() if self._idle else self._spawn()
        threading.Thread(
            target=self._follow, args=(task, json.dumps([name, given]), then), daemon=True
        ).start()
        return task

    def cancel(self, task: Task) -> None:
        """Stop a task, and wait for it."""
        with self._lock:
            if task.process:
                task.cancelled = True
                _stop(task.process)
        task.finished.wait(10)

    def close(self) -> None:
        """Stop every worker."""
        for process in self._all:
            _stop(process)

    def _spawn(self) -> subprocess.Popen[str]:
        # -P: a file in the user's folder must not be imported in a library's place.
        words = [sys.executable, "-P", "-m", "podkit.app.worker"]
        pipe = subprocess.PIPE
        self._all.append(
            subprocess.Popen(
                words, cwd=self._root, stdin=pipe, stdout=pipe, text=True, start_new_session=True
            )
        )
        return self._all[-1]

    def _follow(self, task: Task, request: str, then: Callable[[Json], None]) -> None:
        process = task.process
        outcome = None
        assert process and process.stdin and process.stdout
        with suppress(OSError, ValueError):
            print(request, file=process.stdin, flush=True)
            while outcome is None and (line := process.stdout.readline()):
                if "progress" in (message := json.loads(line)):
                    task.state = message
                else:
                    outcome = message
        with self._lock:
            task.process = None
            if outcome is None or task.cancelled:
                _stop(process)
                process.wait()
            if process.poll() is None or not self._idle:
                self._idle.append(process if process.poll() is None else self._spawn())
        crash = (
            "The work stopped unexpectedly; the terminal may say why. Your files and earlier"
            " results are whole."
        )
        outcome = outcome or ({"cancelled": True} if task.cancelled else {"error": crash})
        try:
            then(outcome)
        except OSError as error:
            outcome = {"error": f"The run could not be recorded: {error.strerror}."}
        task.state = outcome
        task.finished.set()


def _stop(process: subprocess.Popen[str]) -> None:
    if process.poll() is None:
        with suppress(OSError):  # its own workers, from --jobs, go with it
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
