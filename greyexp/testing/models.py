"""What every model must do. Each check is a function whose name states it."""

import dataclasses
import json
import pickle
import sys
from collections.abc import Callable

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from greyexp.config.registry import describe
from greyexp.errors import GreyexpError
from greyexp.models.base.fit import Fit, distributions_of
from greyexp.models.base.formula import Formula
from greyexp.models.base.model import Model
from greyexp.models.wrappers.combination import Combination
from greyexp.models.wrappers.transformed import Transformed
from greyexp.testing.running import require, run_checks
from greyexp.testing.subject import AHEAD, SEASON, TUNING, Subject, trending
from greyexp.tracking.saved_model import decode, encode


def check_model(model: Model, *, far_horizon: int = 200) -> list[str]:
    """Run the conformance suite on a model: the checks that every shipped model passes.

    They use an invented quarterly series. They look at shapes, at leaks of later values, at the
    effect of the data's unit, at awkward input, and at whether the score that tuning reports is the
    fit's real error.

    Parameters
    ----------
    model : Model
        An instance, with the settings to check.
    far_horizon : int, default 200
        How many steps the longest forecast has. Lower it for a model that forecasts slowly.

    Returns
    -------
    list of str
        The names of the checks, all of which passed.

    Raises
    ------
    AssertionError
        If any check fails. The message lists each fault.

    Examples
    --------
    >>> from greyexp import DGM
    >>> from greyexp.testing import check_model
    >>> "the_tuners_score_is_the_fits_error" in check_model(DGM())
    True
    """
    if not isinstance(model, Model):
        raise GreyexpError(f"check_model takes a model object, such as MyModel(), not {model!r}.")

    def a_far_horizon_is_finite_or_names_the_step(subject: Subject) -> None:
        length = max(12, model.least_length(SEASON))
        # Values that double at each step make many models overflow far ahead.
        y = np.minimum(2.0 ** np.arange(length), 2000) + subject.training[:length] / 100
        try:
            subject.fit(y).forecast(far_horizon if subject.drivers is None else AHEAD)
        except GreyexpError as error:
            require("at step" in str(error), f"it was refused: {error}")

    checks = [*_CHECKS, a_far_horizon_is_finite_or_names_the_step]
    return run_checks(model.name, checks, Subject(model))


def _refusal(subject: Subject, y: np.ndarray) -> str:
    """The message with which the model refuses these values."""
    try:
        subject.fit(y)
    except GreyexpError as error:
        return str(error)
    return "it was not refused"


