"""What models, optimizers and parameters are called in print."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from greyexp.config import catalogue
from greyexp.report.words import joined, keyed

_GREY_SYMBOLS = {
    "lam": "λ",
    "order": "r",
    "time_power": "α",
    "exponential": "γ",
    "forgetting": "ω",
    "ridge": "κ",
}
_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "phi": "φ", "theta": "θ", "damping": "φ"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# These keys hold the model proper, so its parameters are printed without them.
_MODEL_PREFIX = re.compile(r"^(model\.)?(base\.|estimator\.)*")
_GROUP_PREFIX = re.compile(r"^(optimizer|dataset)\b\.?")


class Search(NamedTuple):
    """A search range in a config, such as `{low: 0, high: 1}`."""

    low: float
    high: float
    step: float | None = None

    def __str__(self) -> str:
        return f"[{self.low:g}, {self.high:g}]"


class Catalogue:
    """Reads the comments at the top of presets, such as `# label:` and `# source:`, once each.

    `group` is "model" or "optimizer", `part` is a run's config under that key, and `folders` are
    the run's own folders of presets.
    """

    def __init__(self) -> None:
        self._facts: dict[tuple[str, ...], dict[str, str]] = {}

    def facts(self, group: str, part: Mapping[str, Any], folders: Sequence[str]) -> dict[str, str]:
        """What the part's preset says of it; nothing if there is no such preset."""
        name = _preset_name(part)
        places = list(folders)
        # A user's class is not the shipped model that happens to have its name.
        if "_target_" not in part:
            places.append(str(catalogue.SHIPPED))
        key = (group, name, *places)
        if key not in self._facts:
            self._facts[key] = _read_facts(group, name, places)
        return self._facts[key]

    def label(self, group: str, part: Mapping[str, Any], folders: Sequence[str]) -> str:
        """The part's name in the literature.

        Braces in a preset's label name a key: "Rolling {base}" becomes "Rolling GM(1,1)".
        """

        def filled_in(braces: re.Match[str]) -> str:
            key = braces[1]
            value = part.get(key)
            if isinstance(value, Mapping):
                if "name" in value:
                    return self.label(group, value, folders)
                value = value.get("_target_")
            return str(value or key).rpartition(".")[2]

        name = _preset_name(part)
        label = self.facts(group, part, folders).get("label")
        if label is None:
            return name
        # A model with choices keeps its keys under `template`, so the braces cannot be filled.
        if "template" in part and "{" in label:
            return name
        return keyed(name, re.sub(r"\{(\w+)\}", filled_in, label))


def _preset_name(part: Mapping[str, Any]) -> str:
    return str(part.get("name") or part.get("kind"))


def _read_facts(group: str, name: str, folders: Sequence[str]) -> dict[str, str]:
    with suppress(OSError, ValueError):
        presets = catalogue.choices(group, [Path(folder) for folder in folders])
        if name in presets:
            return catalogue.facts(presets[name])
    return {}


def symbol(name: str, value: object = 0.0) -> str:
    """A parameter or a config key as papers write it: λ for model.lam, and β₁ for beta1."""
    short = _MODEL_PREFIX.sub("", name).removesuffix(".name")
    owner, _, parameter = short.rpartition(".")
    return joined(_GROUP_PREFIX.sub("", owner), _parameter_symbol(parameter, value))


def _parameter_symbol(name: str, value: object) -> str:
    # The value tells a grey model's order, a real number, from ARIMA's or an autoregression's.
    if name in _GREY_SYMBOLS and isinstance(value, float | Search):
        return keyed(name, _GREY_SYMBOLS[name])
    stem = name.rstrip("0123456789")
    index = name.removeprefix(stem)
    if stem in _GREEK or (len(stem) == 1 and index):
        return keyed(name, _GREEK.get(stem, stem) + index.translate(_SUBSCRIPTS))
    return name


def setting(value: object) -> str:
    """A config value in a few characters."""
    if isinstance(value, float):
        # A sweep may hold 0.30000000000000004 for 0.3, or -2.8e-17 for 0.
        rounded = round(value, 14) + 0.0  # the sum turns -0.0 into 0.0
        return f"{rounded:.10g}"
    if isinstance(value, tuple) and not isinstance(value, Search):
        return f"({', '.join(map(setting, value))})"
    return "none" if value is None else str(value)


def assignment(key: str, value: object) -> str:
    """A config key with its value: "λ = 0.5", "r in [0, 2]" or "window among (4, 5)"."""
    if key == "dataset.events" and value:
        value = Path(value).name if isinstance(value, str) else "given"
    if key.endswith(".choices") and isinstance(value, tuple):
        return joined(symbol(key.removesuffix(".choices"), value[0]), "among", setting(value))
    relation = "in" if isinstance(value, Search) else "="
    return joined(symbol(key, value), relation, setting(value))
