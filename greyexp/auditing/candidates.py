"""The models that a column is compared with, the simplest first."""

import copy
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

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
# Of each number: the range that papers mostly search, and the values that the models accept.
_RANGES = {
    "lam": (Range(0, 1, 0.05), Range(0, 1)),
    "n": (Range(-1, 0.99, 0.01), Range(-10, 10)),
    "order": (Range(0.01, 2, 0.01), Range(-2, 3)),
    "time_power": (Range(0.01, 3, 0.01), Range(-10, 10)),
    "exponential": (Range(-1, 1, 0.01), Range(-5, 5)),
    "forgetting": (Range(0.05, 1, 0.01), Range(1e-3, 1)),
    "ridge": (Range(0, 1, 0.001), Range(0, 1000)),
    "window": (Range(4, 32, 1), Range(4, 32)),
}
_RANGES["exponents"] = _RANGES["n"]

# The ways in which the general model may depart from GM(1,1), block by block. `...` is a number to
# find.
_BLOCKS: tuple[tuple[dict[str, Any], ...], ...] = (
    (
        {"order": 0},
        {"order": ...},
        *({"accumulation": kind, "order": ...} for kind in HIGHEST_ORDER),
    ),
    (
        *({"degree": degree} for degree in (1, 2, 3)),
        {"constant": False, "degree": 1},
        {"time_power": ...},
        {"exponential": ...},
        *({"harmonics": count} for count in (1, 2)),
        {"dummies": True},
        {"drivers": True},
    ),
    ({"n": 2}, {"n": ...}),
    (
        *({"solver": solver} for solver in ("discrete", "recursion", "midpoint", "trapezoid")),
        *({"sampling": sampling} for sampling in ("end", "trapezoid")),
        {"estimator": "integral_matching"},
    ),
    ({"initial": "last"}, {"initial": "corrected"}),
    ({"lam": ...},),
    ({"forgetting": ...}, {"ridge": ...}),
)
# A number to find costs many times a fixed structure, so such structures get fewer departures.
_MOST_DEPARTURES = {0: 4, 1: 3, 2: 2}  # by the count of those numbers


@dataclass(frozen=True)
class Axis:
    """A number that the search finds."""

    key: str  # below `model`; an item of a list ends in its position
    usual: Range
    allowed: Range

    @property
    def is_whole(self) -> bool:
        return self.key == "window"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A preset, the keys that are changed in it, and the numbers that are left open."""

    preset: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    axes: tuple[Axis, ...] = ()
    job_keys: Mapping[str, str] = field(default_factory=dict)  # the optimizer, metric or evaluation
    tunes_itself: bool = (
        False  # it makes its choices on the training data, and has no numbers to find
    )

    def keys(self, values: Sequence[Any]) -> dict[str, Any]:
        """What is set below `model`, with these values for the open numbers."""
        keys = dict(self.changes)
        for axis, value in zip(self.axes, values, strict=True):
            name, _, position = axis.key.rpartition(".")
            if position.isdecimal():
                keys.setdefault(name, []).append(value)
            else:
                keys[axis.key] = value
        return keys

    def model(self, values: Sequence[float | Range]) -> Model:
        """The model with a number or a range for each axis."""
        config = copy.deepcopy(_grey_presets()[self.preset])
        for key, value in self.keys(values).items():
            *parents, name = key.split(".")
            functools.reduce(dict.__getitem__, parents, config)[name] = value
        return Model.parse({**config, "name": self.preset})

    def overrides(self, values: Sequence[float]) -> str:
        """The words that give this model on the command line."""
        keys = self.keys([int(value) if value % 1 == 0 else float(value) for value in values])
        model = {f"model.{key}": value for key, value in keys.items()}
        return as_overrides({"model": self.preset, **model, **self.job_keys})

    @functools.cached_property
    def open_model(self) -> Model:
        """The model with each open number as a range, where its key takes one."""
        return self.model([0.0 if self.lists_numbers else axis.usual for axis in self.axes])

    @property
    def is_structure(self) -> bool:
        """Whether it is one of the general model's many forms, which get a briefer search."""
        return self.preset == "grey"

    @property
    def lists_numbers(self) -> bool:
        """Whether the numbers are the items of a list, which takes no ranges."""
        return any(axis.key.rpartition(".")[2].isdecimal() for axis in self.axes)

    def without(self, axis: Axis, value: float) -> "Candidate":
        """The candidate with one of its numbers fixed."""
        is_default = flatten(_grey_presets()[self.preset]).get(axis.key) == value
        changes = {**self.changes, **({} if is_default else {axis.key: value})}
        return replace(
            self, changes=changes, axes=tuple(each for each in self.axes if each is not axis)
        )

    def base(self) -> "Candidate | None":
        """The preset inside a wrapper, if the open numbers are its own. Tuning scores that one's fit."""
        if not self.axes or not all(axis.key.startswith("base.") for axis in self.axes):
            return None
        inner = _grey_presets()[self.preset]["base"]
        changes = {key.removeprefix("base."): value for key, value in self.changes.items()}
        axes = tuple(replace(axis, key=axis.key.removeprefix("base.")) for axis in self.axes)
        return Candidate(inner["kind"], {**inner, **changes}, axes)


