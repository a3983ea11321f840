"""greyexp's models inside other frameworks. `models/external/` is the other direction.

- `sktime.py`: `GreyexpForecaster`, which makes any model an sktime forecaster.
"""
