"""What the significance tests say about one leaderboard: first as sentences, then as tables."""

import itertools
import math
from collections.abc import Sequence

from greyexp.evaluation import comparison
from greyexp.evaluation.comparison import SIGNIFICANCE
from greyexp.models.base.evidence import Cell
from greyexp.numerics.metrics import METRICS
from greyexp.report.advice import more_evidence
from greyexp.report.exhibits import Heading, ReportTable, table
from greyexp.report.findings import MOST_COMPARED, Findings, PairResult
from greyexp.report.leaderboard import BASELINES, RUN_HEADING, is_tie
from greyexp.report.text import count, listed
from greyexp.report.words import Translate, joined, keyed, printed_as

_IN_A_SENTENCE: dict[PairResult, str] = {
    "win": "It is significantly better than {}.",
    "loss": "It is significantly worse than {}.",
    "tie": "It ties with {}.",
    "open": "The tests cannot tell it apart from {}.",
}
_IN_A_TABLE = {"win": "better", "loss": "worse", "tie": "tie", "open": "cannot tell"}
_AGAINST_A_BASELINE = {
    "win": "beats {}",
    "loss": "loses to {}",
    "tie": "ties with {}",
    "open": "no clear difference",
}
_SKILL_NOTE = keyed(
    "skill_note",
    "Each interval holds for its own row alone. The reading allows for all the pairs that were "
    "tested, so it may be more cautious.",
)
_CONFIDENCE_SET_NOTE = keyed(
    "confidence_set_note",
    "The set holds the models with p ≥ 0.05. Worse: another model is significantly better in the "
    "tests of pairs. Undecided: none is, but it or a model with a lower error is worse or outside "
    "the set.",
)


def verdict(findings: Findings, translate: Translate = str) -> list[str]:
    """The leader or the proposed run against the others; or that the evidence is too thin."""
    if not findings.design.enough:
        return [_too_few_points(findings)]
    if not findings.testable:
        return []
    subject, order = findings.subject, findings.by_loss
    if subject == order[0] or findings.are_tied(subject, order[0]):
        standing = "leads"
    else:
        standing = f"is number {order.index(subject) + 1} of {len(order)}"
    parts = [f"{translate(subject)} {standing} over {findings.units}, by {_measure(findings)}."]
    for result, sentence in _IN_A_SENTENCE.items():
        rivals = [translate(label) for label in findings.rivals(subject, result)]
        if rivals:
            parts.append(sentence.format(listed(rivals)))
    return [" ".join(parts)]


def _too_few_points(findings: Findings) -> str:
    if findings.single_origin:
        points = count(findings.steps, "test point")
        evidence = f"{points} from one origin, and one origin is a single observation"
    elif (findings.design.overlap or 1) > 1:
        evidence = f"{findings.units} that overlap"
    else:
        evidence = findings.units
    text = f"Too few points to tell these models apart: {evidence}."
    if findings.board.leader.evaluation == "noise":
        text += " The draws repeat that same test, so they add no evidence."
    return f"{text} The order may be chance."


def advice(findings: Findings) -> list[str]:
    """How to gather enough evidence, where there is too little."""
    if findings.design.enough:
        return []
    board = findings.board
    steps = 1 if board.leader.stored.stepwise or board.is_panel else findings.steps
    return [more_evidence(board, steps)]


def sentences(findings: Findings, translate: Translate = str) -> list[str]:
    """The verdict, what the ranks add to it, and what the tests leave out."""
    found = verdict(findings, translate)
    compared = findings.compared
    if findings.ranking is not None:
        names = [translate(label) for label in compared]
        means = [float(findings.losses[label].mean()) for label in compared]
        found.append(on_ranks(names, findings.ranking, findings.units, means))
    fills_the_tests = len(findings.board.distinct_runs) >= MOST_COMPARED
    if findings.testable and fills_the_tests and len(findings.losses) > MOST_COMPARED:
        found.append(f"The tests cover {len(compared)} runs: the leaders and the baselines.")
    return found


def on_ranks(
    names: list[str], ranking: comparison.Ranking, units: str, means: Sequence[float] = ()
) -> str:
    """Friedman's and Nemenyi's tests in words, which speak of ranks and never of errors.

    `units` says what was ranked, such as "30 series". If the models' mean losses are given as
    `means`, one that ties with the leader's is not said to be behind it.
    """
    ranks = ranking.mean_ranks.tolist()
    best = min(ranks)
    leaders = [name for name, rank in zip(names, ranks, strict=True) if rank == best]
    gap = ranking.critical_difference if ranking.test.p < SIGNIFICANCE else math.inf
    behind = [name for name, rank in zip(names, ranks, strict=True) if rank - best > gap]
    if means:
        leaders_mean = means[ranks.index(best)]
        tied = {
            name
            for name, mean in zip(names, means, strict=True)
            if is_tie(min(mean, leaders_mean), max(mean, leaders_mean))
        }
        behind = [name for name in behind if name not in tied]
    outcome = "That is no clear lead"
    if behind:
        outcome = f"That rank is significantly ahead of {listed(behind)}"
    verb = "has" if len(leaders) == 1 else "share"
    return (
        "Ranks count how often a model wins, and not by how much. "
        f"{listed(leaders)} {verb} the best mean rank over {units}. {outcome}."
    )


