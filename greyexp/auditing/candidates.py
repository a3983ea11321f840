"""The models that a column is compared with, the simplest first."""

import copy
import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from greyexp.config import catalogue
from greyexp.errors import ConfigError
from greyexp.experiments.job_config import flatten
from greyexp.jobs.presets import presets
from greyexp.models.base.model import Model
from greyexp.models.grey.accumulation import HIGHEST_ORDER
from greyexp.notes import as_overrides
from greyexp.optimizers.space import Range

USUAL_LAM = 0.5
_LEAST_ORDER = 1e-3  # for the accumulations whose order must be above zero


class _Ranges(NamedTuple):
    usual: Range  # what papers mostly search
    allowed: Range  # what the models accept


_RANGES = {
    "lam": _Ranges(Range(0, 1, 0.05), Range(0, 1)),
    "n": _Ranges(Range(-1, 0.99, 0.01), Range(-10, 10)),
    "order": _Ranges(Range(0.01, 2, 0.01), Range(-2, 3)),
    "time_power": _Ranges(Range(0.01, 3, 0.01), Range(-10, 10)),
    "exponential": _Ranges(Range(-1, 1, 0.01), Range(-5, 5)),
    "forgetting": _Ranges(Range(0.05, 1, 0.01), Range(1e-3, 1)),
    "ridge": _Ranges(Range(0, 1, 0.001), Range(0, 1000)),
    "window": _Ranges(Range(4, 32, 1), Range(4, 32)),
}
_RANGES["exponents"] = _RANGES["n"]

_OPEN = object()  # in place of a number that the search finds

# The ways in which the general model may depart from GM(1,1). It takes at most one of each block.
_BLOCKS: dict[str, list[dict[str, Any]]] = {
    "accumulation": [
        {"order": 0},
        {"order": _OPEN},
        *({"accumulation": kind, "order": _OPEN} for kind in HIGHEST_ORDER),
    ],
    "terms": [
        {"degree": 1},
        {"degree": 2},
        {"degree": 3},
        {"constant": False, "degree": 1},
        {"time_power": _OPEN},
        {"exponential": _OPEN},
        {"harmonics": 1},
        {"harmonics": 2},
        {"dummies": True},
        {"drivers": True},
    ],
    "power": [{"n": 2}, {"n": _OPEN}],
    "method": [
        {"solver": "discrete"},
        {"solver": "recursion"},
        {"solver": "midpoint"},
        {"solver": "trapezoid"},
        {"sampling": "end"},
        {"sampling": "trapezoid"},
        {"estimator": "integral_matching"},
    ],
    "start": [{"initial": "last"}, {"initial": "corrected"}],
    "background": [{"lam": _OPEN}],
    "regression": [{"forgetting": _OPEN}, {"ridge": _OPEN}],
}
# The most departures, by the count of open numbers. Each number makes the search much slower.
_MOST_DEPARTURES = {0: 4, 1: 3, 2: 2}
_TERMS_THAT_VARY = {"degree", "time_power", "exponential", "harmonics", "drivers"}
# For a preset's own start, the others that it can have.
_OTHER_STARTS = {"first": ("last", "corrected"), "ends": ("first", "corrected")}


@dataclass(frozen=True)
class Axis:
    """A number that the search finds."""

    key: str  # below `model`; an item of a list ends in its position, as in "exponents.0"
    usual: Range
    allowed: Range

    @property
    def is_whole(self) -> bool:
        """Whether it takes only whole numbers."""
        return self.key == "window"

    @property
    def list_key(self) -> str | None:
        """The key of the list that it is an item of, if it is one."""
        key, _, position = self.key.rpartition(".")
        return key if position.isdecimal() else None


