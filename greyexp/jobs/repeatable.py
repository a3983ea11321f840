"""A job's config as plain data, marked where it does not tell all about an object from Python.

An object may keep an argument under another name, or hold a function. Its config would then stand
for another model too, so such a job is neither reused by `resume` nor run again from its config.
"""

import dataclasses
import inspect
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from greyexp.config.registry import INCOMPLETE, Part, describe, is_shipped
from greyexp.config.settings import Settings
from greyexp.experiments.job_config import JobConfig
from greyexp.models.external.estimator import Estimator
from greyexp.notes import Note

_PLAIN = (str, int, float, type(None))
_ANY_SEASON = 7  # an estimator is built with this, to expose a season that its config lacks
# These attributes of a part only note how it was made.
_BOOKKEEPING = ("_name", "_arguments", "_depth")


def written_config(job: JobConfig) -> dict[str, Any]:
    """What config.yaml holds. A part that it cannot fully describe gets the key `_incomplete_`."""
    config = _plain(describe(job))
    for field in dataclasses.fields(job):
        if not _is_described(getattr(job, field.name)):
            # `drivers` is no part itself, but holds a model.
            part = config["drivers"]["model"] if field.name == "drivers" else config[field.name]
            part[INCOMPLETE] = True
    return config


def incomplete_note(config: Mapping[str, Any]) -> Note | None:
    """What the user is told about a config with an incomplete part; None if it has none."""
    parts = [*config.values(), config["drivers"]["model"]]
    names = [part["name"] for part in parts if isinstance(part, dict) and INCOMPLETE in part]
    if not names:
        return None
    return Note(
        f"The config cannot describe all of {names[0]}, so this job is never reused "
        "and cannot be run again from its config. "
        "Give the model as a mapping with `_target_` and plain arguments to allow that.",
        kind="not_repeatable",
    )


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value if isinstance(value, _PLAIN) else repr(value)


def _is_described(value: Any) -> bool:
    """Whether a config can tell all about a value, and about everything in it."""
    if isinstance(value, Estimator) or (isinstance(value, Part) and not is_shipped(value)):
        return _survives_round_trip(value)
    if isinstance(value, Settings):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return all(map(_is_described, value))
    return isinstance(value, (*_PLAIN, type, np.generic))


def _survives_round_trip(original: Estimator | Part) -> bool:
    """Whether its own description builds an object that holds just the same."""
    config = _plain(describe(original))
    try:
        return _same(original, original.parse(config), {})
    except Exception:  # another library's constructor may raise anything
        return False


def _same(one: Any, other: Any, compared: dict[tuple[int, int], Any]) -> bool:
    """Deep equality, also of objects without `__eq__`.

    `compared` holds the pairs that are under way, since objects may refer to each other.
    """
    if one is other or (id(one), id(other)) in compared:
        return True
    if isinstance(one, np.ndarray | np.generic):
        return bool(np.array_equal(one, other))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        if len(one) != len(other):
            return False
        return all(_same(left, right, compared) for left, right in zip(one, other, strict=True))
    if type(one) is not type(other):
        return False
    if inspect.isroutine(one):
        # Two functions differ, but two objects may each hold the same method of their own.
        return inspect.ismethod(one) and one.__func__ is other.__func__
    if isinstance(one, Mapping):
        if one.keys() != other.keys():
            return False
        return all(_same(one[key], other[key], compared) for key in one)
    if not getattr(one, "__dict__", None):
        return bool(one == other) or repr(one) == repr(other)
    # The objects themselves are kept, so that no others can get their ids.
    compared[id(one), id(other)] = one, other
    return _same(_state(one), _state(other), compared)


def _state(value: Any) -> dict[str, Any]:
    """An object's attributes, without its bookkeeping and its cached values."""
    if isinstance(value, Estimator):
        return {"built": value.build(_ANY_SEASON, 0)}
    state = {}
    for name, item in vars(value).items():
        is_bookkeeping = isinstance(value, Part) and name in _BOOKKEEPING
        is_cached = isinstance(getattr(type(value), name, None), cached_property)
        if not is_bookkeeping and not is_cached:
            state[name] = item
    return state
