"""What `select` and a model with choices share: score the candidates, then fit the best one."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from greyexp.errors import GreyexpError, PointError
from greyexp.models.base.composite import Composite, DelegatingFit
from greyexp.models.base.evidence import Evidence, Table
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Domain, Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.selection.validation import Validation, validation_errors
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Picks
from greyexp.runtime import progress

_USUAL_ORIGINS, _USUAL_STEPS = 5, 3
_ROWS_ON_SCREEN = 10

# For one series: the validation error of each candidate that was tried, by the candidate's
# position.
Scores = dict[int, float | GreyexpError]


class Candidate(NamedTuple):
    picks: Picks
    model: Model

    @property
    def label(self) -> str:
        return ", ".join(
            option if key == "model" else f"{key}={option}" for key, option in self.picks.items()
        )


@dataclass(frozen=True, kw_only=True)
class Search(Composite, ABC):
    """It takes whatever at least one candidate takes. The others are then left out, with the reason."""

    @property
    @abstractmethod
    def contenders(self) -> tuple[Candidate, ...]:
        """Every candidate, with each combination of choices spelt out."""

    @property
    def inner(self) -> tuple[Model, ...]:
        return tuple(candidate.model for candidate in self.contenders)

    def least_length(self, season: int) -> int:
        return min(model.least_length(season) for model in self.inner)

    @property
    def domain(self) -> Domain:
        return min(
            (model.domain for model in self.inner), key=("any", "nonnegative", "positive").index
        )

    def domain_advice(self) -> str:
        return Model.domain_advice(self)

    @property
    def needs_season(self) -> bool:
        return all(model.needs_season for model in self.inner)

    def saving_obstacle(self) -> str | None:
        return next(filter(None, (model.saving_obstacle() for model in self.inner)), None)

    def validation_size(self, tuning: Tuning) -> tuple[int, int]:
        """How many past origins there are, and how many steps are forecast from each."""
        if tuning.origins:
            return tuning.origins, tuning.steps
        return _USUAL_ORIGINS, tuning.steps if tuning.steps > 1 else _USUAL_STEPS

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        origins, steps = self.validation_size(tuning)
        validations = [
            Validation.of(sample, self.inner, origins, steps, tuning.metric) for sample in samples
        ]
        scores: list[Scores] = [{} for _ in samples]
        scorable = [
            position for position, validation in enumerate(validations) if validation.plan.folds
        ]
        # An optimizer that scores every candidate can do so for all the series at once.
        groups = (
            [[position] for position in scorable]
            if tuning.optimizer.samples_choices
            else [scorable]
        )
        brief = dataclasses.replace(tuning, optimizer=tuning.optimizer.shared_among(origins))
        for group in filter(None, groups):
            self._score(
                [validations[at] for at in group], [scores[at] for at in group], tuning, brief
            )
        return self._fit_best(validations, scores, tuning)

    def _score(
        self,
        validations: Sequence[Validation],
        scores: Sequence[Scores],
        tuning: Tuning,
        brief: Tuning,
    ) -> None:
        """Let the optimizer try candidates, and fill in `scores`. `brief` tunes the validation fits."""

        def score(position: int) -> float:
            if position not in scores[0]:
                errors = validation_errors(self.contenders[position].model, validations, brief)
                for series_scores, error in zip(scores, errors, strict=True):
                    series_scores[position] = error
                task.done += 1
            return _rank_value(scores[0][position])

        with progress.task("Candidates", len(self.contenders)) as task:
            tuning.optimizer.choose(
                score, [candidate.picks for candidate in self.contenders], tuning.seed
            )

    def _fit_best(
        self, validations: Sequence[Validation], scores: Sequence[Scores], tuning: Tuning
    ) -> list[Outcome]:
        """Fit each series' best candidate on all its points. Where that fails, the next best takes over."""
        queues = [self._ranking(series_scores) for series_scores in scores]
        outcomes: dict[int, Outcome] = {}
        waiting = list(range(len(validations)))
        while waiting:
            leaders = {series: queues[series].pop(0) for series in waiting}
            for leader in set(leaders.values()):
                group = [series for series in waiting if leaders[series] == leader]
                fits = self.contenders[leader].model.fit_all(
                    [validations[at].sample for at in group], tuning
                )
                for series, fit, path in zip(group, fits, _first_steps(fits), strict=True):
                    if isinstance(fit, Fit) and not isinstance(path, GreyexpError):
                        outcomes[series] = self._selected(
                            leader, fit, validations[series], scores[series]
                        )
                    elif isinstance(path, GreyexpError):
                        outcomes.setdefault(series, path)
                        scores[series][leader] = path
            waiting = [
                at for at in waiting if queues[at] and isinstance(outcomes[at], GreyexpError)
            ]
        return [outcomes[series] for series in range(len(validations))]

    def _ranking(self, scores: Scores) -> list[int]:
        """Best first. The earlier candidate wins a tie, and those without an error come last."""
        values = [_rank_value(scores.get(position)) for position in range(len(self.contenders))]
        # Rounding lets the order decide between candidates that are the same model, in any unit.
        return sorted(range(len(values)), key=lambda position: float(f"{values[position]:.9g}"))

    def _selected(self, winner: int, fit: Fit, validation: Validation, scores: Scores) -> Fit:
        candidate, plan = self.contenders[winner], validation.plan
        warnings = plan.warnings
        if not math.isfinite(_rank_value(scores.get(winner))):
            warnings += (
                f"No candidate could be tested at past origins on {len(fit.fitted)} points, "
                f"so the first that fits was taken: {candidate.label}.",
            )
        rows = tuple(
            _row(self.contenders[position].label, scores.get(position), position == winner)
            for position in self._ranking(scores)
        )
        return SelectedFit(
            sample=validation.sample,
            fitted=fit.fitted,
            params={"selected": candidate.label, **fit.params},
            warnings=fit.warnings + warnings,
            convergence=fit.convergence,
            selected_model=fit.selected_model or candidate.model,
            parts=(fit,),
            metric=plan.metric.label,
            origins=len(plan.folds),
            candidates=rows,
        )


def _first_steps(fits: Sequence[Outcome]) -> list[Array | GreyexpError]:
    """One step ahead, as a check. A fit with drivers is passed: their future may not be known yet."""
    return forecast_all(
        fits, [int(isinstance(fit, Fit) and fit.sample.drivers is None) for fit in fits]
    )


def _rank_value(score: float | GreyexpError | None) -> float:
    return score if isinstance(score, float) else math.inf


def _row(
    label: str, score: float | GreyexpError | None, selected: bool
) -> tuple[str, float | None, str]:
    error = score if isinstance(score, float) and math.isfinite(score) else None
    if selected or error is not None:
        return label, error, "selected" if selected else ""
    if isinstance(score, PointError):
        return label, None, f"left out: a value {score.problem}"
    if isinstance(score, GreyexpError):
        return label, None, f"left out: {score}"
    return label, None, "not tried" if score is None else "left out: its error is undefined"


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectedFit(DelegatingFit, stored="selected"):
    metric: str
    origins: int
    candidates: tuple[tuple[str, float | None, str], ...] = field(
        repr=False
    )  # label, error, remark

    def evidence(self) -> Evidence:
        columns = ("candidate", f"validation {self.metric}", "")
        title = f"Candidates, scored at {self.origins} past origin{'s' * (self.origins != 1)}"
        table = Table("candidates", title, columns, self.candidates, most_on_screen=_ROWS_ON_SCREEN)
        error = next(error for _, error, remark in self.candidates if remark == "selected")
        return Evidence({"validation_error": error}, (table,)) + super().evidence()
