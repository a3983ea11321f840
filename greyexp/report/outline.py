"""Which tables and figures a report has, and in which order.

A *recipe* is a function that gives a table or a plot, or None where it does not apply. To add one,
write it under `recipes/` and name it in one of the four lists below. Its files, its sheet and its
place in each format then follow.

A report has a section for each *family*: the boards that tested the same data in the same way, but
for the test size or the amount of noise. Most families have one board.
"""

import dataclasses
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from greyexp.experiments.report_config import ReportConfig
from greyexp.report import verdict
from greyexp.report.exhibits import Exhibit, Place, Report, ReportTable, Section
from greyexp.report.leaderboard import Board, boards, failures
from greyexp.report.recipes import (
    cases,
    errors,
    fit,
    forecasts,
    grey_checks,
    methods,
    noise,
    parameters,
    seeds,
    sensitivity,
    significance,
    splits,
    values,
)
from greyexp.report.text import count
from greyexp.report.tidy import grouped, unique
from greyexp.report.view import View, check_proposed
from greyexp.report.words import Translate, joined, keyed
from greyexp.tracking.stored import StoredRun
from greyexp.version import __version__

Recipe = Callable[[View], Exhibit | None]
FamilyRecipe = Callable[[Sequence[View]], Exhibit | None]

# What the boards of a family show together. These open its section.
_FAMILY_RECIPES: list[FamilyRecipe] = [
    splits.splits_table,
    splits.splits_plot,
    noise.noise_table,
    noise.noise_plot,
]
# What a board varies besides the model. These come before its leaderboard.
_SWEEP_RECIPES: list[Recipe] = [
    sensitivity.sensitivity_plot,
    sensitivity.sensitivity_table,
    seeds.seeds_table,
    seeds.convergence_plot,
]
# A board's models side by side. These follow its leaderboard.
_MODEL_RECIPES: list[Recipe] = [
    fit.fit_plot,
    values.values_table,
    errors.errors_plot,
    parameters.parameters_table,
    parameters.equations_table,
    forecasts.future_table,
    forecasts.scenarios_table,
    forecasts.scenarios_plot,
]
# A board's details.
_APPENDIX_RECIPES: list[Recipe] = [
    grey_checks.diagnostics_table,
    grey_checks.checks_table,
    grey_checks.states_table,
    grey_checks.transitions_table,
    significance.critical_difference_plot,
    significance.by_horizon_plot,
]
# With several series or families, the other model recipes go to the appendix.
_ESSENTIAL_RECIPES: list[Recipe] = [fit.fit_plot, errors.errors_plot]

_MOST_SECTIONS = 8  # with tables and figures on the page
_MOST_DETAILED_BOARDS = 8  # in a larger family, a board gets only its leaderboard and its tests
_LONGEST_STEM = 40  # characters of a data set's name in the name of a file
_VARY_WITHIN_A_FAMILY = (
    "evaluation.name",
    "evaluation.size",
    "evaluation.draws",
    "evaluation.horizons",
)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence numpy's warnings. An undefined statistic is NaN in its table, which says enough."""
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
    ):
        yield


def config_of(runs: Sequence[StoredRun]) -> dict[str, object]:
    """The `report` keys that the runs were given. A later run's replace an earlier one's."""
    keys: dict[str, object] = {}
    labels: dict[str, object] = {}
    for run in runs:
        if run.failed:
            continue
        given = run.config.get("report") or {}
        keys.update({key: value for key, value in given.items() if value is not None})
        labels.update(given.get("labels") or {})
    return {**keys, "labels": labels}


