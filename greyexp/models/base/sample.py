"""`Sample`, the training data that a model is fitted to."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greyexp.compat.model_contract import UnpicklesWithDefaults
from greyexp.errors import GreyexpError, PointError
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array

Days = NDArray[np.int64]  # counted from 1 January 1970


class Dates(Protocol):
    """The calendar of a sample. It goes on for as many periods as are asked for."""

    def __hash__(self) -> int:
        """Calendars are keys of caches, so that work on equal ones is done once."""

    @property
    def has_occasions(self) -> bool:
        """Whether the user gave holidays or events."""

    def later(self, steps: int, evenly: bool = False) -> Self:
        """The calendar from `steps` periods later. With `evenly`, it includes skipped periods."""

    def spans(self, count: int) -> tuple[Days, Days]:
        """The first day of each of the first `count` periods, and the day after its last."""

    def holiday_days(self, count: int) -> dict[str, Days]:
        """The days of each public holiday, in and around those periods."""

    def event_days(self) -> dict[str, Days]:
        """The days of each of the user's events."""


@dataclass(eq=False, slots=True)
class Sample(UnpicklesWithDefaults):
    """The training data that `Model.estimate` is given. Treat it as read-only.

    Parameters
    ----------
    y : ndarray
        The values, oldest first.
    season : int, default 1
        The length of the main season; 1 for none.
    drivers : ndarray, optional
        A column for each driver and a row for each period, from the first of `y` to as far as they
        are known.
    offset : int, default 0
        Where ``y[0]`` stands in the user's series, for messages.
    other_seasons : tuple of int, default ()
        Further lengths at which the series may repeat, such as 168 beside 24.
    slots, excluded : ndarray, optional
        Each point's place on a calendar that skips days, and a one for each excluded period. Like
        `drivers`, they go on past `y`. They are dealt with before fitting, so a model always finds
        them None.
    driver_names : tuple of str, default ()
        The headings of the drivers' columns, where they have any.
    dates : optional
        The calendar of daily and weekly data, and of any data with holidays or events.
    signed : bool, default False
        Whether the series may go below zero even if it never has, as a negative ``bounds.lower``
        says.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import Sample
    >>> sample = Sample(np.array([3.0, 4.0, 6.0, 7.0]), season=2)
    >>> sample.window(1, 3).y
    array([4., 6.])
    """

    y: Array
    season: int = 1
    drivers: Array | None = None
    offset: int = 0
    other_seasons: tuple[int, ...] = ()
    slots: Array | None = None
    excluded: Array | None = None
    driver_names: tuple[str, ...] = ()
    dates: Dates | None = None
    signed: bool = False

    @property
    def stays_positive(self) -> bool:
        """Whether zero is a floor: the series was never below it, and is not `signed`."""
        return not self.signed and bool(self.y.min() >= 0)

    @property
    def seasons(self) -> tuple[int, ...]:
        """Every length at which the series may repeat, shortest first. There may be none."""
        return tuple(sorted({self.season, *self.other_seasons} - {1}))

    def window(self, start: int, stop: int | None = None) -> "Sample":
        """A stretch of the sample.

        Parameters
        ----------
        start : int
            The position of its first point.
        stop : int, optional
            The position after its last point. By default it reaches the end.

        Returns
        -------
        Sample
        """
        window = self.with_values(self.y[start:stop])
        window.offset += start
        window.drivers = None if self.drivers is None else self.drivers[start:]
        window.dates = None if self.dates is None else self.dates.later(start)
        return window

    def with_values(self, y: Array, seasonal: bool = True) -> "Sample":
        """The same periods and drivers with other values, such as transformed ones.

        Parameters
        ----------
        y : ndarray
            The new values.
        seasonal : bool, default True
            False where the seasons have been taken out of them.

        Returns
        -------
        Sample
        """
        return Sample(
            y,
            season=self.season if seasonal else 1,
            drivers=self.drivers,
            offset=self.offset,
            other_seasons=self.other_seasons if seasonal else (),
            driver_names=self.driver_names,
            dates=self.dates,
            signed=self.signed,
        )

    def driver_name(self, column: int) -> str:
        """What a driver is called in notes and tables.

        Parameters
        ----------
        column : int
            Its position in `drivers`.

        Returns
        -------
        str
        """
        return self.driver_names[column] if self.driver_names else f"driver {column + 1}"

    def extended(self, later: Array) -> "Sample":
        """The sample with more values at its end.

        Parameters
        ----------
        later : ndarray
            The values that follow `y`.

        Returns
        -------
        Sample
        """
        return self.with_values(np.concatenate([self.y, later]))

    def before(self, later: Array) -> Array:
        """The value that comes before each later one, which is the naive one-step prediction.

        Parameters
        ----------
        later : ndarray
            The values that follow `y`.

        Returns
        -------
        ndarray
            As long as `later`.
        """
        return np.concatenate([self.y[-1:], later[:-1]])

    def drivers_ahead(self, horizon: int) -> Array | None:
        """The drivers' rows for the sample and a forecast. Too few rows are a `GreyexpError`.

        Parameters
        ----------
        horizon : int
            How many periods past the end are needed.

        Returns
        -------
        ndarray or None
            None where there are no drivers.
        """
        if self.drivers is None:
            return None
        # The future of one driver may end before that of another.
        is_complete = ~np.isnan(self.drivers[len(self.y) :]).any(axis=1)
        known = int(is_complete.sum())
        if known < horizon:
            raise GreyexpError(
                f"a forecast of {horizon} steps needs {horizon} future rows of driver values, "
                f"and there are {known}. ",
                remedy(
                    "Add rows, shorten the horizon, "
                    "or forecast the drivers with {drivers.model=drift}."
                ),
            )
        return self.drivers[: len(self.y) + horizon]


def as_values(values: ArrayLike) -> Array:
    """A copy of a user's series as a one-dimensional array of floats, or a `GreyexpError`."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise GreyexpError(f"a series must be a sequence of numbers: {error}.") from None
    if array.ndim != 1:
        raise GreyexpError(
            f"a series must have one dimension, not {array.ndim}. For many, use fit_many."
        )
    return array


def check_finite(values: Array, offset: int) -> None:
    """Refuse the first NaN or infinity. `values` start at `offset` in the user's series."""
    non_finite = np.flatnonzero(~np.isfinite(values))
    if len(non_finite):
        first = int(non_finite[0])
        raise PointError(offset + first, f"is {values[first]}. Fill or drop it first.")
