"""Other libraries' models, held against those libraries used directly."""

import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import SVR

import greyexp as gx
from greyexp import Model, Range, Regressor
from greyexp.config.registry import describe
from greyexp.testing.models import a_fit_survives_plain_data_and_pickling
from greyexp.testing.subject import Subject
from tests.support import trending

Y = trending(32, season=4)
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


def test_a_regressor_on_changes_is_the_textbook_pipeline():
    train, changes = Y[:28], np.diff(Y[:28])
    scaler = StandardScaler().fit(changes[:, None])
    scaled = scaler.transform(np.diff(Y)[:, None]).ravel()
    rows = np.array([scaled[start : start + 2] for start in range(len(scaled) - 2)])
    direct = SVR(C=3, tol=1e-9).fit(rows[:25], scaled[2:27])
    expected = Y[2:-1] + scaler.inverse_transform(direct.predict(rows)[:, None]).ravel()
    fit = Regressor(estimator=SVR(C=3, tol=1e-9), lags=2).fit(train)
    np.testing.assert_allclose(
        np.concatenate([fit.fitted[3:], fit.one_step(Y[28:])]), expected, rtol=1e-6
    )


def test_a_linear_regressor_on_values_continues_an_autoregression():
    fibonacci = [1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89]
    fit = Regressor(estimator=LinearRegression(), lags=2, difference=False).fit(fibonacci[:8])
    np.testing.assert_allclose(fit.forecast(3), fibonacci[8:], rtol=1e-6)


def test_a_regressor_uses_the_drivers_of_the_same_period():
    driver = np.random.default_rng(0).normal(size=23)
    fit = Regressor(estimator=LinearRegression(), lags=1).fit(50 + 3 * driver[:20], drivers=driver)
    np.testing.assert_allclose(fit.forecast(3), 50 + 3 * driver[20:], rtol=1e-6)


def test_ranges_are_tuned_on_past_origins_and_not_on_the_fit():
    """One neighbour repeats the training data exactly, so tuning on the fit would choose it."""

    def error(neighbours):
        model = Regressor(estimator=KNeighborsRegressor(neighbours), lags=1, difference=False)
        return np.mean(
            [
                abs(noise[origin] - model.fit(noise[:origin]).forecast(1)[0])
                for origin in range(24, 30)
            ]
        )

    noise = 100 + np.random.default_rng(3).normal(size=30)
    best = min(range(1, 7), key=error)
    tuning = gx.Tuning(optimizer=gx.Grid(), metric="mae", origins=6)
    model = Regressor(estimator=KNeighborsRegressor(Range(1, 6, 1)), lags=1, difference=False)
    assert model.fit(noise, tuning=tuning).params["n_neighbors"] == best != 1


@pytest.mark.parametrize(
    "optimizer", [gx.Salp(), gx.PSO(), gx.Grid(), gx.Optuna(), gx.DifferentialEvolution()]
)
def test_every_optimizer_keeps_to_the_trials_and_to_whole_numbers(optimizer):
    pipeline = make_pipeline(PolynomialFeatures(Range(1, 2)), Ridge(Range(1, 1000)))
    fit = Regressor(estimator=pipeline, trials=10).fit(
        Y, tuning=gx.Tuning(optimizer=optimizer, origins=1)
    )
    assert fit.convergence[0, -1] <= 10
    assert type(fit.params["steps.0.1.degree"]) is int
    assert type(fit.params["steps.1.1.alpha"]) is float


def test_the_runs_seed_decides_unless_the_object_has_its_own():
    def forecast(seed, **arguments):
        model = Model.parse(RandomForestRegressor(3, **arguments))
        return model.fit(Y, tuning=gx.Tuning(seed=seed)).forecast(6).tolist()

    assert forecast(1) == forecast(1) == forecast(2, random_state=1) != forecast(2)


def test_the_users_object_is_left_alone_and_its_config_gives_it_back():
    pipeline = make_pipeline(PolynomialFeatures(2), Ridge(alpha=7))
    model = gx.Rolling(base=pipeline, window=20)
    np.testing.assert_array_equal(
        model.fit(Y).forecast(2), Model.parse(describe(model)).fit(Y).forecast(2)
    )
    assert not hasattr(pipeline[-1], "coef_")
    assert "Pipeline cannot be saved" in model.saving_obstacle()
    assert gx.Rolling(base=gx.GM()).saving_obstacle() is None


class UnnamedFit(gx.Fit):
    def extrapolate(self, horizon):
        return np.full(horizon, self.sample.y[0])

    def follow(self, later):
        return self.extrapolate(len(later))


class FirstValue(Model):
    def estimate(self, sample, tuning):
        return UnnamedFit(sample=sample, fitted=np.full(len(sample.y), sample.y[0]))


