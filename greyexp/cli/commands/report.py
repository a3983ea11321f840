"""`greyexp report`."""

import re
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from greyexp.config.overrides import unquote
from greyexp.errors import ConfigError, GreyexpError
from greyexp.experiments.report_config import ReportConfig
from greyexp.experiments.tracking_config import experiment_from_environment
from greyexp.report import terminal
from greyexp.tracking import address
from greyexp.tracking.store import open_store
from greyexp.tracking.stored import StoredRun, from_experiment, from_folder

OWN_KEYS = "report."  # the command takes key=value pairs that begin so


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Write the results section of a paper: tables and figures as HTML, LaTeX, Word and Excel. "
        "report.proposed=MODEL sets that model against the others, report.digits=N and report.font=NAME "
        "set the type, and report.labels.KEY=TEXT replaces any word; labels.csv lists the keys."
    )
    parser.add_argument(
        "source",
        nargs="?",
        help="a sweep's folder or an experiment's name; by default the one last used",
    )
    parser.add_argument("--out", "-o", help="the folder to write to; by default reports/NAME")


def run(arguments: Namespace) -> int:
    """Write the report on a folder of results, or on an experiment."""
    from greyexp.report.outline import config_of
    from greyexp.report.writing import write_report

    typed = _typed_keys(arguments.keys)
    _config({}, typed)  # a mistake is told before the runs are fetched
    with tempfile.TemporaryDirectory() as scratch:
        title, runs = _runs(arguments, Path(scratch))
        if not runs:
            raise GreyexpError(
                f"the experiment '{title}' has no greyexp runs. Run some first, or name another."
            )
        folder = Path(
            arguments.out
            or Path("reports") / (re.sub(r"\W+", "-", title).strip("-")[-80:] or "report")
        )
        page = folder if folder.suffix == ".html" else folder / "report.html"
        written = write_report(title, runs, page, _config(config_of(runs), typed))
        for section in (section for section in written.report.sections if section.sentences):
            terminal.say(written.words(section.title), "bold")
            for sentence in section.sentences:
                terminal.say(f"  {written.words(sentence)}")
        for sentence in written.advice:
            terminal.say(sentence)
    for remark in written.remarks:
        terminal.warn(remark)
    terminal.say(f"Report: {page}")
    terminal.say(
        f"Beside it are report.tex (for {written.engine}), report.docx, report.xlsx, the figures, "
        "and each table as CSV, Markdown and LaTeX."
    )
    return 0


def _typed_keys(pairs: dict[str, str]) -> dict[str, Any]:
    """The command's report.KEY=VALUE pairs as a config. Their values are text, whatever they hold."""
    keys: dict[str, Any] = {"labels": {}}
    for key, text in pairs.items():
        name, _, label = key.removeprefix(OWN_KEYS).partition(".")
        value = None if text == "null" else unquote(text)
        if name == "labels" and label:
            keys["labels"][label] = value
        elif name == "labels":
            raise ConfigError(key, "takes one label at a time here: report.labels.actual=TEXT.")
        else:
            keys[key.removeprefix(OWN_KEYS)] = (
                int(text) if name == "digits" and text.isdecimal() else value
            )
    return keys


def _config(stored: dict[str, Any], typed: dict[str, Any]) -> ReportConfig:
    """What was typed stands over what the runs were given."""
    try:
        return ReportConfig.parse(
            {**stored, **typed, "labels": {**stored.get("labels", {}), **typed["labels"]}}
        )
    except ConfigError as error:
        raise error.under("report") from None


def _runs(arguments: Namespace, scratch: Path) -> tuple[str, list[StoredRun]]:
    """A title and the runs. A name is first tried as a folder, since an experiment's may have slashes too."""
    source = Path(arguments.source or "")
    is_folder = bool(arguments.source) and source.is_dir()
    if is_folder and (runs := from_folder(source)):
        return terminal.short_path(source.resolve()), runs
    store = open_store(address.resolve(arguments.uri, Path.cwd()))
    try:
        name = arguments.source or arguments.experiment or experiment_from_environment()
        experiment = store.must_exist().experiment(name)
    except GreyexpError as error:
        if is_folder or len(source.parts) > 1:
            advice = "Give a sweep's folder, as printed at its end, or an experiment's name"
            raise GreyexpError(f"{source} holds no results. {advice}: {error}") from None
        raise
    return experiment.name, from_experiment(store, experiment.experiment_id, scratch)
