"""Chooses among the ways to read one table, and refuses where it cannot be sure."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from greyexp.data.config import DatasetConfig
from greyexp.data.layout.candidates import WRITTEN, Layout, find_layouts
from greyexp.data.layout.fused import with_periods_set_apart
from greyexp.data.layout.ledger import read_ledger
from greyexp.data.layout.outline import with_outline_flattened
from greyexp.data.layout.roles import is_off
from greyexp.data.layout.trial import Trial, try_layout
from greyexp.data.observations import Reading
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, suggestion

_CLOSE = 0.8  # a rival with this share of the best weight makes the table ambiguous
_WORTH_A_NOTE = 0.4
_CLEARLY_BETTER = 1.1  # what a later line of periods needs to displace one in the same direction
_SOUND_PERIODS = 0.85  # the plausibility of periods that are not passed over in silence
_SOUND = 0.75  # the share explained, times the plausibility, that ends the search for a table
_MOST_NUMBERS = 0.5
_FEW_NUMBERS = 10  # in a smaller table, a title's numbers may outnumber the data
_DATED_ADVANTAGE = 4  # a few dates on a cover page do not outweigh a sheet full of undated values


@dataclass(frozen=True)
class Attempt:
    """What came of reading one table, sheet or file."""

    outcome: Reading | GreyexpError
    numbers: int = 0  # how many the reading uses, or would use but for a fault
    is_dated: bool = False
    is_sound: bool = False
    layout: Layout | None = None

    def reading(self) -> Reading:
        """The reading; the error is raised."""
        if isinstance(self.outcome, GreyexpError):
            raise self.outcome
        return self.outcome

    @property
    def outcome_kind(self) -> str | None:
        """The kind of the error, or None for a reading."""
        return (self.outcome.kind or "error") if isinstance(self.outcome, GreyexpError) else None


def best_of(attempts: Iterable[Attempt]) -> int:
    """The position of the first sound attempt, unless a larger dated one comes before it.

    Without a sound one, the dated attempt with most numbers, or else the one with most numbers.
    """
    tried = []
    for attempt in attempts:
        tried.append(attempt)
        if attempt.is_sound:
            break
    most = max(attempt.numbers for attempt in tried)
    dated = [
        position
        for position, attempt in enumerate(tried)
        if attempt.is_sound or (attempt.is_dated and _DATED_ADVANTAGE * attempt.numbers > most)
    ]
    return max(dated or range(len(tried)), key=lambda position: tried[position].numbers)


def read_table(table: Table, config: DatasetConfig) -> Attempt:
    if not is_off(config.time) and (flat := with_outline_flattened(table)):
        attempt = _read_flat(flat, replace(config, time=config.time or str(flat.first_column + 1)))
        if isinstance(attempt.outcome, Reading):
            note = Note(
                "Took the table for a pivot table's outline, and left out each group's total.",
                kind="outline",
            )
            return replace(attempt, outcome=attempt.outcome.with_notes(note))
    return _read_flat(table, config)


def _read_flat(table: Table, config: DatasetConfig) -> Attempt:
    try:
        layouts = find_layouts(table, config)
        if not any(layout.is_dated for layout in layouts) and (
            parted := with_periods_set_apart(table, config)
        ):
            table, layouts = parted, find_layouts(parted, config)
    except GreyexpError as error:
        return Attempt(error)
    best, *others = _weigh(table, layouts, config)
    numbers = round(best.explained * table.numbers.sum())
    try:
        if ledger := _may_be_ledger(best, config) and read_ledger(
            table, [best.layout, *layouts], config
        ):
            return Attempt(ledger, int(table.numbers.sum()), is_dated=True, is_sound=True)
    except GreyexpError as error:
        return Attempt(error, numbers, is_dated=True)
    outcome = _conclude(best, others, layouts, table, config)
    # Years in a text are easily taken for periods, so a fault counts only where the periods are
    # beyond doubt.
    is_dated = bool(best.layout.time) and (
        isinstance(best.outcome, Reading) or best.layout.evidence == WRITTEN
    )
    values = (
        sum(len(each.periods) for each in outcome.series) if isinstance(outcome, Reading) else 0
    )
    is_sound = best.layout.is_dated and values > 2 and best.explained * best.plausibility >= _SOUND
    return Attempt(outcome, numbers, is_dated, is_sound, best.layout)


def _weigh(table: Table, layouts: list[Layout], config: DatasetConfig) -> list[Trial]:
    """The readings that could matter, the best first."""
    trials: list[Trial] = []
    for layout in layouts:
        # No reading weighs more than the evidence for its layout, so most need not be tried.
        if trials and layout.evidence < _needed(layout, trials[0], _CLOSE):
            continue
        trial = try_layout(table, layout, config)
        is_best = not trials or trial.weight > _needed(layout, trials[0], 1.0)
        trials.insert(0 if is_best else len(trials), trial)
    # Where the rows cannot even be taken in order, a part that has periods is the one to speak of.
    if isinstance(trials[0].outcome, GreyexpError) and not trials[0].layout.is_dated:
        trials.sort(key=lambda trial: not _has_sound_periods(trial))
    return trials


def _may_be_ledger(best: Trial, config: DatasetConfig) -> bool:
    """The rows may be transactions if they are dated, and no layout makes sound series of them."""
    is_dated_down = best.layout.is_dated and not best.layout.is_across
    return is_dated_down and bool(config.resample or not _has_sound_periods(best))


def _has_sound_periods(trial: Trial) -> bool:
    return trial.layout.is_dated and trial.plausibility > _SOUND_PERIODS


def _are_rivals(one: Layout, other: Layout) -> bool:
    """Two columns of periods give much the same series. Two directions do not, nor periods and none."""
    return one.direction != other.direction or one.is_dated != other.is_dated


def _needed(layout: Layout, best: Trial, share: float) -> float:
    return best.weight * (share if _are_rivals(layout, best.layout) else _CLEARLY_BETTER)


def _conclude(
    best: Trial, others: list[Trial], layouts: list[Layout], table: Table, config: DatasetConfig
) -> Reading | GreyexpError:
    """The best reading, unless it failed, leaves most numbers unexplained, or has a close rival."""

    def offered(*choices: Layout) -> Note:
        return suggestion(*(_keys_for(layout, table, config) for layout in choices))

    if isinstance(best.outcome, GreyexpError):
        may_be_layout = best.outcome.kind in ("no_period", "no_numbers") and not config.time
        alternatives = [layout for layout in layouts if layout != best.layout and may_be_layout]
        return GreyexpError(best.outcome, offered(*alternatives))
    others = [trial for trial in others if isinstance(trial.outcome, Reading)]
    is_chosen = config.time or config.value
    if not is_chosen and best.explained < _MOST_NUMBERS and table.numbers.sum() >= _FEW_NUMBERS:
        return GreyexpError(
            f"no reading is sure: the best explains only {best.explained:.0%} of the numbers.",
            offered(best.layout, *(trial.layout for trial in others)),
            kind="unsure",
        )
    if rivals := [trial.layout for trial in others if _is_threat(trial, best)]:
        return GreyexpError(
            "can be read in two ways.", offered(best.layout, rivals[0]), kind="unsure"
        )
    # Without periods the direction is a judgement. Say so unless the other one is far behind.
    crosswise = [layout for layout in layouts if layout.direction != best.layout.direction]
    if (
        not best.layout.is_dated
        and crosswise
        and crosswise[0].evidence > _WORTH_A_NOTE * best.weight
    ):
        line = "row" if best.layout.is_across else "column"
        note = Note(f"Took each {line} for a series.", offered(crosswise[0]), kind="direction")
        return best.outcome.with_notes(note)
    return best.outcome


def _is_threat(trial: Trial, best: Trial) -> bool:
    if not _are_rivals(trial.layout, best.layout):
        return False
    if _has_sound_periods(trial) and not best.layout.is_dated:
        return True  # sound periods in a part of the table are not passed over in silence
    is_fallback = (
        best.layout.is_dated
        and not trial.layout.is_dated
        and trial.layout.direction == best.layout.direction
    )
    return trial.weight >= _CLOSE * best.weight and not is_fallback


def _keys_for(layout: Layout, table: Table, config: DatasetConfig) -> dict[str, Any]:
    lines = [table.rows[at] if layout.is_across else at + 1 for at in layout.time]
    time = lines if len(lines) > 1 else lines[0] if lines else "none"
    return config.advice(layout=layout.direction, time=time)