def the_results_have_the_right_shapes(subject: Subject) -> None:
    fit = subject.usual_fit
    predicted = np.isfinite(fit.fitted)
    require(fit.fitted.shape == (subject.length,), "`fitted` must have one value for each point")
    require(predicted[predicted.argmax() :].all(), "`fitted` may be NaN at its start only")
    least = subject.length - max(subject.length // 2, subject.model.warmup(SEASON))
    require(predicted.sum() >= least, "`fitted` is NaN at most points. Declare that with `warmup`")
    require(fit.forecast(0).shape == (0,), "forecast(0) must be empty")
    predictions = fit.one_step(subject.later)
    require(predictions.shape == (AHEAD,), "one_step must give one value for each later point")
    longer = fit.forecast(AHEAD)
    fault = "a longer horizon changes the first steps"
    assert_allclose(fit.forecast(2), longer[:2], rtol=1e-9, err_msg=fault)
    json.dumps([fit.params, fit.evidence().values], allow_nan=False)  # they must be plain data


def a_fit_repeats_and_cannot_be_changed(subject: Subject) -> None:
    y = subject.training
    fit = subject.fit(y)
    # Neither the caller's array nor a forecast may be shared with the fit.
    y[:] = 1
    fit.forecast(2)[:] = 1
    require(not fit.fitted.flags.writeable, "`fitted` can be written to")
    first = subject.usual_fit
    require(fit.params == first.params, "a second fit with the same seed has other parameters")
    fault = "a second fit forecasts otherwise"
    assert_array_equal(fit.forecast(AHEAD), first.forecast(AHEAD), fault)


def one_step_starts_at_the_forecast_and_never_looks_ahead(subject: Subject) -> None:
    fit, later = subject.usual_fit, subject.later
    predictions = fit.one_step(later)
    # The values change from the third on, so the first three predictions must stay.
    changed = fit.one_step(np.concatenate([later[:2], later[2:] * 1.3]))
    fault = "its first step is not forecast(1)"
    assert_allclose(predictions[0], fit.forecast(1)[0], rtol=1e-9, err_msg=fault)
    fault = "a prediction reads its own or a later value"
    assert_allclose(changed[:3], predictions[:3], rtol=1e-12, err_msg=fault)


def the_tuners_score_is_the_fits_error(subject: Subject) -> None:
    """Only a formula promises this: a wrapper tunes its base on another series, or on windows."""
    if not isinstance(subject.model, Formula):
        return
    y = subject.training
    warmup = subject.model.warmup(SEASON)
    for metric in ("mape", "mse"):
        fit = subject.fit(y, metric)
        if fit.convergence is None:
            continue  # nothing was tuned
        errors = (y - fit.fitted)[warmup:]
        real = np.mean(errors**2) if metric == "mse" else 100 * np.abs(errors / y[warmup:]).mean()
        score = fit.convergence[1, -1]
        fault = f"tuning gave {metric} {score:.6g}; the fit has {real:.6g}"
        require(np.isclose(score, real, rtol=1e-5), fault)


def scaling_the_data_scales_the_forecast(subject: Subject) -> None:
    expected = subject.usual_fit.forecast(AHEAD)
    for factor in (1e-11, 3.7, 1e13):
        scaled = subject.fit(subject.training * factor).forecast(AHEAD) / factor
        assert_allclose(scaled, expected, rtol=1e-5, err_msg=f"with the data times {factor:g}")


def the_least_length_is_enough_and_less_is_refused(subject: Subject) -> None:
    least = subject.model.least_length(SEASON)
    subject.fit(subject.training[:least]).forecast(1)
    refusal = _refusal(subject, subject.training[: least - 1])
    expected = f"{subject.model.name} needs at least {least} points"
    require(expected in refusal, f"with a point less, {refusal}")


def a_constant_series_forecasts_that_constant(subject: Subject) -> None:
    for value in (7.1, 0.0):
        assert_array_equal(subject.fit([value] * 5).forecast(3), [value] * 3)


def an_awkward_value_is_forecast_or_refused_by_its_place(subject: Subject) -> None:
    domain = subject.model.domain
    cases = [(0.0, domain != "positive"), (-3.0, domain == "any"), (np.nan, False)]
    for value, is_allowed in cases:
        y = subject.training
        y[9] = value
        if is_allowed:
            subject.fit(y).forecast(2)
        else:
            refusal = _refusal(subject, y)
            require("point 10 is" in refusal, f"a value of {value} is not refused by its place")


def a_series_gets_the_same_fit_alone_and_among_others(subject: Subject) -> None:
    panel = [
        trending(subject.length + 3, 5),
        np.empty(0),
        subject.training,
        trending(subject.length, 6),
    ]
    paths = subject.model.forecast_many(panel, AHEAD, season=SEASON, tuning=TUNING)
    require(isinstance(paths[1], GreyexpError), "an empty series must give its error")
    if subject.drivers is not None:
        require("driver" in str(paths[2]), "it does not say that it needs drivers")
    else:
        assert_allclose(np.asarray(paths[2]), subject.usual_fit.forecast(AHEAD), rtol=1e-7)


def _can_be_imported(value: object) -> bool:
    cls = type(value)
    return getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is cls


def _saved_and_loaded(fit: Fit) -> list[Fit]:
    """The fit's copy from plain data, or none if a shipped wrapper holds a user's unnamed fit."""
    try:
        saved = json.dumps(encode(fit), allow_nan=False)
    except GreyexpError as error:
        if error.kind == "unnamed_fit":
            return []
        raise
    return [decode(json.loads(saved))]


def a_fit_survives_plain_data_and_pickling(subject: Subject) -> None:
    """A class inside a function can do neither, and a fit without `stored` is only pickled."""
    model, fit = subject.model, subject.usual_fit
    if not (_can_be_imported(model) and _can_be_imported(fit)):
        return
    copies = [pickle.loads(pickle.dumps(fit))]
    if fit.stored and not model.saving_obstacle():
        copies += _saved_and_loaded(fit)
    for copy in copies:
        assert_allclose(copy.forecast(AHEAD), fit.forecast(AHEAD), rtol=1e-12)
    config = describe(model)
    require(describe(Model.parse(config)) == describe(model), "its config builds another model")


def held_out_values_change_no_forecast_interval_or_parameter(subject: Subject) -> None:
    first = subject.usual_holdout
    second = subject.evaluate(subject.later * 3, "holdout")
    require(first.params == second.params, "the parameters changed")
    assert_array_equal(first.folds[0].values, second.folds[0].values, "the forecast changed")
    bounds = first.folds[0].bounds
    assert_array_equal(bounds, second.folds[0].bounds, "the intervals changed")
    require(bounds is not None, "it gets no intervals")
    (low_80, high_80), (low_95, high_95) = np.asarray(bounds)
    # Both lower bounds may rest on zero.
    are_nested = (low_95 <= low_80).all() and (low_80 < high_80).all() and (high_80 < high_95).all()
    require(are_nested, "its intervals do not nest")


def a_wrapper_that_changes_nothing_changes_no_interval(subject: Subject) -> None:
    model = subject.model
    wrapper = Transformed(base=Combination(members=(model,)), transform="shift")
    wrapped = dataclasses.replace(subject, model=wrapper)
    fits = [subject.usual_fit, wrapped.usual_fit]
    # The series is too short for a theory to be used, so what the fits say is compared as well.
    alone, inside = distributions_of(fits, [AHEAD, AHEAD], np.array([0.1, 0.9]))
    assert_equal(inside, alone, "what the fit knows of its errors is not passed on")
    bounds = wrapped.evaluate(subject.later, "holdout").folds[0].bounds
    expected = subject.usual_holdout.folds[0].bounds
    fault = "the intervals changed"
    assert_allclose(np.asarray(bounds), np.asarray(expected), rtol=1e-6, err_msg=fault)


def the_other_evaluations_score_it(subject: Subject) -> None:
    for evaluation in ("one_step", {"kind": "backtest", "folds": 2}):
        metrics = subject.evaluate(subject.later, evaluation).metrics
        require(metrics["test.mase"], f"{evaluation} gave no error")


_CHECKS: tuple[Callable[[Subject], None], ...] = (
    the_results_have_the_right_shapes,
    a_fit_repeats_and_cannot_be_changed,
    one_step_starts_at_the_forecast_and_never_looks_ahead,
    the_tuners_score_is_the_fits_error,
    scaling_the_data_scales_the_forecast,
    the_least_length_is_enough_and_less_is_refused,
    a_constant_series_forecasts_that_constant,
    an_awkward_value_is_forecast_or_refused_by_its_place,
    a_series_gets_the_same_fit_alone_and_among_others,
    a_fit_survives_plain_data_and_pickling,
    held_out_values_change_no_forecast_interval_or_parameter,
    a_wrapper_that_changes_nothing_changes_no_interval,
    the_other_evaluations_score_it,
)
