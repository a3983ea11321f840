"""Declarative forecasting experiments for short series.

`read` gives a file's series, `run` tests one model and forecasts with it, and `compare` ranks
several. `audit` checks a table from a paper.

The public names are those in `__all__`: these functions, their results, the errors, the checks, and
the classes of `greyexp.models` and `greyexp.optimizers`. So is `GreyexpForecaster` of
`greyexp.integrations.sktime`. Every other module and name is private and may change.

To read the source, start with `api/` or `models/base/`. docs/development.md maps the packages.
"""

import importlib
from typing import TYPE_CHECKING, Any

from greyexp.errors import GreyexpError as GreyexpError
from greyexp.errors import GreyexpWarning as GreyexpWarning
from greyexp.version import __version__ as __version__

# Type checkers see every public name. At run time each is imported on first use, so that the
# command line can set thread counts before NumPy starts.
if TYPE_CHECKING:
    from greyexp.api.audit import Audit as Audit
    from greyexp.api.audit import audit as audit
    from greyexp.api.comparison import Comparison as Comparison
    from greyexp.api.reading import read as read
    from greyexp.api.result import Result as Result
    from greyexp.api.running import compare as compare
    from greyexp.api.running import run as run
    from greyexp.models import *  # noqa: F403
    from greyexp.optimizers import *  # noqa: F403
    from greyexp.testing import check_model as check_model
    from greyexp.testing import check_optimizer as check_optimizer
else:
    _API_MODULES = {
        "read": "greyexp.api.reading",
        "run": "greyexp.api.running",
        "compare": "greyexp.api.running",
        "audit": "greyexp.api.audit",
        "Audit": "greyexp.api.audit",
        "Result": "greyexp.api.result",
        "Comparison": "greyexp.api.comparison",
        "check_model": "greyexp.testing",
        "check_optimizer": "greyexp.testing",
    }

    def _classes() -> dict[str, Any]:
        """The public models and optimizers, by name."""
        packages = map(importlib.import_module, ("greyexp.models", "greyexp.optimizers"))
        return {name: getattr(package, name) for package in packages for name in package.__all__}

    def _public_names() -> list[str]:
        return ["GreyexpError", "GreyexpWarning", *_API_MODULES, *_classes()]

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return _public_names()
        if name in _API_MODULES:
            return getattr(importlib.import_module(_API_MODULES[name]), name)
        # `from greyexp import cli` asks here first, and must not load the models.
        if name[:1].isupper() and name in _classes():
            return _classes()[name]
        raise AttributeError(f"module 'greyexp' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*_public_names(), "__version__"]