class Outline:
    """Sorts runs into boards and families, and makes the report on them.

    Making one reads only each run's config and series.csv. Tables are made when asked for.
    """

    def __init__(self, runs: Sequence[StoredRun], config: ReportConfig) -> None:
        self.runs = runs
        self.config = config
        self.boards = boards(runs)
        self.views = [View(board, config) for board in self.boards]
        self.families = grouped(self.views, lambda view: _family_key(view.board))

    def check(self) -> None:
        """Raise a `ConfigError` if `report.proposed` names no run."""
        if self.config.proposed and self.views:
            check_proposed(self.views, self.config.proposed)

    def report(
        self,
        title: str,
        translate: Translate,
        most_sections: int = _MOST_SECTIONS,
        files: bool = True,
    ) -> Report:
        """The whole report, as data.

        The first `most_sections` families are shown. Without `files`, the boards that no page
        shows are skipped.
        """
        with quietly():
            sections = self.across_data_sets(translate)
            for family in self.families[:most_sections]:
                sections.append(self._shown_section(family, translate, files))
            if files:
                sections += map(self._section_of_files, self.families[most_sections:])
            if self.boards:
                sections.append(methods.methods_section(self.boards, translate))
        failed = failures(self.runs)
        if failed:
            sections.append(Section("Failures", exhibits=[failed], anchor="failures"))
        summary = (
            f"{count(len(self.runs), 'run')}, reported by greyexp {__version__}. "
            "Only runs with the same data, split and protocol are ranked together."
        )
        if len(self.families) > most_sections:
            summary += (
                f" The first {most_sections} of the {len(self.families):,} comparisons are shown. "
                "Of the others, the files have the leaderboards."
            )
        return Report(keyed("title", title), keyed("summary_text", summary), sections)

    def across_data_sets(self, translate: Translate) -> list[Section]:
        """A section with the table `cases`, for each protocol that was used on several datasets."""
        sections = []
        for views in grouped(self.views, lambda view: _family_key(view.board).protocol):
            data_sets = {view.board.leader.result["fingerprint"] for view in views}
            if len(data_sets) < 2 or not _share_a_model(views):
                continue
            first = views[0]
            stem = f"{self._number(first)}-all"
            title = joined("All data sets", first.board.leader.evaluation, joint=": ")
            section = Section(title, anchor=stem)
            if first.board.tested:
                section.sentences = cases.across_cases(views, translate)
            section.exhibits = _placed([cases.cases_table(views)], "main", stem)
            sections.append(section)
        return sections

    def overview(self, family: Sequence[View]) -> list[ReportTable]:
        """For the screen: the tables on what a family varies besides the model."""
        made = [recipe(family) for recipe in _FAMILY_RECIPES]
        if len(family) == 1:
            made += [recipe(family[0]) for recipe in _SWEEP_RECIPES]
        exhibits = _placed(made, "main", self.stem(family[0]))
        return [exhibit for exhibit in exhibits if isinstance(exhibit, ReportTable)]

    def advice(self) -> list[str]:
        """How to gather more evidence, for the shown boards that have too little."""
        advice = []
        with quietly():
            for family in self.families[:_MOST_SECTIONS]:
                if len(family) == 1 and family[0].findings:
                    advice += verdict.advice(family[0].findings)
        return unique(advice)

    def stem(self, view: View) -> str:
        """What the names of a board's files begin with, such as "1-opec-oil"."""
        dataset = view.board.dataset.partition(":")[0]
        name = re.sub(r"[^a-z0-9]+", "-", dataset.lower())[:_LONGEST_STEM].strip("-")
        number = self._number(view)
        return f"{number}-{name}" if name else str(number)

    def _number(self, view: View) -> int:
        return self.views.index(view) + 1

    def _empty_section(self, family: Sequence[View]) -> Section:
        board = family[0].board
        title = board.title
        if len(family) > 1:
            protocol = keyed("protocol", f"{board.leader.evaluation}, {len(family)} tests")
            title = joined(board.dataset, protocol, joint=": ")
        return Section(title, anchor=f"board-{self._number(family[0])}")

    def _section_of_files(self, family: Sequence[View]) -> Section:
        section = self._empty_section(family)
        for view in family:
            section.exhibits += _as_files(self._exhibits(view, detailed=False))
        return section

    def _shown_section(self, family: Sequence[View], translate: Translate, files: bool) -> Section:
        section = self._empty_section(family)
        together = [recipe(family) for recipe in _FAMILY_RECIPES]
        section.exhibits += _placed(together, "main", self.stem(family[0]))
        # What several boards show together takes the place of their own exhibits.
        is_summed_up = len(family) > 1 and bool(section.exhibits)
        detailed = len(family) <= _MOST_DETAILED_BOARDS
        for view in family:
            if is_summed_up:
                section.sentences += _verdict_with_protocol(view, translate)
                if files:
                    section.exhibits += _as_files(self._exhibits(view, detailed))
            else:
                section.sentences += sentences(view, translate)
                section.exhibits += self._exhibits(view, detailed)
        return section

    def _exhibits(self, view: View, detailed: bool) -> list[Exhibit]:
        """A board's exhibits in their order. Without `detailed`, only its leaderboard and tests."""
        board, findings, stem = view.board, view.findings, self.stem(view)
        exhibits = []
        if detailed:
            exhibits += _placed([recipe(view) for recipe in _SWEEP_RECIPES], "main", stem)
        # If a sweep varies the settings of a single model, those exhibits are its main result.
        place: Place = "appendix" if exhibits and _repeats_one_model(board) else "main"
        # A ranking of seeds would only show who was lucky.
        exhibits += _placed([board.table()], "file" if board.has_several_seeds else place, stem)
        if findings:
            exhibits += _placed([verdict.verdict_table(findings)], place, stem)
        if detailed:
            exhibits += _placed([cases.cases_table([view])], place, stem)
            is_crowded = board.is_panel or len(self.families) > 1
            for recipe in _MODEL_RECIPES:
                is_detail = is_crowded and recipe not in _ESSENTIAL_RECIPES
                exhibits += _placed([recipe(view)], "appendix" if is_detail else place, stem)
            exhibits += _placed([recipe(view) for recipe in _APPENDIX_RECIPES], "appendix", stem)
        if findings:
            tests = _placed(verdict.further_tables(findings), "appendix", stem)
            worth_printing = findings.testable and not board.has_several_seeds
            exhibits += tests if worth_printing else _as_files(tests)
        if len(self.views) > 1:
            return [_naming_its_board(exhibit, board) for exhibit in exhibits]
        return exhibits


