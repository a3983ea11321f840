"""What every model stands on. Start with `model.py` and `fit.py`.

`Model.fit` wraps the values in a `Sample`, checks the model's requirements, and calls the model's
`estimate`, which gives a `Fit`. All of it works on lists of series: see `numerics/batching.py`.

Models and fits:

- `model.py`: `Model`, and the way from `fit` to `estimate`.
- `requirements.py`: what a model declares that it needs, and the checks of a series against that.
- `sample.py`: `Sample`, the training data.
- `fit.py`: `Fit`, and the forecasts and distributions of many fits at once.
- `composite.py`: the bases of models and fits that are made of others.

What a fit holds or gives:

- `params.py`: its read-only parameters.
- `provenance.py`: the model, the tuning and the labels that it was made with.
- `distribution.py`: what it knows of its forecast errors.
- `evidence.py`: its tables, charts and diagnostics.
- `forecast_warnings.py`: the warnings about a forecast.

Tuning, in the order of the calls:

- `formula.py`: `Formula`, the base of models whose parameters are tuned in batches.
- `parameter_search.py`: runs the optimizer for many series.
- `objective.py`: builds the function that the optimizer minimises.
- `tuning.py`: the `Tuning` settings, and the `Plan` of which points are scored.
- `rows_kernel.py`: the steps that compiled objectives share.

Tools for models and for the layers above:

- `gaps.py`: fits any model to a series with skipped or excluded periods.
- `drivers.py`: picks the usable drivers, and gives a fit other future drivers.
- `past_errors.py`: forecasts from earlier origins in the training data.
- `bridge.py`: the lazy imports of pandas support, plots and other libraries' models.
"""
