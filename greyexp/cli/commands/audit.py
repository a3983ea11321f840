"""`greyexp audit`: find the grey model behind each column of a paper's table, and check it."""

import dataclasses
from argparse import ArgumentParser, Namespace
from pathlib import Path

from greyexp.auditing import wording
from greyexp.auditing.findings import audit_table
from greyexp.auditing.printed import printed_table, read_pasted
from greyexp.cli.dataset_words import dataset_config, one_file_and_keys, path_of
from greyexp.config.overrides import key_of, value_of
from greyexp.data.config import DatasetConfig
from greyexp.data.files import File
from greyexp.errors import ConfigError, GreyexpError
from greyexp.report import terminal
from greyexp.report.progress_display import progress_bars

USES_STORE = False

_TEST_SIZE_KEYS = ("test_size", "dataset.test_size")


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Check a table from a paper, with the periods, the actual values and a column for each "
        "model. For each column, find the grey model and the parameters that give it, recompute "
        "its errors, and tune the same model on the training data alone. test_size=N says how "
        "many periods were held out, and dataset.value=NAME names the actual values. The other "
        "dataset keys say how the file is read."
    )
    parser.add_argument(
        "words",
        nargs="+",
        metavar="FILE test_size=N [dataset.KEY=VALUE]",
        help="the file with the table, the number of periods that the paper held out, "
        "and any keys that say how the file is read",
    )
    parser.add_argument(
        "--out",
        "-o",
        help="the folder for audit.csv and audit.md; by default audits/NAME, after the file's name",
    )


def run(arguments: Namespace) -> int:
    """Audit the table, and write what was found."""
    config, test_size = _settings(arguments.words)
    path = path_of(config)
    folder = Path(arguments.out or Path("audits") / path.stem)
    if path.resolve() in [(folder / name).resolve() for name in ("audit.csv", "audit.md")]:
        raise GreyexpError(f"the audit would overwrite {path}. Give another folder with --out.")
    # `dataset.value` names the actual values, but the models' columns must be read too.
    all_columns = dataclasses.replace(config, value=())
    try:
        reading = File(path, read_cells=read_pasted).read(all_columns)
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
    """How the file is read, and the test size."""
    sizes = [word for word in words if "=" in word and key_of(word) in _TEST_SIZE_KEYS]
    file, keys = one_file_and_keys("audit", [word for word in words if word not in sizes])
    test_size = value_of(sizes[-1]) if sizes else ""
    if not test_size.isdecimal():
        raise ConfigError(
            "test_size",
            "must say how many of the last periods the paper held out. "
            "Add test_size=N, or 0 for none.",
        )
    return dataset_config({"path": file, **keys}), int(test_size)
