"""Private: the command line.

`main` turns errors into one line and an exit status. Start with `arguments.py`, which hands the
words either to a command or to Hydra. Heavy modules are imported only where they are needed, so
that help and mistakes are answered at once.

    arguments.py      the help page, the flags, and the choice between a command and a run
    command_names.py  the list of the commands
    commands/         one module for each command, such as `greyexp report`
    sources.py        the finished jobs that `report` and `archive` are pointed at
    dataset_words.py  FILE dataset.KEY=VALUE, for the commands that read data without Hydra
    app/              runs and sweeps, under Hydra
"""

import io
import os
import signal
import sys
from collections.abc import Sequence

from greyexp.errors import one_line
from greyexp.runtime.workers import collect_garbage_rarely

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# The exit statuses that a shell gives a process which these signals end.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit status."""
    _prepare_process()
    from greyexp.cli.arguments import dispatch
    from greyexp.tracking.address import scrub

    try:
        return dispatch(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print(
            "interrupted: finished jobs are kept. Add resume=true to the same command to go on.",
            file=sys.stderr,
        )
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again when it flushes
        # at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except SystemExit as stop:
        # argparse and Hydra end this way when they have printed help or a message of their own.
        if not isinstance(stop.code, int):
            raise
        return stop.code
    except Exception as error:
        if os.environ.get("GREYEXP_DEBUG") or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"error: {scrub(one_line(error))}", file=sys.stderr)
        return 1


def _prepare_process() -> None:
    # The matrices here are small. Cores go to jobs, series and windows instead, and results then do
    # not depend on how many there are. This must be set before NumPy is imported.
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    collect_garbage_rarely()
    # A terminal may lack some of the characters in a series' name.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # A plain `kill` then tidies up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
