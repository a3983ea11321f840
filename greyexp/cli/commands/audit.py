"""`greyexp audit FILE test_size=N`: which grey model gives each column of a paper's table."""

import dataclasses
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from greyexp.auditing import wording
from greyexp.auditing.findings import audit_table
from greyexp.auditing.printed import printed_table, read_pasted
from greyexp.cli.app.shorthand import dataset_keys
from greyexp.config.overrides import key_of, value_of
from greyexp.data.config import DatasetConfig
from greyexp.data.files import File
from greyexp.errors import ConfigError, GreyexpError
from greyexp.report import terminal
from greyexp.report.progress_display import progress_bars

USES_STORE = False


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Check a table from a paper, with the periods, the actual values and a column for each model. For "
        "each column, find the grey model and the parameters that give it, recompute its errors, and tune "
        "the same model on the training data alone. test_size=N says how many periods were held out, and "
        "dataset.value=NAME names the actual values. The other dataset keys say how the file is read."
    )
    parser.add_argument("words", nargs="+", metavar="FILE test_size=N [dataset.KEY=VALUE]")
    parser.add_argument("--out", "-o", help="the folder to write to; by default audits/NAME")


def run(arguments: Namespace) -> int:
    """Audit the table, and write what was found."""
    config, test_size = _settings(arguments.words)
    path = Path(os.path.expanduser(str(config.path)))  # noqa: PTH111 (Path's raises on ~name.csv)
    folder = Path(arguments.out or Path("audits") / path.stem)
    if path.resolve() in [(folder / name).resolve() for name in ("audit.csv", "audit.md")]:
        raise GreyexpError(f"the audit would overwrite {path}. Give another folder with --out.")
    try:
        reading = File(path, read_cells=read_pasted).read(dataclasses.replace(config, value=()))
    except GreyexpError as error:
        raise GreyexpError(f"{path.name}: ", error) from None
    table = printed_table(reading, config, path.name, test_size)
    with progress_bars():
        findings = audit_table(table)
    wording.write_audit(findings, path.name, folder)
    terminal.say(f"{path.name}: {wording.split_sentence(findings)}")
    for note in table.notes:
        terminal.say(f"Note: {note}", "yellow")
    terminal.print_table(wording.matches_table(findings))
    terminal.print_table(wording.errors_table(findings), wording.DIGITS)
    terminal.say()
    for paragraph in wording.paragraphs(findings):
        terminal.say(paragraph)
    terminal.say(wording.CAUTION, "bold")
    terminal.say(f"Files: {folder / 'audit.csv'} and audit.md")
    return 0


def _settings(words: list[str]) -> tuple[DatasetConfig, int]:
    sizes = [
        word for word in words if "=" in word and key_of(word) in ("test_size", "dataset.test_size")
    ]
    files, keys = dataset_keys([word for word in words if word not in sizes])
    files += [keys.pop("path")] if "path" in keys else []
    if len(files) != 1:
        raise GreyexpError(
            f"audit takes one file, and {len(files)} were given. Quote a name that has spaces."
        )
    if not sizes or not value_of(sizes[-1]).isdecimal():
        problem = "must say how many of the last periods the paper held out. Add test_size=N, or 0 for none."
        raise ConfigError("test_size", problem)
    try:
        return DatasetConfig.parse({"path": files[0], **keys}), int(value_of(sizes[-1]))
    except ConfigError as error:
        raise error.under("dataset") from None
