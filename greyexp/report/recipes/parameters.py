"""The tables `parameters` and `equations`."""

import dataclasses
from typing import NamedTuple

from greyexp.models.base.evidence import Cell
from greyexp.models.grey.equations import lines_of
from greyexp.report.exhibits import Math, ReportTable, table
from greyexp.report.names import symbol
from greyexp.report.recipes.stored_fits import evidence_of, is_grey, param_for, params_of
from greyexp.report.text import listed, show
from greyexp.report.tidy import Run, is_searched
from greyexp.report.view import View
from greyexp.report.words import joined, keyed

_ORIGINS = ("tuned", "fixed", "fitted")
_MOST_PRINTED = 14  # parameters of one kind, for one model
_MOST_SERIES = 3
_SHORT_SYMBOL = 4


class _Parameter(NamedTuple):
    name: str
    symbol: str
    value: Cell
    origin: str


def parameters(view: View) -> ReportTable | None:
    """The file has a row for each parameter. In print a model has one row."""
    many = len(view.board.series) > 1
    found = {(name, run): _parameters(run, name) for name in view.series for run in view.models}
    rows = [
        (*[name] * many, run.label, *each)
        for (name, run), listed in found.items()
        for each in listed
    ]
    if not rows:
        return None
    shown = view.leading()
    printed = {
        key: each
        for key, each in found.items()
        if each and key[0] in view.series[:_MOST_SERIES] and key[1] in shown
    }
    origins = [
        origin
        for origin in _ORIGINS
        if any(one.origin == origin for each in printed.values() for one in each)
    ]
    lines = [
        (
            *[name] * many,
            run.label,
            *(_in_one_cell(each, origin, view.config.digits) for origin in origins),
        )
        for (name, run), each in printed.items()
    ]
    stubs = [*["series"] * many, "model"]
    note = keyed(
        "parameters_note",
        "Tuned values were searched for, and fitted ones estimated, on the training data.",
    )
    notes = (note, *view.omissions(len(shown), _MOST_SERIES))
    return table(
        "parameters",
        "Parameters of each model",
        [*stubs, "parameter", "symbol", "value", "origin"],
        rows,
        units=(*[""] * (len(stubs) + 2), "count", ""),
        printed=table(
            "parameters", "", [*stubs, *origins], lines, stubs=len(stubs), notes=notes
        ).for_print(),
    )


def _parameters(run: Run, name: str) -> list[_Parameter]:
    params = params_of(run, name)
    origins: dict[str, str] = {}
    for key, value in run.keys.items():
        param = param_for(key.removeprefix("model.").removesuffix(".choices"), params)
        if is_searched(key, value):
            origins[param] = "tuned"
        elif key.startswith("model.") and value is not None and params.get(param) == value:
            origins.setdefault(param, "fixed")
    return [
        _Parameter(key, symbol(key, value), value, origins.get(key, "fitted"))
        for key, value in params.items()
    ]


def _in_one_cell(found: list[_Parameter], origin: str, digits: int | None) -> str:
    """No-break spaces keep a short symbol with its value."""
    texts = [
        joined(
            one.symbol,
            "=",
            show(one.value, digits or 5).replace("-", "−", isinstance(one.value, float)),
            joint=" " if len(one.symbol) > _SHORT_SYMBOL else "\N{NO-BREAK SPACE}",
        )
        for one in found
        if one.origin == origin
    ]
    more = [f"and {len(texts) - _MOST_PRINTED} more"] * (len(texts) > _MOST_PRINTED)
    return joined(*texts[:_MOST_PRINTED], *more, joint=", ")


def equations(view: View) -> ReportTable | None:
    many = len(view.board.series) > 1
    rows: list[tuple[Cell, ...]] = []
    breaks, wrappers, lost = [], [], []
    for name in view.series[:_MOST_SERIES]:
        for run in view.leading():
            evidence = evidence_of(run, name)
            lost += [run.label] * (is_grey(run) and not evidence.equation)
            wrappers += [run.label] * bool(evidence.equation and _wraps(run))
            breaks.append(len(rows))
            for kind, equation in (
                ("equation", evidence.equation),
                ("time response", evidence.time_response),
            ):
                for line in lines_of(equation) if equation else ():
                    rows.append((*[name] * many, run.label, kind, Math.of(line.text, line.latex)))
    if not rows:
        return None
    notes = [
        keyed(
            "equations_note",
            "X is the accumulated series, and k = 1 is the first period of the fit.",
        )
    ]
    if wrappers:
        names = listed(list(dict.fromkeys(wrappers)))
        notes.append(
            f"For {names}, this is the equation of the inner model, on the values that it was given."
        )
    if lost:
        notes.append(f"The files of {listed(list(dict.fromkeys(lost)))} hold no equation.")
    whole = table(
        "equations",
        "Fitted equations, and their time responses where those have a closed form",
        [*["series"] * many, "model", "kind", "formula"],
        rows,
        stubs=many + 2,
        breaks=tuple(breaks[1:]),
        notes=(*notes, *view.omissions(len(view.leading()), _MOST_SERIES)),
    )
    # In print, a model is named once.
    lines = [
        row if number in breaks else (*[""] * (many + 1), *row[many + 1 :])
        for number, row in enumerate(rows)
    ]
    return dataclasses.replace(
        whole, printed=dataclasses.replace(whole, rows=tuple(lines)).for_print()
    )


def _wraps(run: Run) -> bool:
    inner = any(f"model.{role}.name" in run.keys for role in ("base", "linear"))
    return bool(run.keys.get("transform")) or (inner and run.keys.get("model.kind") != "anchored")
