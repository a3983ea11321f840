"""A model whose config holds `{choices: [...]}`. The registry builds it; users never name it."""

import itertools
from dataclasses import dataclass, field
from typing import Any, ClassVar

from greyexp.config import limits, registry
from greyexp.config.choices import HoldsChoices, variants
from greyexp.errors import ConfigError
from greyexp.models.base.model import Model
from greyexp.models.selection.search import Candidate, Search


@dataclass(frozen=True, kw_only=True)
class Alternatives(Search, HoldsChoices, kind="choices"):
    """A search among all the combinations of a config's choices.

    `template` is that config. `presets` gets a copy of each YAML file that it names, so that the
    logged config can be built again without the user's folders.
    """

    template: dict[str, Any]
    presets: dict[str, Any] = field(default_factory=dict)
    _contenders: ClassVar[tuple[Candidate, ...]]  # no field: `validate` sets it on each object

    def validate(self) -> None:
        # The candidates are built at once, while the YAML files can still be found.
        remembered = registry.RememberedPresets(self.presets)
        with registry.using(remembered):
            object.__setattr__(self, "_contenders", _candidates(self.template))
        object.__setattr__(self, "presets", remembered.copies)

    @property
    def contenders(self) -> tuple[Candidate, ...]:
        return self._contenders


def as_candidates(picks: dict[str, str], model: Model) -> list[Candidate]:
    """The model as one candidate or, if it has choices itself, as one for each combination."""
    if not isinstance(model, Alternatives):
        return [Candidate(picks, model)]
    return [Candidate({**picks, **inner.picks}, inner.model) for inner in model.contenders]


def _candidates(template: dict[str, Any]) -> tuple[Candidate, ...]:
    """The combinations that can be built. An option that is in none of them is an error."""
    combinations = list(itertools.islice(variants(template), limits.CANDIDATES + 1))
    if len(combinations) > limits.CANDIDATES:
        raise ConfigError(
            "",
            f"the choices make more than the limit of {limits.CANDIDATES:,} combinations. "
            "List fewer.",
        )
    candidates: list[Candidate] = []
    refusals: dict[tuple[str, str], ConfigError] = {}  # the first, for each key and option
    for picks, config in combinations:
        try:
            candidates += as_candidates(picks, _model(config))
        except ConfigError as error:
            for pick in picks.items():
                refusals.setdefault(pick, error)
    accepted = {pick for candidate in candidates for pick in candidate.picks.items()}
    for pick, refusal in refusals.items():
        if pick not in accepted:
            raise refusal
    return tuple(candidates)


def _model(config: Any) -> Model:
    if isinstance(config, Model):
        return config
    if not Model.accepts(config):
        raise ConfigError("choices", f"must list models, not {config!r}.")
    return Model.parse(config)
