"""The methods section. It states only what the runs' configs, records and presets say."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePath

from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import Section
from greyexp.report.leaderboard import Board
from greyexp.report.names import assignment, setting
from greyexp.report.recipes.models import models_table
from greyexp.report.text import count, listed
from greyexp.report.tidy import Run, flat, unique
from greyexp.report.words import Translate, keyed
from greyexp.tracking.record import versions

_MOST_STATEMENTS = 6  # in a paragraph
_PREPARATION_KEYS = (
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
_WINDOWS = {"expanding": "an expanding window", "sliding": "a sliding window"}


def methods_section(boards: Sequence[Board], translate: Translate) -> Section:
    """A paragraph each on the data, the protocol, the tuning and the software; and the models."""
    runs = [run for board in boards for run in board.entrants]
    tunings = [(translate(run.own_name or run.model), _tuning(run)) for run in runs if run.is_tuned]
    paragraphs = {
        "data": _paragraph(("", _data(board, translate)) for board in boards),
        "protocol": _paragraph((translate(board.dataset), _protocol(board)) for board in boards),
        "tuning": _paragraph(tunings, always_name_subjects=True),
        "software": _software(runs),
    }
    texts = [keyed(f"{key}_text", text) for key, text in paragraphs.items() if text]
    return Section("Methods", paragraphs=texts, exhibits=[models_table(runs)], anchor="methods")


def _paragraph(pairs: Iterable[tuple[str, str]], always_name_subjects: bool = False) -> str:
    """Each statement once, from pairs of a subject and a statement that begins in lower case.

    One that holds for only some of the subjects names them: "For lynx and sunspots, …".
    """
    subjects_of = defaultdict(list)
    all_subjects = set()
    for subject, statement in unique(pairs):
        subjects_of[statement].append(subject)
        all_subjects.add(subject)
    sentences = []
    for statement, subjects in subjects_of.items():
        if always_name_subjects or len(subjects) < len(all_subjects):
            sentences.append(f"For {listed(subjects)}, {statement}")
        else:
            sentences.append(statement[0].upper() + statement[1:])
    excess = len(sentences) - _MOST_STATEMENTS
    if excess > 0:
        sentences = sentences[:_MOST_STATEMENTS]
        sentences.append(f"{excess:,} more are left out here; each run's config.yaml has its own.")
    return " ".join(sentences)


def _data(board: Board, translate: Translate) -> str:
    run = board.leader
    subject = f"the data set {translate(board.dataset)}"
    if run.keys.get("dataset.path"):
        subject += f", read from {PurePath(run.keys['dataset.path']).name},"
    statement = f"{subject} has {_extent(board)} (fingerprint {run.result['fingerprint']})."
    steps = _preparation(run)
    if steps:
        statement += f" It was prepared with {listed(steps)}."
    return statement


def _extent(board: Board) -> str:
    run = board.leader
    if len(board.series) == 1:
        periods = run.rows(board.series[0]).segment("train", "test").texts("period")
        extent = f"{count(len(periods), 'value')}, from {periods[0]} to {periods[-1]}"
    else:
        extent = f"{len(board.series):,} series of {_range(board.values(run, 'points'))} values"
    seasons = board.values(run, "season")
    if seasons.max() > 1:
        extent += f", with a season of {_range(seasons)}"
    if run.keys.get("dataset.unit"):
        extent += f", in {run.keys['dataset.unit']}"
    return extent


def _range(numbers: Array) -> str:
    least, most = int(min(numbers)), int(max(numbers))
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def _preparation(run: Run) -> list[str]:
    steps = []
    for key in _PREPARATION_KEYS:
        value = run.keys.get(f"dataset.{key}")
        if value and value != "refuse":  # to refuse gaps changes nothing
            steps.append(assignment(key, value))
    if run.keys.get("dataset.ends") == "zero":
        steps.append(assignment("ends", "zero"))
    return steps


def _protocol(board: Board) -> str:
    run, metric = board.leader, METRICS[board.metric].noun
    if not board.tested:
        return f"no values were held out, and models are ranked by their training {metric}."
    sentences = [_test(board)]
    if run.evaluation == "noise":
        draws, size = run.keys.get("evaluation.draws"), setting(run.keys.get("evaluation.size"))
        sentences.append(
            f"This was repeated {draws} times, with each training value multiplied by one plus "
            f"normal noise with a standard deviation of {size}."
        )
    if run.keys.get("drivers.known_in_advance") and run.keys.get("dataset.drivers"):
        sentences.append("The held-out values of the drivers were taken as known.")
    reconciled = [each.result.get("reconciled") for each in board.ranked]
    if any(reconciled):
        subject = "The forecasts" if all(reconciled) else "Where reconcile is true, the forecasts"
        sentences.append(
            f"{subject} of parts and their sums were reconciled by minimum trace (MinT) with "
            "shrinkage."
        )
    sentences.append(f"Models are ranked by their test {metric}.")
    return " ".join(sentences)


def _test(board: Board) -> str:
    run = board.leader
    if run.evaluation == "backtest":
        return _backtest(board)
    if run.evaluation == "one_step":
        return f"{_held_out(board)}, and each was forecast one step ahead before it was revealed."
    if run.evaluation in ("holdout", "noise"):
        return f"{_held_out(board)} and forecast from one origin."
    return f"the protocol was {run.result['protocol']}."


def _held_out(board: Board) -> str:
    if board.is_panel:
        return f"the end of each series ({board.leader.result['protocol']}) was held out"
    periods = board.leader.rows(board.series[0]).segment("test").texts("period")
    if len(periods) == 1:
        return f"the last value ({periods[0]}) was held out"
    return f"the last {len(periods)} values ({periods[0]} to {periods[-1]}) were held out"


def _backtest(board: Board) -> str:
    run = board.leader
    folds = int(run.rows(board.series[0], "backtest.csv").texts("fold")[-1])
    origins = count(folds, "origin")
    if board.is_panel:
        origins = f"up to {count(run.keys.get('evaluation.folds', folds), 'origin')}"
    step = count(run.keys.get("evaluation.step", 1), "period")
    window = run.keys.get("evaluation.window", "expanding")
    training = _WINDOWS.get(window, f"the last {window} values")
    return (
        f"each model was backtested: it was fitted and tuned afresh at {origins}, {step} apart, "
        f"on {training}, and forecast {count(board.test_size, 'period')} from each."
    )


def _tuning(run: Run) -> str:
    target = "on the training data"
    if run.keys.get("validation.origins"):
        origins = count(run.keys["validation.origins"], "origin")
        steps = count(run.keys["validation.steps"], "step")
        target = f"at the last {origins} within the training data, {steps} ahead"
    optimizer = run.optimizer
    if run.optimizer_source:
        optimizer += f", after {run.optimizer_source}"
    settings = _optimizer_settings(run)
    if settings:
        optimizer += f", with {listed(settings)}"
    metric = METRICS[run.result["metric"]].noun
    return (
        f"the search ranges were tuned for the best {metric} {target}. "
        f"The optimizer was {optimizer}."
    )


def _optimizer_settings(run: Run) -> list[str]:
    keys = flat(run.stored.config.get("optimizer") or {})
    if keys.get("kind") == "grid":
        return [f"each range's own step, or else {keys.get('points')} points in all"]
    settings = [
        assignment(key, value)
        for key, value in keys.items()
        if key not in ("kind", "name") and value is not None
    ]
    if "population" in keys and "iterations" in keys:
        budget = keys["population"] * keys["iterations"]
        settings.append(f"a budget of {budget:,} evaluations a fit")
    return settings


def _software(runs: Sequence[Run]) -> str:
    sentences = []
    seeds = sorted({run.seed for run in runs if run.keys})
    if seeds:
        sentences.append(_seeds(seeds))
    used = defaultdict(list)
    for run in runs:
        for package, version in _versions(run).items():
            used[package].append(version)
    if used:
        packages = [f"{package} {' or '.join(unique(found))}" for package, found in used.items()]
        sentences.append(f"The runs were made with {listed(packages)}.")
    return " ".join(sentences)


def _seeds(seeds: Sequence[int]) -> str:
    if len(seeds) == 1:
        return f"The random seed was {seeds[0]}."
    are_consecutive = seeds[-1] - seeds[0] == len(seeds) - 1
    if are_consecutive and len(seeds) > 2:
        return f"The random seeds were {seeds[0]} to {seeds[-1]}."
    return f"The random seeds were {listed([str(seed) for seed in seeds])}."


def _versions(run: Run) -> dict[str, str]:
    if run.stored.record:
        return run.stored.record.versions
    # A run that was never written was made in this very process.
    return {} if run.stored.folder.is_dir() else versions()
