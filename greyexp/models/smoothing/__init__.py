"""Exponential smoothing and the Theta method.

Start with `recursion.py`: Pegels' cells and ETS all forecast by its equations.

    recursion.py       One step of exponential smoothing, and the fit that carries its state on.
    pegels.py          `Pegels`: the nine cells, with constants that the run's optimizer tunes.
    pegels_kernel.py   The compiled objective of that tuning.
    identification.py  `PegelsAuto`, which picks a cell by statistical tests.
    ets.py             `ETS`, estimated by statsforecast.
    theta.py           `Theta`, estimated by statsforecast.
    averaged.py        The fast Theta and damped trend members of `auto`.
"""
