"""Fits as versioned JSON, and the loader that `mlflow.pyfunc.load_model` calls.

Saved models name this module, so it must keep its name and `_load_pyfunc`.
"""

import dataclasses
import json
import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.config.registry import describe, registered
from greyexp.data.calendar import Frequency, labels_after
from greyexp.data.dates import SeriesDates
from greyexp.data.timetable import Timetable
from greyexp.errors import GreyexpError
from greyexp.evaluation.intervals.uncertainty import IntervalForecast, Uncertainty
from greyexp.evaluation.reconciliation import Reconciler
from greyexp.evaluation.results import SeriesResult
from greyexp.models.base.fit import Fit, checked_horizon, stored_fits
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.effects.columns import Column
from greyexp.models.effects.estimates import Estimates
from greyexp.models.neural.ann import Ensemble
from greyexp.tracking.connecting import our_mlflow_settings
from greyexp.tracking.files import unwritable
from greyexp.tracking.outputs import interval_columns

FORMAT = 1
# Besides the fits, these are saved field by field. Their tags are a file format.
_DATACLASSES = {
    "sample": Sample,
    "ensemble": Ensemble,
    "uncertainty": Uncertainty,
    "dates": SeriesDates,
    "frequency": Frequency,
    "timetable": Timetable,
    "effects": Estimates,
    "effect_column": Column,
    "reconciler": Reconciler,
}
_SAVED_AS_CONFIG: dict[str, type[Model] | type[Tuning]] = {"model": Model, "tuning": Tuning}
_UNSAVED_FIELDS = ("convergence", "selected_model")


def encode(value: Any) -> Any:
    """A fit, or any part of one, as data that JSON can hold.

    Whatever is not a JSON scalar becomes a mapping whose one key, its tag, names its type.

    Examples
    --------
    >>> encode((1, float("inf")))
    {'tuple': [1, {'float': 'inf'}]}
    """
    if isinstance(value, np.ndarray):
        values = [encode(item) for item in value.ravel().tolist()]
        return {"array": {"shape": value.shape, "values": values}}
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, tuple | list):
        return {"tuple": [encode(item) for item in value]}
    if isinstance(value, Mapping):
        return {"mapping": {key: encode(item) for key, item in value.items()}}
    for tag, cls in _SAVED_AS_CONFIG.items():
        if isinstance(value, cls):
            return {tag: describe(value)}
    return _encode_dataclass(value)


def _encode_dataclass(value: Any) -> dict[str, Any]:
    tags = {cls: tag for tag, cls in _classes_by_tag().items()}
    if type(value) not in tags:
        raise GreyexpError(
            f"a {type(value).__name__} cannot be saved as plain data. "
            'A fit of your own needs plain fields and a name: class MyFit(Fit, stored="my_fit").',
            kind="unnamed_fit" if isinstance(value, Fit) else "not_plain_data",
        )
    names = [field.name for field in dataclasses.fields(value) if field.name not in _UNSAVED_FIELDS]
    return {tags[type(value)]: {name: encode(getattr(value, name)) for name in names}}


def decode(data: Any) -> Any:
    """Undo `encode`."""
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    if tag == "array":
        values = [decode(item) for item in content["values"]]
        return np.array(values, dtype=float).reshape(content["shape"])
    if tag == "float":
        return float(content)
    if tag == "tuple":
        return tuple(map(decode, content))
    if tag in _SAVED_AS_CONFIG:
        return _SAVED_AS_CONFIG[tag].parse(content)
    fields = {name: decode(item) for name, item in content.items()}
    if tag == "mapping":
        return fields
    classes = _classes_by_tag()
    if tag not in classes:
        raise GreyexpError(
            f"the saved model holds an unknown '{tag}'. Import the module that defines it first."
        )
    return classes[tag](**fields)


def _classes_by_tag() -> dict[str, Any]:
    registered("model")  # imports every shipped model, and so fills `stored_fits`
    return {**_DATACLASSES, **{f"fit.{name}": cls for name, cls in stored_fits.items()}}


def save(
    results: Sequence[SeriesResult], target: Path, reconciler: Reconciler | None = None
) -> None:
    """Write the fits on all the data as an MLflow model folder."""
    content = {"format": FORMAT, "series": [_series_entry(result) for result in results]}
    if reconciler:
        content["reconciler"] = encode(reconciler)
    levels = next((result.uncertainty.levels for result in results if result.uncertainty), ())
    try:
        with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as scratch:
            fits_file = Path(scratch) / "fits.json"
            fits_file.write_text(json.dumps(content, allow_nan=False), encoding="utf-8")
            draft = Path(scratch) / "model"
            _write_mlflow_model(draft, fits_file, levels)
            shutil.move(draft, target)
    except OSError as error:
        raise unwritable(target, error) from error


def _write_mlflow_model(folder: Path, fits_file: Path, levels: Sequence[float]) -> None:
    import pandas as pd

    with our_mlflow_settings():
        import mlflow.pyfunc

        mlflow.pyfunc.save_model(
            str(folder),
            loader_module=__name__,
            data_path=str(fits_file),
            # greyexp is on no index, so naming it would have pip fetch a stranger's package.
            pip_requirements=[],
            signature=_signature(levels),
            input_example=pd.DataFrame({"horizon": [1]}),
        )