@functools.cache
def named() -> list[Candidate]:
    """The grey presets, and each with another start or background weight."""
    found = [
        candidate for name in _grey_presets() if name != "grey" for candidate in _variants(name)
    ]
    return _simplest_first(found)


@functools.cache
def structures() -> list[Candidate]:
    """The general model with a few of its blocks changed."""
    found = []
    for count in range(1, max(_MOST_DEPARTURES.values()) + 1):
        for blocks in itertools.combinations(_BLOCKS, count):
            for departures in itertools.product(*blocks):
                keys = {key: value for departure in departures for key, value in departure.items()}
                changes = {key: value for key, value in keys.items() if value is not ...}
                numbers = [key for key in keys if key not in changes]
                if count <= _MOST_DEPARTURES.get(len(numbers), 0) and not _repeats_another(keys):
                    found.append(
                        Candidate("grey", changes, tuple(_axis(key, keys) for key in numbers))
                    )
    return _simplest_first(found)


def _repeats_another(keys: Mapping[str, Any]) -> bool:
    """A constant is the same however it is sampled."""
    varies = keys.keys() & {"degree", "time_power", "exponential", "harmonics", "drivers"}
    return "sampling" in keys and not varies


@functools.cache
def _grey_presets() -> dict[str, dict[str, Any]]:
    files = catalogue.choices("model", [catalogue.SHIPPED])
    names = [name for name, path in files.items() if catalogue.family(path) == "grey"]
    # Of two presets that give the same values, the better known has the shorter name.
    return {name: presets().load("model", name) for name in sorted(names, key=len)}


def _variants(name: str) -> Iterator[Candidate]:
    config = _grey_presets()[name]
    flat = flatten(config)
    ranges = [key.removesuffix(".low") for key in flat if key.endswith(".low")]
    axes = tuple(_axis(key, flat) for key in ranges)
    preset = Candidate(name, axes=axes)
    if config["kind"] == "select":
        for job_keys in ({}, {"metric": "rmse"}, {"metric": "mase"}):
            yield Candidate(name, job_keys=job_keys, tunes_itself=True)
        return
    yield preset
    if "exponents" in config:
        yield Candidate(name, tunes_itself=True)
        yield Candidate(name, job_keys={"optimizer": "grid"}, tunes_itself=True)
        yield Candidate(
            name, axes=tuple(_axis(f"exponents.{at}", flat) for at in range(len(config["p"])))
        )
    if "window" in config:
        # Papers often roll the window over the actual values of the test, and not over the
        # forecasts.
        for job_keys in ({}, {"evaluation": "one_step"}):
            yield Candidate(name, axes=(_axis("window", flat),), job_keys=job_keys)
        yield Candidate(name, job_keys={"evaluation": "one_step"})
    forms = [preset]
    for lam in (axis for axis in axes if axis.key.endswith("lam")):
        forms.append(preset.without(lam, USUAL_LAM))
    if config.get("lam") == USUAL_LAM and len(axes) < 2:
        forms.append(replace(preset, axes=(_axis("lam", flat), *axes)))
    yield from forms[1:]
    if config.get("initial") in ("first", "ends"):
        starts = ("last" if config["initial"] == "first" else "first", "corrected")
        # The other presets are structures of the general model, which gets these starts anyway.
        for form, start in itertools.product(
            forms if config["kind"] != "grey" else forms[:1], starts
        ):
            yield replace(form, changes={**form.changes, "initial": start})


def _axis(key: str, flat: Mapping[str, Any]) -> Axis:
    """A preset's own range is the usual one."""
    name = next(part for part in reversed(key.split(".")) if not part.isdecimal())
    usual, allowed = _RANGES[name]
    if name == "order" and (highest := HIGHEST_ORDER.get(flat.get("accumulation", ""))):
        usual, allowed = Range(0.01, highest, 0.01), Range(_LEAST_ORDER, highest)
    if f"{key}.low" in flat:
        usual = Range(flat[f"{key}.low"], flat[f"{key}.high"], flat.get(f"{key}.step"))
    return Axis(key, usual, allowed)


def _simplest_first(candidates: list[Candidate]) -> list[Candidate]:
    telling = (each for each in candidates if _is_valid(each) and not _fits_any_curve(each))
    return sorted(telling, key=complexity)


def _fits_any_curve(candidate: Candidate) -> bool:
    """Some numbers keep the curve's form, and only move its coefficients.

    Two of them can give GM(1,1) any a and b. It would then match every exponential, whatever made
    it.
    """
    is_damped = getattr(candidate.open_model, "accumulation", None) == "damped"
    moving = ("lam", "forgetting", "ridge", "exponential", *["order"] * is_damped)
    return sum(axis.key in moving for axis in candidate.axes) > 1


def complexity(candidate: Candidate) -> tuple[int, int]:
    """The numbers to find count first, and then the other keys to set."""
    return len(candidate.axes), len(candidate.changes) + len(candidate.job_keys)


def _is_valid(candidate: Candidate) -> bool:
    try:
        return candidate.open_model is not None
    except ConfigError:
        return False
