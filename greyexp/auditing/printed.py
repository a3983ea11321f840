"""A paper's table as numbers: the actual values, and each model's column with its precision."""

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
# The headings of actual values and of errors, in English, Turkish and Chinese.
_ACTUAL = re.compile(r"\b(actual|real|raw|observ|original|true|gercek)|实际|真实|原始")
_ERROR = re.compile(r"\b(m?[ar]?pe|a?re|errors?|residuals?|deviation|hata)\b|误差|残差")
_SHARE_THAT_AGREES = 0.8  # of a column of errors, with those that its model's values give
_MOST_NAMES = 8  # of columns, in a message
# The keys of `dataset` that an audit refuses.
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
        """The column with these printed values, beside the `actual` ones."""
        compared = np.isfinite(values)
        if values[0] == actual[0]:  # most grey models copy it, so it says nothing about them
            compared[0] = False
        finest = _FINEST * np.maximum(np.abs(values[compared]), np.abs(actual).mean())
        units = np.full(len(values), np.inf)
        units[compared] = np.maximum(printed_units(values[compared]), finest)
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
        """How many periods were held out."""
        return len(self.actual) - len(self.training.y)

    @property
    def scored_training(self) -> slice:
        """The training periods that count in an error. As in a job, the first does not."""
        return slice(1, len(self.training.y))

    @property
    def test(self) -> slice:
        """The periods that were held out."""
        return slice(len(self.training.y), None)


def printed_units(values: Array) -> Array:
    """The worth of each value's last printed digit, such as 0.01 for 8.25.

    A column has a fixed number of decimals or of significant digits. Zeros at the end may have been
    dropped, so a cell takes the precision that the column shows: 9.5 beside 8.25 stands for 9.50.
    """
    if not len(values):
        return values
    numbers = [Decimal(f"{value:.15g}").normalize() for value in values.tolist()]
    # The powers of ten of each number's first and last digit.
    first = np.array([number.adjusted() for number in numbers])
    last = np.array([min(int(number.as_tuple().exponent), 0) for number in numbers])
    # The second finest cell speaks for the column, since the finest may be a misprint.
    finest_first = np.sort(last)
    with_fixed_decimals = finest_first[1] if len(values) > 1 else finest_first[0]
    with_fixed_digits = np.minimum(first - (first - last).max(), last)
    return 10.0 ** np.maximum(with_fixed_decimals, with_fixed_digits)


def read_pasted(sheet: Table, config: DatasetConfig) -> Attempt:
    """Read a sheet as usual, or else without the means and headings between its periods."""
    attempt = read_sheet(sheet, config)
    if isinstance(attempt.outcome, Reading) or not sheet.rows:
        return attempt
    transposed = Table.from_rows(enumerate(map(list, sheet.columns), 1), sheet.delimiter)
    for table in (sheet, transposed):
        shorter = _header_and_periods(table)
        if shorter:
            again = read_sheet(shorter, config)
            if isinstance(again.outcome, Reading):
                return again
    return attempt


def _header_and_periods(table: Table) -> Table | None:
    """Only those rows of the table; None if neither of its first columns holds mostly periods."""
    for cells in table.columns[:2]:  # the first column may say "training" and "test"
        dated = [row for row, cell in enumerate(cells) if cell.isdecimal() or parse_period(cell)]
        if 2 * len(dated) > len(cells):
            # A row with one cell is a caption, such as "In-sample", and no part of the header.
            header = [row for row in range(dated[0]) if sum(map(bool, table.row(row))) > 1]
            return table.taking([*header, *dated])
    return None


def printed_table(
    reading: Reading, config: DatasetConfig, title: str, test_size: int
) -> PrintedTable:
    """Sort the columns that were read into actual values, models' values, and errors to pass over.

    `config.value` may name the actual values, and `config.select` the models' columns.
    """
    for key in _CHANGES_THE_VALUES:
        if getattr(config, key):
            raise ConfigError(f"dataset.{key}", "would change the printed values. Remove it.")
    source = _actual_column(reading.series, config)
    alone = dataclasses.replace(reading, series=[source], notes=())
    (series,) = load_reading(alone, dataclasses.replace(config, select=()), title).series
    _check_sizes(series, test_size, len(reading.series))
    actual = series.values
    periods = series.calendar.labels(len(actual))

    others = [each for each in reading.series if each is not source]
    values = {each.name: _at_periods(each, periods, config) for each in others}
    errors = _columns_of_errors(values, actual)
    wanted = [each for each in selected(others, listed(config.select)) if each.name not in errors]
    columns = [Column.of(each.name, values[each.name], actual) for each in wanted]
    columns = [column for column in columns if column.cells]
    if not columns:
        raise GreyexpError(
            f"{title}: there is no model's column beside the actual values, {quoted(source.name)}. "
            "The table needs the periods, the actual values, and a column for each model."
        )

    notes = [*reading.notes, *_passed_over(source, wanted, errors)]
    if not config.value and not _is_named_actual(source):
        guess = f"Took {quoted(source.name)} for the actual values; "
        notes.append(Note(guess, remedy("{dataset.value} names another."), kind="actual"))
    training = Sample(actual[: len(actual) - test_size], series.season, series.drivers)
    return PrintedTable(periods, actual, training, columns, tuple(notes))


