"""Work that may lag behind the main work, on a core that would otherwise be idle.

`later` queues a step, and steps run in their order. Inside a step, `call` does the heavy part. A
plain `Backlog` does both at once. A `BackgroundBacklog` runs the steps in a thread and the calls in
a second process, so that code which uses a backlog is the same for both.
"""

import importlib
import os
import pickle
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from greyexp.runtime.workers import collect_garbage_rarely, end_with_parent

T = TypeVar("T")

_BUSY_STEPS = 6  # with this many steps unfinished, the backlog `is_busy`
_MOST_STEPS = 24  # with this many, `later` waits, so that queued results cannot fill the memory
_SECONDS_TO_WIND_UP = 2.0  # after Ctrl-C or an error
# The thread only passes messages on. By default it would wait 5 ms for its turn at each one.
_SWITCH_SECONDS = 0.001
# The second process's program. Its arguments are the first process's id, and then its `sys.path`.
_SECOND_PROCESS = (
    f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m.serve(int(sys.argv[1]))"
)


class Backlog:
    """Does each step at once, in this process."""

    has_own_process = False

    @property
    def is_busy(self) -> bool:
        """Whether work that can be done anywhere would be done sooner by the caller."""
        return False

    def later(self, step: Callable[[], T]) -> "Future[T]":
        """Queue a step. The future holds what it returns or raises."""
        future: Future[T] = Future()
        try:
            future.set_result(step())
        except Exception as error:
            future.set_exception(error)
        return future

    def call(
        self, function: Callable[[], T], before_repeat: Callable[[], None] = lambda: None
    ) -> T:
        """Within a step: call a function. It may get a copy of its arguments.

        If its process dies, the function is called again in this one, after `before_repeat`.
        """
        return function()

    @contextmanager
    def caught_up(self) -> Iterator[None]:
        """Leave the block only when its steps are done."""
        yield


class BackgroundBacklog(Backlog):
    """Does the steps in a thread, and their calls in a second process. See `in_the_background`."""

    has_own_process = True

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._waiting: deque[Future[Any]] = deque()
        self._is_stopped = False
        self._environment: dict[str, str] = {}  # as it was when the current step was queued
        # Unlike multiprocessing, this does not run the user's script again, and leaves nothing
        # after a kill.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SECOND_PROCESS, str(os.getpid()), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("GREYEXP_DEBUG") else subprocess.DEVNULL,
        )

    @property
    def is_busy(self) -> bool:
        return sum(not step.done() for step in self._waiting) >= _BUSY_STEPS

    def later(self, step: Callable[[], T]) -> "Future[T]":
        if len(self._waiting) >= _MOST_STEPS:
            wait([self._waiting.popleft()])
        # A job may set variables for itself, such as the credentials of a store.
        future = self._thread.submit(self._run_step, step, dict(os.environ))
        self._waiting.append(future)
        if self._process.poll() is not None:
            # It has died. The calls are now made in this process, so running ahead gains nothing.
            wait([future])
        return future

    def _run_step(self, step: Callable[[], T], environment: dict[str, str]) -> T:
        self._environment = environment
        return step()

    def call(
        self, function: Callable[[], T], before_repeat: Callable[[], None] = lambda: None
    ) -> T:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(pickle.dumps((self._environment, function)))
            self._process.stdin.flush()
            answer, error = pickle.load(self._process.stdout)
        except Exception:
            if self._is_stopped:
                raise KeyboardInterrupt from None
            # The process has died, or the call cannot be sent to it.
            self._process.kill()
            before_repeat()
            return function()
        if error is not None:
            raise error
        return answer

    @contextmanager
    def caught_up(self) -> Iterator[None]:
        try:
            yield
            wait(self._waiting)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """Give the queued steps a moment, and end the second process."""
        if self._is_stopped:
            return
        try:
            wait(self._waiting, _SECONDS_TO_WIND_UP)
        finally:
            self._is_stopped = True
            self._process.kill()
            self._thread.shutdown()  # steps that are left fail at their calls, and still tidy up
            with suppress(OSError):
                self._process.communicate()


@contextmanager
def in_the_background(preload: Sequence[str] = ()) -> Iterator[Backlog]:
    """A backlog with a second process, whose steps are all done when the block ends.

    The process begins by importing the modules in `preload`.
    """
    backlog = BackgroundBacklog()
    usual_switch = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        with backlog.caught_up():
            backlog.later(lambda: backlog.call(partial(_import, preload)))
            yield backlog
    finally:
        sys.setswitchinterval(usual_switch)
        backlog.stop()


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def serve(parent: int) -> None:
    """The second process: make each call that comes in, and send back its answer or its error."""
    # Ctrl-C is for the first process, which then ends this one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)
    collect_garbage_rarely()
    # The answers get the pipe to themselves: whatever a library prints goes to stderr.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        environment, function = pickle.load(sys.stdin.buffer)
        if environment != os.environ:
            os.environ.clear()
            os.environ.update(environment)
        outcome: tuple[Any, Exception | None]
        try:
            outcome = function(), None
        except Exception as error:
            outcome = None, error
        answers.write(pickle.dumps(outcome))
        answers.flush()
