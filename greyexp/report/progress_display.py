"""Shows the progress of long work: bars on a terminal or in a notebook, and plain lines in a pipe.

Every fit passes through here, so nothing is imported or drawn until the work has proved long.
"""

import html
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from greyexp.runtime import progress

_QUIET_SECONDS = 0.7  # shorter work shows no bar
_MOST_TASKS = 3
_LONGEST_LABEL = 30
_LONGEST_PAUSE = 60.0  # seconds between two lines in a pipe
_TERMINAL_PAUSE = 0.15  # seconds between two drawings
_NOTEBOOK_PAUSE = 0.25


class _Output(Protocol):
    """A way to show progress."""

    quiet_seconds: float  # of work, before it shows anything

    def show(self, tasks: list[progress.Task], seconds: float) -> float:
        """Show the tasks after so many seconds of work, and give the pause until the next time."""

    def close(self) -> None:
        """Clear away what was shown."""


class _Lines:
    """For a log or a pipe: a line on stderr now and then, and more rarely as the work goes on."""

    quiet_seconds = 5.0

    def show(self, tasks: list[progress.Task], seconds: float) -> float:
        parts = [
            f"{_label(task)} {task.done:,} of {task.total:,} ({_share(task):.0%})" for task in tasks
        ]
        line = f"progress after {seconds:.0f} s: {'; '.join(parts)}"
        with suppress(OSError):  # a closed pipe is no reason to stop the work
            print(line, file=sys.stderr, flush=True)
        return min(max(self.quiet_seconds, seconds / 2), _LONGEST_PAUSE)

    def close(self) -> None:
        pass


class _TerminalBars:
    """Bars on stderr, which vanish when the work is done."""

    quiet_seconds = 0.0

    def __init__(self) -> None:
        self._live: Any = None

    def show(self, tasks: list[progress.Task], seconds: float) -> float:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table as Grid
        from rich.text import Text

        grid = Grid.grid(padding=(0, 1))
        for task in tasks:
            bar = ProgressBar(task.total, task.done, width=30)
            grid.add_row(Text(_label(task)), bar, f"{_share(task):4.0%}")
        if self._live is None:
            self._live = Live(console=Console(stderr=True), transient=True, auto_refresh=False)
            self._live.start()
        self._live.update(grid, refresh=True)
        return _TERMINAL_PAUSE

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()


class _NotebookBars:
    """HTML's own progress element, which needs no widget extension."""

    quiet_seconds = 0.0

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, tasks: list[progress.Task], seconds: float) -> float:
        from IPython.display import HTML, display

        bars = "<br>".join(
            f'<progress value="{task.done}" max="{task.total}"></progress> '
            f"{html.escape(_label(task))} {_share(task):.0%}"
            for task in tasks
        )
        if self._handle is None:
            self._handle = display(HTML(bars), display_id=True)
        else:
            self._handle.update(HTML(bars))
        return _NOTEBOOK_PAUSE

    def close(self) -> None:
        if self._handle is not None:
            from IPython.display import HTML

            self._handle.update(HTML(""))


class _Display:
    """Draws in the thread that does the work, whenever a step ends and a drawing is due."""

    def __init__(self) -> None:
        self._began: float | None = None  # at the first step, so that imports do not count
        self._due = 0.0
        self._output: _Output | None = None
        self._drawing = threading.Lock()

    def __call__(self) -> None:
        now = time.monotonic()
        if self._began is None:
            self._began = now
            self._due = now + _QUIET_SECONDS
        if now >= self._due and self._drawing.acquire(blocking=False):
            try:
                self._draw(now, now - self._began)
            finally:
                self._drawing.release()

    def _draw(self, now: float, seconds: float) -> None:
        if self._output is None:
            self._output = _suitable_output()
        tasks = [task for task in progress.running if task.total > 1][:_MOST_TASKS]
        if tasks and seconds >= self._output.quiet_seconds:
            self._due = now + self._output.show(tasks, seconds)

    def close(self) -> None:
        if self._output is not None:
            self._output.close()


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of the tasks that run inside."""
    display = _Display()
    try:
        with progress.watched_by(display):
            yield
    finally:
        display.close()


def _suitable_output() -> _Output:
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBars()
    on_terminal = all(stream is not None and stream.isatty() for stream in (sys.stdout, sys.stderr))
    return _TerminalBars() if on_terminal else _Lines()


def _label(task: progress.Task) -> str:
    from greyexp.report.text import plain

    return plain(task.label, _LONGEST_LABEL)


def _share(task: progress.Task) -> float:
    return min(1.0, task.done / task.total)
