"""Every shipped model passes the conformance suite, which catches the faults that it names."""

import dataclasses
import importlib.util

import numpy as np
import pytest

from greyexp import GM, NGBM, Fit, Formula, GreyexpError, Model, Range
from greyexp.config.registry import registered
from greyexp.testing import check_model
from greyexp.testing.subject import TUNING
from tests.support import ROOT, preset, trending

MISSING = set() if importlib.util.find_spec("sktime") else {"sktime"}
NAMES = sorted({path.stem for path in (ROOT / "conf" / "model").glob("[!_]*.yaml")} - MISSING)
SLOW_TO_FORECAST = ("rolling", "khashei_bijari", "random_forest")
SLOW_TO_FIT = ("babu_reddy", "khashei_bijari", "optaa", "svr", "wang")
Y = trending(28, season=4)
pytestmark = pytest.mark.filterwarnings("ignore:Positive data gave a negative forecast")


def model(name):
    """The preset, with fewer networks or trees."""
    shipped = preset(name)
    if name == "random_forest":
        return preset(name, "model.estimator.n_estimators=5")
    if hasattr(shipped, "networks"):
        return preset(name, "model.networks=2")
    return preset(name, "model.nonlinear.networks=2") if hasattr(shipped, "nonlinear") else shipped


def marked_if_slow(name):
    return pytest.param(name, marks=pytest.mark.slow) if name in SLOW_TO_FIT else name


@pytest.mark.parametrize("name", [marked_if_slow(name) for name in NAMES])
def test_a_shipped_model_conforms(name):
    subject = model(name)
    assert check_model(subject, far_horizon=12 if name in SLOW_TO_FORECAST else 1500)
    # The suite lets a user's fit go without a stored name. Ours must have one, or say why not.
    if not (subject.saving_obstacle() or subject.uses_drivers):
        assert subject.fit(Y, season=4, tuning=TUNING).stored


def test_every_registered_class_has_a_yaml_file():
    shipped = {
        kind for kind, cls in registered("model").items() if cls.__module__.startswith("greyexp.")
    }
    assert shipped - MISSING - {"choices"} == {preset(name).kind for name in NAMES} - {"choices"}


@pytest.mark.parametrize("name", sorted(set(NAMES) & set(registered("model"))))
def test_a_yaml_file_named_like_its_class_repeats_its_defaults(name):
    for field in dataclasses.fields(preset(name)):
        default = (
            field.default
            if field.default_factory is dataclasses.MISSING
            else field.default_factory()
        )
        assert default is dataclasses.MISSING or getattr(preset(name), field.name) == default


@pytest.mark.parametrize("name", ["gm", "verhulst", "ndgm", "gm21", "naive"])
def test_an_array_of_series_gives_what_a_list_of_them_does(name):
    block = np.array(
        [Y[:8], [7.1] * 8, Y[:8] - 105, [*Y[:7], np.nan], 9.0 ** np.arange(8), Y[8:16]]
    )
    for horizon in (3, 600):
        ours, plain = (
            model(name).forecast_many(series, horizon) for series in (block, list(block))
        )
        for path, expected in zip(ours, plain, strict=True):
            if isinstance(expected, GreyexpError):
                assert str(path) == str(expected)
            else:
                np.testing.assert_allclose(path, expected, rtol=1e-6)


def test_a_fit_refuses_changes():
    fit = GM().fit(Y)
    with pytest.raises(TypeError):
        fit.params["a"] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.params = {}


class PeekingFit(Fit):
    def extrapolate(self, horizon):
        return np.full(horizon, self.sample.y[-1] + 1)

    def follow(self, later):
        return later


class Peeking(Model):
    def estimate(self, sample, tuning):
        return PeekingFit(sample=sample, fitted=sample.y + 1)


def test_the_suite_lists_each_fault():
    with pytest.raises(AssertionError) as caught:
        check_model(Peeking())
    assert "never looks ahead" in str(caught.value) and "scaling the data" in str(caught.value)


class Steeper(NGBM):
    def time_response(self, sums, batch, params, count):
        response, coefficients = super().time_response(sums, batch, params, count)
        return response * 1.05, coefficients


class SteeperByItsFormerName(NGBM):
    def respond(self, sums, batch, params, count):
        response, coefficients = super().respond(sums, batch, params, count)
        return response * 1.05, coefficients


@pytest.mark.parametrize("cls", [Steeper, SteeperByItsFormerName])
def test_a_subclass_is_tuned_on_its_own_formula(cls):
    fit = cls().fit(Y)
    assert fit.convergence[1, -1] == pytest.approx(100 * np.abs(fit.fitted / Y - 1)[1:].mean())
    same_parameters = NGBM(lam=fit.params["lam"], n=fit.params["n"]).fit(Y)
    np.testing.assert_allclose(fit.forecast(3), 1.05 * same_parameters.forecast(3))


def test_the_suite_catches_a_scorer_for_another_formula():
    class Insistent(Steeper):
        row_scorer = NGBM.row_scorer

    with pytest.raises(AssertionError, match="the tuners score is the fits error"):
        check_model(Insistent())


class Growth(Formula):
    """Written without @dataclass."""

    rate: float | Range = Range(0, 0.2)
    min_length = 3

    def predict(self, batch, params, horizon):
        factor = 1 + params["rate"]
        before = np.concatenate([np.nan * batch.y[:1], batch.y[:-1]])
        return before * factor, batch.y[-1] * factor ** np.arange(1, horizon + 1)[:, None, None]


def test_a_formula_needs_no_decorator():
    assert Growth().fit(100 * 1.07 ** np.arange(8)).params["rate"] == pytest.approx(0.07, abs=1e-5)
    fixed = Model.parse({"_target_": Growth, "rate": 0.1})
    assert fixed.fit([1, 2, 3]).forecast(1) == pytest.approx(3.3)
    assert check_model(Growth())


def test_an_undeclared_parameter_is_explained():
    class Undeclared(Formula):
        rate = 0.1
        predict = Growth.predict

    with pytest.raises(GreyexpError, match=r"Declare it in the class.*`rate: float"):
        Undeclared().fit(Y)


def test_the_former_names_of_a_fits_fields_still_work():
    fit = PeekingFit(
        sample=GM().fit(Y).sample, fitted=Y.copy(), curve=np.ones((2, 1)), settled=GM()
    )
    assert fit.curve is fit.convergence and fit.settled == fit.selected_model == GM()


def test_a_fit_may_have_a_field_of_its_own_with_a_former_name():
    @dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
    class CurveFit(PeekingFit):
        curve: str

    fit = CurveFit(sample=GM().fit(Y).sample, fitted=Y.copy(), curve="logistic")
    assert (fit.curve, fit.convergence) == ("logistic", None)


def test_what_pickled_fits_look_for_in_the_fit_module_is_still_there():
    module = importlib.import_module("greyexp.models.base.fit")
    assert module.FrozenParams is type(GM().fit(Y).params)
    assert module.Provenance._fields == ("model", "tuning", "labels")
