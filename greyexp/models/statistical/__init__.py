"""The baselines and the classical statistical models.

Each file holds a model and the fit that it gives. Start with `mean.py`, the shortest.

    mean.py            `Mean`.
    baselines.py       `Naive`, `Drift` and `SeasonalNaive`.
    autoregression.py  `AR`, by Burg's method. `auto` uses its functions too.
    croston.py         `Croston`, for intermittent demand.
    arima.py           `ARIMA`.
    ces.py             `CES`: complex exponential smoothing.
    mstl.py            `MSTL`, for long and multiple seasons.

statsforecast estimates the last three. Their fits keep only plain arrays, so that a saved model
does not depend on that library's objects.
"""