def _series_entry(result: SeriesResult) -> dict[str, Any]:
    calendar = result.series.calendar
    length = len(result.series.values)
    return {
        "name": result.series.name,
        "model": result.model,
        "last_period": calendar.labels(length)[-1],
        "calendar": calendar.ending(length),
        "fit": encode(result.final),
        "uncertainty": encode(result.uncertainty),
    }


def _output_types(levels: Sequence[float]) -> dict[str, str]:
    """The columns of a prediction, in their released order, with MLflow's names for their types."""
    return {
        "series": "string",
        "origin": "string",
        "step": "long",
        "forecast": "double",
        "period": "string",
        **dict.fromkeys(interval_columns(levels), "double"),
        "row": "long",
    }


def _signature(levels: Sequence[float]) -> Any:
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType

    # MLflow drops every column that a signature lacks, and puts a bare number, as in predict(5), in
    # a column called 0. So that column is declared too, and neither is required. Declared as whole
    # numbers, a horizon of 2.7 would be cut to 2 before it could be refused.
    inputs = [ColSpec(AnyType(), name, required=False) for name in (0, "horizon")]
    outputs = [ColSpec(kind, name) for name, kind in _output_types(levels).items()]
    return ModelSignature(Schema(inputs), Schema(outputs))


class SavedModel:
    """The fits of one run, one for each series. `mlflow.pyfunc.load_model` wraps it.

    Parameters
    ----------
    content : dict
        What the model folder's fits.json holds.

    Examples
    --------
    >>> from greyexp import Drift
    >>> fit = Drift().fit([10, 12, 14, 16])
    >>> series = {"name": "sales", "last_period": "2024", "fit": encode(fit)}
    >>> SavedModel({"format": 1, "series": [series]}).predict(2)["forecast"].tolist()
    [18.0, 20.0]
    """

    def __init__(self, content: dict[str, Any]) -> None:
        if content["format"] > FORMAT:
            raise GreyexpError(
                f"this model has format {content['format']}. Upgrade greyexp to open it."
            )
        self._series = content["series"]
        self._fits: list[Fit] = [decode(series["fit"]) for series in self._series]
        # 0.1.0 saved no past errors, so its intervals come from the fit alone.
        self._uncertainties: list[Uncertainty] = [
            decode(series.get("uncertainty")) or Uncertainty() for series in self._series
        ]
        self._reconciler: Reconciler | None = decode(content.get("reconciler"))

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> Any:
        """Forecast every series, once for each row of the input.

        Parameters
        ----------
        model_input : int, list, mapping or DataFrame
            The horizon, or several. A mapping or a frame has them under the key `horizon`.
        params : dict, optional
            Not used. MLflow passes it.

        Returns
        -------
        DataFrame
            The columns `series`, `origin`, `step`, `forecast` and `period`, then the bounds of each
            interval, such as `lo_80` and `hi_80`, and last `row`, the position of the input row.
        """
        import pandas as pd

        horizons = _horizons(model_input)
        answers = {horizon: self._forecast(horizon) for horizon in set(horizons)}
        rows = []
        for position, horizon in enumerate(horizons):
            rows += [(*row, position) for row in answers[horizon]]
        return pd.DataFrame(rows, columns=list(_output_types(self._uncertainties[0].levels)))

    def _forecast(self, horizon: int) -> list[tuple[Any, ...]]:
        pairs = zip(self._fits, self._uncertainties, strict=True)
        forecasts = [uncertainty.predict(fit, horizon) for fit, uncertainty in pairs]
        if self._reconciler:
            forecasts = self._reconciler.apply(forecasts)
        rows = []
        parts = zip(self._series, forecasts, self._uncertainties, strict=True)
        for series, forecast, uncertainty in parts:
            rows += _prediction_rows(series, forecast, len(uncertainty.levels), horizon)
        return rows


def _prediction_rows(
    series: dict[str, Any], forecast: IntervalForecast, level_count: int, horizon: int
) -> list[tuple[Any, ...]]:
    shape = 2 * level_count, horizon
    bounds = np.full(shape, np.nan) if forecast.bounds is None else forecast.bounds.reshape(shape)
    # 0.1.0 saved no calendar, and the last period alone does not tell the frequency.
    periods: Sequence[str | None] = [None] * horizon
    if "calendar" in series:
        periods = labels_after(series["calendar"], horizon)
    steps = zip(forecast.values.tolist(), periods, *bounds.tolist(), strict=True)
    name, origin = series["name"], series["last_period"]
    return [(name, origin, step, *cells) for step, cells in enumerate(steps, 1)]


def _horizons(model_input: Any) -> list[int]:
    import pandas as pd

    if isinstance(model_input, Mapping | pd.DataFrame):
        model_input = _horizon_column(model_input)
    horizons = []
    for number in np.ravel(model_input).tolist():
        # JSON and pandas may write a whole number as 3.0.
        is_whole_float = isinstance(number, float) and number.is_integer()
        horizons.append(checked_horizon(int(number) if is_whole_float else number))
    return horizons


def _horizon_column(table: Any) -> Any:
    if "horizon" in table:
        return table["horizon"]
    if 0 in table:  # where MLflow puts a bare number
        return table[0]
    raise GreyexpError(
        'the input has no horizon. Give a number, or a mapping such as {"horizon": 5}.'
    )


def _load_pyfunc(path: str) -> SavedModel:
    """MLflow calls this, by this name, with the path of fits.json."""
    return SavedModel(json.loads(Path(path).read_text(encoding="utf-8")))
