"""The only way from models up to the layers above them.

Models work on arrays. Pandas, intervals, plots and other libraries are reached from here, on first
use.
"""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any


def is_pandas(data: object) -> bool:
    return has_pandas([data])


def has_pandas(items: Iterable[object]) -> bool:
    pandas = sys.modules.get("pandas")
    kinds = () if pandas is None else (pandas.Series, pandas.DataFrame)
    return any(issubclass(kind, kinds) for kind in set(map(type, items)))


def labelled_fits() -> Any:
    """The module that fits pandas objects, and that tabulates, describes and draws fits."""
    import greyexp.api.fits

    return greyexp.api.fits


def foreign_models() -> Any:
    """The module that turns other libraries' models into ours."""
    import greyexp.models.external.adapting

    return greyexp.models.external.adapting


def progress_shown() -> AbstractContextManager[None]:
    import greyexp.report.progress_display

    return greyexp.report.progress_display.progress_bars()
