"""The table `models` of the methods section: each model's source, search ranges and settings."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from greyexp.config.registry import registered
from greyexp.report.exhibits import ReportTable, table
from greyexp.report.names import Search, assignment, setting, symbol
from greyexp.report.tidy import Run, flat, grouped, is_searched, unique
from greyexp.report.words import joined, keyed

_MOST_SETTINGS = 10  # of one model
_MOST_VALUES = 6  # of one setting
_SOURCES_NOTE = keyed(
    "models_note",
    "Sources are those that the presets name, mostly as other papers cite them. Read one before "
    "you cite it.",
)


def models_table(runs: Sequence[Run]) -> ReportTable:
    """A row for each model. Columns that would be empty are left out."""
    rows = [_row(alike) for alike in grouped(runs, lambda run: run.own_name or run.model)]
    columns = [title for title in rows[0] if any(row[title] for row in rows)]
    cells = [[row[title] for title in columns] for row in rows]
    notes = [_SOURCES_NOTE] if "source" in columns else []
    return table("models", "The models", columns, cells, notes=notes)


def _row(runs: Sequence[Run]) -> dict[str, str]:
    first = runs[0]
    name = first.own_name or first.model
    return {
        "model": joined(name, f"({first.model})" if name != first.model else ""),
        "source": first.facts.get("source", ""),
        "search ranges": _abridged(_ranges(runs), _MOST_SETTINGS, "; "),
        "settings": _abridged(_settings(runs), _MOST_SETTINGS, "; "),
        "runs": first.name if len(runs) == 1 else f"{first.name} and {len(runs) - 1:,} more",
    }


def _ranges(runs: Sequence[Run]) -> list[str]:
    ranges = []
    for run in runs:
        for key, value in run.keys.items():
            if is_searched(key, value):
                text = assignment(key, value)
                if isinstance(value, Search) and value.step:
                    text += f" (grid step {value.step:g})"
                ranges.append(text)
    return unique(ranges)


def _settings(runs: Sequence[Run]) -> list[str]:
    """Each notable key with its values in these runs, such as "λ = 0.3, 0.7"."""
    values = defaultdict(list)
    for run in runs:
        for key, value in _notable_keys(run).items():
            if not is_searched(key, value):
                values[symbol(key, value)].append(setting(value))
    return [
        f"{name} = {_abridged(unique(texts), _MOST_VALUES, ', ')}" for name, texts in values.items()
    ]


def _notable_keys(run: Run) -> dict[str, Any]:
    """What differs from the model's defaults, any bounds, and what was swept."""
    keys = _changed_keys(run.stored.config.get("model"), "model")
    for key, value in run.keys.items():
        if key.startswith("bounds.") and value is not None:
            keys[key] = value
    for key, value in run.swept.items():
        if not key.startswith("optimizer."):
            keys[key] = value
    return keys


def _changed_keys(model: Any, prefix: str) -> dict[str, Any]:
    """The keys of a model's config that differ from the defaults of its class."""
    if not isinstance(model, Mapping):
        return {}
    if isinstance(model.get("template"), Mapping):  # a model with choices
        return _changed_keys(model["template"], prefix)
    cls = registered("model").get(str(model.get("kind")))
    defaults = {field.name: field.default for field in dataclasses.fields(cls)} if cls else {}
    changed = {}
    for name, value in model.items():
        key = f"{prefix}.{name}"
        if _is_model(value):
            changed.update(_changed_keys(value, key))
        elif isinstance(value, list) and all(map(_is_model, value)):
            changed[key] = tuple(member["name"] for member in value)
        elif name not in ("name", "kind", "presets"):
            for inner_key, inner_value in flat(value, key).items():
                if inner_value not in (None, defaults.get(name)):
                    changed[inner_key] = inner_value
    return changed


def _is_model(value: Any) -> bool:
    return isinstance(value, Mapping) and "name" in value


def _abridged(texts: Sequence[str], most: int, separator: str) -> str:
    shown = list(texts[:most])
    if len(texts) > most:
        shown.append(f"and {len(texts) - most:,} more")
    return separator.join(shown)
