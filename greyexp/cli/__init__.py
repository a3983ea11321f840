"""Private: the command line. Heavy modules are imported by the commands that need them."""

import io
import os
import signal
import sys
from collections.abc import Sequence

from greyexp.errors import one_line
from greyexp.runtime.workers import collect_garbage_rarely

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit status."""
    # The matrices here are small. Cores go to jobs, series and windows instead, and results then do
    # not depend on how many there are.
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    from greyexp.cli.arguments import dispatch
    from greyexp.tracking.address import scrub

    try:
        return dispatch(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print(
            "interrupted: finished jobs are kept. Add resume=true to the same command to go on.",
            file=sys.stderr,
        )
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again when it flushes
        # at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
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
