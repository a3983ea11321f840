"""Prediction intervals, and sample paths that agree with them.

Start with `bands.py`. A fit's interval comes from the first of these that it has:

1. Quantiles of its own, which are used as they are.
2. A spread from its theory, which is blended with what other series did.
3. Its errors when it is refitted at past origins, which are blended in the same way.

The files:

- `calibration.py`: `Intervals`, the settings through which a job asks for intervals.
- `bands.py`: chooses each fit's source, and puts the widths around the forecasts.
- `refits.py`: refits a model at past origins.
- `widths.py`: turns a spread or refits into widths, with models/uncertainty/.
- `uncertainty.py`: keeps a fit's refits as plain data, for intervals at any horizon later.
- `paths.py`: draws sample paths, from which totals get their intervals.

In these files `paths` without "sample" are the point forecasts of several fits, and `tails` holds
the probability beyond each end of each interval.
"""
