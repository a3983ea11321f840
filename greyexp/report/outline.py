"""Which tables and figures a report has, and in which order.

A recipe is a function that gives a table or a plot, or None where the sweep does not support it. To
add one, write it under `recipes/` and list it here. Its files, its sheet and its place on each page
then follow.
"""

import dataclasses
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from greyexp.experiments.report_config import ReportConfig
from greyexp.numerics.arrays import positions_by
from greyexp.report import verdict
from greyexp.report.exhibits import Exhibit, Report, ReportTable, Section
from greyexp.report.findings import Findings
from greyexp.report.leaderboard import Board, boards, failures
from greyexp.report.recipes import (
    cases,
    fit,
    grey_checks,
    noise,
    parameters,
    scenarios,
    seeds,
    sensitivity,
    significance,
    values,
)
from greyexp.report.recipes.methods import methods
from greyexp.report.text import count
from greyexp.report.verdict import Say
from greyexp.report.view import View, check_proposed
from greyexp.report.words import joined, keyed
from greyexp.tracking.stored import StoredRun
from greyexp.version import __version__

Recipe = Callable[[View], Exhibit | None]

# For the boards that tested the same data in the same way, but for the test size or the noise.
_OF_A_FAMILY: tuple[Callable[[Sequence[View]], Exhibit | None], ...] = (
    cases.splits,
    cases.splits_plot,
    noise.noise,
    noise.noise_plot,
)
# For one board: what else than the model it varies; its models; and the details.
_OF_A_SWEEP: tuple[Recipe, ...] = (
    sensitivity.sensitivity_plot,
    sensitivity.sensitivity,
    seeds.seeds,
    seeds.convergence,
)
_OF_THE_MODELS: tuple[Recipe, ...] = (
    fit.fit,
    values.values,
    fit.errors,
    parameters.parameters,
    parameters.equations,
    values.future,
    scenarios.scenarios,
    scenarios.scenarios_plot,
)
_DETAILS: tuple[Recipe, ...] = (
    grey_checks.diagnostics,
    grey_checks.checks,
    grey_checks.states,
    grey_checks.transitions,
    significance.critical_difference,
    significance.by_horizon,
)
_MOST_SECTIONS = 8  # with tables and figures on the page
_WITHIN_A_FAMILY = ("evaluation.name", "evaluation.size", "evaluation.draws", "evaluation.horizons")


@contextmanager
def quietly() -> Iterator[None]:
    """An undefined statistic is NaN in its table, which says enough."""
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
    ):
        yield


def config_of(runs: Sequence[StoredRun]) -> dict[str, object]:
    """The `report` keys that the runs were given. A later run's stand over an earlier one's."""
    keys: dict[str, object] = {}
    labels: dict[str, object] = {}
    for run in runs:
        given = run.config.get("report") if not run.failed else None
        keys.update({key: value for key, value in (given or {}).items() if value is not None})
        labels.update((given or {}).get("labels") or {})
    return {**keys, "labels": labels}