def sentences(view: View, translate: Translate = str) -> list[str]:
    """What one may conclude from a board."""
    from_tests = verdict.sentences(view.findings, translate) if view.findings else []
    return from_tests + view.board.notes(translate)


def _verdict_with_protocol(view: View, translate: Translate) -> list[str]:
    if not (view.findings and view.findings.testable):
        return []
    protocol = view.board.leader.result["protocol"]
    return [f"{protocol}: {sentence}" for sentence in verdict.verdict(view.findings, translate)]


def _placed(exhibits: Iterable[Exhibit | None], place: Place, stem: str) -> list[Exhibit]:
    """Give each its place and its stem. None, and a table without rows, are left out."""
    placed = []
    for exhibit in exhibits:
        if exhibit is None or (isinstance(exhibit, ReportTable) and not exhibit.rows):
            continue
        placed.append(dataclasses.replace(exhibit, place=place, stem=stem))
    return placed


def _as_files(exhibits: Iterable[Exhibit]) -> list[Exhibit]:
    return [dataclasses.replace(exhibit, place="file") for exhibit in exhibits]


def _naming_its_board(exhibit: Exhibit, board: Board) -> Exhibit:
    """In the appendix or in its own file, a caption has no section to say which board it is of."""
    subject = joined("(", board.title, ")", joint="")
    return dataclasses.replace(exhibit, title=joined(exhibit.title, subject))


def _repeats_one_model(board: Board) -> bool:
    models = {run.own_name or run.model for run in board.distinct_runs}
    return len(models) == 1 and len(board.entrants) > 1


def _share_a_model(views: Sequence[View]) -> bool:
    labels = [run.label for view in views for run in view.board.distinct_runs]
    return len(set(labels)) < len(labels)


class _FamilyKey(NamedTuple):
    data: str
    protocol: tuple[object, ...]  # without what varies within a family


def _family_key(board: Board) -> _FamilyKey:
    run = board.leader
    settings = sorted(
        (key, value)
        for key, value in run.keys.items()
        if key.startswith("evaluation.") and key not in _VARY_WITHIN_A_FAMILY
    )
    if not settings:  # its config is lost
        return _FamilyKey(run.result["fingerprint"], (run.result["comparison"],))
    protocol = (board.tested, run.keys.get("drivers.known_in_advance"), *settings)
    return _FamilyKey(run.result["fingerprint"], protocol)
