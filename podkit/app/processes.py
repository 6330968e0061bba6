"""Stopping a process with all that it started, on any system."""

import os
from contextlib import suppress

import psutil


def stop_tree(pid: int) -> None:
    """Kill a process and its descendants, such as the workers of --jobs."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if pid != os.getpid():
            process.suspend()  # so that it starts no more
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        process.kill()
