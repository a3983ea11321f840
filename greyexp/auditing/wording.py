"""An audit as tables and sentences, which state facts about numbers and none about authors.

The section below goes into docs/reference.md.

Files of an audit
-----------------
`audit.md` holds what the screen shows. `audit.csv` has a row for each model's column, with these
fields. The exit status is 0 whatever is found.

column
    The heading.
overrides
    What reproduces the column. It is empty without a match.
largest_difference
    Between the column and its match, a misprint aside. Without a match, it is that of the nearest
    model.
train_mape, test_mape
    In percent, from the printed values. The first period is not scored, so a paper that counts it
    prints a lower training error.
tuned_test_mape
    The test error of the same model with its numbers tuned on the training data alone, by the
    default swarm and the MAPE.
best_for
    `training`, `training and test` or `unclear`. It is empty without a match, and if the model has
    nothing to tune.
"""

import math
from pathlib import Path

from greyexp.auditing.findings import Finding, Findings, Mapes
from greyexp.models.base.evidence import Cell, Table
from greyexp.report.formats import plain_text
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.text import count, listed, plain, show
from greyexp.tracking.files import write_csv, write_text

HEADER = (
    "column",
    "overrides",
    "largest_difference",
    "train_mape",
    "test_mape",
    "tuned_test_mape",
    "best_for",
)
CAUTION = (
    "These are facts about the printed numbers. "
    "They do not show how the authors chose their parameters."
)
DIGITS = 4  # of the errors in a table
_BEST_FOR = {
    "training": "The parameters are the best for the training periods, or within 1% of that error.",
    "training and test": "The parameters are the best only when the test periods count too.",
    "unclear": (
        "The parameters are not clearly the best, "
        "for the training periods or with the test periods."
    ),
}


def audit_rows(findings: Findings) -> Table:
    """The content of audit.csv."""
    rows = tuple(
        (
            each.column,
            each.overrides,
            each.largest_difference,
            each.mapes.train,
            each.mapes.test,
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
    header = ("column", "overrides", "largest difference")
    return Table("matches", "What reproduces each column", header, rows)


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
    table = findings.table
    training = table.periods[: len(table.training.y)]
    test = table.periods[table.test]
    on_test = f"the test is {_span(test)}" if test else "there is no test"
    columns = count(len(findings.columns), "column")
    return f"{columns}. Training is {_span(training)}, and {on_test}."


def paragraphs(findings: Findings) -> list[str]:
    """What the tables do not show: one for each such column, and for each baseline that wins."""
    texts = []
    for finding in findings.columns:
        sentences = _on_match(finding) if finding.overrides else _on_no_match(finding)
        if sentences:
            texts.append(f"{plain(finding.column)}: {' '.join(sentences)}")
    for name, baseline in findings.baselines.items():
        worse = [plain(each.column) for each in findings.columns if each.mapes.test > baseline.test]
        if worse:
            mape = _percent(baseline.test)
            texts.append(f"The test MAPE of {name}, {mape}, is below that of {listed(worse)}.")
    return texts


def write_audit(findings: Findings, title: str, folder: Path) -> None:
    """audit.csv for scripts, and audit.md with all that the screen shows."""
    rows = audit_rows(findings)
    write_csv(folder / "audit.csv", rows.columns, rows.rows)

    opening = [f"{title}: {split_sentence(findings)}", *findings.table.notes]
    blocks = [plain_text.escaped(text) for text in opening]
    style = Style(digits=DIGITS, aligned=False)
    for table in (matches_table(findings), errors_table(findings)):
        blocks.append(plain_text.markdown(typeset(table, style)).strip())
    blocks += [plain_text.escaped(text) for text in paragraphs(findings)]
    blocks.append(CAUTION)
    write_text(folder / "audit.md", "\n\n".join(blocks) + "\n")


def _on_no_match(finding: Finding) -> list[str]:
    if finding.has_too_few_cells:
        return [
            "It has too few values to tell models apart.",
            f"One that gives them is {finding.nearest}.",
        ]
    sentences = ["No grey model that was tried reproduces it."]
    if finding.nearest:
        difference = show(finding.largest_difference, 2)
        sentences.append(f"The nearest is {finding.nearest}, off by up to {difference}.")
    return sentences


def _on_match(finding: Finding) -> list[str]:
    sentences = []
    printed = _in_words(finding.mapes)
    cell = finding.misprint
    if cell is not None:
        sentences.append(
            f"The cell for {cell.period} reads {cell.printed:.15g}, where the model gives "
            f"{cell.modelled:.15g}. All other cells agree."
        )
        mended = _in_words(cell.mapes)
        if mended != printed:
            sentences.append(f"With the model's value there, the MAPE is {mended}.")
    if finding.tuned_keys:
        sentences.append(_BEST_FOR[finding.best_for])
        tuned = _in_words(finding.tuned)
        if finding.best_for != "training" and tuned:
            sentences.append(
                f"With {listed(finding.tuned_keys)} tuned on the training periods alone, "
                f"the MAPE is {tuned}. The column has {printed}."
            )
    return sentences


def _in_words(mapes: Mapes) -> str:
    """Such as "1.2% in training and 3.4% on the test"; empty if neither is known."""
    parts = []
    if math.isfinite(mapes.train):
        parts.append(f"{_percent(mapes.train)} in training")
    if math.isfinite(mapes.test):
        parts.append(f"{_percent(mapes.test)} on the test")
    return " and ".join(parts)


def _percent(value: float) -> str:
    return f"{show(value, 3)}%"


def _span(periods: list[str]) -> str:
    return periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"