@dataclass(frozen=True, eq=False)
class Candidate:
    """A preset, the keys that are changed in it, and the numbers that are left open."""

    preset: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    axes: tuple[Axis, ...] = ()
    job_keys: Mapping[str, str] = field(default_factory=dict)  # the optimizer, metric or evaluation
    # It makes its own choices on the training data, and has no open numbers.
    tunes_itself: bool = False

    def keys(self, values: Sequence[Any]) -> dict[str, Any]:
        """What is set below `model`, with these values for the open numbers."""
        keys = dict(self.changes)
        for axis, value in zip(self.axes, values, strict=True):
            if axis.list_key is None:
                keys[axis.key] = value
            else:
                keys.setdefault(axis.list_key, []).append(value)
        return keys

    def model(self, values: Sequence[float | Range]) -> Model:
        """The model with a number or a range for each axis."""
        config = copy.deepcopy(_grey_presets()[self.preset])
        for key, value in self.keys(values).items():
            *parents, name = key.split(".")
            section = config
            for parent in parents:
                section = section[parent]
            section[name] = value
        return Model.parse({**config, "name": self.preset})

    def overrides(self, values: Sequence[float]) -> str:
        """The words that give this model on the command line."""
        keys = self.keys([int(value) if value % 1 == 0 else float(value) for value in values])
        model_keys = {f"model.{key}": value for key, value in keys.items()}
        return as_overrides({"model": self.preset, **model_keys, **self.job_keys})

    @functools.cached_property
    def open_model(self) -> Model:
        """The model with each open number as its usual range. A list takes none, and gets zeros."""
        if self.has_list_axes:
            return self.model([0.0] * len(self.axes))
        return self.model([axis.usual for axis in self.axes])

    @property
    def is_structure(self) -> bool:
        """Whether it is one of the general model's many forms, which get a briefer search."""
        return self.preset == "grey"

    @property
    def has_list_axes(self) -> bool:
        """Whether the open numbers are the items of a list, like the exponents of WANGBM."""
        return any(axis.list_key is not None for axis in self.axes)

    @property
    def complexity(self) -> tuple[int, int]:
        """Lower is simpler. The open numbers count first, and then the other keys to set."""
        return len(self.axes), len(self.changes) + len(self.job_keys)

    def with_fixed(self, axis: Axis, value: float) -> "Candidate":
        """The candidate with one of its open numbers fixed."""
        changes = dict(self.changes)
        default = flatten(_grey_presets()[self.preset]).get(axis.key)
        if value != default:
            changes[axis.key] = value
        other_axes = tuple(other for other in self.axes if other is not axis)
        return replace(self, changes=changes, axes=other_axes)

    def base(self) -> "Candidate | None":
        """The model inside a wrapper, if all open numbers are its own. Tuning scores its fit."""
        if not self.axes or not all(axis.key.startswith("base.") for axis in self.axes):
            return None
        inner = _grey_presets()[self.preset]["base"]
        changes = {key.removeprefix("base."): value for key, value in self.changes.items()}
        axes = tuple(replace(axis, key=axis.key.removeprefix("base.")) for axis in self.axes)
        return Candidate(inner["kind"], {**inner, **changes}, axes)


@functools.cache
def named() -> list[Candidate]:
    """The grey presets, and each with another start or background weight."""
    found = []
    for name in _grey_presets():
        if name != "grey":
            found += _variants(name)
    return _simplest_first(found)


@functools.cache
def structures() -> list[Candidate]:
    """The general model with a few of its blocks changed."""
    found = []
    for count in range(1, max(_MOST_DEPARTURES.values()) + 1):
        for blocks in itertools.combinations(_BLOCKS.values(), count):
            for departures in itertools.product(*blocks):
                structure = _structure(departures)
                if structure is not None:
                    found.append(structure)
    return _simplest_first(found)


def _structure(departures: Sequence[Mapping[str, Any]]) -> Candidate | None:
    """The general model with these departures; None if it is too costly or repeats another."""
    keys: dict[str, Any] = {}
    for departure in departures:
        keys.update(departure)
    open_keys = [key for key, value in keys.items() if value is _OPEN]
    if len(departures) > _MOST_DEPARTURES.get(len(open_keys), 0):
        return None
    if "sampling" in keys and _TERMS_THAT_VARY.isdisjoint(keys):
        return None  # a constant is the same however it is sampled
    changes = {key: value for key, value in keys.items() if value is not _OPEN}
    return Candidate("grey", changes, tuple(_axis(key, keys) for key in open_keys))


