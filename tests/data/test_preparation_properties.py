"""Seeded properties over combinations of the data keys."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from greyexp import Drift, GreyexpError, SeasonalNaive
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.runner import run_experiment

MONTHS = pd.period_range("2010-01", periods=96, freq="M")
TEST_SIZE = 3
STEPS = st.fixed_dictionaries(
    {},
    optional={
        "resample": st.just("quarterly"),
        "aggregate": st.sampled_from(["mean", "sum", "first", "last"]),
        "start": st.just("2011"),
        "end": st.just("2017-06"),
        "rebase": st.just("2012"),
        "percent_change": st.just(True),
        "log": st.just("ln"),
    },
)
# Gaps gather near the end, where they meet the forecast origin.
GAPS = st.sets(
    st.integers(37, 88) | st.integers(76, 88) | st.integers(90, 94), min_size=1, max_size=9
)


def monthly(seed):
    t = np.arange(len(MONTHS))
    noise = np.random.default_rng(seed).normal(0, 3, len(t))
    return pd.Series(100 + t + 20 * np.sin(np.pi * t / 6) + noise, MONTHS, name="v").rename_axis(
        "month"
    )


def run(series, keys, model=None, evaluation="holdout"):
    """The result for the series, or None if the keys cannot be applied to it."""
    with tempfile.TemporaryDirectory() as folder:
        series.to_csv(Path(folder) / "v.csv")
        config = DatasetConfig(path=f"{folder}/v.csv", **keys)
        try:
            dataset = load(config, Path())
        except GreyexpError as error:
            assert "no logarithm" in str(error) or "is zero" in str(error)
            return None
    job = JobConfig(
        dataset=config,
        model=model or Drift(),
        test_size=TEST_SIZE,
        horizon=2,
        evaluation=evaluation,
    )
    (result,) = run_experiment(job, dataset).series
    return result


@settings(max_examples=40)
@given(
    st.integers(0, 99),
    GAPS,
    st.sampled_from(["zero", "previous", "interpolate"]),
    STEPS,
    st.booleans(),
)
def test_the_same_data_written_out_in_full_give_the_same_result(seed, gaps, how, steps, blank_rows):
    holed = monthly(seed).mask(np.isin(np.arange(len(MONTHS)), list(gaps)))
    full = {"zero": holed.fillna(0), "previous": holed.ffill(), "interpolate": holed.interpolate()}[
        how
    ]
    ours, written = (
        run(holed if blank_rows else holed.dropna(), {**steps, "gaps": how}),
        run(full, steps),
    )
    assume(written is not None and ours is not None)
    assert_allclose(ours.series.values, written.series.values, atol=1e-9)
    assert_allclose(ours.future.values, written.future.values, atol=1e-9)
    if how != "interpolate":  # which at the origin cannot know the value that closes a gap
        assert_allclose(ours.folds[0].values, written.folds[0].values, atol=1e-9)
    if how == "zero":
        assert ours.metrics == written.metrics


@settings(max_examples=60)
@given(
    st.integers(0, 99),
    GAPS,
    st.sampled_from(["zero", "previous", "interpolate"]),
    STEPS,
    st.sampled_from(
        [None, "2014-02..2014-07", "2016-08..2016-10", "2017-02..2017-04", "2017-09..2017-10"]
    ),
    st.sampled_from([Drift(), SeasonalNaive(drift=True)]),
)
def test_no_held_out_value_moves_a_holdout_forecast(seed, gaps, how, steps, exclude, model):
    series, keys = (
        monthly(seed).drop(MONTHS[list(gaps)]),
        {**steps, "gaps": how, "exclude": exclude},
    )
    first = run(series, keys, model)
    assume(first is not None)
    labels = first.series.calendar.labels(len(first.series.values))
    held_out = series.index >= pd.Period(labels[-TEST_SIZE]).asfreq("M", "start")
    second = run(series.mask(held_out, series * 1.5 + 7), keys, model)
    assume(second is not None)
    assert not np.array_equal(first.series.values, second.series.values)
    assert np.array_equal(first.folds[0].values, second.folds[0].values)
    assert np.array_equal(first.folds[0].bounds, second.folds[0].bounds)


@settings(max_examples=25)
@given(
    st.integers(0, 99),
    st.integers(40, 93),
    st.integers(0, 2),
    STEPS,
    st.sampled_from(["holdout", "one_step"]),
)
def test_no_excluded_value_moves_anything(seed, first, more, steps, evaluation):
    series, hidden = monthly(seed), MONTHS[first : first + more + 1]
    keys = {**steps, "exclude": f"{hidden[0]}..{hidden[-1]}"}
    plain = run(series, keys, SeasonalNaive(), evaluation)
    assume(plain is not None)
    for changed in (
        series.mask(series.index.isin(hidden), -999.0),
        series.mask(series.index.isin(hidden), 5e4),
    ):
        other = run(changed, keys, SeasonalNaive(), evaluation)
        assert other.metrics == plain.metrics
        assert np.array_equal(other.future.values, plain.future.values)
