"""A model whose config holds `{choices: [...]}`. The registry builds it; users never name it."""

import itertools
from dataclasses import dataclass, field
from typing import Any

from greyexp.config import limits, registry
from greyexp.config.choices import HoldsChoices, variants
from greyexp.errors import ConfigError
from greyexp.models.base.model import Model
from greyexp.models.selection.search import Candidate, Search


@dataclass(frozen=True, kw_only=True)
class Alternatives(Search, HoldsChoices, kind="choices"):
    """`template` is the config. `presets` keeps the YAML files that it names, so that it stands alone."""

    template: dict[str, Any]
    presets: dict[str, Any] = field(default_factory=dict)

    def validate(self) -> None:
        remembered = registry.RememberedPresets(self.presets)
        with registry.using(remembered):
            self.__dict__["_contenders"] = _candidates(self.template)
        object.__setattr__(self, "presets", remembered.copies)

    @property
    def contenders(self) -> tuple[Candidate, ...]:
        return tuple(self.__dict__["_contenders"])


def spelt_out(picks: dict[str, str], model: Model) -> list[Candidate]:
    """One candidate; or, for a model that has choices itself, one for each of its combinations."""
    if not isinstance(model, Alternatives):
        return [Candidate(picks, model)]
    return [Candidate({**picks, **inner.picks}, inner.model) for inner in model.contenders]


def _candidates(template: dict[str, Any]) -> tuple[Candidate, ...]:
    """The combinations that the model accepts. An option that fits in none of them is a mistake."""
    combinations = list(itertools.islice(variants(template), limits.CANDIDATES + 1))
    if len(combinations) > limits.CANDIDATES:
        raise ConfigError(
            "",
            f"the choices make more than the limit of {limits.CANDIDATES:,} combinations. List fewer.",
        )
    candidates: list[Candidate] = []
    refusals: dict[tuple[str, str], ConfigError] = {}
    for picks, config in combinations:
        try:
            candidates += spelt_out(picks, _model(config))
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
