defaults:
  - _self_
  - dataset: taiwan_gdp
  - model: ngbm
  - optimizer: salp
  - metric: mape
  - evaluation: holdout
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

test_size: null       # points held out; null takes the data set's
horizon: null         # points forecast past the end, after a refit on all the data
totals: null          # yearly, quarterly, monthly or horizon: sums of the future forecasts, with intervals
transform: null       # shift, log or level_ratio: fit on the transformed series and turn the forecasts back
fallback: null        # a model for the series that `model` fails on
reconcile: false      # make the forecasts of parts add up to those of their sums
seed: 0

validation:           # tune on past origins inside the training data, not on the fit
  origins: 0
  steps: 1

intervals:
  levels: [80, 95]
  method: auto        # model, errors, or auto to choose between them
  origins: 8          # how many past origins the errors come from

bounds:               # forecasts and intervals stay within these; data outside them are refused
  lower: null
  upper: null

drivers:
  known_in_advance: false
  model: null         # forecasts driver values that are not known

scenarios: null       # futures of the drivers, such as {low: {gdp: {growth: 0.02}}, plan: {gdp: [120, 126]}}

name: null            # of the run; null joins the data set's and the model's
resume: false         # skip jobs that have finished before
workers: null         # cores for one job; null takes all, or one under a parallel launcher
plots: 6              # most series drawn; 0 for no plots
data_dir: data

tracking:
  uri: null           # null takes MLFLOW_TRACKING_URI, or else sqlite:///mlflow.db
  experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,greyexp}
  log_model: false
  description: null
  tags: {}

report:               # how reports on these runs are worded and set; no result depends on it
  proposed: null      # the model that is set against the others; null takes the leader
  digits: null        # significant digits; null suits them to each column
  font: null
  labels: {}          # your own words for headings, axes and legends

hydra:
  # Microseconds keep processes that start together apart.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
