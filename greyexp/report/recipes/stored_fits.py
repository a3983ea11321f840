"""What a run's fit showed of itself: its equation, and tables such as a Markov chain's."""

from contextlib import suppress
from typing import Any

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.evidence import Cell, Equation, Evidence, Table
from greyexp.report.names import Search
from greyexp.report.tidy import Run

_TABLES = ("states", "transitions")


def is_grey(run: Run) -> bool:
    """Whether the model is a grey one, or is built on one."""
    return run.facts.get("family") == "grey" or "accuracy_grade" in (
        run.result.get("diagnostics") or ()
    )


def params_of(run: Run, name: str) -> dict[str, Cell]:
    """The parameters of the tested fit on one series."""
    rows = run.rows(name, "series.csv")
    return {
        key.removeprefix("param."): typed(rows.texts(key)[0])
        for key in rows.header
        if key.startswith("param.") and rows.texts(key)[0]
    }


def typed(cell: str) -> Cell:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(cell)
    return cell or None


def evidence_of(run: Run, name: str) -> Evidence:
    """From the run's files. Panels and releases before 0.3.0 store none, so those are refitted."""
    if not run.result.get("equation"):
        return _refitted(run, name) if is_grey(run) else Evidence()
    equation, response = (
        run.result[key] and Equation(**run.result[key]) for key in ("equation", "time_response")
    )
    tables = []
    for kind in _TABLES:
        if lines := list(run.stored.lines(f"{kind}.csv")):
            tables.append(
                Table(
                    kind,
                    kind,
                    tuple(lines[0]),
                    tuple(tuple(map(typed, line)) for line in lines[1:]),
                )
            )
    return Evidence(tables=tuple(tables), equation=equation, time_response=response)


def _refitted(run: Run, name: str) -> Evidence:
    """With the tuned values that the run found. It counts only if it gives the run's own fitted values."""
    from greyexp.models.base.model import Model
    from greyexp.models.base.sample import Sample
    from greyexp.models.base.tuning import Tuning
    from greyexp.models.wrappers.transformed import Transformed

    rows = run.rows(name).segment("train")
    stored = rows.numbers("forecast")
    # A sliding window begins later than the series.
    start = (
        int(np.isfinite(stored).argmax())
        if run.keys.get("evaluation.window", "expanding") != "expanding"
        else 0
    )
    with suppress(GreyexpError, KeyError):
        model = Model.parse(_settled(run.stored.config["model"], params_of(run, name), ""))
        if transform := run.keys.get("transform"):
            model = Transformed(base=model, transform=transform)
        sample = Sample(rows.numbers("actual")[start:], int(run.score("season", name)))
        (fit,) = model.fit_all([sample], Tuning())
        if not isinstance(fit, GreyexpError) and np.allclose(
            fit.fitted, stored[start:], 1e-6, 0, equal_nan=True
        ):
            return fit.evidence()
    return Evidence()


def _settled(config: Any, params: dict[str, Cell], key: str) -> Any:
    """A model's config with the found value in place of each range. Nothing is searched or imported."""
    if not isinstance(config, dict):
        return config
    if config.keys() <= set(Search._fields):
        return params[param_for(key, params)]
    if config.keys() & {"_target_", "candidates", "template", "members", "networks"}:
        raise KeyError(key)
    return {
        name: _settled(value, params, f"{key}.{name}".lstrip(".")) for name, value in config.items()
    }


def param_for(key: str, params: dict[str, Cell]) -> str:
    """The parameter that a key of the model sets. Most wrappers report their base's under the bare names."""
    steps = key.split(".")
    endings = (".".join(steps[first:]) for first in range(len(steps)))
    return next(
        (ending for ending in (*endings, key.replace("base.", "")) if ending in params), key
    )