def _is_named_actual(column: Observations) -> bool:
    return _ACTUAL.search(words.fold(column.name)) is not None


def _actual_column(series: list[Observations], config: DatasetConfig) -> Observations:
    """The one that the config names, or else the first with such a heading, or else the first."""
    if not config.value:
        return next(filter(_is_named_actual, series), series[0])
    try:
        return selected(series, listed(config.value))[0]
    except GreyexpError:
        names = few([quoted(each.name) for each in series], _MOST_NAMES)
        raise ConfigError(
            "dataset.value", f"must name the column of actual values: {names}."
        ) from None


def _check_sizes(series: Series, test_size: int, columns: int) -> None:
    length = len(series.values)
    if length > MOST_PERIODS or columns > MOST_COLUMNS:
        raise GreyexpError(
            f"the table has {length:,} periods and {columns:,} columns, and the limits of an audit "
            f"are {MOST_PERIODS} and {MOST_COLUMNS}. Give a table as a paper prints it."
        )
    if not 0 <= test_size <= length - LEAST_TRAINING:
        raise ConfigError(
            "test_size",
            f"must leave at least {LEAST_TRAINING} of the {length} actual values for training, "
            f"and cannot be {test_size}. Give the number of periods that the paper held out.",
        )


def _at_periods(column: Observations, periods: list[str], config: DatasetConfig) -> Array:
    """The column's value in each of these periods, or NaN."""
    frequency, ticks, positions = align_series(column.periods, config)
    known = dict(zip(frequency.labels(ticks), column.values[positions, 0].tolist(), strict=True))
    return np.array([known.get(period, np.nan) for period in periods])


def _columns_of_errors(columns: dict[str, Array], actual: Array) -> list[str]:
    """The names of the columns that hold the errors of a model to their left."""
    errors: list[str] = []
    models: list[Array] = []
    for name, values in columns.items():
        known = np.isfinite(values)
        if not known.any():
            continue
        sizes, level = np.abs(values[known]), np.abs(actual[known])
        # A heading is believed if the numbers are far from the actual values.
        is_far = np.median(np.abs(sizes - level)) > np.median(level) / 2
        is_named_error = "%" in name or _ERROR.search(words.fold(name))
        residuals_of_models = (np.abs(model - actual)[known] for model in models)
        agrees = any(_are_errors(sizes, residuals, level) for residuals in residuals_of_models)
        if agrees or (is_far and is_named_error):
            errors.append(name)
        else:
            models.append(values)
    return errors


def _are_errors(sizes: Array, residuals: Array, level: Array) -> bool:
    """Whether `sizes` are the residuals, as they are or as shares of the actual values."""
    with np.errstate(all="ignore"):
        forms = (residuals, residuals / level, 100 * residuals / level)
    for form in forms:
        # The errors were printed with few digits, and perhaps come from values with more.
        agrees = np.isclose(sizes, form, rtol=0.02, atol=np.median(sizes) / 10)
        if agrees.mean() >= _SHARE_THAT_AGREES:
            return True
    return False


def _passed_over(actual: Observations, models: list[Observations], errors: list[str]) -> list[str]:
    """Notes on the columns, cells and periods that the audit leaves out."""
    notes: list[str] = []
    if errors:
        names = few(errors, _MOST_NAMES)
        notes.append(Note(f"Passed over the columns of errors: {names}.", kind="errors"))
    unread = [model.name for model in models if model.faults]
    if unread:
        names = few(unread)
        notes.append(Note(f"Passed over cells that hold no number, in {names}.", kind="unread"))
    if np.isnan(actual.values[:, 0]).any():
        notes.append(Note("Passed over the periods without an actual value.", kind="no_actual"))
    return notes
