"""The only way from models up to the layers above them.

Models work on arrays. Pandas, intervals, plots and other libraries are reached from here. Each is
imported on first use, which avoids an import circle and keeps `import greyexp.models` quick.
"""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any


def is_pandas(data: object) -> bool:
    """Whether it is a Series or a DataFrame."""
    return has_pandas([data])


def has_pandas(items: Iterable[object]) -> bool:
    """Whether any item is a Series or a DataFrame. This never imports pandas."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return False
    classes = set(map(type, items))
    return any(issubclass(cls, (pandas.Series, pandas.DataFrame)) for cls in classes)


def labelled_fits() -> Any:
    """The module that fits pandas objects, and that tabulates, describes and draws fits."""
    import greyexp.api.fits

    return greyexp.api.fits


def foreign_models() -> Any:
    """The module that turns other libraries' models into ours."""
    import greyexp.models.external.adapting

    return greyexp.models.external.adapting


def progress_shown() -> AbstractContextManager[None]:
    """A block in which long work shows progress bars."""
    import greyexp.report.progress_display

    return greyexp.report.progress_display.progress_bars()
