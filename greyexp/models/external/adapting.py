"""Lets another library's object, or a `_target_` that names its class, serve as a model."""

import dataclasses
import inspect
from typing import Any

from greyexp.errors import ConfigError
from greyexp.models.base.model import Model
from greyexp.models.external.base import ExternalModel
from greyexp.models.external.importing import LIBRARIES, locate, package_of
from greyexp.models.external.regressor import Regressor
from greyexp.models.external.sktime import SktimeModel
from greyexp.models.external.statsforecast import StatsforecastModel

_ADAPTERS: tuple[type[ExternalModel], ...] = (SktimeModel, StatsforecastModel, Regressor)


def model_for(estimator: Any) -> ExternalModel:
    """The model around another library's object."""
    adapter = _adapter_for(type(estimator))
    return adapter(estimator=estimator)


def config_for(config: dict[str, Any]) -> dict[str, Any]:
    """The config of the model around the class that `_target_` names.

    Keys go to that class, except those that only the model around it knows, such as `lags`. The
    config of one of greyexp's own models is given back as it is.
    """
    if not _names_foreign_class(config["_target_"]):
        return config
    target = locate(config["_target_"])
    adapter = _adapter_for(target)
    accepted_by_target = inspect.signature(target).parameters
    estimator = {key: value for key, value in config.items() if key not in ("name", "kind")}
    adapted = {"name": config.get("name"), "kind": adapter.kind}
    for field in dataclasses.fields(adapter):
        if field.name in estimator and field.name not in accepted_by_target:
            adapted[field.name] = estimator.pop(field.name)
    return {**adapted, "estimator": estimator}


def _names_foreign_class(target: Any) -> bool:
    """False for a greyexp model, and for a faulty name, which the registry then explains."""
    if package_of(str(target)) in LIBRARIES:
        return True
    try:
        found = locate(target)
    except ConfigError:
        return False
    return not issubclass(found, Model) and hasattr(found, "predict")


def _adapter_for(estimator: type) -> type[ExternalModel]:
    for adapter in _ADAPTERS:
        if adapter.suits(estimator):
            return adapter
    raise ConfigError(
        "",
        f"{estimator.__name__} cannot forecast. Give a greyexp.Model, a scikit-learn regressor, "
        "a statsforecast model or an sktime forecaster.",
    )
