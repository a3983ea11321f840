"""Several futures of the drivers, as the key `scenarios` gives them."""

import dataclasses
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from greyexp.data import categories, words
from greyexp.data.series import Series
from greyexp.errors import ConfigError, GreyexpError, suggest
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array, padded

Scenarios = Mapping[str, Mapping[str, Any]]  # for each scenario's name, the future of each driver

_MOST_SCENARIOS = 100
_EXAMPLE = "{low:{gdp:{growth:0.02}},plan:{gdp:[120,126,133]}}"


def checked_scenarios(given: Any) -> dict[str, dict[str, Any]]:
    """The mapping with text for its names. One of the wrong shape is refused."""
    if not isinstance(given, Mapping) or not all(
        isinstance(each, Mapping) for each in given.values()
    ):
        raise ConfigError("scenarios", f"must give each scenario's drivers, such as {_EXAMPLE}.")
    if len(given) > _MOST_SCENARIOS:
        raise ConfigError("scenarios", f"are {len(given):,}, and the limit is {_MOST_SCENARIOS}.")
    scenarios = {
        str(name): {str(key): each for key, each in futures.items()}
        for name, futures in given.items()
    }
    for name, futures in scenarios.items():
        for driver, future in futures.items():
            if not _is_well_formed(future):
                problem = "must be a value, a list of values, or a rate of -1 or more, such as {growth:0.02}."
                raise ConfigError(f"scenarios.{name}.{driver}", problem)
    return scenarios


def listed_periods(scenarios: Scenarios) -> int | None:
    """How many periods the scenarios' lists all cover. None if they have no list."""
    futures = [_values(future) for futures in scenarios.values() for future in futures.values()]
    return min((len(future) for future in futures if isinstance(future, list)), default=None)


def in_scenario(series: Series, name: str, futures: Mapping[str, Any], horizon: int) -> Series:
    """The series as it would be with this future in its file. Other drivers keep what the file has."""
    assert series.drivers is not None
    length = len(series.values)
    drivers = padded(series.drivers, length + horizon)
    for driver, future in futures.items():
        try:
            for position, values in _columns(series, driver, future, horizon).items():
                drivers[length:, position] = values
        except GreyexpError as error:
            raise GreyexpError(f"scenarios.{name}.{driver}: ", error, kind="scenario") from None
    return dataclasses.replace(series, drivers=drivers)


def _columns(series: Series, driver: str, future: Any, horizon: int) -> dict[int, Array]:
    assert series.drivers is not None
    given = _values(future) if isinstance(_values(future), list) else [_values(future)] * horizon
    if len(given) < horizon:
        raise GreyexpError(
            f"its list covers {len(given)} of the {horizon} periods. ",
            remedy("Add values, or set {}.", {"horizon": len(given)}),
        )
    given = given[:horizon]
    # Hydra's command line takes no spaces in a key.
    spellings = (driver, driver.replace("_", " "))
    for spelling in spellings:
        if worded := categories.columns_of(spelling, series.driver_names):
            if isinstance(future, Mapping):
                raise GreyexpError(
                    "a driver of words has no growth. Give a word, or a list of them."
                )
            return categories.as_indicators(given, worded)
    names = list(map(words.fold, series.driver_names))
    position = next(
        (names.index(name) for name in map(words.fold, spellings) if name in names), None
    )
    if position is None:
        known = dict.fromkeys(map(categories.driver_of, series.driver_names))
        raise GreyexpError(f"there is no such driver. {suggest(driver, known)}")
    if odd := [value for value in given if isinstance(value, str)]:
        raise GreyexpError(f"'{odd[0]}' is no number, but this driver holds numbers. Correct it.")
    values = np.array(given, dtype=float)
    if isinstance(future, Mapping):
        values = series.drivers[len(series.values) - 1, position] * np.cumprod(1 + values)
    if not np.isfinite(values).all():
        raise GreyexpError("the values overflow. Give the growth as a share, such as 0.02 for 2%.")
    return {position: values}


def _values(future: Any) -> Any:
    """A future's value or list of values; of a growth, its rates."""
    values = future.get("growth") if isinstance(future, Mapping) else future
    return list(values) if isinstance(values, list | tuple) else values


def _is_well_formed(future: Any) -> bool:
    values = _values(future) if isinstance(_values(future), list) else [_values(future)]
    numbers = [value for value in values if isinstance(value, Real) and math.isfinite(value)]
    if isinstance(future, Mapping):
        return (
            list(future) == ["growth"]
            and 0 < len(numbers) == len(values)
            and min(map(float, numbers)) >= -1
        )
    return 0 < len(numbers) + sum(isinstance(value, str) for value in values) == len(values)
