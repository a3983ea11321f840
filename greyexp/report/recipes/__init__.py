"""Private: the recipes, each a function that makes one table or figure of a report.

A recipe takes a `View` of one board, or those of a family, and gives None where it does not apply.
`outline.py` lists them all. `grey_checks.diagnostics_table` is a short one to start from.

`values`        each model's fitted values and errors, period by period
`fit`           the figure of the data with each model's fit and forecasts
`errors`        box plots of the errors
`forecasts`     the forecasts past the data, and under each scenario
`parameters`    parameters and fitted equations
`grey_checks`   the textbook checks of grey models, and Markov chains
`significance`  the figures that go with the tests, whose tables are in `verdict.py`
`cases`         the models on several series or data sets
`splits`        a sweep over test sizes
`sensitivity`   a sweep over a model's numbers
`seeds`         a sweep over seeds or optimizers
`noise`         errors when the training values are perturbed
`methods`       the methods section, with the table of `models`

Two files hold what they share: `drawing` for figures, and `stored_fits` for what a fit says of
itself. matplotlib is imported only when a figure is drawn.
"""
