"""Shows the progress of long work: bars on a terminal or in a notebook, and plain lines in a pipe.

Every fit passes through here, so nothing is imported or drawn until the work has proved long.
"""

import html
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from greyexp.runtime import progress

_QUIET_SECONDS = 0.7  # shorter work shows no bar
_MOST_TASKS = 3


class _Lines:
    """For a log or a pipe: a line on stderr now and then, and more rarely as the work goes on."""

    quiet_seconds = 5.0

    def show(self, tasks: list[progress.Task], seconds: float) -> float:
        """Show the tasks, and give the seconds until they are worth showing again."""
        parts = [
            f"{_label(task)} {task.done:,} of {task.total:,} ({_share(task):.0%})" for task in tasks
        ]
        with suppress(OSError):  # a closed pipe is no reason to stop the work
            print(
                f"progress after {seconds:.0f} s: {'; '.join(parts)}", file=sys.stderr, flush=True
            )
        return min(max(self.quiet_seconds, seconds / 2), 60.0)

    def close(self) -> None:
        pass


class _TerminalBars:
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
            grid.add_row(
                Text(_label(task)),
                ProgressBar(task.total, task.done, width=30),
                f"{_share(task):4.0%}",
            )
        if self._live is None:
            self._live = Live(console=Console(stderr=True), transient=True, auto_refresh=False)
            self._live.start()
        self._live.update(grid, refresh=True)
        return 0.15

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()


class _NotebookBars:
    """HTML's own progress element, which needs no widget extension."""

    quiet_seconds = 0.0

    def __init__(self) -> None:
        self._output: Any = None

    def show(self, tasks: list[progress.Task], seconds: float) -> float:
        from IPython.display import HTML, display

        bars = "<br>".join(
            f'<progress value="{task.done}" max="{task.total}"></progress> '
            f"{html.escape(_label(task))} {_share(task):.0%}"
            for task in tasks
        )
        if self._output is None:
            self._output = display(HTML(bars), display_id=True)
        else:
            self._output.update(HTML(bars))
        return 0.25

    def close(self) -> None:
        if self._output is not None:
            from IPython.display import HTML

            self._output.update(HTML(""))


_View = _Lines | _TerminalBars | _NotebookBars


class _Display:
    """Draws in the thread that does the work, whenever a step ends and a drawing is due."""

    def __init__(self) -> None:
        self._began: float | None = None  # at the first step, so that imports do not count
        self._due = 0.0
        self._view: _View | None = None
        self._drawing = threading.Lock()

    def __call__(self) -> None:
        now = time.monotonic()
        if self._began is None:
            self._began, self._due = now, now + _QUIET_SECONDS
        if now >= self._due and self._drawing.acquire(blocking=False):
            try:
                self._draw(now, now - self._began)
            finally:
                self._drawing.release()

    def _draw(self, now: float, seconds: float) -> None:
        self._view = self._view or _view_for_here()
        tasks = [task for task in progress.running if task.total > 1][:_MOST_TASKS]
        if tasks and seconds >= self._view.quiet_seconds:
            self._due = now + self._view.show(tasks, seconds)

    def close(self) -> None:
        if self._view is not None:
            self._view.close()


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of the tasks that run inside."""
    display = _Display()
    try:
        with progress.watched_by(display):
            yield
    finally:
        display.close()


def _view_for_here() -> _View:
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBars()
    on_terminal = all(stream is not None and stream.isatty() for stream in (sys.stdout, sys.stderr))
    return _TerminalBars() if on_terminal else _Lines()


def _label(task: progress.Task) -> str:
    from greyexp.report.text import plain

    return plain(task.label, 30)


def _share(task: progress.Task) -> float:
    return min(1.0, task.done / task.total)
