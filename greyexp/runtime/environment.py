"""Settings of the process that hold for a while, and are then put back as they were found."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables inside the block."""
    found = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in found.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def silenced(logger_names: Iterable[str]) -> Iterator[None]:
    """Keep some loggers quiet inside the block."""
    loggers = [logging.getLogger(name) for name in logger_names]
    # One that is quiet already may be so for another thread, which will put it back.
    levels = {logger: logger.level for logger in loggers if logger.level != logging.CRITICAL}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
