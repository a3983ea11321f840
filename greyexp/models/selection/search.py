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
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.requirements import Domain, strictness
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.selection.validation import Validation, validation_errors
from greyexp.optimizers.contract import Picks
from greyexp.runtime import progress

_DEFAULT_ORIGINS = 5
_DEFAULT_STEPS = 3
_ROWS_ON_SCREEN = 10
# Errors are ranked on this many digits. Two candidates that are the same model differ by rounding
# alone, and then the earlier one wins, whatever the data's unit.
_RANKED_DIGITS = 9

# A candidate's validation error on one series, or the reason why it has none.
Score = float | GreyexpError
# For one series: the score of each candidate that was tried, by the candidate's position.
Scores = dict[int, Score]
# A row of the candidates' table: the label, the validation error, and a remark.
Row = tuple[str, float | None, str]


class Candidate(NamedTuple):
    """A model without choices, and the options that were picked to get it."""

    picks: Picks
    model: Model

    @property
    def label(self) -> str:
        """Such as "gm, lam=0.4"."""
        return ", ".join(
            option if key == "model" else f"{key}={option}" for key, option in self.picks.items()
        )


@dataclass(frozen=True, kw_only=True)
class Search(Composite, ABC):
    """The base of models that choose among candidates.

    It takes any series that at least one candidate takes. The others are left out, with the reason.
    """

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
        return min((model.domain for model in self.inner), key=strictness)

    def domain_advice(self) -> str:
        # A composite would speak for its strictest model, which here need not take the series.
        return Model.domain_advice(self)

    @property
    def needs_season(self) -> bool:
        return all(model.needs_season for model in self.inner)

    def saving_obstacle(self) -> str | None:
        for model in self.inner:
            if obstacle := model.saving_obstacle():
                return obstacle
        return None

    def validation_size(self, tuning: Tuning) -> tuple[int, int]:
        """How many past origins there are, and how many steps are forecast from each."""
        if tuning.origins:
            return tuning.origins, tuning.steps
        steps = tuning.steps if tuning.steps > 1 else _DEFAULT_STEPS
        return _DEFAULT_ORIGINS, steps

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        origins, steps = self.validation_size(tuning)
        validations = [
            Validation.of(sample, self.inner, origins, steps, tuning.metric) for sample in samples
        ]
        scores: list[Scores] = [{} for _ in samples]
        for group in _scored_together(validations, tuning):
            found = self._score([validations[series] for series in group], tuning, origins)
            for series, series_scores in zip(group, found, strict=True):
                scores[series] = series_scores
        return self._fit_best(validations, scores, tuning)

    def _score(
        self, validations: Sequence[Validation], tuning: Tuning, origins: int
    ) -> list[Scores]:
        """Let the optimizer try candidates on these series. It is told the first one's scores."""
        scores: list[Scores] = [{} for _ in validations]
        at_origins = dataclasses.replace(tuning, optimizer=tuning.optimizer.shared_among(origins))

        def score(position: int) -> float:
            if position not in scores[0]:
                errors = validation_errors(self.contenders[position].model, validations, at_origins)
                for series_scores, error in zip(scores, errors, strict=True):
                    series_scores[position] = error
                task.done += 1
            return _error_or_infinity(scores[0][position])

        picks = [candidate.picks for candidate in self.contenders]
        with progress.task("Candidates", len(self.contenders)) as task:
            tuning.optimizer.choose(score, picks, tuning.seed)
        return scores

    def _fit_best(
        self, validations: Sequence[Validation], scores: Sequence[Scores], tuning: Tuning
    ) -> list[Outcome]:
        """Fit each series' best candidate on all its points. If that fails, try the next best."""
        untried = [self._ranking(series_scores) for series_scores in scores]
        outcomes: dict[int, Outcome] = {}
        waiting = list(range(len(validations)))
        while waiting:
            best_of = {series: untried[series].pop(0) for series in waiting}
            for best in set(best_of.values()):
                group = [series for series in waiting if best_of[series] == best]
                samples = [validations[series].sample for series in group]
                fits = _able_to_forecast(self.contenders[best].model.fit_all(samples, tuning))
                for series, fit in zip(group, fits, strict=True):
                    if isinstance(fit, GreyexpError):
                        outcomes.setdefault(series, fit)  # if all fail, the first error is told
                        scores[series][best] = fit
                    else:
                        validation = validations[series]
                        outcomes[series] = self._selected(best, fit, validation, scores[series])
            failed = [series for series in waiting if isinstance(outcomes[series], GreyexpError)]
            waiting = [series for series in failed if untried[series]]
        return [outcomes[series] for series in range(len(validations))]

    def _ranking(self, scores: Scores) -> list[int]:
        """The candidates' positions, best first. Those without a validation error come last."""

        def rounded_error(position: int) -> float:
            error = _error_or_infinity(scores.get(position))
            return float(f"{error:.{_RANKED_DIGITS}g}")

        return sorted(range(len(self.contenders)), key=rounded_error)

    def _selected(self, winner: int, fit: Fit, validation: Validation, scores: Scores) -> Fit:
        candidate, plan = self.contenders[winner], validation.plan
        warnings = plan.warnings
        if not math.isfinite(_error_or_infinity(scores.get(winner))):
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


def _scored_together(validations: Sequence[Validation], tuning: Tuning) -> list[list[int]]:
    """The positions of the series that have past origins, in groups that share one search."""
    scorable = [series for series, validation in enumerate(validations) if validation.plan.folds]
    if tuning.optimizer.samples_choices:
        # What it tries next depends on the scores so far, so each series needs its own search.
        return [[series] for series in scorable]
    return [scorable] if scorable else []


def _able_to_forecast(fits: Sequence[Outcome]) -> list[Outcome]:
    """The fits, with its error in place of each that cannot forecast one step."""
    # A fit with drivers is not tested, because their future may not be known yet.
    steps = [1 if isinstance(fit, Fit) and fit.sample.drivers is None else 0 for fit in fits]
    return [
        path if isinstance(path, GreyexpError) else fit
        for fit, path in zip(fits, forecast_all(fits, steps), strict=True)
    ]


def _error_or_infinity(score: Score | None) -> float:
    return score if isinstance(score, float) else math.inf


def _row(label: str, score: Score | None, is_selected: bool) -> Row:
    error = score if isinstance(score, float) and math.isfinite(score) else None
    if is_selected:
        remark = "selected"
    elif error is not None:
        remark = ""
    elif score is None:
        remark = "not tried"
    elif isinstance(score, PointError):
        remark = f"left out: a value {score.problem}"
    elif isinstance(score, GreyexpError):
        remark = f"left out: {score}"
    else:
        remark = "left out: its error is undefined"
    return label, error, remark


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectedFit(DelegatingFit, stored="selected"):
    """The winner's fit, with the table of all the candidates, best first."""

    metric: str
    origins: int
    candidates: tuple[Row, ...] = field(repr=False)

    def evidence(self) -> Evidence:
        columns = ("candidate", f"validation {self.metric}", "")
        noun = "origin" if self.origins == 1 else "origins"
        title = f"Candidates, scored at {self.origins} past {noun}"
        table = Table("candidates", title, columns, self.candidates, most_on_screen=_ROWS_ON_SCREEN)
        error = next(error for _, error, remark in self.candidates if remark == "selected")
        return Evidence({"validation_error": error}, (table,)) + super().evidence()
