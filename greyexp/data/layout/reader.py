"""Tries the ways to read one table, chooses the best, and refuses where it cannot be sure.

Each try is a `Trial`, whose weight is the product of three measures from 0 to 1: the evidence for
its layout, the share of the table's numbers that it explains, and the plausibility of its series.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greyexp.data.calendar import Period
from greyexp.data.cells import thinned
from greyexp.data.config import DatasetConfig
from greyexp.data.layout import checks, tidying
from greyexp.data.layout.across import arrange_across, periods_across
from greyexp.data.layout.arrangement import build_series
from greyexp.data.layout.candidates import FULL_EVIDENCE, Layout, find_layouts
from greyexp.data.layout.down import arrange_down, periods_down
from greyexp.data.layout.ledger import read_ledger
from greyexp.data.layout.period_line import gap_share
from greyexp.data.layout.rewrites import with_outline_flattened, with_periods_set_apart
from greyexp.data.layout.roles import is_off
from greyexp.data.observations import Observations, Reading
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, suggestion

# The plausibility of a trial.
_LEAST_PLAUSIBLE = 0.5  # odd periods at most halve the weight, as real data have gaps and repeats
_WITH_A_FAULT = 0.7  # so that a good layout with a faulty row beats a poor one that reads cleanly
_CLEARLY_PLAUSIBLE = 0.85  # periods above this are never passed over in silence
_TWO_PERIODS = 0.7  # the factor for a series that is too short to show a spacing
# One repeated period in a hundred is a typo, and leaves 0.99**6 = 0.94. One in five shows that the
# rows are no series, and leaves 0.26.
_REPEATS_POWER = 6
_SAMPLE = 30  # series whose periods are looked at

# The choice among trials, in multiples of the best weight.
_CLOSE = 0.8  # from here, a rival makes the table ambiguous
_WORTH_A_NOTE = 0.4  # from here, the other direction of an undated table is mentioned
_CLEARLY_BETTER = 1.1  # what a later line of periods needs to displace one in the same direction

_LEAST_EXPLAINED = 0.5  # the share of the numbers below which a reading is refused
_FEW_NUMBERS = 10  # in a smaller table, a title's numbers may outnumber the data
_SOUND = 0.75  # the share explained, times the plausibility, that ends the search for a table
_DATED_ADVANTAGE = 4  # dated values win against up to this many times as many undated ones


@dataclass(frozen=True)
class Attempt:
    """What came of reading one table, sheet or file."""

    outcome: Reading | GreyexpError
    numbers: int = 0  # how many the reading uses, or would use but for a fault
    is_dated: bool = False
    is_sound: bool = False  # whether it is so good that no further table need be tried
    layout: Layout | None = None

    def reading(self) -> Reading:
        """The reading. If the attempt ended in an error, that is raised."""
        if isinstance(self.outcome, GreyexpError):
            raise self.outcome
        return self.outcome

    @property
    def outcome_kind(self) -> str | None:
        """The kind of the error, or None for a reading."""
        if isinstance(self.outcome, GreyexpError):
            return self.outcome.kind or "error"
        return None


@dataclass(frozen=True)
class Trial:
    """What came of reading a table in one layout, with the measures that it is judged by."""

    layout: Layout
    explained: float  # the share of the table's numbers
    plausibility: float  # from _LEAST_PLAUSIBLE to 1
    outcome: Reading | GreyexpError

    @property
    def weight(self) -> float:
        """The evidence for the layout, times the share explained, times the plausibility."""
        return self.layout.evidence * self.explained * self.plausibility

    @property
    def has_plausible_periods(self) -> bool:
        """Whether the series are dated, with hardly a gap or a repeat."""
        return self.layout.is_dated and self.plausibility > _CLEARLY_PLAUSIBLE


def best_of(attempts: Iterable[Attempt]) -> int:
    """The position of the best attempt. Those after the first sound one are not looked at.

    The sound or dated attempt with most numbers wins, or else the one with most numbers.
    """
    tried = []
    for attempt in attempts:
        tried.append(attempt)
        if attempt.is_sound:
            break
    most = max(attempt.numbers for attempt in tried)
    # A few dates on a cover page do not outweigh a sheet full of undated values.
    preferred = [
        position
        for position, attempt in enumerate(tried)
        if attempt.is_sound or (attempt.is_dated and _DATED_ADVANTAGE * attempt.numbers > most)
    ]
    return max(preferred or range(len(tried)), key=lambda position: tried[position].numbers)


def read_table(table: Table, config: DatasetConfig) -> Attempt:
    """The series of one table in its best layout, or the reason why there are none."""
    flat = None if is_off(config.time) else with_outline_flattened(table)
    if flat:
        time = config.time or str(flat.first_column + 1)
        attempt = _read_flat(flat, replace(config, time=time))
        if isinstance(attempt.outcome, Reading):
            message = "Took the table for a pivot table's outline, and left out each group's total."
            note = Note(message, kind="outline")
            return replace(attempt, outcome=attempt.outcome.with_notes(note))
    return _read_flat(table, config)


def _read_flat(table: Table, config: DatasetConfig) -> Attempt:
    try:
        table, layouts = _table_and_layouts(table, config)
    except GreyexpError as error:
        return Attempt(error)
    best, *others = _ranked_trials(table, layouts, config)
    numbers = round(best.explained * table.numbers.sum())

    if _may_be_ledger(best, config):
        try:
            ledger = read_ledger(table, [best.layout, *layouts], config)
        except GreyexpError as error:
            return Attempt(error, numbers, is_dated=True)
        if ledger:
            return Attempt(ledger, int(table.numbers.sum()), is_dated=True, is_sound=True)

    outcome = _conclude(best, others, layouts, table, config)
    # Years in a text are easily taken for periods, so a trial that failed counts as dated only
    # where its periods are beyond doubt.
    is_trusted = isinstance(best.outcome, Reading) or best.layout.evidence == FULL_EVIDENCE
    is_dated = bool(best.layout.time) and is_trusted
    series = outcome.series if isinstance(outcome, Reading) else []
    points = sum(len(each.periods) for each in series)
    is_sound = best.layout.is_dated and points > 2 and best.explained * best.plausibility >= _SOUND
    return Attempt(outcome, numbers, is_dated, is_sound, best.layout)


def _table_and_layouts(table: Table, config: DatasetConfig) -> tuple[Table, list[Layout]]:
    """The layouts, and the table, which is rewritten if its periods are within its headings."""
    layouts = find_layouts(table, config)
    if not any(layout.is_dated for layout in layouts):
        rewritten = with_periods_set_apart(table, config)
        if rewritten:
            return rewritten, find_layouts(rewritten, config)
    return table, layouts


def _may_be_ledger(best: Trial, config: DatasetConfig) -> bool:
    """Whether dated rows may be transactions: they make poor series, or totals are asked for."""
    is_dated_down = best.layout.is_dated and not best.layout.is_across
    return is_dated_down and bool(config.resample or not best.has_plausible_periods)


def _ranked_trials(table: Table, layouts: list[Layout], config: DatasetConfig) -> list[Trial]:
    """The trials that could matter, the best first."""
    trials = [try_layout(table, layouts[0], config)]
    for layout in layouts[1:]:
        best = trials[0]
        if _are_rivals(layout, best.layout):
            to_matter, to_win = best.weight * _CLOSE, best.weight
        else:
            to_matter = to_win = best.weight * _CLEARLY_BETTER
        # No trial weighs more than the evidence for its layout, so most need not be made.
        if layout.evidence < to_matter:
            continue
        trial = try_layout(table, layout, config)
        if trial.weight > to_win:
            trials.insert(0, trial)
        else:
            trials.append(trial)
    # Where the rows cannot even be taken in order, a part that has periods is the one to speak of.
    if isinstance(trials[0].outcome, GreyexpError) and not trials[0].layout.is_dated:
        trials.sort(key=lambda trial: not trial.has_plausible_periods)
    return trials


def _are_rivals(one: Layout, other: Layout) -> bool:
    """Whether two layouts give quite different series. Two columns of periods do not."""
    return one.direction != other.direction or one.is_dated != other.is_dated


def _is_close_rival(trial: Trial, best: Trial) -> bool:
    """Whether a trial gives other series than the best, and so well that the user must choose."""
    if not _are_rivals(trial.layout, best.layout):
        return False
    if trial.has_plausible_periods and not best.layout.is_dated:
        return True  # even if those periods cover only a part of the table
    if best.layout.is_dated and trial.layout.direction == best.layout.direction:
        return False  # the trial merely ignores the periods, which is always possible
    return trial.weight >= _CLOSE * best.weight


def _conclude(
    best: Trial, others: list[Trial], layouts: list[Layout], table: Table, config: DatasetConfig
) -> Reading | GreyexpError:
    """The best reading, unless it failed, leaves most numbers unexplained, or has a close rival."""

    def offer(*choices: Layout) -> Note:
        return suggestion(*(_keys_for(layout, table, config) for layout in choices))

    if isinstance(best.outcome, GreyexpError):
        may_be_wrong_layout = best.outcome.kind in ("no_period", "no_numbers") and not config.time
        alternatives = [each for each in layouts if may_be_wrong_layout and each != best.layout]
        return GreyexpError(best.outcome, offer(*alternatives))

    others = [trial for trial in others if isinstance(trial.outcome, Reading)]
    is_chosen = config.time or config.value
    if not is_chosen and best.explained < _LEAST_EXPLAINED and table.numbers.sum() >= _FEW_NUMBERS:
        return GreyexpError(
            f"no reading is sure: the best explains only {best.explained:.0%} of the numbers.",
            offer(best.layout, *(trial.layout for trial in others)),
            kind="unsure",
        )
    for trial in others:
        if _is_close_rival(trial, best):
            choices = offer(best.layout, trial.layout)
            return GreyexpError("can be read in two ways.", choices, kind="unsure")

    # Without periods the direction is a judgement. Say so unless the other one is far behind.
    crosswise = next((each for each in layouts if each.direction != best.layout.direction), None)
    if not best.layout.is_dated and crosswise and crosswise.evidence > _WORTH_A_NOTE * best.weight:
        line = "row" if best.layout.is_across else "column"
        note = Note(f"Took each {line} for a series.", offer(crosswise), kind="direction")
        return best.outcome.with_notes(note)
    return best.outcome


def _keys_for(layout: Layout, table: Table, config: DatasetConfig) -> dict[str, Any]:
    """The config keys that choose a layout."""
    numbers = [table.rows[at] if layout.is_across else at + 1 for at in layout.time]
    if len(numbers) == 1:
        return config.advice(layout=layout.direction, time=numbers[0])
    return config.advice(layout=layout.direction, time=numbers or "none")


def try_layout(table: Table, layout: Layout, config: DatasetConfig) -> Trial:
    """Read a table in one layout, and measure the result. An error becomes the trial's outcome."""
    find_periods = periods_across if layout.is_across else periods_down
    periods: list[Period | None] = []
    try:
        periods = find_periods(table, layout.time, config)
        reading, explained = _read(table, layout, periods, config)
    except GreyexpError as error:
        if layout.is_dated:
            return Trial(layout, _share_with_period(table, periods, layout), _WITH_A_FAULT, error)
        # The user's keys may name columns, which a reading across then fails to find.
        is_irrelevant = layout.is_across and not config.layout
        explained = 0.0 if is_irrelevant else 1.0
        return Trial(layout, explained, plausibility=1.0, outcome=error)
    plausibility = _plausibility(reading.series, config) if layout.is_dated else 1.0
    return Trial(layout, explained, plausibility, reading)


