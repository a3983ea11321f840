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
horizon: null         # points forecast past the end, after a refit on all the data; null takes the data set's
totals: null          # yearly, quarterly, monthly or horizon: sums of the forecasts, with intervals
transform: null       # shift, log or level_ratio: fit on this scale, and turn the forecasts back
fallback: null        # a model for the series that `model` fails on
reconcile: false      # make the forecasts of parts add up to those of their sums
seed: 0               # the seed of optimizers, networks and random draws

validation:
  origins: 0          # past training origins to tune on; 0 tunes on the fit
  steps: 1            # how many steps ahead each of those origins forecasts

intervals:
  levels: [80, 95]    # the intervals' levels in percent; [] turns intervals off
  method: auto        # errors always refits, model takes the model's theory, and auto chooses
  origins: 8          # the most past origins at which a model is refitted for its errors

bounds:               # forecasts and intervals stay within these; data outside them are refused
  lower: null         # the least possible value; a negative one frees forecasts to cross zero
  upper: null         # the greatest possible value

drivers:
  known_in_advance: false # a test may see the held-out values of the drivers
  model: null         # a model that forecasts the driver values that are not known

scenarios: null       # futures of the drivers, such as {low: {gdp: {growth: 0.02}}}

name: null            # the run's name; null joins the data set's and the model's
resume: false         # skip jobs that have finished before
workers: null         # cores for one job; null takes all, or one under a parallel launcher
plots: 6              # the most series that are drawn, up to 24; 0 for no plots
data_dir: data        # where data sets that are not bundled are looked for, and downloads are kept

tracking:
  uri: null           # a server, database or folder; null takes MLFLOW_TRACKING_URI, or mlflow.db
  experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,greyexp} # the MLflow experiment
  log_model: false    # save the fit on all the data as an MLflow model
  description: null   # text for the run's page, of up to 5,000 characters
  tags: {}            # your own tags, as tracking.tags.NAME; the prefix greyexp. is reserved

report:               # how reports on these runs are worded and set; no result depends on it
  proposed: null      # the preset, label or run that is set against the others; null takes the leader
  digits: null        # significant digits of a column's typical number; null chooses for each column
  font: null          # an installed font for the figures, Word and LaTeX, which then needs xelatex
  labels: {}          # your own words, as report.labels.KEY; labels.csv lists the keys

hydra:
  # Microseconds keep processes that start together apart.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
