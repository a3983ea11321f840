"""Private: how a model is tested, and how results are compared.

Start with `forecasting.py`, which takes a batch of series through all the steps. To add a protocol,
read `protocols.py`.

What is tested:

- `protocols.py`: holdout, backtest and the others, which say what is fitted and what is scored.
- `plan.py`: all the settings of a job that this package needs, in one object.
- `leak_guard.py`: what a model may see of a series at a forecast origin.
- `drivers.py`: the same for its drivers, whose unknown values are forecast.

What is forecast:

- `forecasting.py`: fits and forecasts every split of every series.
- `results.py`: the result of one series, and how it is put together from its splits.
- `intervals/`: prediction intervals and sample paths.
- `bounds.py`: the range that forecasts stay within.
- `scenarios.py`: several futures of the drivers.
- `totals.py`: sums of the forecasts over years, quarters or months.
- `reconciliation.py`: makes the forecasts of parts add up to those of their sums.

How good it is:

- `scoring.py`: the error measures of each result.
- `comparison.py`: statistical tests of one model against others.
"""