def _read(
    table: Table, layout: Layout, periods: list[Period | None], config: DatasetConfig
) -> tuple[Reading, float]:
    """The reading in one layout, and the share of the table's numbers that it explains."""
    notes: list[str] = []
    if layout.is_across:
        arrangement = arrange_across(table, layout.time, periods, config)
    else:
        arrangement = arrange_down(table, layout.time, periods, config, notes)
    series, driver_names = build_series(arrangement, config, table.delimiter, notes)
    usage = arrangement.usage
    explained, left_out = checks.account_for_numbers(table, usage)
    notes += left_out
    series = tidying.join_spellings(series, notes)
    series = tidying.without_idle_periods(series, config, notes)
    notes += checks.notes_on_periods(table, layout, periods)
    notes += checks.notes_on_names(series, arrangement, config)
    reading = Reading(
        series,
        arrangement.summary,
        tuple(dict.fromkeys(notes)),
        driver_names=driver_names,
        layout=arrangement.kind,
        settings={"layout": layout.direction},
        cells=(table.extent(usage.header_rows, usage.rows),),
    )
    return reading, explained


def _share_with_period(table: Table, periods: list[Period | None], layout: Layout) -> float:
    """The share of the numbers that have a period, which a layout would explain but for a fault."""
    if not (any(periods) and table.numbers.any()):
        return 1.0
    is_dated = np.array([period is not None for period in periods])
    total = table.numbers.sum()
    if layout.is_across:
        return float(table.numbers[is_dated, min(layout.time) :].sum() / total)
    return float(table.numbers[:, is_dated].sum() / total)


def _plausibility(series: list[Observations], config: DatasetConfig) -> float:
    """The mean regularity of some of the series, scaled to run from `_LEAST_PLAUSIBLE` to 1."""
    sample = [each.periods for each in thinned(series, _SAMPLE)]
    regularity = {periods: _regularity(periods, config) for periods in set(sample)}
    mean = float(np.mean([regularity[periods] for periods in sample]))
    return _LEAST_PLAUSIBLE + (1 - _LEAST_PLAUSIBLE) * mean


def _regularity(periods: tuple[Period, ...], config: DatasetConfig) -> float:
    """1 for three or more periods that come once each and without gaps, and down to 0 for less."""
    distinct = set(periods)
    if len(distinct) < 2:
        return 0.0
    # Repeats are no fault if the user says what to do with them.
    distinct_share = len(distinct) / len(periods) if config.duplicates == "refuse" else 1.0
    for_repeats = distinct_share**_REPEATS_POWER
    for_gaps = 1 - gap_share(distinct)
    for_length = _TWO_PERIODS if len(distinct) == 2 else 1.0
    return for_repeats * for_gaps * for_length
