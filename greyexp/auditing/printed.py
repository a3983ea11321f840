"""A paper's table as numbers: the actual values, and each model's column with its printed precision."""

import dataclasses
import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from greyexp.data import words
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.frequency import align_series
from greyexp.data.layout.reader import Attempt
from greyexp.data.layout.sheet import read_sheet
from greyexp.data.load import load_reading, selected
from greyexp.data.observations import Observations, Reading, few, quoted
from greyexp.data.periods import parse_period
from greyexp.data.series import Series
from greyexp.data.table import Table
from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base.sample import Sample
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

LEAST_TRAINING = 4  # no grey model is fitted to fewer points
MOST_PERIODS = 500  # far more than a page holds; the search grows with the square of it
MOST_COLUMNS = 100
_FINEST = 1e-8  # of a value's size: two programs that solve one equation differ by about this much
_ACTUAL = re.compile(r"\b(actual|real|raw|observ|original|true|gercek)|实际|真实|原始")
_ERROR = re.compile(r"\b(m?[ar]?pe|a?re|errors?|residuals?|deviation|hata)\b|误差|残差")
_SHARE_THAT_AGREES = 0.8  # of a column of errors, with those that its model's values give
_CHANGES_THE_VALUES = ("resample", "rebase", "percent_change", "log", "exclude")


@dataclass(frozen=True, eq=False)
class Column:
    """One model's printed values, with NaN for an empty cell."""

    name: str
    values: Array
    units: Array  # for each cell, the worth of its last printed digit
    weights: Array  # one over the unit, or zero for a cell that says nothing about the model

    @classmethod
    def of(cls, name: str, values: Array, actual: Array) -> "Column":
        """Most grey models copy the first value, so such a cell is not compared."""
        tells = np.isfinite(values)
        tells[0] &= values[0] != actual[0]
        units = np.full(len(values), np.inf)
        floor = _FINEST * np.maximum(np.abs(values[tells]), np.abs(actual).mean())
        units[tells] = np.maximum(printed_units(values[tells]), floor)
        return cls(name, values, units, 1 / units)

    @property
    def cells(self) -> int:
        """How many cells are compared."""
        return int(np.count_nonzero(self.weights))


@dataclass(frozen=True, eq=False)
class PrintedTable:
    """The actual values, their split, and the models' columns for the same periods."""

    periods: list[str]
    actual: Array
    training: Sample
    columns: list[Column]
    notes: tuple[str, ...] = ()

    @property
    def test_size(self) -> int:
        return len(self.actual) - len(self.training.y)


def printed_units(values: Array) -> Array:
    """The worth of each value's last printed digit, in a column of fixed decimals or of fixed digits.

    Zeros at the end may have been dropped, so a cell takes the precision that the column shows.
    """
    if not len(values):
        return values
    numbers = [Decimal(f"{value:.15g}").normalize() for value in values.tolist()]
    last = np.array([min(int(number.as_tuple().exponent), 0) for number in numbers])
    first = np.array([number.adjusted() for number in numbers])
    # The second finest cell speaks for the column, since the finest may be a misprint.
    decimals, digits = np.sort(-last)[-min(2, len(values))], (first - last).max()
    return 10.0 ** np.maximum(-decimals, np.minimum(first - digits, last))


def read_pasted(sheet: Table, config: DatasetConfig) -> Attempt:
    """Read a sheet as usual, or else without the means and headings that stand between its periods."""
    attempt = read_sheet(sheet, config)
    if isinstance(attempt.outcome, Reading) or not sheet.rows:
        return attempt
    turned = Table.from_rows(enumerate(map(list, sheet.columns), 1), sheet.delimiter)
    for table in (sheet, turned):
        if shorter := _without_interruptions(table):
            again = read_sheet(shorter, config)
            if isinstance(again.outcome, Reading):
                return again
    return attempt


def _without_interruptions(table: Table) -> Table | None:
    for cells in table.columns[:2]:  # the first column may say "training" and "test"
        dated = [at for at, cell in enumerate(cells) if cell.isdecimal() or parse_period(cell)]
        if 2 * len(dated) > len(cells):
            # A caption such as "In-sample" may stand between the header and the first period.
            header = [at for at in range(dated[0]) if sum(map(bool, table.row(at))) > 1]
            return table.taking([*header, *dated])
    return None


