"""Cores, and worker processes that do not outlive the process that started them."""

import atexit
import gc
import os
import threading
import time
from typing import Any

_SECONDS_BETWEEN_LOOKS = 0.5  # at whether the parent still lives
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Python's default is a few thousand at most


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def tied_to_this_process() -> dict[str, Any]:
    """Arguments for `joblib.Parallel` that end its workers even if this process is killed."""
    return {"initializer": end_with_parent, "initargs": (os.getpid(),)}


def collect_garbage_rarely() -> None:
    """Speed up a process of our own, as opposed to a user's notebook or script.

    Imports make a great many objects that live to the end. Scanning them for cycles, again and
    again and once more at exit, would take a third of a short run.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def end_with_parent(parent: int) -> None:
    """Let this process end when the one with this id does."""
    # Windows never gives an orphan a new parent, and its virtual environments start Python through
    # a stub.
    if os.name == "posix":
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
