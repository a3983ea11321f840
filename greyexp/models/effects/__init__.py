"""The effects of drivers, holidays, events and dates: taken out of a series, and later put back.

`Auto` and the wrapper `Effects` both use this package. Start with `estimates.py`, whose `estimate`
takes the first four steps.

- `columns.py`: the columns of the regression, as recipes that give their values for any period.
- `candidates.py`: lists what may have an effect, each in a few shapes.
- `recurring.py`: adds the dates on which the series itself stands out.
- `regression.py`: decides which candidates count and how much, with the help of `search.py`.
- `estimates.py`: holds that answer as plain data, and takes the effects out.
- `fit.py`: wraps another model's fit to the adjusted series, and puts the effects back.
- `evidence.py`: the table of effects, and the chart of the series' parts.
"""