def test_a_users_fit_without_a_stored_name_is_run_and_checked_but_not_saved(work):
    model = gx.Combination(members=(FirstValue(), gx.Naive()))
    with pytest.warns(gx.GreyexpWarning, match=r"UnnamedFit cannot be saved.*stored="):
        result = gx.run(Y, model, tracking={"log_model": True}, plots=0)
    assert result.status == "ok" and not (result.folder / "model").exists()
    a_fit_survives_plain_data_and_pickling(Subject(model))


def test_a_few_lines_of_yaml_are_a_model_also_inside_a_wrapper(work):
    work.write("conf/model/ridge.yaml", "_target_: sklearn.linear_model.Ridge\nalpha: 2\nlags: 4\n")
    words = ["--config-dir", "conf", work.series(Y), "intervals.levels=[]"]
    expected = gx.run(Y, Regressor(estimator=Ridge(2), lags=4)).metrics["test.mae"]
    assert work.job(*words, "model=ridge")["metrics"]["test.mae"] == expected
    wrapped = work.job(*words, "model=combination", "model.members=[ridge,ridge]")
    assert wrapped["metrics"]["test.mae"] == pytest.approx(expected)


def test_a_statsforecast_model_gives_its_own_numbers_and_takes_the_season():
    from statsforecast.models import AutoETS

    direct = AutoETS(season_length=4).fit(Y)
    expected = direct.predict(3, level=[80])
    for model in (AutoETS(season_length=4), {"kind": "statsforecast", "estimator": "AutoETS"}):
        fit = Model.parse(model).fit(Y, season=4)
        np.testing.assert_array_equal(fit.forecast(3), expected["mean"])
        np.testing.assert_array_equal(
            fit.quantiles(3, np.array([0.1, 0.9])), [expected["lo-80"], expected["hi-80"]]
        )
    assert "season_length=4" in Model.parse(AutoETS()).fit(Y, season=4).warnings[0]


def test_one_step_does_not_trust_a_forward_that_contradicts_the_forecast():
    predictions = (
        Model.parse({"_target_": "statsforecast.models.AutoCES"})
        .fit(Y[:28], season=4)
        .one_step(Y[28:])
    )
    np.testing.assert_allclose(predictions, Y[28:], rtol=0.1)


def test_a_model_without_fitted_values_can_still_be_corrected():
    base = {"_target_": "statsforecast.models.WindowAverage", "window_size": 2}
    np.testing.assert_allclose(
        Model.parse(base).fit(Y).fitted[-5:], (Y[-7:-2] + Y[-6:-1]) / 2, rtol=1e-6
    )
    corrected = gx.Corrected(base=base, correction=gx.Naive()).fit(Y).forecast(1)
    np.testing.assert_allclose(corrected, Y[-2:].mean() + Y[-1] - Y[-3:-1].mean(), rtol=1e-6)


@pytest.mark.parametrize("strategy", ["recursive", "direct"])
def test_an_sktime_forecaster_gives_its_own_numbers(strategy):
    make_reduction = pytest.importorskip("sktime.forecasting.compose").make_reduction
    forecaster = make_reduction(Ridge(), window_length=4, strategy=strategy)
    result = gx.run(Y, forecaster, test_size=3, horizon=0, intervals={"levels": []})
    expected = forecaster.fit(pd.Series(Y[:-3]), fh=[1, 2, 3]).predict()
    np.testing.assert_allclose(result.forecasts["forecast"][-3:], expected)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LogisticRegression(), "LogisticRegression cannot forecast"),
        ({"_target_": "sklearn.svm.SVX"}, "Did you mean 'SV"),
        ({"_target_": "sklearn.svm.SVR", "gama": 1}, "no such argument. Did you mean 'gamma'"),
        ({"kind": "statsforecast", "estimator": "AutoEST"}, "Did you mean 'AutoETS'"),
        ({"kind": "statsforecast", "estimator": "WindowAverage"}, "window_size"),
        ({"kind": "regressor", "estimator": "os.getcwd"}, "not the class of a model"),
        ({"_target_": "sklearn.svm.SVR", "C": -1}, "'C' parameter"),
    ],
)
def test_bad_input_gets_one_line(model, message):
    with pytest.raises(gx.GreyexpError, match=message):
        Model.parse(model).fit(Y)


def test_a_missing_package_gets_its_install_command(work, monkeypatch):
    def missing(name):
        raise ModuleNotFoundError("No module named 'sktime'", name="sktime")

    class Finder:
        def find_spec(self, name, *_):
            return missing(name) if name == "sktime" else None

    for name in [name for name in sys.modules if name.partition(".")[0] == "sktime"]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(sys, "meta_path", [Finder(), *sys.meta_path])
    assert work.refusal("model=sktime").endswith(
        "sktime is not installed. Install it with: pip install sktime"
    )
    assert "sktime" in work.run("list").out


def test_a_users_model_may_have_private_members_of_any_name():
    class Mine(FirstValue):
        _depth = 99

        def _name(self): ...

        def _arguments(self): ...

    assert Mine().name == "Mine"
    assert describe(gx.Transformed(base=Mine()))["base"].keys() == {"name", "_target_"}
