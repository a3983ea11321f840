"""What a run's fit says of itself: its parameters, its equation, and a Markov chain's tables."""

from contextlib import suppress
from typing import Any

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.evidence import Cell, Equation, Evidence, Table
from greyexp.report.names import Search
from greyexp.report.tidy import Run

_TABLES = ("states", "transitions")
# A model with one of these keys would import a user's class, search, or train for long.
_NEVER_REFITTED = {"_target_", "candidates", "template", "members", "networks"}
_SAME_FIT = 1e-6  # the relative difference up to which a refit is the stored fit


def is_grey(run: Run) -> bool:
    """Whether the model is a grey one, or is built on one."""
    return run.facts.get("family") == "grey" or "accuracy_grade" in diagnostics_of(run)


def diagnostics_of(run: Run) -> dict[str, Any]:
    """The diagnostics in a run's result.json. A panel has none there."""
    return run.result.get("diagnostics") or {}


def params_of(run: Run, name: str) -> dict[str, Cell]:
    """The parameters of the tested fit on one series."""
    rows = run.rows(name, "series.csv")
    texts = {key: rows.texts(key)[0] for key in rows.header if key.startswith("param.")}
    return {key.removeprefix("param."): _parsed(text) for key, text in texts.items() if text}


def param_for(key: str, params: dict[str, Cell]) -> str:
    """Which of a fit's parameters a key of its model sets; the key itself if none does.

    Most wrappers report their base's parameters under the bare names, so "base.lam" sets "lam".
    """
    parts = key.split(".")
    endings = [".".join(parts[first:]) for first in range(len(parts))]
    for name in [*endings, key.replace("base.", "")]:
        if name in params:
            return name
    return key


def evidence_of(run: Run, name: str) -> Evidence:
    """The equation and the tables of the fit on one series.

    Panels and releases before 0.3.0 store none, so there a grey model is fitted again.
    """
    if run.result.get("equation"):
        return _stored_evidence(run)
    if is_grey(run):
        with suppress(GreyexpError, KeyError):
            return _evidence_of_refit(run, name)
    return Evidence()


def _stored_evidence(run: Run) -> Evidence:
    tables = []
    for kind in _TABLES:
        lines = list(run.stored.lines(f"{kind}.csv"))
        if lines:
            rows = tuple(tuple(map(_parsed, line)) for line in lines[1:])
            tables.append(Table(kind, kind, tuple(lines[0]), rows))
    response = run.result["time_response"]
    return Evidence(
        tables=tuple(tables),
        equation=Equation(**run.result["equation"]),
        time_response=Equation(**response) if response else None,
    )


def _evidence_of_refit(run: Run, name: str) -> Evidence:
    """Refit with the tuned values that the run found. It counts only if it gives the stored fit."""
    from greyexp.models.base.model import Model
    from greyexp.models.base.sample import Sample
    from greyexp.models.base.tuning import Tuning
    from greyexp.models.wrappers.transformed import Transformed

    rows = run.rows(name).segment("train")
    stored = rows.numbers("forecast")
    start = 0
    if run.keys.get("evaluation.window", "expanding") != "expanding":
        start = int(np.isfinite(stored).argmax())  # a sliding window begins later than the series
    model = Model.parse(_with_tuned_values(run.stored.config["model"], params_of(run, name)))
    if run.keys.get("transform"):
        model = Transformed(base=model, transform=run.keys["transform"])
    sample = Sample(rows.numbers("actual")[start:], int(run.score("season", name)))
    (fit,) = model.fit_all([sample], Tuning())
    if isinstance(fit, GreyexpError):
        return Evidence()
    is_same = np.allclose(fit.fitted, stored[start:], rtol=_SAME_FIT, atol=0, equal_nan=True)
    return fit.evidence() if is_same else Evidence()


def _with_tuned_values(config: Any, params: dict[str, Cell], key: str = "") -> Any:
    """A model's config with the tuned value in place of each range, or else a `KeyError`."""
    if not isinstance(config, dict):
        return config
    if config.keys() <= set(Search._fields):
        return params[param_for(key, params)]
    if config.keys() & _NEVER_REFITTED:
        raise KeyError(key)
    return {
        name: _with_tuned_values(value, params, f"{key}.{name}" if key else name)
        for name, value in config.items()
    }


def _parsed(text: str) -> Cell:
    """A CSV file's cell as an int, a float or text; None if it is empty."""
    for number_type in (int, float):
        with suppress(ValueError):
            return number_type(text)
    return text or None
