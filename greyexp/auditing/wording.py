"""An audit as tables and sentences. They state facts about numbers, and none about what authors did."""

import math
from pathlib import Path

from greyexp.auditing.findings import Finding, Findings, Mapes
from greyexp.models.base.evidence import Cell, Table
from greyexp.report.formats import plain_text
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.text import count, listed, plain, show
from greyexp.tracking.files import write_csv, write_text

HEADER = (
    *("column", "overrides", "largest_difference"),
    *("train_mape", "test_mape", "tuned_test_mape", "best_for"),
)
CAUTION = "These are facts about the printed numbers. They do not show how the authors chose their parameters."
DIGITS = 4
_BEST_FOR = {
    "training": "The parameters are the best for the training periods, or within 1% of that error.",
    "training and test": "The parameters are the best only when the test periods count too.",
    "unclear": "The parameters are not clearly the best, for the training periods or with the test periods.",
}


def audit_rows(findings: Findings) -> Table:
    """The content of audit.csv."""
    rows = tuple(
        (
            each.column,
            each.overrides,
            each.largest_difference,
            *each.mapes,
            each.tuned.test,
            each.best_for,
        )
        for each in findings.columns
    )
    return Table("audit", "Audit", HEADER, rows)


def matches_table(findings: Findings) -> Table:
    """What reproduces each column, for reading."""
    rows = tuple(
        (each.column, each.overrides or "no match", show(each.largest_difference, 2))
        for each in findings.columns
    )
    return Table(
        "matches",
        "What reproduces each column",
        ("column", "overrides", "largest difference"),
        rows,
    )


def errors_table(findings: Findings) -> Table:
    """The errors of each column and of the baselines, for reading."""
    rows: list[tuple[Cell, ...]] = [
        (each.column, *each.mapes, each.tuned.test if each.best_for else "", each.best_for)
        for each in findings.columns
    ]
    rows += [(name, *mapes, "", "") for name, mapes in findings.baselines.items()]
    header = ("column", "training", "test", "test, if tuned on training", "best for")
    return Table("errors", "MAPE %", header, tuple(rows))


def split_sentence(findings: Findings) -> str:
    """Which periods are the training data and the test."""
    periods, split = findings.table.periods, len(findings.table.training.y)
    test = f"the test is {_span(periods[split:])}" if periods[split:] else "there is no test"
    return f"{count(len(findings.columns), 'column')}. Training is {_span(periods[:split])}, and {test}."


def paragraphs(findings: Findings) -> list[str]:
    """One for each column of which there is more to say than the tables show, and one on the baselines."""
    said = [(each.column, " ".join(_sentences(each))) for each in findings.columns]
    found = [f"{plain(column)}: {text}" for column, text in said if text]
    for name, baseline in findings.baselines.items():
        worse = [plain(each.column) for each in findings.columns if each.mapes.test > baseline.test]
        if worse:
            found.append(
                f"The test MAPE of {name}, {_percent(baseline.test)}, is below that of {listed(worse)}."
            )
    return found


def write_audit(findings: Findings, title: str, folder: Path) -> None:
    """audit.csv for scripts, and audit.md with all that the screen shows."""
    table = audit_rows(findings)
    write_csv(folder / "audit.csv", table.columns, table.rows)
    style = Style(digits=DIGITS, aligned=False)
    tables = [
        plain_text.markdown(typeset(make(findings), style))
        for make in (matches_table, errors_table)
    ]
    opening = [f"{title}: {split_sentence(findings)}", *findings.table.notes]
    above, below = (
        list(map(plain_text.escaped, texts)) for texts in (opening, paragraphs(findings))
    )
    write_text(
        folder / "audit.md", "\n\n".join([*above, *map(str.strip, tables), *below, CAUTION]) + "\n"
    )


def _sentences(finding: Finding) -> list[str]:
    if finding.has_too_few_cells:
        return [
            f"It has too few values to tell models apart. One that gives them is {finding.nearest}."
        ]
    if not finding.overrides:
        nearest = (
            f"The nearest is {finding.nearest}, off by up to {show(finding.largest_difference, 2)}."
        )
        return [
            "No grey model that was tried reproduces it.",
            *([nearest] if finding.nearest else []),
        ]
    sentences = []
    if cell := finding.misprint:
        sentences.append(
            f"The cell for {cell.period} reads {cell.printed:.15g}, where the model gives "
            f"{cell.modelled:.15g}. All other cells agree."
        )
        if _both(cell.mapes) != _both(finding.mapes):
            sentences.append(f"With the model's value there, the MAPE is {_both(cell.mapes)}.")
    if finding.tuned_keys:
        sentences.append(_BEST_FOR[finding.best_for])
        if finding.best_for != "training" and _both(finding.tuned):
            sentences.append(
                f"With {listed(finding.tuned_keys)} tuned on the training periods alone, the MAPE is "
                f"{_both(finding.tuned)}. The column has {_both(finding.mapes)}."
            )
    return sentences


def _both(mapes: Mapes) -> str:
    parts = zip(mapes, ("in training", "on the test"), strict=True)
    return " and ".join(
        f"{_percent(value)} {where}" for value, where in parts if math.isfinite(value)
    )


def _percent(value: float) -> str:
    return f"{show(value, 3)}%"


def _span(periods: list[str]) -> str:
    return periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"