def printed_table(
    reading: Reading, config: DatasetConfig, title: str, test_size: int
) -> PrintedTable:
    """Sort the columns that were read. `config.value` names the actual values, if the reader is not to."""
    if changing := [key for key in _CHANGES_THE_VALUES if getattr(config, key)]:
        raise ConfigError(f"dataset.{changing[0]}", "would change the printed values. Remove it.")
    source = _actual_column(reading.series, config)
    alone = dataclasses.replace(reading, series=[source], notes=())
    (series,) = load_reading(alone, dataclasses.replace(config, select=()), title).series
    _check_sizes(series, test_size, len(reading.series))
    periods, actual = series.calendar.labels(len(series.values)), series.values
    others = [each for each in reading.series if each is not source]
    values = {each.name: _at_periods(each, periods, config) for each in others}
    errors = _columns_of_errors(values, actual)
    wanted = [each for each in selected(others, listed(config.select)) if each.name not in errors]
    columns = [Column.of(each.name, values[each.name], actual) for each in wanted]
    if not any(column.cells for column in columns):
        raise GreyexpError(
            f"{title}: there is no model's column beside the actual values, {quoted(source.name)}. "
            "The table needs the periods, the actual values, and a column for each model."
        )
    notes = [*reading.notes, *_remarks(source, wanted, errors)]
    if not config.value and not _ACTUAL.search(words.fold(source.name)):
        advice = remedy("{dataset.value} names another.")
        notes.append(
            Note(f"Took {quoted(source.name)} for the actual values; ", advice, kind="actual")
        )
    training = Sample(actual[: len(actual) - test_size], series.season, series.drivers)
    return PrintedTable(
        periods, actual, training, [each for each in columns if each.cells], tuple(notes)
    )


def _actual_column(series: list[Observations], config: DatasetConfig) -> Observations:
    if not config.value:
        return next((each for each in series if _ACTUAL.search(words.fold(each.name))), series[0])
    try:
        return selected(series, listed(config.value))[0]
    except GreyexpError:
        names = few([quoted(each.name) for each in series], 8)
        raise ConfigError(
            "dataset.value", f"must name the column of actual values: {names}."
        ) from None


def _check_sizes(series: Series, test_size: int, columns: int) -> None:
    length = len(series.values)
    if length > MOST_PERIODS or columns > MOST_COLUMNS:
        raise GreyexpError(
            f"the table has {length:,} periods and {columns:,} columns, and the limits of an audit are "
            f"{MOST_PERIODS} and {MOST_COLUMNS}. Give a table as a paper prints it."
        )
    if not 0 <= test_size <= length - LEAST_TRAINING:
        raise ConfigError(
            "test_size",
            f"must leave at least {LEAST_TRAINING} of the {length} actual values for training, and cannot "
            f"be {test_size}. Give the number of periods that the paper held out.",
        )


def _at_periods(column: Observations, periods: list[str], config: DatasetConfig) -> Array:
    frequency, ticks, positions = align_series(column.periods, config)
    known = dict(zip(frequency.labels(ticks), column.values[positions, 0].tolist(), strict=True))
    return np.array([known.get(period, np.nan) for period in periods])


def _columns_of_errors(columns: dict[str, Array], actual: Array) -> list[str]:
    """Those that hold the errors of a model before them. A heading helps where the numbers are off."""
    errors, models = [], list[Array]()
    for name, values in columns.items():
        known = np.isfinite(values)
        if not known.any():
            continue
        sizes, level = np.abs(values[known]), np.abs(actual[known])
        is_far = np.median(np.abs(sizes - level)) > np.median(level) / 2
        is_so_named = "%" in name or _ERROR.search(words.fold(name))
        residuals = (np.abs(model - actual)[known] for model in models)
        if (is_far and is_so_named) or any(_are_errors(sizes, each, level) for each in residuals):
            errors.append(name)
        else:
            models.append(values)
    return errors


def _are_errors(sizes: Array, residuals: Array, level: Array) -> bool:
    """Whether these are the residuals, as they are or as shares of the actual values."""
    with np.errstate(all="ignore"):
        forms = (residuals, residuals / level, 100 * residuals / level)
    # The errors were printed with few digits, and perhaps come from values with more.
    agreements = (np.isclose(sizes, form, rtol=0.02, atol=np.median(sizes) / 10) for form in forms)
    return any(each.mean() >= _SHARE_THAT_AGREES for each in agreements)


def _remarks(actual: Observations, models: list[Observations], errors: list[str]) -> list[str]:
    remarks: list[str] = []
    if errors:
        remarks.append(Note(f"Passed over the columns of errors: {few(errors, 8)}.", kind="errors"))
    if unread := [each.name for each in models if each.faults]:
        remarks.append(
            Note(f"Passed over cells that hold no number, in {few(unread)}.", kind="unread")
        )
    if np.isnan(actual.values[:, 0]).any():
        remarks.append(Note("Passed over the periods without an actual value.", kind="no_actual"))
    return remarks
