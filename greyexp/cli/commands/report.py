"""`greyexp report`: write a paper's tables and figures from a sweep or an experiment."""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from greyexp.cli.sources import Source, file_name_for
from greyexp.config.overrides import unquote
from greyexp.errors import ConfigError
from greyexp.experiments.report_config import ReportConfig
from greyexp.report import terminal

OWN_KEYS = "report."  # the command takes key=value pairs that begin so


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Write the results section of a paper: tables and figures as HTML, LaTeX, Word and Excel. "
        "report.proposed=MODEL sets that model against the others, report.digits=N and "
        "report.font=NAME set the type, and report.labels.KEY=TEXT replaces any word; "
        "labels.csv lists the keys."
    )
    parser.add_argument(
        "source",
        nargs="?",
        help="a sweep's folder or an experiment's name; "
        "by default the experiment that was used last",
    )
    parser.add_argument(
        "--out",
        "-o",
        help="the folder to write to, or the page's own name if it ends in .html; "
        "by default reports/NAME, after the source's name",
    )


def run(arguments: Namespace) -> int:
    """Write the report on a folder of results, or on an experiment."""
    from greyexp.report.outline import config_of
    from greyexp.report.writing import write_report

    typed = _typed_keys(arguments.keys)
    _config({}, typed)  # a mistake is told before the runs are fetched
    with tempfile.TemporaryDirectory() as scratch:
        study = Source(arguments).for_report(Path(scratch))
        page = _page_path(arguments.out, study.title)
        config = _config(config_of(study.runs), typed)
        written = write_report(study.title, study.runs, page, config)
        for section in written.report.sections:
            if section.sentences:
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


def _page_path(out: str | None, title: str) -> Path:
    target = Path(out) if out else Path("reports", file_name_for(title) or "report")
    return target if target.suffix == ".html" else target / "report.html"


def _typed_keys(pairs: dict[str, str]) -> dict[str, Any]:
    """The report.KEY=VALUE pairs as a config. All values but `digits` are taken as text."""
    keys: dict[str, Any] = {"labels": {}}
    for full_key, text in pairs.items():
        key = full_key.removeprefix(OWN_KEYS)
        name, _, label = key.partition(".")
        value = None if text == "null" else unquote(text)
        if name == "labels" and label:
            keys["labels"][label] = value
        elif name == "labels":
            raise ConfigError(
                full_key, "takes one label at a time here: report.labels.actual=TEXT."
            )
        elif name == "digits" and text.isdecimal():
            keys[key] = int(text)
        else:
            keys[key] = value
    return keys


def _config(stored: dict[str, Any], typed: dict[str, Any]) -> ReportConfig:
    """The keys that the runs were given, overridden by those that were typed."""
    labels = {**stored.get("labels", {}), **typed["labels"]}
    try:
        return ReportConfig.parse({**stored, **typed, "labels": labels})
    except ConfigError as error:
        raise error.under("report") from None