def verdict_table(findings: Findings) -> ReportTable | None:
    """The table `verdict`: the leader or the proposed run against each of the others."""
    if not findings.testable:
        return None
    subject = findings.subject
    rows: list[list[Cell]] = []
    for other in findings.by_loss:
        if other != subject:
            statistic, p, holm_p, result = findings.outcomes[subject, other]
            saved = _percent_saved(findings, subject, other)
            rows.append([subject, other, saved, statistic, p, holm_p, _IN_A_TABLE[result]])
    saved_heading = joined(_measure(findings), "saved %")
    columns = [RUN_HEADING, "against", saved_heading, "statistic", "p", "Holm p", "reading"]
    role = "proposed" if findings.proposed else "leading"
    title = f"The {role} model against each of the others"
    return table("verdict", title, columns, rows, stubs=2, notes=[_method_note(findings)])


def further_tables(findings: Findings) -> list[ReportTable | None]:
    """The tables behind the verdict. None stands for one that does not apply."""
    return [
        *(skill(findings, baseline) for baseline in findings.board.baselines),
        _confidence_set(findings),
        _friedman(findings),
        _diebold_mariano(findings),
        _by_horizon(findings),
    ]


def skill(findings: Findings, baseline: str = "naive") -> ReportTable:
    """The table `skill`: the share of a baseline's error that each other run saves."""
    reference = findings.board.baseline_label(baseline)
    rows = []
    if reference in findings.losses:
        for label in findings.losses:
            if label != reference and findings.forecasters[label].baseline is None:
                rows.append(_skill_row(findings, label, reference, baseline))
    return table(
        "skill" if baseline == "naive" else f"skill_{baseline}",
        f"Skill against {BASELINES[baseline]}: the share of its {_measure(findings)} saved",
        [RUN_HEADING, "skill %", "95% low", "95% high", "reading"],
        rows,
        notes=[_SKILL_NOTE] if findings.design.enough else [],
    )


def _skill_row(findings: Findings, label: str, reference: str, baseline: str) -> list[Cell]:
    saved = _percent_saved(findings, label, reference)
    if not findings.design.enough:
        return [label, saved, math.nan, math.nan, "too few to tell"]
    losses = findings.losses
    interval = comparison.skill_interval(losses[label], losses[reference], findings.design)
    low, high = interval or (math.nan, math.nan)
    outcome = findings.outcomes.get((label, reference))
    reading = "not tested"
    if outcome:
        reading = _AGAINST_A_BASELINE[outcome.result].format(BASELINES[baseline])
    return [label, saved, 100 * low, 100 * high, reading]


def _diebold_mariano(findings: Findings) -> ReportTable | None:
    if findings.board.is_panel or not findings.testable:
        return None
    rows = []
    for one, other in itertools.combinations(findings.compared, 2):
        statistic, p, holm_p, result = findings.outcomes[one, other]
        better = {"win": one, "loss": other}.get(result, _IN_A_TABLE[result])
        rows.append((one, other, statistic, p, holm_p, better))
    columns = [RUN_HEADING, "against", "statistic", "p", "Holm p", "better"]
    title = "Diebold–Mariano tests of all pairs"
    return table("diebold_mariano", title, columns, rows, stubs=2, notes=[_method_note(findings)])


def _confidence_set(findings: Findings) -> ReportTable | None:
    if not findings.testable:
        return None
    rows = []
    # A run with erratic errors is hard to rule out, but is no likelier to be the best than those
    # with lower errors. So once a run is in doubt, all that follow it are too.
    in_doubt = False
    for label, p in findings.confidence_set.items():
        is_beaten = bool(findings.rivals(label, "loss"))
        if (is_beaten or p < SIGNIFICANCE) and not findings.are_tied(label, findings.by_loss[0]):
            in_doubt = True
        if is_beaten:
            reading = "worse"
        elif in_doubt:
            reading = "undecided"
        else:
            reading = "may be the best"
        rows.append((label, p, reading))
    title = f"95% model confidence set, by {_measure(findings)}"
    columns = [RUN_HEADING, "p", "reading"]
    return table("confidence_set", title, columns, rows, notes=[_CONFIDENCE_SET_NOTE])


def _friedman(findings: Findings) -> ReportTable | None:
    if findings.ranking is None:
        return None
    ranks = zip(findings.compared, findings.ranking.mean_ranks.tolist(), strict=True)
    rows = sorted(ranks, key=lambda row: row[1])
    statistic, p = findings.ranking.test
    note = keyed(
        "friedman_note",
        f"Friedman's test that all ranks are equal: χ² = {statistic:.4g}, p = {p:.2g}.",
    )
    return table("friedman", "Friedman ranks", [RUN_HEADING, "mean rank"], rows, notes=[note])


def _by_horizon(findings: Findings) -> ReportTable | None:
    errors = findings.by_horizon
    if not errors:
        return None
    title = "Absolute error by steps ahead"
    if findings.board.is_panel:
        title += ", as a multiple of naive's mean error"
    steps = range(1, len(errors[findings.naive_label]) + 1)
    columns = [Heading(printed_as(str(step), f"h = {step}"), "error") for step in steps]
    rows: list[list[Cell]] = [[label, *means] for label, means in errors.items()]
    return table("by_horizon", title, [RUN_HEADING, *columns], rows)


def _measure(findings: Findings) -> str:
    return METRICS[findings.measure].noun


def _percent_saved(findings: Findings, label: str, other: str) -> float | None:
    to_beat = findings.losses[other].mean()
    if to_beat == 0:
        return None
    return 100 * float(1 - findings.losses[label].mean() / to_beat)


def _method_note(findings: Findings) -> str:
    test = "Paired t tests" if findings.board.is_panel else "Fixed-smoothing Diebold–Mariano tests"
    pairs = count(len(findings.outcomes) // 2, "pair")
    return keyed(
        "tests_note",
        f"{test} of the mean {_measure(findings)} over {findings.units} "
        f"({findings.design.degrees} degrees of freedom). "
        f"A model is better where p is below 0.05 after Holm's adjustment for {pairs}.",
    )
