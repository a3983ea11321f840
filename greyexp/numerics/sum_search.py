"""Finds the rows of a table that are sums of other rows, allowing for rounding.

Trying every subset is out of reach, so cheap searches propose sums, and one test judges them all.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.numerics.mint import Sum

Rows = NDArray[np.intp]

_SMALL = (
    200  # tables of up to so many rows get the searches whose time grows with the square of that
)
_FEWEST_PERIODS = 3  # in fewer, a search proposes mostly chance matches
_DEEPEST = 8  # levels of subtotals
# A sum may miss its parts by this share of its size, beside what rounding explains.
_SLACK = 1e-4
_SLACK_IF_NAMED = 5e-3
_ROUNDING_ERROR = 4 / np.sqrt(12)  # four standard deviations, in units of the last digit
_DECIMALS = range(6, -7, -1)
_ODDS = 100  # against chance explaining any of the matches that were tried


def find_sums(
    table: Array, named: Iterable[Sum] = (), called_totals: Iterable[int] = ()
) -> list[Sum]:
    """The sums in a table, in the order of their rows.

    Parameters
    ----------
    table : ndarray of shape (series, periods)
        With NaN for a value that is not known.
    named : iterable of Sum
        Sums that the series' names suggest. They are checked too, but a match is not put down to
        chance.
    called_totals : iterable of int
        The rows whose names say that they are sums, but not of what. Both kinds may miss by a
        little more.

    Examples
    --------
    >>> table = np.array([[110.0, 135, 121, 160], [52, 40, 71, 66], [162, 175, 193, 226]])
    >>> find_sums(table)
    [Sum(whole=2, parts=(0, 1))]
    """
    search = _Search(table, set(called_totals))
    with np.errstate(all="ignore"):
        for candidate in named:
            search.consider(candidate, is_named=True)
        for _ in range(_DEEPEST):
            # Once subtotals are out of the way, the parts of the next level stand side by side.
            before = len(search.found)
            searches = search.all_the_others, search.runs, search.regressions
            for propose, whole_table in itertools.product(searches, _without_unknowns(table)):
                for candidate in propose(whole_table):
                    search.consider(candidate, is_named=False)
            if len(search.found) == before:
                break
    return [Sum(whole, search.innermost(parts)) for whole, parts in sorted(search.found.items())]


class _Search:
    """The sums found so far. The searches look only at the rows that are not among them."""

    def __init__(self, table: Array, called_totals: set[int]) -> None:
        self.table, self.called_totals = table, called_totals
        self.found: dict[int, tuple[int, ...]] = {}
        self._units = _last_digits(table)

    def consider(self, candidate: Sum, is_named: bool) -> None:
        """Keep a proposed sum if the numbers bear it out."""
        whole, parts = candidate.whole, self.innermost(candidate.parts)
        if (
            whole not in self.found
            and whole not in parts
            and self._holds(whole, list(parts), is_named)
        ):
            self.found[whole] = parts

    def innermost(self, parts: tuple[int, ...]) -> tuple[int, ...]:
        """The parts, with each that is a sum replaced by its own."""
        if self.found.keys().isdisjoint(parts):
            return parts
        nested = (
            self.innermost(self.found[part]) if part in self.found else (part,) for part in parts
        )
        return tuple(sorted(itertools.chain.from_iterable(nested)))

    def all_the_others(self, table: Array) -> Iterator[Sum]:
        """A grand total, wherever it stands, is half the sum of all the rows."""
        rows = self._open_rows()
        gaps = np.abs(2 * table[rows] - table[rows].sum(axis=0)).sum(axis=1)
        likeliest = [int(rows[gaps.argmin()]), *sorted(self.called_totals - self.found.keys())[:1]]
        for whole in likeliest:
            yield Sum(whole, tuple(rows[rows != whole].tolist()))

    def runs(self, table: Array) -> Iterator[Sum]:
        """Sums of rows that follow one another: beside their sum, or anywhere in a small table."""
        rows = self._open_rows()
        values, count = table[rows], len(rows)
        # The rows from i up to j add up to running[j] - running[i].
        running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
        levels, own = running.mean(axis=1), np.arange(count)
        if count <= _SMALL:
            wholes, starts = np.repeat(own, count), np.tile(own, count)
            stops = _nearest(levels, levels[starts] + values.mean(axis=1)[wholes])
        else:
            wholes = np.tile(own, 2)
            starts = np.concatenate([_nearest(levels, levels[:-1] - values.mean(axis=1)), own + 1])
            stops = np.concatenate([own, _nearest(levels, levels[1:] + values.mean(axis=1))])
        possible = (stops - starts > 1) & ((wholes < starts) | (wholes >= stops))
        wholes, starts, stops = wholes[possible], starts[possible], stops[possible]
        gaps = np.abs(running[stops] - running[starts] - values[wholes]).max(axis=1)
        rounding = _ROUNDING_ERROR * np.sqrt(stops - starts + 1) * self._units[rows[wholes]]
        sizes = np.abs(values).max(axis=1)[wholes]
        close = np.flatnonzero(
            (gaps <= np.maximum(rounding, _SLACK_IF_NAMED * sizes)) & (2 * gaps < sizes)
        )
        for at in close[np.argsort(gaps[close], kind="stable")]:
            yield Sum(int(rows[wholes[at]]), tuple(rows[starts[at] : stops[at]].tolist()))

    def regressions(self, table: Array) -> Iterator[Sum]:
        """Sums of any rows of a small table, as far as it has more periods than parts.

        Rows are taken from the smallest up. One that the earlier rows explain is regressed on them.
        """
        rows, periods = self._open_rows(), table.shape[1]
        if len(rows) > _SMALL:
            return
        parts, basis = list[int](), np.empty((0, periods))
        for row in rows[np.argsort(np.abs(table[rows]).sum(axis=1), kind="stable")].tolist():
            values = table[row]
            rest = values - (basis @ values) @ basis
            rounding = np.sqrt(len(parts) + 1) * self._units[row]
            if parts and _rms(rest) <= max(rounding, _SLACK * _rms(values)):
                weights = np.rint(np.linalg.lstsq(table[parts].T, values)[0])
                if relation := _as_sum([*parts, row], np.append(weights, -1)):
                    yield relation
            if (
                row not in self.found
                and len(parts) < periods - 1
                and _rms(rest) > 1e-9 * _rms(values)
            ):
                parts.append(row)
                basis = np.vstack([basis, rest / np.linalg.norm(rest)])

    def _open_rows(self) -> Rows:
        return np.setdiff1d(np.arange(len(self.table)), list(self.found)).astype(np.intp)

    def _holds(self, whole: int, parts: list[int], is_named: bool) -> bool:
        """Whether a row matches its parts in every period, and too closely for that to be chance."""
        values, terms = self.table[whole], self.table[parts]
        known = ~np.isnan(values) & ~np.isnan(terms).any(axis=0)
        if not known.any() or (not is_named and np.count_nonzero(terms[:, known].any(axis=1)) < 2):
            return False
        values, gaps = values[known], np.abs(values - terms.sum(axis=0))[known]
        unit, units = self._units[whole], self._units[parts]
        rounding = min((unit + units.sum()) / 2, _ROUNDING_ERROR * np.sqrt(unit**2 + units @ units))
        slack = (_SLACK_IF_NAMED if is_named or whole in self.called_totals else _SLACK) * np.abs(
            values
        )
        if (gaps > np.maximum(rounding * (1 + _SLACK), slack)).any():
            return False
        trials = len(self.table) * min(len(self.table), _SMALL)
        return is_named or _log_odds(values, 2 * gaps.max() + unit) > np.log(_ODDS * trials)


def _without_unknowns(table: Array) -> list[Array]:
    """Tables to search in: the periods that all rows have, and all periods with zeros for the unknown."""
    complete = ~np.isnan(table).any(axis=0)
    if complete.all():
        return [table]
    shared = [table[:, complete]] if complete.sum() >= _FEWEST_PERIODS else []
    return [*shared, np.nan_to_num(table)]


def _log_odds(values: Array, width: float) -> float:
    """How unlikely it is that unrelated rows follow these values to within `width`.

    They would have to meet the level, then the slope, and then each turn. A smooth row has few to
    meet.
    """
    changes, turns = np.diff(values), np.diff(values, 2)
    if not changes.any():
        return 0.0
    spreads = np.array(
        [_rms(values), _rms(changes), min(_rms(changes), _rms(turns)) if turns.any() else 0]
    )
    level, slope, turn = np.log(np.maximum(2 * spreads / width, 1))
    return float(level + slope + (np.count_nonzero(changes) - 1) * turn)


def _last_digits(table: Array) -> Array:
    """For each row, the power of ten that its values were rounded to; next to nothing if they were not."""
    values = np.nan_to_num(table[:, -24:])
    units = 1e-12 * np.abs(values).max(axis=1)
    for decimals in _DECIMALS:
        with np.errstate(all="ignore"):
            scaled = values * 10.0**decimals
            is_whole = (np.abs(scaled - np.rint(scaled)) <= 1e-12 * np.abs(scaled)).all(axis=1)
        units = np.where(is_whole & values.any(axis=1), 10.0**-decimals, units)
    # A row of nothing but 100s was not rounded to hundreds.
    return np.minimum(units, np.maximum(1, 0.01 * np.abs(values).max(axis=1)))


def _nearest(levels: Array, wanted: Array) -> Rows:
    """For each wanted value, the position of the level that is closest to it."""
    order = np.argsort(levels, kind="stable")
    ordered = levels[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)]


def _as_sum(rows: list[int], weights: Array) -> Sum | None:
    """The sum that rows with these weights cancel out in. A negative part may be larger than its sum."""
    added, taken = (np.array(rows)[weights == sign].tolist() for sign in (1, -1))
    if np.abs(weights).max() <= 1:
        for one, others in ((taken, added), (added, taken)):
            if len(one) == 1 and len(others) > 1:
                return Sum(one[0], tuple(sorted(others)))
    return None


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
