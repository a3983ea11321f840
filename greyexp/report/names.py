"""What models, optimizers and parameters are called in print."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from greyexp.config import catalogue
from greyexp.report.words import joined, keyed

_SYMBOLS = {
    "lam": "λ",
    "order": "r",
    "time_power": "α",
    "exponential": "γ",
    "forgetting": "ω",
    "ridge": "κ",
}
_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "phi": "φ", "theta": "θ", "damping": "φ"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# The parts that hold the model proper, so that their parameters need no prefix.
_PREFIXES = re.compile(r"^(model\.)?(base\.|estimator\.)*")


class Search(NamedTuple):
    """A range in a config."""

    low: float
    high: float
    step: float | None = None

    def __str__(self) -> str:
        return f"[{self.low:g}, {self.high:g}]"


class Catalogue:
    """Reads each preset's `# label:` and `# source:` lines, in a run's own folders or the shipped one."""

    def __init__(self) -> None:
        self._facts: dict[tuple[str, ...], dict[str, str]] = {}

    def facts(self, group: str, part: Mapping[str, Any], folders: Sequence[str]) -> dict[str, str]:
        name = str(part.get("name") or part.get("kind"))
        # A user's class is not the shipped model that happens to have its name.
        places = (*folders, *([] if "_target_" in part else [str(catalogue.SHIPPED)]))
        key = (group, name, *places)
        if key not in self._facts:
            self._facts[key] = {}
            with suppress(OSError, ValueError):
                if path := catalogue.choices(group, [Path(place) for place in places]).get(name):
                    self._facts[key] = catalogue.facts(path)
        return self._facts[key]

    def label(self, group: str, part: Mapping[str, Any], folders: Sequence[str]) -> str:
        """The part's name in the literature. `{base}` in a label stands for the label of that inner model."""

        def inner(braces: re.Match[str]) -> str:
            value = part.get(braces[1])
            if isinstance(value, Mapping) and "name" in value:
                return self.label(group, value, folders)
            target = value.get("_target_") if isinstance(value, Mapping) else value
            return str(target or braces[1]).rpartition(".")[2]

        name = str(part.get("name") or part.get("kind"))
        template = self.facts(group, part, folders).get("label")
        if template is None or ("template" in part and "{" in template):
            return name
        return keyed(name, re.sub(r"\{(\w+)\}", inner, template))


def symbol(name: str, value: object = 0.0) -> str:
    """A parameter or a config key as papers write it: λ for lam, and β₁ for beta1."""
    short = _PREFIXES.sub("", name).removesuffix(".name")
    owner, _, last = short.rpartition(".")
    stem, index = re.fullmatch(r"(.*?)(\d*)", last, re.DOTALL).groups()  # type: ignore[union-attr]
    # Only a grey model's order is a real number. ARIMA's is a list, and an autoregression's a whole
    # number.
    if last in _SYMBOLS and isinstance(value, float | Search):
        last = keyed(last, _SYMBOLS[last])
    elif stem in _GREEK or (len(stem) == 1 and index):
        last = keyed(last, _GREEK.get(stem, stem) + index.translate(_SUBSCRIPTS))
    return joined(re.sub(r"^(optimizer|dataset)\b\.?", "", owner), last)


def setting(value: object) -> str:
    """A config value in a few characters."""
    if isinstance(value, float):
        # Earlier releases swept 0.30000000000000004 for 0.3, and 2.8e-17 for zero.
        return f"{round(value, 14) + 0.0:.10g}"
    if isinstance(value, tuple) and not isinstance(value, Search):
        return f"({', '.join(map(setting, value))})"
    return "none" if value is None else str(value)


def assignment(key: str, value: object) -> str:
    """A swept key with its value, as it follows a model's name."""
    if key == "dataset.events" and value:
        value = Path(value).name if isinstance(value, str) else "given"
    if key.endswith(".choices") and isinstance(value, tuple):
        return joined(symbol(key.removesuffix(".choices"), value[0]), "among", setting(value))
    return joined(symbol(key, value), "in" if isinstance(value, Search) else "=", setting(value))
