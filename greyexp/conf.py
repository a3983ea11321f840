"""Makes a checkout's conf/ folder importable as `greyexp.conf`, for Hydra's `pkg://` paths.

A wheel carries the folder inside the package, and leaves this file out. In a checkout the folder
lies beside the package, so this module replaces itself with it.
"""

import importlib.util
import sys

from greyexp.config.catalogue import SHIPPED

_spec = importlib.util.spec_from_file_location(__name__, SHIPPED / "__init__.py")
assert _spec is not None
sys.modules[__name__] = importlib.util.module_from_spec(_spec)
