"""What a sweep ends with: leaderboards, an experiment's own tables, and the exit status."""

import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path

from greyexp.experiments.report_config import ReportConfig
from greyexp.jobs.study import Study, StudyResult, StudyTable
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
    results: Sequence[StudyResult], study: Study | None, folder: Path, notes: Sequence[str]
) -> int:
    """Show the tables and the `notes`, write the tables to `folder`, and give the exit status."""
    runs = [result.stored for result in results]
    if study is None or study.summary != "optimizers":
        _show_leaderboards(runs, study, folder)
    if study:
        _show_study(study, results, folder)
    for note in notes:
        terminal.say(note, "yellow")
    terminal.print_failures(runs)
    shown_folder = terminal.short_path(folder)
    terminal.say()
    terminal.say(f"Files: {shown_folder}")
    terminal.say(f"Next: `greyexp report {shown_folder}` for tables and figures, or `greyexp ui`.")
    failed = [run for run in runs if run.failed]
    if not failed:
        return 0
    first = f"{failed[0].name}: {failed[0].result['failures'][0]['error']}"
    print(f"error: {len(failed)} of {len(runs)} jobs failed. {first}", file=sys.stderr)
    return 1


def write_leaderboards_by_folder(
    runs: Sequence[StoredRun], folders: Sequence[Path], common: Path
) -> None:
    """Where `hydra.sweep.dir` differs between jobs, give each folder its own jobs' leaderboards.

    `folders` has that of each run. The `common` folder above them gets the leaderboards of all.
    """
    for folder in set(folders) - {common}:
        inside = [run for run, place in zip(runs, folders, strict=True) if place == folder]
        _write_leaderboards(boards(inside), folder)


def _write_leaderboards(leaderboards: Sequence[Board], folder: Path) -> None:
    for number, board in enumerate(leaderboards, 1):
        write_table(_titled(board), folder / f"leaderboard-{number}", Style(digits=_DIGITS))


def _show_leaderboards(runs: Sequence[StoredRun], study: Study | None, folder: Path) -> None:
    outline = Outline(runs, ReportConfig.parse(config_of(runs)))
    follows_a_paper = study is not None and study.follows_a_paper
    with quietly():
        _write_leaderboards(outline.boards, folder)
        for family in outline.families:
            _show_family(outline, family, with_verdict=not follows_a_paper)
        if study is None:
            _show_across_data_sets(outline)


def _show_across_data_sets(outline: Outline) -> None:
    for section in outline.across_data_sets(str):
        _print_overview([each for each in section.exhibits if isinstance(each, ReportTable)])
        for sentence in section.sentences:
            terminal.say(sentence)


def _show_family(outline: Outline, family: Sequence[View], with_verdict: bool) -> None:
    """Show a family of leaderboards. A table over its test sizes or seeds stands in for them."""
    # The table "sensitivity" would only repeat the leaderboard's errors for each swept number.
    overview = [table for table in outline.overview(family) if table.name != "sensitivity"]
    _print_overview(overview, family[0].board.dataset)
    if overview and len(family) > 1:
        return
    for view in family:
        if not (overview and view.board.has_several_seeds):
            terminal.print_table(_titled(view.board), _DIGITS)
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


def _show_study(study: Study, results: Sequence[StudyResult], folder: Path) -> None:
    runs = [result.stored for result in results]
    for number, wanted in enumerate(study.tables, 1):
        if table := wanted.filled(results):
            notes = [wanted.note] if wanted.note else []
            _show(table, folder / f"table-{number}", notes, wanted.digits)
    if study.summary == "pooled" and (table := study.pooled(runs)):
        _show(table, folder / table.name, notes=[])
    if study.summary == "optimizers":
        from greyexp.report.optimizers import compare_optimizers

        for number, wanted in enumerate(study.tables, 1):
            if groups := _successful_jobs_by_run(wanted, results):
                table, notes = compare_optimizers(wanted.title, groups, runs, folder, number)
                _show(table, folder / f"table-{number}", notes, wanted.digits)


def _successful_jobs_by_run(
    table: StudyTable, results: Sequence[StudyResult]
) -> dict[str, list[StoredRun]]:
    groups = {}
    for run in table.runs:
        jobs = [job for name, job in results if name == run.name and not job.failed]
        if jobs:
            groups[run.name] = jobs
    return groups


def _show(table: Table, stem: Path, notes: Sequence[str], digits: int = _DIGITS) -> None:
    terminal.print_table(table, digits)
    for note in notes:
        terminal.say(note, "yellow")
    write_table(table, stem, Style(digits=digits, aligned=False))
