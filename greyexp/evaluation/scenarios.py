"""Several futures of the drivers, as the key `scenarios` gives them.

A scenario maps drivers to their futures. A future has one of three forms:

    5 or "rain"         the same value in every period
    [120, 126, 133]     a value for each period
    {growth: 0.02}      growth from the last known value, by one rate or by a list of rates
"""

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
_FORMS = "a value, a list of values, or a rate of -1 or more, such as {growth:0.02}"


def checked_scenarios(given: Any) -> dict[str, dict[str, Any]]:
    """The user's scenarios, with all their names as text. Any of the wrong shape are refused."""
    is_mapping = isinstance(given, Mapping)
    if not is_mapping or not all(isinstance(futures, Mapping) for futures in given.values()):
        raise ConfigError("scenarios", f"must give each scenario's drivers, such as {_EXAMPLE}.")
    if len(given) > _MOST_SCENARIOS:
        raise ConfigError("scenarios", f"are {len(given):,}, and the limit is {_MOST_SCENARIOS}.")
    scenarios = {}
    for name, futures in given.items():
        scenarios[str(name)] = {str(driver): future for driver, future in futures.items()}
    for name, futures in scenarios.items():
        for driver, future in futures.items():
            if not _is_well_formed(future):
                raise ConfigError(f"scenarios.{name}.{driver}", f"must be {_FORMS}.")
    return scenarios


def listed_periods(scenarios: Scenarios) -> int | None:
    """How many periods the scenarios' lists all cover. None if they have no list."""
    lengths = []
    for futures in scenarios.values():
        for future in futures.values():
            values = _values_or_rates(future)
            if isinstance(values, list | tuple):
                lengths.append(len(values))
    return min(lengths, default=None)


def in_scenario(series: Series, name: str, futures: Mapping[str, Any], horizon: int) -> Series:
    """The series as it would be with these futures in its file. Other drivers stay as they are."""
    assert series.drivers is not None
    length = len(series.values)
    drivers = padded(series.drivers, length + horizon)
    for driver, future in futures.items():
        try:
            for column, values in _future_columns(series, driver, future, horizon).items():
                drivers[length:, column] = values
        except GreyexpError as error:
            raise GreyexpError(f"scenarios.{name}.{driver}: ", error, kind="scenario") from None
    return dataclasses.replace(series, drivers=drivers)


def _future_columns(series: Series, driver: str, future: Any, horizon: int) -> dict[int, Array]:
    """A driver's future values by column. A driver of words has a column for each indicator."""
    assert series.drivers is not None
    given = _per_period(future, horizon)
    if len(given) < horizon:
        raise GreyexpError(
            f"its list covers {len(given)} of the {horizon} periods. ",
            remedy("Add values, or set {}.", {"horizon": len(given)}),
        )
    given = given[:horizon]

    for spelling in _spellings(driver):
        indicators = categories.columns_of(spelling, series.driver_names)
        if indicators and _is_growth(future):
            raise GreyexpError("a driver of words has no growth. Give a word, or a list of them.")
        if indicators:
            return categories.as_indicators(given, indicators)

    column = _numeric_column(series, driver)
    for value in given:
        if isinstance(value, str):
            raise GreyexpError(
                f"'{value}' is no number, but this driver holds numbers. Correct it."
            )
    values = np.array(given, dtype=float)
    if _is_growth(future):
        last_known = series.drivers[len(series.values) - 1, column]
        values = last_known * np.cumprod(1 + values)
    if not np.isfinite(values).all():
        raise GreyexpError("the values overflow. Give the growth as a share, such as 0.02 for 2%.")
    return {column: values}


def _numeric_column(series: Series, driver: str) -> int:
    names = [words.fold(name) for name in series.driver_names]
    for spelling in _spellings(driver):
        if words.fold(spelling) in names:
            return names.index(words.fold(spelling))
    known = [categories.driver_of(name) for name in series.driver_names]
    raise GreyexpError(f"there is no such driver. {suggest(driver, dict.fromkeys(known))}")


def _spellings(driver: str) -> tuple[str, str]:
    # Hydra's command line takes no spaces in a key, so an underscore may stand for one.
    return driver, driver.replace("_", " ")


def _is_growth(future: Any) -> bool:
    return isinstance(future, Mapping)


def _values_or_rates(future: Any) -> Any:
    return future.get("growth") if _is_growth(future) else future


def _per_period(future: Any, periods: int) -> list[Any]:
    """A future's own list, or else its one value or rate for each of `periods`."""
    values = _values_or_rates(future)
    return list(values) if isinstance(values, list | tuple) else [values] * periods


def _is_well_formed(future: Any) -> bool:
    values = _per_period(future, periods=1)
    if not values:
        return False
    if _is_growth(future):
        are_rates = all(_is_finite_number(rate) and rate >= -1 for rate in values)
        return are_rates and list(future) == ["growth"]
    return all(_is_finite_number(value) or isinstance(value, str) for value in values)


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
