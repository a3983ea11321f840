"""The tables `parameters` and `equations`."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from greyexp.models.base.evidence import Cell, Evidence
from greyexp.models.grey.equations import lines_of
from greyexp.report.exhibits import Heading, Math, ReportTable, table
from greyexp.report.names import symbol
from greyexp.report.recipes.stored_fits import evidence_of, is_grey, param_for, params_of
from greyexp.report.text import listed, show
from greyexp.report.tidy import Run, is_searched, unique
from greyexp.report.view import MOST_PRINTED_SERIES, View
from greyexp.report.words import joined, keyed

_ORIGINS = ("tuned", "fixed", "fitted")
_MOST_IN_A_CELL = 14
_USUAL_DIGITS = 5
_SHORT_SYMBOL = 4  # characters. Such a symbol stays on the line of its value.
_PARAMETERS_NOTE = keyed(
    "parameters_note",
    "Tuned values were searched for, and fitted ones estimated, on the training data.",
)
_EQUATIONS_NOTE = keyed(
    "equations_note", "X is the accumulated series, and k = 1 is the first period of the fit."
)


class _Parameter(NamedTuple):
    name: str
    symbol: str
    value: Cell
    origin: str  # one of _ORIGINS


def parameters_table(view: View) -> ReportTable | None:
    """The file has a row for each parameter. In print a model has one row."""
    found = {(name, run): _parameters(run, name) for name in view.series for run in view.models}
    rows: list[list[Cell]] = []
    for (name, run), parameters in found.items():
        rows += [[*view.if_panel(name), run.label, *parameter] for parameter in parameters]
    if not rows:
        return None
    stubs = [*view.if_panel("series"), "model"]
    value = Heading("value", "count")
    columns: list[str | Heading] = [*stubs, "parameter", "symbol", value, "origin"]
    printed = _printed_parameters(view, found)
    return table("parameters", "Parameters of each model", columns, rows, printed=printed)


def _printed_parameters(view: View, found: dict[tuple[str, Run], list[_Parameter]]) -> ReportTable:
    runs = view.leading()
    shown = [(name, run) for name in view.printed_series for run in runs if found[name, run]]
    present = {parameter.origin for key in shown for parameter in found[key]}
    origins = [origin for origin in _ORIGINS if origin in present]
    digits = view.config.digits or _USUAL_DIGITS
    rows = []
    for name, run in shown:
        cells = [_in_one_cell(found[name, run], origin, digits) for origin in origins]
        rows.append([*view.if_panel(name), run.label, *cells])
    stubs = [*view.if_panel("series"), "model"]
    notes = [_PARAMETERS_NOTE, *view.omissions(len(runs), MOST_PRINTED_SERIES)]
    whole = table("parameters", "", [*stubs, *origins], rows, stubs=len(stubs), notes=notes)
    return whole.for_print()


def _parameters(run: Run, name: str) -> list[_Parameter]:
    """A parameter is tuned if the config has a range for it, and fixed if it has its value."""
    params = params_of(run, name)
    origins: dict[str, str] = {}
    for key, value in run.keys.items():
        if not key.startswith("model."):
            continue
        param = param_for(key.removeprefix("model.").removesuffix(".choices"), params)
        if is_searched(key, value):
            origins[param] = "tuned"
        elif value is not None and params.get(param) == value:
            origins.setdefault(param, "fixed")
    return [
        _Parameter(param, symbol(param, value), value, origins.get(param, "fitted"))
        for param, value in params.items()
    ]


def _in_one_cell(parameters: Sequence[_Parameter], origin: str, digits: int) -> str:
    texts = [_with_value(each, digits) for each in parameters if each.origin == origin]
    if len(texts) > _MOST_IN_A_CELL:
        texts = [*texts[:_MOST_IN_A_CELL], f"and {len(texts) - _MOST_IN_A_CELL} more"]
    return joined(*texts, joint=", ")


def _with_value(parameter: _Parameter, digits: int) -> str:
    value = show(parameter.value, digits)
    if isinstance(parameter.value, float):
        value = value.replace("-", "−", 1)
    space = "\N{NO-BREAK SPACE}" if len(parameter.symbol) <= _SHORT_SYMBOL else " "
    return joined(parameter.symbol, "=", value, joint=space)


def equations_table(view: View) -> ReportTable | None:
    """A row for each line of each model's fitted equation and of its time response."""
    runs = view.leading()
    rows: list[list[Cell]] = []
    printed_rows: list[list[Cell]] = []  # these name each model only once
    starts, wrappers, without_equation = [], [], []
    for name in view.printed_series:
        for run in runs:
            evidence = evidence_of(run, name)
            if evidence.equation and _is_wrapper(run):
                wrappers.append(run.label)
            if not evidence.equation and is_grey(run):
                without_equation.append(run.label)
            starts.append(len(rows))
            stub = [*view.if_panel(name), run.label]
            blank = [""] * len(stub)
            for position, formula in enumerate(_formulas(evidence)):
                rows.append([*stub, *formula])
                printed_rows.append([*(stub if position == 0 else blank), *formula])
    if not rows:
        return None
    notes = [_EQUATIONS_NOTE]
    if wrappers:
        notes.append(
            f"For {listed(unique(wrappers))}, this is the equation of the inner model, "
            "on the values that it was given."
        )
    if without_equation:
        notes.append(f"The files of {listed(unique(without_equation))} hold no equation.")
    notes += view.omissions(len(runs), MOST_PRINTED_SERIES)
    stubs = [*view.if_panel("series"), "model", "kind"]
    whole = table(
        "equations",
        "Fitted equations, and their time responses where those have a closed form",
        [*stubs, "formula"],
        rows,
        stubs=len(stubs),
        breaks=starts[1:],
        notes=notes,
    )
    printed = dataclasses.replace(whole, rows=tuple(map(tuple, printed_rows)))
    return dataclasses.replace(whole, printed=printed.for_print())


def _formulas(evidence: Evidence) -> list[tuple[str, Math]]:
    """Each line, with its kind."""
    equations = {"equation": evidence.equation, "time response": evidence.time_response}
    formulas = []
    for kind, equation in equations.items():
        if equation:
            formulas += [(kind, Math.of(line.text, line.latex)) for line in lines_of(equation)]
    return formulas


def _is_wrapper(run: Run) -> bool:
    """Whether its equation is that of an inner model, which saw other values than the data."""
    if run.keys.get("transform"):
        return True
    has_inner_model = "model.base.name" in run.keys or "model.linear.name" in run.keys
    return has_inner_model and run.keys.get("model.kind") != "anchored"
