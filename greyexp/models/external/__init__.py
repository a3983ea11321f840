"""Models of other libraries: scikit-learn's regressors, statsforecast's and sktime's forecasters.

Start with `base.py`, and then read `statsforecast.py`, the shortest adapter.

- `base.py`: `ExternalModel` and `Trained`, which an adapter subclasses, and the fit that they give.
- `regressor.py`, `statsforecast.py`, `sktime.py`: the adapter of each library.
- `adapting.py`: picks the adapter for a user's object or `_target_`.
- `estimator.py`: a library's class with its arguments, read from a config or from an object.
- `importing.py`: finds that class by its name, or says what is wrong with the name.
- `search.py`: tunes the arguments that are ranges.
"""
