"""Finds the rows of a table that are sums of other rows, allowing for rounding.

Trying every subset is out of reach, so three cheap searches propose sums, and one test judges them
all: the row must match its parts in every period, and too closely for that to be chance.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.numerics.mint import Sum

Rows = NDArray[np.intp]

# Tables of up to so many rows get the searches whose time grows with the square of that.
_SMALL_TABLE = 200
_FEWEST_PERIODS = 3  # in fewer, a search proposes mostly chance matches
_MOST_LEVELS = 8  # of subtotals
# A sum may miss its parts by this share of its size, beside what rounding explains.
_TOLERANCE = 1e-4
_TOLERANCE_IF_NAMED = 5e-3
_ROUNDING_ERROR = 4 / np.sqrt(12)  # four standard deviations, in units of the last digit
_DECIMALS = range(6, -7, -1)  # from millionths to millions
_PERIODS_FOR_DIGITS = 24  # the latest values, which show how a row was rounded
_FLOAT_NOISE = 1e-12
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
        # Once subtotals are out of the way, the parts of the next level stand side by side.
        for _ in range(_MOST_LEVELS):
            count_before = len(search.found)
            search.search_once()
            if len(search.found) == count_before:
                break
    return [Sum(whole, search.leaves(parts)) for whole, parts in sorted(search.found.items())]


class _Search:
    """The sums found so far. The searches look only at the rows that are not among them."""

    def __init__(self, table: Array, called_totals: set[int]) -> None:
        self.table = table
        self.called_totals = called_totals
        self.found: dict[int, tuple[int, ...]] = {}  # the parts, by the row of their sum
        self._last_digits = _last_digits(table)

    def search_once(self) -> None:
        """Run the three searches. They are generators, so they see each sum once it is kept."""
        tables = _without_unknowns(self.table)
        for propose in (self._grand_totals, self._runs, self._regressions):
            for table in tables:
                for candidate in propose(table):
                    self.consider(candidate, is_named=False)

    def consider(self, candidate: Sum, is_named: bool) -> None:
        """Keep a proposed sum if the numbers bear it out."""
        whole, parts = candidate.whole, self.leaves(candidate.parts)
        if whole in self.found or whole in parts:
            return
        if self._holds(whole, list(parts), is_named):
            self.found[whole] = parts

    def leaves(self, parts: tuple[int, ...]) -> tuple[int, ...]:
        """The parts, with each that is a sum replaced by its own parts."""
        if self.found.keys().isdisjoint(parts):
            return parts
        nested = [self.leaves(self.found[part]) if part in self.found else [part] for part in parts]
        return tuple(sorted(itertools.chain.from_iterable(nested)))

    def _grand_totals(self, table: Array) -> Iterator[Sum]:
        """A grand total, wherever it stands, is half the sum of all the rows."""
        rows = self._remaining_rows()
        gaps = np.abs(2 * table[rows] - table[rows].sum(axis=0)).sum(axis=1)
        wholes = [int(rows[gaps.argmin()])]
        unexplained_totals = self.called_totals - self.found.keys()
        if unexplained_totals:
            wholes.append(min(unexplained_totals))
        for whole in wholes:
            yield Sum(whole, tuple(rows[rows != whole].tolist()))

    def _runs(self, table: Array) -> Iterator[Sum]:
        """Sums of rows that follow one another, with the closest match first."""
        rows = self._remaining_rows()
        values = table[rows]
        # The rows from i up to j add up to running[j] - running[i].
        running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
        wholes, starts, stops = _likely_runs(values.mean(axis=1), running.mean(axis=1))

        gaps = np.abs(running[stops] - running[starts] - values[wholes]).max(axis=1)
        rounding = _ROUNDING_ERROR * np.sqrt(stops - starts + 1) * self._last_digits[rows[wholes]]
        sizes = np.abs(values).max(axis=1)[wholes]
        allowed = np.maximum(rounding, _TOLERANCE_IF_NAMED * sizes)
        close = np.flatnonzero((gaps <= allowed) & (2 * gaps < sizes))
        for run in close[np.argsort(gaps[close], kind="stable")]:
            yield Sum(int(rows[wholes[run]]), tuple(rows[starts[run] : stops[run]].tolist()))

    def _regressions(self, table: Array) -> Iterator[Sum]:
        """Sums of any rows of a small table, as far as it has more periods than parts.

        Rows are taken from the smallest up. One that the earlier rows explain is regressed on them.
        """
        rows, periods = self._remaining_rows(), table.shape[1]
        if len(rows) > _SMALL_TABLE:
            return
        parts: list[int] = []
        basis = np.empty((0, periods))  # orthonormal rows that span the parts (Gram–Schmidt)
        smallest_first = rows[np.argsort(np.abs(table[rows]).sum(axis=1), kind="stable")]
        for row in smallest_first.tolist():
            values = table[row]
            residuals = values - (basis @ values) @ basis
            rounding = np.sqrt(len(parts) + 1) * self._last_digits[row]
            if parts and _rms(residuals) <= max(rounding, _TOLERANCE * _rms(values)):
                weights = np.rint(np.linalg.lstsq(table[parts].T, values)[0])
                candidate = _as_sum([*parts, row], np.append(weights, -1))
                if candidate is not None:
                    yield candidate
            is_independent = _rms(residuals) > 1e-9 * _rms(values)
            if is_independent and row not in self.found and len(parts) < periods - 1:
                parts.append(row)
                basis = np.vstack([basis, residuals / np.linalg.norm(residuals)])

    def _remaining_rows(self) -> Rows:
        return np.setdiff1d(np.arange(len(self.table)), list(self.found)).astype(np.intp)

    def _holds(self, whole: int, parts: list[int], is_named: bool) -> bool:
        """Whether a row matches its parts in every period, and too closely to be chance."""
        values, terms = self.table[whole], self.table[parts]
        known = ~np.isnan(values) & ~np.isnan(terms).any(axis=0)
        nonzero_parts = np.count_nonzero(terms[:, known].any(axis=1))
        if not known.any() or (not is_named and nonzero_parts < 2):
            return False
        gaps = np.abs(values - terms.sum(axis=0))[known]
        values = values[known]

        digit, digits = self._last_digits[whole], self._last_digits[parts]
        worst_rounding = (digit + digits.sum()) / 2
        likely_rounding = _ROUNDING_ERROR * np.sqrt(digit**2 + digits @ digits)
        rounding = min(worst_rounding, likely_rounding) * (1 + _TOLERANCE)
        share = _TOLERANCE_IF_NAMED if is_named or whole in self.called_totals else _TOLERANCE
        if (gaps > np.maximum(rounding, share * np.abs(values))).any():
            return False

        trials = len(self.table) * min(len(self.table), _SMALL_TABLE)
        return is_named or _log_odds(values, 2 * gaps.max() + digit) > np.log(_ODDS * trials)


def _likely_runs(means: Array, running_means: Array) -> tuple[Rows, Rows, Rows]:
    """Rows, and the starts and stops of the runs whose means add up most nearly to theirs."""
    count = len(means)
    rows = np.arange(count)
    if count <= _SMALL_TABLE:
        # For each row, a run from every start.
        wholes, starts = np.repeat(rows, count), np.tile(rows, count)
        stops = _nearest(running_means, running_means[starts] + means[wholes])
    else:
        # For each row, the run just above it and the run just below it.
        wholes = np.tile(rows, 2)
        starts = np.concatenate([_nearest(running_means, running_means[:-1] - means), rows + 1])
        stops = np.concatenate([rows, _nearest(running_means, running_means[1:] + means)])
    is_outside_its_run = (wholes < starts) | (wholes >= stops)
    possible = (stops - starts > 1) & is_outside_its_run
    return wholes[possible], starts[possible], stops[possible]


def _without_unknowns(table: Array) -> list[Array]:
    """Tables to search in: the periods that all rows have, and all periods with zeros for NaN."""
    complete = ~np.isnan(table).any(axis=0)
    if complete.all():
        return [table]
    if complete.sum() < _FEWEST_PERIODS:
        return [np.nan_to_num(table)]
    return [table[:, complete], np.nan_to_num(table)]


def _log_odds(values: Array, width: float) -> float:
    """The log of the odds against unrelated rows following these values to within `width`.

    They would have to meet the level, the slope and then each turn. A smooth row has few to meet.
    """
    changes, turns = np.diff(values), np.diff(values, 2)
    if not changes.any():
        return 0.0
    turn_size = min(_rms(changes), _rms(turns)) if turns.any() else 0
    sizes = np.array([_rms(values), _rms(changes), turn_size])
    level, slope, turn = np.log(np.maximum(2 * sizes / width, 1))
    return float(level + slope + (np.count_nonzero(changes) - 1) * turn)


def _last_digits(table: Array) -> Array:
    """For each row, the power of ten that it was rounded to, or next to nothing if it was not."""
    values = np.nan_to_num(table[:, -_PERIODS_FOR_DIGITS:])
    largest = np.abs(values).max(axis=1)
    digits = _FLOAT_NOISE * largest
    for decimals in _DECIMALS:
        with np.errstate(all="ignore"):
            scaled = values * 10.0**decimals
            is_whole = np.abs(scaled - np.rint(scaled)) <= _FLOAT_NOISE * np.abs(scaled)
        digits = np.where(is_whole.all(axis=1) & values.any(axis=1), 10.0**-decimals, digits)
    # A row of nothing but 100s was not rounded to hundreds.
    return np.minimum(digits, np.maximum(1, 0.01 * largest))


def _nearest(values: Array, wanted: Array) -> Rows:
    """For each wanted number, the position of the value that is closest to it."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    midpoints = (ordered[1:] + ordered[:-1]) / 2
    return order[np.searchsorted(midpoints, wanted)]


def _as_sum(rows: list[int], weights: Array) -> Sum | None:
    """The sum that `weights @ rows = 0` states, if it is one: a + b - c = 0 gives c = a + b."""
    if not np.isin(weights, (-1, 0, 1)).all():
        return None
    added = np.array(rows)[weights == 1].tolist()
    subtracted = np.array(rows)[weights == -1].tolist()
    # A negative part may be larger than its sum, so the sum may be on either side.
    for wholes, parts in ((subtracted, added), (added, subtracted)):
        if len(wholes) == 1 and len(parts) > 1:
            return Sum(wholes[0], tuple(sorted(parts)))
    return None


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
