"""The methods section. It states only what the runs' configs and records say, and what their presets cite."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from greyexp.config.registry import registered
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import ReportTable, Section, table
from greyexp.report.leaderboard import Board
from greyexp.report.names import Search, assignment, setting, symbol
from greyexp.report.text import count, listed
from greyexp.report.tidy import Run, flat, is_searched
from greyexp.report.verdict import Say
from greyexp.report.words import joined, keyed
from greyexp.tracking.record import versions

_MOST_STATEMENTS = 6  # of one kind
_MOST_SETTINGS = 10  # of one model
_PREPARATION = (
    "drivers",
    "start",
    "end",
    "resample",
    "rebase",
    "percent_change",
    "log",
    "exclude",
    "gaps",
)
_SOURCES_NOTE = keyed(
    "models_note",
    "Sources are those that the presets name, mostly as other papers cite them. Read one before you cite it.",
)


def methods(boards: Sequence[Board], say: Say) -> Section:
    runs = [run for board in boards for run in board.entrants]
    tunings = _statements(
        ((say(run.own_name or run.model), _tuning(run)) for run in runs if run.is_tuned), True
    )
    paragraphs = {
        "data": _statements(("", _data(board, say)) for board in boards),
        "protocol": _statements((say(board.dataset), _protocol(board)) for board in boards),
        "tuning": tunings,
        "software": _software(runs),
    }
    texts = [keyed(f"{key}_text", text) for key, text in paragraphs.items() if text]
    return Section("Methods", paragraphs=texts, exhibits=[_models(runs)], anchor="methods")


def _statements(pairs: Iterable[tuple[str, str]], always_named: bool = False) -> str:
    """Each statement once, after the subjects that it holds for if it does not hold for all."""
    subjects: dict[str, dict[str, None]] = {}
    for subject, statement in pairs:
        subjects.setdefault(statement, {})[subject] = None
    everything = {subject for found in subjects.values() for subject in found}
    texts = [
        f"For {listed(list(found))}, {statement}"
        if always_named or found.keys() != everything
        else statement[0].upper() + statement[1:]
        for statement, found in subjects.items()
    ]
    if (rest := len(texts) - _MOST_STATEMENTS) > 0:
        texts[_MOST_STATEMENTS:] = [
            f"{rest:,} more are left out here; each run's config.yaml has its own."
        ]
    return " ".join(texts)


def _data(board: Board, say: Say) -> str:
    run = board.runs[0]
    path, unit = run.keys.get("dataset.path"), run.keys.get("dataset.unit")
    source = f", read from {PurePath(path).name}," if path else ""
    if len(board.series) == 1:
        periods = run.rows(board.series[0]).segment("train", "test").texts("period")
        extent = f"{count(len(periods), 'value')}, from {periods[0]} to {periods[-1]}"
    else:
        extent = f"{len(board.series):,} series of {_span(board.values(run, 'points'))} values"
    if board.values(run, "season").max() > 1:
        extent += f", with a season of {_span(board.values(run, 'season'))}"
    extent += f", in {unit}" if unit else ""
    keys = {key: run.keys.get(f"dataset.{key}") for key in _PREPARATION}
    steps = [assignment(key, value) for key, value in keys.items() if value and value != "refuse"]
    steps += [assignment("ends", "zero")] * (run.keys.get("dataset.ends") == "zero")
    prepared = f" It was prepared with {listed(steps)}." if steps else ""
    fingerprint = f"(fingerprint {run.result['fingerprint']})"
    return f"the data set {say(board.dataset)}{source} has {extent} {fingerprint}.{prepared}"


def _span(numbers: Any) -> str:
    least, most = int(min(numbers)), int(max(numbers))
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def _protocol(board: Board) -> str:
    run, noun = board.runs[0], METRICS[board.metric].noun
    if not board.tested:
        return f"no values were held out, and models are ranked by their training {noun}."
    periods, kind = (
        run.rows(board.series[0]).segment("test").texts("period"),
        run.result["evaluation"],
    )
    if len(board.series) > 1:
        held_out = f"the end of each series ({run.result['protocol']}) was held out"
    elif len(periods) == 1:
        held_out = f"the last value ({periods[0]}) was held out"
    else:
        held_out = f"the last {len(periods)} values ({periods[0]} to {periods[-1]}) were held out"
    if kind == "backtest":
        test = _backtest(board, len(periods))
    elif kind == "one_step":
        test = f"{held_out}, and each was forecast one step ahead before it was revealed."
    elif kind in ("holdout", "noise"):
        test = f"{held_out} and forecast from one origin."
    else:
        test = f"the protocol was {run.result['protocol']}."
    if kind == "noise":
        draws, size = run.keys.get("evaluation.draws"), setting(run.keys.get("evaluation.size"))
        test += (
            f" This was repeated {draws} times, with each training value multiplied by one plus normal noise "
            f"with a standard deviation of {size}."
        )
    if run.keys.get("drivers.known_in_advance") and run.keys.get("dataset.drivers"):
        test += " The held-out values of the drivers were taken as known."
    reconciled = [bool(each.result.get("reconciled")) for each in board.runs]
    if any(reconciled):
        which = "The forecasts" if all(reconciled) else "Where reconcile is true, the forecasts"
        test += f" {which} of parts and their sums were reconciled by minimum trace (MinT) with shrinkage."
    return f"{test} Models are ranked by their test {noun}."


def _backtest(board: Board, steps: int) -> str:
    run = board.runs[0]
    folds = int(run.rows(board.series[0], "backtest.csv").texts("fold")[-1])
    origins = count(folds, "origin")
    if len(board.series) > 1:
        origins = f"up to {count(run.keys.get('evaluation.folds', folds), 'origin')}"
    window = run.keys.get("evaluation.window", "expanding")
    known = {"expanding": "an expanding window", "sliding": "a sliding window"}
    return (
        f"each model was backtested: it was fitted and tuned afresh at {origins}, "
        f"{count(run.keys.get('evaluation.step', 1), 'period')} apart, on "
        f"{known.get(window, f'the last {window} values')}, and forecast {count(steps, 'period')} from each."
    )


def _tuning(run: Run) -> str:
    optimizer = dict(run.stored.config.get("optimizer") or {})
    kind, _ = optimizer.pop("kind", None), optimizer.pop("name", None)
    settings = [
        assignment(key, value) for key, value in flat(optimizer).items() if value is not None
    ]
    if kind == "grid":
        settings = [f"each range's own step, or else {optimizer.get('points')} points in all"]
    elif {"population", "iterations"} <= optimizer.keys():
        settings.append(
            f"a budget of {optimizer['population'] * optimizer['iterations']:,} evaluations a fit"
        )
    target = "on the training data"
    if origins := run.keys.get("validation.origins"):
        steps = count(run.keys["validation.steps"], "step")
        target = f"at the last {count(origins, 'origin')} within the training data, {steps} ahead"
    method = run.optimizer + (f", after {run.optimizer_source}" if run.optimizer_source else "")
    method += f", with {listed(settings)}" if settings else ""
    noun = METRICS[run.result["metric"]].noun
    return f"the search ranges were tuned for the best {noun} {target}. The optimizer was {method}."


def _software(runs: Sequence[Run]) -> str:
    used: dict[str, dict[str, None]] = {}
    for run in runs:
        record = run.stored.record
        # A run that was never written was made in this very process.
        found = record.versions if record else {} if run.stored.folder.is_dir() else versions()
        for package, version in found.items():
            used.setdefault(package, {})[version] = None
    seeds = sorted({run.seed for run in runs if run.keys})
    consecutive = len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1
    spelt = f"{seeds[0]} to {seeds[-1]}" if consecutive else listed(list(map(str, seeds)))
    packages = listed([f"{package} {' or '.join(found)}" for package, found in used.items()])
    sentences = (
        [f"The random {'seed was' if len(seeds) == 1 else 'seeds were'} {spelt}."] if seeds else []
    )
    return " ".join(sentences + ([f"The runs were made with {packages}."] if used else []))


def _models(runs: Sequence[Run]) -> ReportTable:
    """A row for each model. Columns that would be empty are left out."""
    by_model: dict[str, list[Run]] = {}
    for run in runs:
        by_model.setdefault(run.own_name or run.model, []).append(run)
    rows = [_model_row(name, alike) for name, alike in by_model.items()]
    columns = {
        column: cells
        for column, *cells in zip(
            ("model", "source", "search ranges", "settings", "runs"), *rows, strict=True
        )
        if any(cells)
    }
    notes = (_SOURCES_NOTE,) if "source" in columns else ()
    return table(
        "models",
        "The models",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        notes=notes,
    )


def _model_row(name: str, runs: Sequence[Run]) -> tuple[str, ...]:
    first = runs[0]
    ranges = dict.fromkeys(
        _range(*pair) for run in runs for pair in run.keys.items() if is_searched(*pair)
    )
    values: dict[str, dict[str, None]] = {}
    for run in runs:
        swept = {key: value for key, value in run.swept.items() if not key.startswith("optimizer.")}
        bounds = {
            key: value
            for key, value in run.keys.items()
            if key.startswith("bounds.") and value is not None
        }
        for key, value in {
            **_changed(run.stored.config.get("model"), "model"),
            **bounds,
            **swept,
        }.items():
            if not is_searched(key, value):
                values.setdefault(symbol(key, value), {})[setting(value)] = None
    settings = [f"{key} = {_first(list(found), 6, ', ')}" for key, found in values.items()]
    return (
        joined(
            name, f"({first.model})" if first.own_name and first.own_name != first.model else ""
        ),
        first.facts.get("source", ""),
        _first(list(ranges), _MOST_SETTINGS, "; "),
        _first(settings, _MOST_SETTINGS, "; "),
        first.name if len(runs) == 1 else f"{first.name} and {len(runs) - 1:,} more",
    )


def _changed(model: Any, prefix: str) -> dict[str, Any]:
    """The keys of a model's config that differ from the defaults of its class."""
    if not isinstance(model, Mapping):
        return {}
    if isinstance(model.get("template"), Mapping):
        return _changed(model["template"], prefix)
    cls = registered("model").get(str(model.get("kind")))
    defaults = {field.name: field.default for field in dataclasses.fields(cls)} if cls else {}
    changed = {}
    for key, value in model.items():
        if isinstance(value, Mapping) and "name" in value:
            changed.update(_changed(value, f"{prefix}.{key}"))
        elif isinstance(value, list) and all(
            isinstance(each, Mapping) and "name" in each for each in value
        ):
            changed[f"{prefix}.{key}"] = tuple(each["name"] for each in value)
        elif key not in ("name", "kind", "presets"):
            found = flat(value, f"{prefix}.{key}").items()
            changed.update(
                {name: each for name, each in found if each not in (None, defaults.get(key))}
            )
    return changed


def _range(key: str, value: Any) -> str:
    step = value.step if isinstance(value, Search) else None
    return assignment(key, value) + (f" (grid step {step:g})" if step else "")


def _first(texts: Sequence[str], most: int, joint: str) -> str:
    return joint.join(
        [*texts[:most], *([f"and {len(texts) - most:,} more"] if len(texts) > most else [])]
    )
