"""What a sweep ends with: leaderboards, an experiment's own tables, and the exit status."""

import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path

from greyexp.experiments.report_config import ReportConfig
from greyexp.jobs.study import Study
from greyexp.models.base.evidence import Table
from greyexp.report import terminal, verdict
from greyexp.report.exhibits import ReportTable
from greyexp.report.formats.typeset import Style
from greyexp.report.leaderboard import Board, boards
from greyexp.report.outline import Outline, config_of, quietly
from greyexp.report.view import View
from greyexp.report.writing import write_table
from greyexp.tracking.stored import StoredRun

_DIGITS = 5


def summarise_sweep(
    results: Sequence[tuple[str | None, StoredRun]],
    study: Study | None,
    folder: Path,
    notes: Sequence[str],
) -> int:
    """Show and write the tables, and give the exit status. A result comes with its name in the study."""
    runs = [run for _, run in results]
    if study is None or study.summary != "optimizers":
        outline = Outline(runs, ReportConfig.parse(config_of(runs)))
        with quietly():
            for position, board in enumerate(outline.boards, 1):
                write_table(
                    _titled(board), folder / f"leaderboard-{position}", Style(digits=_DIGITS)
                )
            for family in outline.families:
                _show_family(outline, family, with_verdict=not (study and study.follows_a_paper))
            for section in outline.across_data_sets(str) if study is None else ():
                _print_overview(
                    [each for each in section.exhibits if isinstance(each, ReportTable)]
                )
                for sentence in section.sentences:
                    terminal.say(sentence)
    if study:
        _summarise_study(study, results, folder)
    for note in notes:
        terminal.say(note, "yellow")
    terminal.print_failures(runs)
    terminal.say()
    terminal.say(f"Files: {terminal.short_path(folder)}")
    terminal.say(
        f"Next: `greyexp report {terminal.short_path(folder)}` for tables and figures, or `greyexp ui`."
    )
    failed = [run for run in runs if run.failed]
    if failed:
        first = f"{failed[0].name}: {failed[0].result['failures'][0]['error']}"
        print(f"error: {len(failed)} of {len(runs)} jobs failed. {first}", file=sys.stderr)
    return int(bool(failed))


def write_parts(runs: Sequence[StoredRun], folders: Sequence[Path], common: Path) -> None:
    """Where `hydra.sweep.dir` differs between jobs, give each of those folders its own jobs' leaderboards."""
    for folder in set(folders) - {common}:
        inside = [run for run, place in zip(runs, folders, strict=True) if place == folder]
        for position, board in enumerate(boards(inside), 1):
            write_table(_titled(board), folder / f"leaderboard-{position}", Style(digits=_DIGITS))


def _show_family(outline: Outline, family: Sequence[View], with_verdict: bool) -> None:
    """The leaderboards, unless a table over the test sizes or the seeds stands in their place."""
    overview = outline.overview(family)
    # The errors for each swept number are those that the leaderboard shows.
    overview = [table for table in overview if table.name != "sensitivity"]
    _print_overview(overview, family[0].board.dataset)
    for view in family:
        if not (overview and (view.board.has_several_seeds or len(family) > 1)):
            terminal.print_table(_titled(view.board), _DIGITS)
        elif len(family) > 1:
            continue
        for note in view.board.notes():
            terminal.say(note, "yellow")
        if view.findings and with_verdict:
            for sentence in [*verdict.verdict(view.findings), *verdict.advice(view.findings)]:
                terminal.say(sentence)


def _print_overview(tables: Sequence[ReportTable], dataset: str = "") -> None:
    for table in tables:
        title = f"{table.title} ({dataset})" if dataset else table.title
        terminal.print_table(dataclasses.replace(table.for_print(), title=title), _DIGITS)


def _titled(board: Board) -> Table:
    return dataclasses.replace(board.table(), title=f"Leaderboard for {board.title}")


def _summarise_study(
    study: Study, results: Sequence[tuple[str | None, StoredRun]], folder: Path
) -> None:
    for position, wanted in enumerate(study.tables, 1):
        if table := wanted.filled(results):
            _show(
                table,
                folder / f"table-{position}",
                [wanted.note] if wanted.note else [],
                wanted.digits,
            )
    if study.summary == "pooled" and (table := study.pooled([run for _, run in results])):
        _show(table, folder / table.name, [])
    if study.summary == "optimizers":
        from greyexp.report.optimizers import compare_optimizers

        for position, wanted in enumerate(study.tables, 1):
            groups = {
                listed.name: [
                    run for name, run in results if name == listed.name and not run.failed
                ]
                for listed in wanted.runs
            }
            if groups := {name: runs for name, runs in groups.items() if runs}:
                table, notes = compare_optimizers(
                    wanted.title, groups, [run for _, run in results], folder, position
                )
                _show(table, folder / f"table-{position}", notes, wanted.digits)


def _show(table: Table, stem: Path, notes: Sequence[str], digits: int = _DIGITS) -> None:
    terminal.print_table(table, digits)
    for note in notes:
        terminal.say(note, "yellow")
    write_table(table, stem, Style(digits=digits, aligned=False))
