"""What the statistics say about one leaderboard, as tables and plain sentences."""

import itertools
import math
from collections.abc import Callable, Sequence

from greyexp.evaluation import comparison
from greyexp.evaluation.comparison import SIGNIFICANCE
from greyexp.models.base.evidence import Cell
from greyexp.numerics.metrics import METRICS
from greyexp.report.advice import more_evidence
from greyexp.report.exhibits import ReportTable, table
from greyexp.report.findings import MOST_COMPARED, Findings
from greyexp.report.leaderboard import BASELINES, RUN, is_tie
from greyexp.report.text import count, listed
from greyexp.report.words import joined, keyed, printed_as

Say = Callable[[str], str]  # gives the words for a run

_IN_A_SENTENCE = {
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


def verdict(findings: Findings, say: Say = str) -> list[str]:
    """The leader or the proposed run against the others; or that the evidence is too thin."""
    if not findings.design.enough:
        draws = findings.board.runs[0].result["evaluation"] == "noise"
        no_evidence = " The draws repeat that same test, so they add no evidence." * draws
        shortage = f"Too few points to tell these models apart: {_shortage(findings)}."
        return [f"{shortage}{no_evidence} The order may be chance."]
    if not findings.testable:
        return []
    subject, noun = findings.subject, METRICS[findings.measure].noun
    place = findings.by_loss.index(subject) + 1
    if place == 1 or findings.are_tied(subject, findings.by_loss[0]):
        opening = f"{say(subject)} leads over {findings.units}, by {noun}."
    else:
        opening = f"{say(subject)} is number {place} of {len(findings.by_loss)} over {findings.units}, by {noun}."
    rivals = {result: list(map(say, findings.rivals(subject, result))) for result in _IN_A_SENTENCE}
    claims = [
        _IN_A_SENTENCE[result].format(listed(names)) for result, names in rivals.items() if names
    ]
    return [" ".join([opening, *claims])]


def advice(findings: Findings) -> list[str]:
    """How to gather enough evidence, where there is too little."""
    if findings.design.enough:
        return []
    steps = 1 if findings.board.runs[0].stored.stepwise or findings.many else findings.shape[1]
    return [more_evidence(findings.board, steps)]


def sentences(findings: Findings, say: Say = str) -> list[str]:
    """The verdict, what the ranks add to it, and what the tests leave out."""
    found = verdict(findings, say)
    if findings.ranking is not None:
        means = [float(findings.losses[label].mean()) for label in findings.compared]
        found.append(
            on_ranks(list(map(say, findings.compared)), findings.ranking, findings.units, means)
        )
    if findings.testable and len(findings.board.contenders) >= MOST_COMPARED < len(findings.losses):
        found.append(
            f"The tests cover {len(findings.compared)} runs: the leaders and the baselines."
        )
    return found


def on_ranks(
    names: list[str], ranking: comparison.Ranking, units: str, means: Sequence[float] = ()
) -> str:
    """Friedman's and Nemenyi's tests in words, which speak of ranks and never of errors.

    A model whose mean loss, among the `means`, ties with the leader's is not said to be behind it.
    """
    ranks = ranking.mean_ranks.tolist()
    leaders = [name for name, rank in zip(names, ranks, strict=True) if rank == min(ranks)]
    gap = ranking.critical_difference if ranking.test.p < SIGNIFICANCE else math.inf
    first = ranks.index(min(ranks))
    tied = [
        name
        for name, mean in zip(names, means, strict=False)
        if is_tie(*sorted([mean, means[first]]))
    ]
    behind = [
        name
        for name, rank in zip(names, ranks, strict=True)
        if rank - ranks[first] > gap and name not in tied
    ]
    outcome = (
        f"That rank is significantly ahead of {listed(behind)}"
        if behind
        else "That is no clear lead"
    )
    return (
        f"Ranks count how often a model wins, and not by how much. {listed(leaders)} "
        f"{'has' if len(leaders) == 1 else 'share'} the best mean rank over {units}. {outcome}."
    )


def against_the_others(findings: Findings) -> ReportTable | None:
    if not findings.testable:
        return None
    subject, rows = findings.subject, list[tuple[Cell, ...]]()
    for other in (label for label in findings.by_loss if label != subject):
        outcome = findings.outcomes[subject, other]
        rows.append(
            (
                subject,
                other,
                _saved(findings, subject, other),
                *outcome[:3],
                _IN_A_TABLE[outcome.result],
            )
        )
    saved = joined(METRICS[findings.measure].noun, "saved %")
    columns = (RUN, "against", saved, "statistic", "p", "Holm p", "reading")
    title = f"The {'proposed' if findings.proposed else 'leading'} model against each of the others"
    return table("verdict", title, columns, rows, stubs=2, notes=(_method(findings),))


def skill(findings: Findings, baseline: str = "naive") -> ReportTable:
    """The share of a baseline's error that each other run saves."""
    name, reference = BASELINES[baseline], findings.board.baseline_label(baseline)
    others = [
        label
        for label in findings.losses
        if label != reference and findings.sources[label][1] is None
    ]
    rows = []
    for label in others if reference in findings.losses else ():
        interval, reading = None, "too few to tell"
        if findings.design.enough:
            interval = comparison.skill_interval(
                findings.losses[label], findings.losses[reference], findings.design
            )
            outcome = findings.outcomes.get((label, reference))
            reading = _AGAINST_A_BASELINE[outcome.result].format(name) if outcome else "not tested"
        low, high = interval or (math.nan, math.nan)
        rows.append((label, _saved(findings, label, reference), 100 * low, 100 * high, reading))
    note = (
        "Each interval holds for its own row alone. The reading allows for all the pairs that were tested, "
        "so it may be more cautious."
    )
    return table(
        "skill" if baseline == "naive" else f"skill_{baseline}",
        f"Skill against {name}: the share of its {METRICS[findings.measure].noun} saved",
        (RUN, "skill %", "95% low", "95% high", "reading"),
        rows,
        notes=(keyed("skill_note", note),) * findings.design.enough,
    )


def pairs(findings: Findings) -> ReportTable | None:
    if findings.many or not findings.testable:
        return None
    rows = []
    for one, other in itertools.combinations(findings.compared, 2):
        outcome = findings.outcomes[one, other]
        better = {"win": one, "loss": other}.get(outcome.result, _IN_A_TABLE[outcome.result])
        rows.append((one, other, *outcome[:3], better))
    columns = (RUN, "against", "statistic", "p", "Holm p", "better")
    title = "Diebold–Mariano tests of all pairs"
    return table("diebold_mariano", title, columns, rows, stubs=2, notes=(_method(findings),))


def confidence_set(findings: Findings) -> ReportTable | None:
    """A run with erratic errors is hard to rule out, but no likelier the best than those ahead of it."""
    if not findings.testable:
        return None
    rows, doubted = [], False
    for label, p in findings.confidence_set.items():
        beaten, with_leader = (
            findings.rivals(label, "loss"),
            findings.are_tied(label, findings.by_loss[0]),
        )
        doubted = doubted or (not with_leader and (bool(beaten) or p < SIGNIFICANCE))
        rows.append(
            (label, p, "worse" if beaten else "undecided" if doubted else "may be the best")
        )
    note = (
        "The set holds the models with p ≥ 0.05. Worse: another model is significantly better in the tests "
        "of pairs. Undecided: none is, but it or a model with a lower error is worse or outside the set."
    )
    title = f"95% model confidence set, by {METRICS[findings.measure].noun}"
    return table(
        "confidence_set",
        title,
        (RUN, "p", "reading"),
        rows,
        notes=(keyed("confidence_set_note", note),),
    )


def ranks(findings: Findings) -> ReportTable | None:
    if findings.ranking is None:
        return None
    rows = sorted(
        zip(findings.compared, findings.ranking.mean_ranks.tolist(), strict=True),
        key=lambda row: row[1],
    )
    statistic, p = findings.ranking.test
    note = f"Friedman's test that all ranks are equal: χ² = {statistic:.4g}, p = {p:.2g}."
    return table(
        "friedman",
        "Friedman ranks",
        (RUN, "mean rank"),
        rows,
        notes=(keyed("friedman_note", note),),
    )


def by_horizon(findings: Findings) -> ReportTable | None:
    rows: list[tuple[Cell, ...]] = [
        (label, *errors) for label, errors in findings.by_horizon.items()
    ]
    if not rows:
        return None
    title = (
        "Absolute error by steps ahead" + ", as a multiple of naive's mean error" * findings.many
    )
    steps = [printed_as(str(step), f"h = {step}") for step in range(1, len(rows[0]))]
    return table("by_horizon", title, (RUN, *steps), rows, units=("", *["error"] * len(steps)))


def _saved(findings: Findings, label: str, other: str) -> float | None:
    to_beat = findings.losses[other].mean()
    return 100 * float(1 - findings.losses[label].mean() / to_beat) if to_beat else None


def _method(findings: Findings) -> str:
    test = "Paired t tests" if findings.many else "Fixed-smoothing Diebold–Mariano tests"
    return keyed(
        "tests_note",
        f"{test} of the mean {METRICS[findings.measure].noun} over {findings.units} "
        f"({findings.design.degrees} degrees of freedom). A model is better where p is below 0.05 after "
        f"Holm's adjustment for {count(len(findings.outcomes) // 2, 'pair')}.",
    )


def _shortage(findings: Findings) -> str:
    if findings.single_origin:
        points = count(findings.shape[1], "test point")
        return f"{points} from one origin, and one origin is a single observation"
    return findings.units + " that overlap" * ((findings.design.overlap or 1) > 1)
