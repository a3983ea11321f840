"""Private: arithmetic on plain arrays, which knows nothing of models, files or configs.

Start with `batching.py`, since every model is written in its terms.

Working on many series:
    arrays.py         The `Array` type and small helpers.
    batching.py       Lists of series, in which a failure is a value.
    compiled.py       numba's set-up, and the SIMD number type of the `*_kernel.py` files.
    metrics.py        The error measures, such as MAPE and MASE.

Seasons:
    decomposition.py  Classical seasonal indices, trend lines and autocorrelations.
    season_tests.py   The five tests for a season, and which model uses which.
    seasons.py        Long, multiple and slowly changing seasons, as `auto` needs them.
    imputation.py     Estimates of missing values, which keep the seasons.

Series that add up:
    sum_search.py     Finds the rows of a table that are sums of other rows.
    mint.py           Reconciles their forecasts, so that those add up too.
"""
