"""Counters that long work advances, and the one display that may be watching them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Task:
    """A piece of work of `total` steps. Setting `done` tells the display."""

    def __init__(self, label: str, total: int) -> None:
        self.label = label
        self.total = total
        self._done = 0

    @property
    def done(self) -> int:
        """How many steps are finished."""
        return self._done

    @done.setter
    def done(self, steps: int) -> None:
        self._done = steps
        if _watchers:
            _watchers[0]()  # only the outermost one draws


running: list[Task] = []  # the outermost first
_watchers: list[Callable[[], None]] = []


@contextmanager
def task(label: str, total: int) -> Iterator[Task]:
    """A task that is listed in `running` for as long as the block lasts."""
    current = Task(label, total)
    running.append(current)
    try:
        current.done = 0  # shows the new task
        yield current
    finally:
        running.remove(current)


@contextmanager
def watched_by(watcher: Callable[[], None]) -> Iterator[None]:
    """Call `watcher` at every step of every task, unless an outer watcher is already at work."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)