class Outline:
    """The boards of some runs, in families, and the report on them."""

    def __init__(self, runs: Sequence[StoredRun], config: ReportConfig) -> None:
        self.runs, self.config = runs, config
        self.boards = boards(runs)
        self.views = [View(board, config) for board in self.boards]
        groups = positions_by(self.views, lambda view: _family(view.board))
        self.families = [[self.views[position] for position in group] for group in groups]

    def check(self) -> None:
        """Refuse a `report.proposed` that names no run."""
        if self.config.proposed and self.views:
            check_proposed(self.views, self.config.proposed)

    def report(
        self, title: str, say: Say, most_sections: int = _MOST_SECTIONS, files: bool = True
    ) -> Report:
        """`say` gives the words for a run in a sentence. Without `files`, only what a page shows is made."""
        with quietly():
            sections = self.across_data_sets(say)
            for position, family in enumerate(self.families):
                if files or position < most_sections:
                    sections.append(self._section(family, say, position < most_sections, files))
            if self.boards:
                sections.append(methods(self.boards, say))
        if failed := failures(self.runs):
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

    def across_data_sets(self, say: Say) -> list[Section]:
        """A table of cases for each protocol that was used on several data sets."""
        sections = []
        for group in positions_by(self.views, lambda view: _family(view.board)[1:]):
            views = [self.views[position] for position in group]
            if len(
                {view.board.runs[0].result["fingerprint"] for view in views}
            ) > 1 and _share_a_model(views):
                stem = f"{group[0] + 1}-all"
                title = joined(
                    "All data sets", str(views[0].board.runs[0].result["evaluation"]), joint=": "
                )
                sentences = cases.across_cases(views, say) if views[0].board.tested else []
                sections.append(
                    Section(
                        title, sentences, _placed([cases.cases(views)], "main", stem), anchor=stem
                    )
                )
        return sections

    def overview(self, family: Sequence[View]) -> list[ReportTable]:
        """The tables that sum up a family's sweep over something else than the model."""
        found = [recipe(family) for recipe in _OF_A_FAMILY]
        found += [recipe(family[0]) for recipe in _OF_A_SWEEP if len(family) == 1]
        return [
            each
            for each in _placed(found, "main", self.stem(family[0]))
            if isinstance(each, ReportTable)
        ]

    def advice(self) -> list[str]:
        """How to gather more evidence for the first boards that have too little."""
        alone = [
            family[0].findings for family in self.families[:_MOST_SECTIONS] if len(family) == 1
        ]
        with quietly():
            return list(
                dict.fromkeys(each for found in alone if found for each in verdict.advice(found))
            )

    def stem(self, view: View) -> str:
        """N-NAME: the board's number, and its data set's name in letters that any file system takes."""
        name = re.sub(r"[^a-z0-9]+", "-", view.board.dataset.partition(":")[0].lower())[:40].strip(
            "-"
        )
        return "-".join(filter(None, [str(self.views.index(view) + 1), name]))

    def _section(self, family: Sequence[View], say: Say, detailed: bool, files: bool) -> Section:
        first = family[0]
        section = Section(first.board.title, anchor=f"board-{self.views.index(first) + 1}")
        if len(family) > 1:
            kind = first.board.runs[0].result["evaluation"]
            section.title = joined(
                first.board.dataset, keyed("protocol", f"{kind}, {len(family)} tests"), joint=": "
            )
        if detailed:
            section.exhibits += _placed(
                [recipe(family) for recipe in _OF_A_FAMILY], "main", self.stem(first)
            )
        alone = detailed and not section.exhibits if len(family) > 1 else detailed
        for view in family:
            if alone:
                section.sentences += sentences(view, say)
            elif detailed and view.findings and view.findings.testable:
                protocol = view.board.runs[0].result["protocol"]
                section.sentences += [
                    f"{protocol}: {each}" for each in verdict.verdict(view.findings, say)
                ]
            if alone or files:
                section.exhibits += self._exhibits(
                    view, shown=alone, detailed=detailed and len(family) <= _MOST_SECTIONS
                )
        return section

    def _exhibits(self, view: View, shown: bool, detailed: bool) -> list[Exhibit]:
        """The most important first. What is not `shown` is only a file."""
        board, stem = view.board, self.stem(view)
        main, appendix = ("main", "appendix") if shown else ("file", "file")
        varies_models = (
            len({run.own_name or run.model for run in board.contenders}) > 1
            or len(board.entrants) == 1
        )
        swept = _placed([recipe(view) for recipe in _OF_A_SWEEP if detailed], main, stem)
        of_models = main if varies_models or not swept else appendix
        # A ranking of seeds would only show who was lucky.
        repeated = board.has_several_seeds
        exhibits = [*swept, *_placed([board.table()], "file" if repeated else of_models, stem)]
        if view.findings:
            exhibits += _placed([verdict.against_the_others(view.findings)], of_models, stem)
        if detailed:
            exhibits += _placed([cases.cases([view])], of_models, stem)
            for recipe in _OF_THE_MODELS:
                # Among many series or data sets, one's own tables are details.
                is_detail = (len(board.series) > 1 or len(self.families) > 1) and recipe not in (
                    fit.fit,
                    fit.errors,
                )
                exhibits += _placed([recipe(view)], appendix if is_detail else of_models, stem)
            exhibits += _placed([recipe(view) for recipe in _DETAILS], appendix, stem)
        if view.findings:
            exhibits += _placed(
                tests(view.findings),
                "file" if repeated or not view.findings.testable else appendix,
                stem,
            )
        if len(self.views) == 1:
            return exhibits
        # In an appendix or on its own, a caption must say which board it is of.
        subject = joined("(", board.title, ")", joint="")
        return [dataclasses.replace(each, title=joined(each.title, subject)) for each in exhibits]


def sentences(view: View, say: Say = str) -> list[str]:
    """What one may conclude from a board."""
    return [
        *(verdict.sentences(view.findings, say) if view.findings else []),
        *view.board.notes(say),
    ]


def tests(findings: Findings) -> list[ReportTable | None]:
    skills = [verdict.skill(findings, baseline) for baseline in findings.board.baselines]
    others = (verdict.confidence_set, verdict.ranks, verdict.pairs, verdict.by_horizon)
    return [*skills, *(recipe(findings) for recipe in others)]


def _placed(exhibits: Iterable[Exhibit | None], place: str, stem: str) -> list[Exhibit]:
    made = [each for each in exhibits if each and (not isinstance(each, ReportTable) or each.rows)]
    return [dataclasses.replace(each, place=place, stem=stem) for each in made]  # type: ignore[arg-type]


def _family(board: Board) -> tuple[object, ...]:
    """The data, and then the protocol without its test size."""
    run = board.runs[0]
    protocol = {
        key: value
        for key, value in run.keys.items()
        if key.startswith("evaluation.") and key not in _WITHIN_A_FAMILY
    }
    if not protocol:  # its config is lost
        return run.result["fingerprint"], run.result["comparison"]
    return (
        run.result["fingerprint"],
        board.tested,
        run.keys.get("drivers.known_in_advance"),
        *sorted(protocol.items()),
    )


def _share_a_model(views: Sequence[View]) -> bool:
    labels = [run.label for view in views for run in view.board.contenders]
    return len(set(labels)) < len(labels)
