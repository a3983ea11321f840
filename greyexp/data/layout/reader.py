"""Chooses among the ways to read a table, and refuses where it cannot be sure."""

import contextlib
import dataclasses
import shlex

from greyexp.data.config import DatasetConfig
from greyexp.data.layout.candidates import Layout, find_layouts
from greyexp.data.layout.fused import with_periods_set_apart
from greyexp.data.layout.trial import Trial, try_layout
from greyexp.data.observations import Reading, counted, few, quoted
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy

_CLOSE = 0.8  # a rival with this share of the best weight makes the table ambiguous
_WORTH_A_NOTE = 0.4
_CLEARLY_BETTER = 1.1  # what a later line of periods needs to displace one in the same direction
_MOST_NUMBERS = 0.5
_FEW_NUMBERS = 10  # in a smaller table, a title's numbers may outnumber the data
_FORMAT_KEYS = ("member", "sheet", "encoding", "delimiter", "decimal", "date_order", "header")


def read_table(table: Table, config: DatasetConfig, notes: list[str]) -> Reading:
    return conclude(weigh(table, config), table, config, notes)


def weigh(table: Table, config: DatasetConfig) -> list[Trial]:
    """The readings that could matter, the best first."""
    if not table.rows:
        raise GreyexpError("is empty.")
    if config.header:
        table = table.starting_at(config.header)
    elif config.header == 0 and table.rows[0]:
        table = dataclasses.replace(table, has_header=False)
    trials: list[Trial] = []
    layouts = find_layouts(table, config)
    if not any(layout.is_dated for layout in layouts) and (parted := with_periods_set_apart(table, config)):
        table, layouts = parted, find_layouts(parted, config)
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
    _note_other_direction(trials[0], layouts)
    return trials


def _note_other_direction(best: Trial, layouts: list[Layout]) -> None:
    """Without periods the direction is a judgement. Say so unless the other one is far behind."""
    others = [layout for layout in layouts if layout.direction != best.layout.direction]
    if not best.layout.is_dated and any(layout.evidence > _WORTH_A_NOTE * best.weight for layout in others):
        line, other = ("column", "row") if best.layout.direction == "down" else ("row", "column")
        best.notes.append(
            Note(
                f"Took each {line} for a series. ",
                remedy("{} takes each ", {"dataset.layout": others[0].direction}),
                f"{other}.",
            )
        )


def _has_sound_periods(trial: Trial) -> bool:
    return trial.layout.is_dated and trial.plausibility > 0.85


def _are_rivals(one: Layout, other: Layout) -> bool:
    """Two columns of periods give much the same series. Two directions do not, nor periods and none."""
    return one.direction != other.direction or one.is_dated != other.is_dated


def _needed(layout: Layout, best: Trial, share: float) -> float:
    return best.weight * (share if _are_rivals(layout, best.layout) else _CLEARLY_BETTER)


def conclude(trials: list[Trial], table: Table, config: DatasetConfig, notes: list[str]) -> Reading:
    """The best reading, unless it failed, leaves most numbers unexplained, or has a close rival."""
    best = trials[0]
    if isinstance(best.outcome, GreyexpError):
        raise best.outcome
    others = [trial for trial in trials[1:] if isinstance(trial.outcome, Reading)]
    rivals = [trial for trial in others if _is_threat(trial, best)]
    is_chosen = config.time or config.value
    if not is_chosen and best.explained < _MOST_NUMBERS and table.numbers.sum() >= _FEW_NUMBERS:
        problem = f"no reading is sure: the best explains only {best.explained:.0%} of the numbers."
        choices = [_choice(trial, table, config) for trial in (best, *others[:1])]
        raise GreyexpError(problem, *choices, *_choice_below(best.outcome, table, config))
    if rivals:
        choices = [_choice(trial, table, config) for trial in (best, rivals[0])]
        raise GreyexpError("can be read in two ways.", *choices)
    notes += dict.fromkeys(best.notes)
    return dataclasses.replace(best.outcome, settings={"layout": best.layout.direction})


def _is_threat(trial: Trial, best: Trial) -> bool:
    if not _are_rivals(trial.layout, best.layout):
        return False
    if _has_sound_periods(trial) and not best.layout.is_dated:
        return True  # sound periods in a part of the table are not passed over in silence
    is_fallback = (
        best.layout.is_dated and not trial.layout.is_dated and trial.layout.direction == best.layout.direction
    )
    return trial.weight >= _CLOSE * best.weight and not is_fallback


def _choice(trial: Trial, table: Table, config: DatasetConfig) -> str:
    """What a reading gives, and the command that asks for it."""
    assert isinstance(trial.outcome, Reading)
    series = trial.outcome.series
    names = few([quoted(each.name) for each in series if each.name], 2)
    points = counted(max(len(each.periods) for each in series), "point")
    order = "" if trial.layout.is_dated else "undated "
    gives = f"{len(series):,} {order}series of {points}{f' ({names})' if names else ''}"
    return Note(f" For {gives}, run `", _command(trial.layout, table, config), "`.")


def _choice_below(reading: Reading, table: Table, config: DatasetConfig) -> list[str]:
    """The numbers left over may be a table of their own under the one that was read."""
    last = max(int(each.rows.max(initial=0)) for each in reading.series)
    has_numbers = table.rows_with_numbers().tolist()
    headers = [
        row
        for at, row in enumerate(table.rows[:-1])
        if row > last and has_numbers[at + 1] and not has_numbers[at]
    ]
    if not headers:
        return []
    below = dataclasses.replace(config, header=headers[0])
    with contextlib.suppress(GreyexpError):
        if isinstance((trial := weigh(table, below)[0]).outcome, Reading):
            return [_choice(trial, table, below)]
    return []


def _command(layout: Layout, table: Table, config: DatasetConfig) -> str:
    if layout.direction == "across":
        rows = table.starting_at(config.header).rows if config.header else table.rows
        lines = [rows[position] for position in layout.time]
    else:
        lines = [index + 1 for index in layout.time]
    keys = {key: value for key in _FORMAT_KEYS if (value := getattr(config, key)) is not None}
    keys["layout"] = layout.direction
    keys["time"] = lines if len(lines) > 1 else lines[0] if lines else "none"
    start = f"greyexp {shlex.quote(config.path)} " if config.path else ""
    return Note(start, remedy("{}", {f"dataset.{key}": value for key, value in keys.items()}))
