"""Models that are handed over as objects, and the fits that are handed back."""

import pickle

import numpy as np
import pytest
import yaml
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, RobustScaler
from statsforecast.models import AutoRegressive, HistoricAverage, WindowAverage

import greyexp as gx
from greyexp.config import limits
from greyexp.jobs.composing import job_from_keys
from greyexp.jobs.repeatable import written_config
from tests.support import trending

Y = trending(40)
QUICK = {"intervals": {"levels": []}, "plots": 0}
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


class Scaled(gx.Naive):
    def __init__(self, factor=1.0):
        super().__init__()
        vars(self)["factor"] = factor


def made_by_a_function():
    class Local(gx.Naive):
        pass

    return Local()


def test_an_object_that_its_config_does_not_describe_is_neither_reused_nor_repeated(work):
    gx.run("lynx", AutoRegressive(lags=1), tracking=True, resume=True, **QUICK)
    with pytest.warns(gx.GreyexpWarning, match="never reused"):
        result = gx.run("lynx", AutoRegressive(lags=9), tracking=True, resume=True, **QUICK)
    assert (
        result.metrics == gx.run("lynx", AutoRegressive(lags=9), **QUICK).metrics
        and len(work.runs()) == 2
    )
    assert "does not fully describe" in work.refusal("rerun", result.run_id)
    with pytest.raises(gx.GreyexpError, match="does not fully describe"):
        gx.run(config=result.config)


@pytest.mark.parametrize(
    ("model", "is_whole"),
    [
        (WindowAverage(3), True),
        (HistoricAverage(), True),
        (Scaled(), True),
        (gx.Rolling(base=gx.GM(lam={"choices": [0.4, 0.5]})), True),
        (make_pipeline(RobustScaler(quantile_range=(10, 90)), Ridge()), True),
        ({"_target_": "statsforecast.models.AutoRegressive", "lags": 9}, True),
        (gx.Combination(members=[gx.Naive(), AutoRegressive(lags=2)]), False),
        (make_pipeline(FunctionTransformer(lambda x: x), Ridge()), False),
        (Scaled(2.0), False),
        (made_by_a_function(), False),
        (gx.Rolling(base=Scaled(2.0)), False),
    ],
)
def test_a_config_is_marked_only_if_it_lacks_something(model, is_whole):
    config = written_config(job_from_keys({"dataset": "lynx", "model": model}))
    assert ("_incomplete_" not in config["model"]) == is_whole
    assert yaml.safe_load(yaml.safe_dump(config)) == config


def test_a_pipeline_with_a_tuple_is_reused_and_repeated(work):
    pipeline = make_pipeline(MinMaxScaler(feature_range=(-1, 1)), Ridge())
    first, again = (gx.run(Y, pipeline, tracking=True, resume=True, **QUICK) for _ in range(2))
    assert again.run_id == first.run_id
    assert "Numbers: identical" in work.run("rerun", first.run_id).out


@pytest.mark.parametrize("copy", [lambda fit: fit, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_fits_arrays_cannot_be_changed(copy):
    fit = copy(gx.GM1N().fit(Y[:38], drivers=Y / 3 + np.arange(40) % 3))
    for array in (fit.sample.y, fit.sample.drivers, fit.fitted, fit.residuals):
        with pytest.raises(ValueError, match="read-only"):
            array[-1] = 99


def test_a_model_may_write_into_its_sample_also_when_it_is_refitted():
    class Tidy(gx.Drift):
        def estimate(self, sample, tuning):
            sample.y[0] += 0
            return super().estimate(sample, tuning)

    assert Tidy().fit(Y).forecast_frame(2).equals(gx.Drift().fit(Y).forecast_frame(2))


def nested(depth):
    config = {"kind": "drift"}
    for _ in range(depth - 1):
        config = {"kind": "transformed", "base": config}
    return config


def test_models_nest_up_to_the_limit_and_no_further(work):
    deepest = gx.Model.parse(nested(limits.NESTING))
    assert gx.run(Y, deepest, tracking=True).metrics["test.mae"] == pytest.approx(
        gx.run(Y, "drift").metrics["test.mae"]
    )
    for attempt in (
        lambda: gx.Transformed(base=deepest),
        lambda: gx.Model.parse(nested(400)),
        lambda: gx.run(Y, nested(5000)),
    ):
        with pytest.raises(gx.GreyexpError, match="more than 50 deep"):
            attempt()
    for depth in (51, 400):
        inside = "{kind: transformed, base: " * (depth - 1) + "{kind: drift}" + "}" * (depth - 1)
        work.write("mine/model/deep.yaml", inside)
        assert "more than 50 deep" in work.refusal("-cd", "mine", "model=deep")
