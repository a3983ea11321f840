"""`Select`, a choice among whole models."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from greyexp.config import limits
from greyexp.config.choices import distinct_labels
from greyexp.config.settings import Between
from greyexp.errors import ConfigError
from greyexp.models.base.model import Model
from greyexp.models.base.tuning import Tuning
from greyexp.models.selection.alternatives import as_candidates
from greyexp.models.selection.search import Candidate, Search


@dataclass(frozen=True, kw_only=True)
class Select(Search, kind="select"):
    """The candidate that forecast best from past origins inside the training data.

    Every candidate is fitted and tuned afresh at each origin, and scored by the tuning metric on
    the same points. The best is then fitted on all the training data. Held-out values play no part,
    so the test error of `Select` is an honest one, which that of a leaderboard's winner is not.

    Parameters
    ----------
    candidates : sequence of Model
        The models to choose from; the earlier one wins a tie. One that has ``{"choices": [...]}``
        for some key counts as all its combinations. One that cannot take the series is left out,
        with the reason.
    origins : int, optional
        How many past origins there are. By default the tuning's `origins`, or else 5.
    steps : int, optional
        How far ahead each origin forecasts. By default the tuning's `steps`, or else 3.

    References
    ----------
    Hyndman and Athanasopoulos, Forecasting: Principles and Practice, on time series
    cross-validation.

    Examples
    --------
    >>> from greyexp import DGM, Drift, Naive, Select
    >>> growth = [100 * 1.1**year for year in range(12)]
    >>> Select(candidates=[Naive(), Drift(), DGM()]).fit(growth).params["selected"]
    'dgm'
    """

    candidates: tuple[Model, ...]
    origins: Annotated[int, Between(1, 1000)] | None = None
    steps: Annotated[int, Between(1, limits.HORIZON)] | None = None

    def validate(self) -> None:
        if not self.candidates:
            raise ConfigError("candidates", "is empty. List some models, such as [gm,drift].")

    @cached_property
    def contenders(self) -> tuple[Candidate, ...]:
        contenders = []
        for label, model in zip(distinct_labels(self.candidates), self.candidates, strict=True):
            contenders += as_candidates({"model": label}, model)
        return tuple(contenders)

    def validation_size(self, tuning: Tuning) -> tuple[int, int]:
        origins, steps = super().validation_size(tuning)
        return self.origins or origins, self.steps or steps
