"""Models that take other models and give a model, so that they nest in YAML.

Start with `transformed.py`, the simplest. What they all share is in models/base/composite.py.

- `transformed.py`: a model on a shifted or logged series.
- `buffered.py`: a model on a series that a grey buffer operator has weakened.
- `seasonal.py`: a model on a seasonally adjusted series.
- `phases.py`: the grey literature's seasonal models, SGM and DGGM.
- `effects.py`: a model on a series without the effects of drivers, holidays and events.
- `ranked_drivers.py`: a model on only the most closely related drivers.
- `anchored.py`: only a model's slope, damped, from the last observation on.
- `rolling.py`: a model on a moving window.
- `combination.py`: the mean or the median of several models.
"""