@functools.cache
def _grey_presets() -> dict[str, dict[str, Any]]:
    files = catalogue.choices("model", [catalogue.SHIPPED])
    names = [name for name, path in files.items() if catalogue.family(path) == "grey"]
    # Of two presets that give the same values, the better known has the shorter name.
    return {name: presets().load("model", name) for name in sorted(names, key=len)}


def _variants(name: str) -> list[Candidate]:
    """A preset with its ranges as open numbers, and the other ways in which papers run it."""
    config = _grey_presets()[name]
    if config["kind"] == "select":
        metrics: list[dict[str, str]] = [{}, {"metric": "rmse"}, {"metric": "mase"}]
        return [Candidate(name, job_keys=job_keys, tunes_itself=True) for job_keys in metrics]
    flat = flatten(config)
    ranged_keys = [key.removesuffix(".low") for key in flat if key.endswith(".low")]
    preset = Candidate(name, axes=tuple(_axis(key, flat) for key in ranged_keys))
    variants = [preset]
    if "exponents" in config:
        exponents = tuple(_axis(f"exponents.{number}", flat) for number in range(len(config["p"])))
        variants += [
            Candidate(name, tunes_itself=True),
            Candidate(name, job_keys={"optimizer": "grid"}, tunes_itself=True),
            Candidate(name, axes=exponents),
        ]
    if "window" in config:
        # Papers often roll the window over the test's actual values, and not over the forecasts.
        one_step = {"evaluation": "one_step"}
        window = (_axis("window", flat),)
        variants += [
            Candidate(name, axes=window),
            Candidate(name, axes=window, job_keys=one_step),
            Candidate(name, job_keys=one_step),
        ]
    reweighted = _other_background_weights(preset, flat)
    variants += reweighted
    # A preset of the general model needs fewer: `structures` combines weights and starts anyway.
    to_restart = [preset] if config["kind"] == "grey" else [preset, *reweighted]
    for variant in to_restart:
        for start in _OTHER_STARTS.get(config.get("initial", ""), ()):
            variants.append(replace(variant, changes={**variant.changes, "initial": start}))
    return variants


def _other_background_weights(preset: Candidate, flat: Mapping[str, Any]) -> list[Candidate]:
    """The preset with a tuned λ fixed at one half, or with a λ of one half left open."""
    tuned_weights = [axis for axis in preset.axes if axis.key.endswith("lam")]
    variants = [preset.with_fixed(axis, USUAL_LAM) for axis in tuned_weights]
    if flat.get("lam") == USUAL_LAM and len(preset.axes) < 2:
        variants.append(replace(preset, axes=(_axis("lam", flat), *preset.axes)))
    return variants


def _axis(key: str, flat: Mapping[str, Any]) -> Axis:
    """The axis of a key in a flattened config. A preset's own range is the usual one."""
    words = [part for part in key.split(".") if not part.isdecimal()]
    name = words[-1]
    usual, allowed = _RANGES[name]
    if name == "order" and flat.get("accumulation") in HIGHEST_ORDER:
        highest = HIGHEST_ORDER[flat["accumulation"]]
        usual = replace(usual, high=highest)
        allowed = Range(_LEAST_ORDER, highest)
    if f"{key}.low" in flat:
        usual = Range(flat[f"{key}.low"], flat[f"{key}.high"], flat.get(f"{key}.step"))
    return Axis(key, usual, allowed)


def _simplest_first(candidates: list[Candidate]) -> list[Candidate]:
    """Sort the candidates, and leave out those that are refused or whose match proves nothing."""
    useful = [each for each in candidates if _is_valid(each) and not _fits_any_curve(each)]
    return sorted(useful, key=lambda candidate: candidate.complexity)


def _is_valid(candidate: Candidate) -> bool:
    try:
        return candidate.open_model is not None
    except ConfigError:
        return False


def _fits_any_curve(candidate: Candidate) -> bool:
    """Whether two open numbers only move the coefficients, and keep the curve's form.

    Two such can give GM(1,1) any a and b, so that it matches every exponential, whatever made it.
    """
    keeping_form = {"lam", "forgetting", "ridge", "exponential"}
    if getattr(candidate.open_model, "accumulation", None) == "damped":
        keeping_form.add("order")
    return sum(axis.key in keeping_form for axis in candidate.axes) > 1
