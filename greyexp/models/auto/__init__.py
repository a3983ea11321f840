"""`Auto`: a weighted mean of simple models, fitted to a cleaned and seasonally adjusted series.

Start with `model.py`, which calls the other steps in order.

    model.py                    `Auto` itself.
    structure.py                Step 1: where the history starts, and which seasons it has.
    breaks.py                   Its outliers and level shifts, and how they are taken out.
    members.py                  Step 2: the seasonal adjustment, and the models that are fitted.
    seasonal_autoregression.py  The one member that models the season itself.
    weights.py                  Step 3: how much each member counts.
    fit.py                      The result, which forecasts and says what was found.
    uncertainty.py              Its quantiles, made from the parts in `models/uncertainty/`.
    readings.py                 The other explanations of a jump, which widen those quantiles.
    median_fit.py               The fit that 0.1.0 made, only so that saved models still load.

These words are used throughout.

member
    One of the models in the weighted mean.
history
    The part of the series that the members see: after any launch, and repaired.
launch
    The first sale after a run of leading zeros.
jump
    A value far from the expected one. It is an *outlier* if the series comes back, and a *level
    shift* if it stays. At the last point nothing tells which, and the jump is *open*.
repair
    To replace the outliers, and to move the points before each level shift to the present level.
reading
    One explanation of a jump, with the future that follows from it. After 100, 101, 99, 10, 11
    the forecast follows the reading "the level is now about 10". Another says "it is a dip, and
    the series will return to 100". The quantiles are those of a mixture of all readings, each with
    its probability. So `auto` is "in doubt" about a series that has more than one reading.
"""
