"""Finds another library's class by its dotted name, or says what is wrong with the name."""

import importlib
import re
import sys
from typing import Any

from greyexp.errors import ConfigError, suggest

# Only these get an install command. A misspelt name must not send anyone to a stranger's package.
_OPTIONAL_PACKAGES = ("sktime", "xgboost", "lightgbm", "catboost", "prophet")
LIBRARIES = ("sklearn", "statsforecast", *_OPTIONAL_PACKAGES)


def locate(target: Any) -> type:
    """The class that `target` is or names.

    It must be the class of a model, or of a part such as a scaler. So a config can make nothing
    else be called, whatever it names.
    """
    found = target if isinstance(target, type) else _imported(str(target))
    if isinstance(found, type) and (hasattr(found, "predict") or hasattr(found, "get_params")):
        return found
    problem = f"{target} is not the class of a model. Name one such as sklearn.svm.SVR."
    raise ConfigError("_target_", problem)


def dotted_name(cls: type) -> str:
    """The name by which `locate` finds a class.

    Private modules move between releases, so sklearn.svm._classes.SVR gives sklearn.svm.SVR.
    """
    public_module, _, _ = cls.__module__.partition("._")
    is_exported = getattr(sys.modules.get(public_module), cls.__name__, None) is cls
    return f"{public_module if is_exported else cls.__module__}.{cls.__name__}"


def comes_from(cls: type, library: str) -> bool:
    """Whether the class, or any that it inherits from, is one of the library's."""
    return any(package_of(ancestor.__module__) == library for ancestor in cls.__mro__)


def package_of(name: str) -> str:
    """The first part of a dotted name."""
    return name.partition(".")[0]


def not_installed(package: str) -> str:
    """The message for an optional package that is missing."""
    return f"{package} is not installed. Install it with: pip install {package}"


def install_command(error: ModuleNotFoundError) -> str | None:
    """The command in the paragraph with which sktime explains a missing package, if it has one."""
    match = re.search(r"`(pip install [^`]+)`", str(error))
    return match[1] if match else None


def _imported(target: str) -> Any:
    module_name, _, name = target.rpartition(".")
    if not module_name:
        problem = f"give {target} with its module, as in sklearn.linear_model.Ridge."
        raise ConfigError("_target_", problem)
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        package = package_of(module_name)
        is_missing = isinstance(error, ModuleNotFoundError) and error.name == package
        if is_missing and package in _OPTIONAL_PACKAGES:
            raise ConfigError("_target_", not_installed(package)) from None
        raise ConfigError(
            "_target_",
            f"cannot import {target} ({type(error).__name__}: {error}). "
            "Its module must be installed, or lie in the working folder or the --config-dir.",
        ) from error
    found = getattr(module, name, None)
    if found is None:
        public_names = getattr(module, "__all__", dir(module))
        classes = [known for known in public_names if known[:1].isupper()]
        raise ConfigError("_target_", f"{module_name} has no {name}. {suggest(name, classes)}")
    return found
