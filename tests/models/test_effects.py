"""Effects of drivers, on series that are built from known ones."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import greyexp as gx
from greyexp.tracking.saved_model import decode, encode

CASES = Path(__file__).parents[1] / "data" / "cases" / "series"
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


def future(result):
    return result.forecasts.query("segment == 'future'")


def effects_of(fit):
    (table,) = (table for table in fit.evidence().tables if table.name == "effects")
    return {row[0]: dict(zip(table.columns, row, strict=True)) for row in table.rows}


def test_auto_forecasts_the_promotion():
    result = gx.run(CASES / "promo.csv", dataset={"drivers": "promo"}, horizon=3)
    assert 270 <= future(result)["forecast"].iloc[1] <= 290
    assert result.effects["effect"].tolist() == ["promo"]
    assert 70 < result.effects["change"].item() < 90


@pytest.mark.parametrize("model", ["arima", "auto"])
def test_words_and_a_redundant_dummy_give_what_one_dummy_gives(model):
    def run(name, *drivers):
        return gx.run(
            CASES / f"{name}.csv", model, dataset={"drivers": drivers}, horizon=3, evaluation="none"
        )

    plain, twice = run("promo", "promo"), run("promo_two_dummies", "promo", "regular")
    assert_allclose(future(twice)["forecast"], future(plain)["forecast"])
    assert_allclose(future(run("promo_words", "promo"))["forecast"], future(plain)["forecast"])
    assert [note.kind for note in twice.warnings] == ["dropped_driver"]
    assert "regular" in twice.warnings[0]


def test_a_constant_driver_is_dropped_with_a_note():
    y = 50 + np.random.default_rng(0).normal(size=30).cumsum()
    fit = gx.ARIMA().fit(y, drivers=np.full(33, 7.0))
    assert_array_equal(fit.forecast(3), gx.ARIMA().fit(y).forecast(3))
    assert "never changes" in fit.warnings[0]


def test_on_a_random_walk_the_effect_is_that_of_least_squares_on_the_changes():
    import statsmodels.api as sm

    random = np.random.default_rng(3)
    x = random.normal(size=400).cumsum()
    y = 2.5 * x + random.normal(size=400).cumsum()
    peer = sm.OLS(np.diff(y), np.diff(x)).fit()
    found = effects_of(gx.Effects(base=gx.Naive(), form="additive").fit(y, drivers=x))["driver 1"]
    assert_allclose(
        [found["change"], found["95% low"], found["95% high"]],
        [*peer.params, *peer.conf_int()[0]],
        1e-3,
    )


def test_a_grey_model_gets_an_elasticity():
    random = np.random.default_rng(1)
    gdp = 100 * np.cumprod(1.03 + random.normal(0, 0.04, 30))
    energy = 3 * gdp**0.7 * 0.99 ** np.arange(30) * (1 + random.normal(0, 0.002, 30))
    fit = gx.Effects(base=gx.GM()).fit(energy[:25], drivers=pd.DataFrame({"gdp": gdp}))
    logs = np.column_stack([np.log(gdp), np.arange(30), np.ones(30)])[:25]
    elasticity = np.linalg.lstsq(logs, np.log(energy[:25]))[0][0]
    assert_allclose(effects_of(fit)["gdp"]["change %"], elasticity, atol=0.005)
    assert_allclose(fit.forecast(5), energy[25:], rtol=0.015)


def test_demand_bends_with_temperature():
    random = np.random.default_rng(2)
    temperature = random.uniform(0, 36, 214)
    demand = 500 + 0.8 * (temperature - 18) ** 2 + random.normal(0, 5, 214)
    fit = gx.Auto().fit(demand[:200], drivers=temperature)
    assert np.abs(fit.forecast(14) - demand[200:]).mean() < 10
    assert (
        effects_of(fit)["driver 1, low"]["95% high"]
        < 0
        < effects_of(fit)["driver 1, high"]["95% low"]
    )


def test_an_effect_may_last_into_the_next_period():
    random = np.random.default_rng(4)
    promotion = (random.random(80) < 0.25).astype(float)
    sales = 200 + 60 * promotion - 25 * np.append(0, promotion[:-1]) + random.normal(0, 3, 80)
    fit = gx.Effects(base=gx.Naive(), form="additive").fit(sales, drivers=promotion)
    assert_allclose([row["change"] for row in effects_of(fit).values()], [60, -25], atol=3)


def test_useless_drivers_seldom_change_a_forecast_unless_they_are_kept():
    random, changed = np.random.default_rng(5), 0
    for _ in range(40):
        y, drivers = (
            100 + random.normal(1, 2, 20).cumsum(),
            random.normal(size=(23, 5)).cumsum(axis=0),
        )
        changed += not np.allclose(
            gx.Effects(base=gx.Drift()).fit(y, drivers=drivers).forecast(3),
            gx.Drift().fit(y).forecast(3),
        )
    assert changed <= 12
    kept = gx.Effects(base=gx.Drift(), shrink=False).fit(y, drivers=drivers)
    assert len({column.driver for column in kept.estimates.columns}) == 5


def test_intervals_allow_for_drivers_that_had_to_be_forecast():
    random, covered, ratios = np.random.default_rng(6), [], []
    for _ in range(25):
        x = random.normal(size=64).cumsum()
        y = 100 + 5 * x + random.normal(0, 0.5, 64)
        known, unknown = (
            gx.Auto().fit(y[:60], drivers=x[:stop]).forecast_frame(4) for stop in (64, 60)
        )
        covered += [*((unknown["lo_95"] <= y[60:]) & (y[60:] <= unknown["hi_95"]))]
        ratios.append(
            ((unknown["hi_95"] - unknown["lo_95"]) / (known["hi_95"] - known["lo_95"])).mean()
        )
    assert np.mean(covered) >= 0.88 and min(ratios) > 4


def test_python_says_when_drivers_are_ignored_or_forecast():
    y, x = np.array([3.0, 9, 4, 5, 11, 6, 12, 7, 8]), np.array([0.0, 1, 0, 0, 1, 0, 1, 0, 0, 1])
    with pytest.warns(gx.GreyexpWarning, match="gm takes no drivers"):
        gx.GM().fit(y, drivers=x)
    with pytest.warns(gx.GreyexpWarning, match="known for 1 of the 3 periods"):
        gx.Auto().fit(y, drivers=x).forecast(3)


@pytest.mark.parametrize("dated", [False, True])
def test_words_in_a_frame_are_categories(dated):
    random = np.random.default_rng(7)
    sky = random.choice(["clear", "clear", "mist", "rain"], 63)
    y = pd.Series(100 - 10 * (sky == "mist") - 40 * (sky == "rain") + random.normal(0, 1, 63))
    frame = pd.DataFrame({"weather": sky})
    if dated:
        y.index = frame.index = pd.date_range("2024-01-01", periods=63)
    fit = gx.Auto().fit(y[:60], drivers=frame)
    assert set(effects_of(fit)) == {"weather=mist vs clear", "weather=rain vs clear"}
    assert_allclose(fit.forecast(3), y[60:], atol=3)


@pytest.mark.parametrize("evaluation", ["holdout", "one_step"])
@pytest.mark.parametrize("model", ["auto", "effects"])
def test_held_out_drivers_are_used_only_when_known_in_advance(model, evaluation):
    table = pd.read_csv(CASES / "promo.csv").dropna()
    spoilt = table.assign(promo=np.where(np.arange(36) < 30, table["promo"], 1 - table["promo"]))

    def tested(data, known):
        keys = {
            "dataset": {"drivers": "promo"},
            "drivers": {"known_in_advance": known},
            "horizon": 0,
        }
        forecasts = gx.run(data, model, evaluation=evaluation, test_size=6, **keys).forecasts
        return forecasts.query("segment == 'test'")["forecast"]

    assert_array_equal(tested(table, False), tested(spoilt, False))
    # The promotion adds about 80. After the first step, revealed values may make up for a wrong
    # driver.
    differences = np.abs(tested(table, True) - tested(spoilt, True)).to_numpy()
    assert_allclose(differences[: 1 if evaluation == "one_step" else None], 80, atol=10)


def test_a_saved_fit_forecasts_its_drivers_and_holidays_at_any_horizon(work):
    import mlflow.pyfunc

    days = pd.date_range("2022-01-01", "2023-12-15")
    price = 5 + np.random.default_rng(8).normal(size=len(days))
    sales = (
        200 - 9 * price - 80 * ((days.month == 7) & (days.day == 4)) + np.sin(np.arange(len(days)))
    )
    pd.DataFrame({"day": days, "sales": sales, "price": price}).to_csv("shop.csv", index=False)
    keys = (
        "dataset.drivers=price",
        "dataset.holidays=US",
        "evaluation=none",
        "tracking.log_model=true",
    )
    work.job("shop.csv", *keys, "horizon=5")
    served = mlflow.pyfunc.load_model("job/model").predict({"horizon": 210}).set_index("period")
    assert_allclose(served["hi_95"][:5], work.column("hi_95", segment="future"), rtol=1e-6)
    assert_allclose(served["forecast"]["2024-07-03"] - served["forecast"]["2024-07-04"], 80, atol=8)


def test_a_fit_survives_as_plain_data():
    fit = gx.Effects(base=gx.Drift()).fit(
        [50, 52, 84, 56, 58, 60, 92, 64], drivers=[0, 0, 1, 0, 0, 0, 1, 0, 1]
    )
    assert_allclose(decode(encode(fit)).forecast(1), [96], rtol=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "effects"},
        {"model": "effects", "transform": "log"},
        {"intervals": {"method": "errors"}},
    ],
)
def test_intervals_from_past_errors_allow_for_forecast_drivers_too(keys):
    x = 100 + np.random.default_rng(9).normal(0, 3, 60).cumsum()
    data = pd.DataFrame({"year": range(1961, 2021), "y": 2 * x + np.sin(np.arange(60)), "x": x})
    ahead = future(gx.run(data, dataset={"drivers": "x"}, horizon=4, evaluation="none", **keys))
    # The series is a random walk with steps of 6.
    widths = (ahead["hi_95"] - ahead["lo_95"]) / (2 * 1.96 * 6 * np.sqrt([1, 2, 3, 4]))
    assert widths.between(0.7, 1.8).all()


@pytest.mark.parametrize("length", [12, 18, 25])
@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_driver_takes_the_place_of_the_trend(length, seed):
    gdp = np.round(100 * 1.05 ** np.arange(length), 1)
    energy = 3 * gdp**0.7 * (1 + np.random.default_rng(seed).normal(0, 0.01, length))
    for growth in (1.02, 1.08):
        ahead = gdp[-1] * growth ** np.arange(1, 6)
        fit = gx.Auto().fit(energy, drivers=np.append(gdp, ahead))
        assert_allclose(fit.forecast(5), 3 * ahead**0.7, rtol=0.06)


def test_a_promotion_sells_nothing_on_a_closed_day():
    random, days = np.random.default_rng(10), np.arange(140)
    promotion = np.append(random.random(126) < 0.2, np.ones(14))
    truth = 100 * 1.5**promotion * (days % 7 != 6)
    fit = gx.Auto().fit((truth * random.normal(1, 0.02, 140))[:126], season=7, drivers=promotion)
    assert_allclose(fit.forecast(14), truth[126:], rtol=0.04)


def test_a_rolling_window_goes_on_past_the_drivers():
    y = np.array([50.0, 52, 84, 56, 58, 60, 92, 64, 66, 98, 70, 72])
    fit = gx.Rolling(base=gx.Effects(base=gx.Drift()), window=8).fit(
        y, drivers=(y > 80).astype(float)
    )
    assert np.isfinite(fit.forecast(3)).all()


def test_the_effects_shown_are_those_behind_the_future():
    data = pd.DataFrame({"year": range(1991, 2024), "p": [0] * 27 + [1, 0, 1, 1, 0, 1]})
    data["y"] = (100 + 50 * data["p"] + np.random.default_rng(11).normal(size=33))[:32]
    result = gx.run(data, dataset={"drivers": "p"}, test_size=5, horizon=1)
    assert_allclose(future(result)["forecast"], 150, atol=3)
    assert result.effects["chance %"].tolist() == [100]
    assert "In the test: Dropped 'p': it never changes in the training data." in result.warnings


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        (["promo", "promo", ""] * 4, {}, {"p=promo vs blank": [1, 1, 0] * 4}),
        (
            ["no", "yes", "no"] * 4,
            {"resample": "quarterly", "aggregate": "sum"},
            {"p=yes vs no": [1 / 3] * 4},
        ),
        (["unknown"] * 8 + [1, 5, 2, 7], {"missing": "unknown"}, {"p": [1, 5, 2, 7]}),
    ],
)
def test_how_a_drivers_cells_are_read(cells, keys, expected):
    data = pd.DataFrame(
        {
            "month": pd.period_range("2024-01", periods=12, freq="M"),
            "y": range(20, 56, 3),
            "p": cells,
        }
    )
    assert gx.read(data, drivers="p", **keys).iloc[:, 3:].to_dict("list") == expected


def test_spoilt_numbers_are_no_words():
    data = pd.DataFrame(
        {
            "year": range(2001, 2013),
            "y": range(20, 56, 3),
            "rain": [f"{n}.2mm/d" for n in range(12)],
        }
    )
    with pytest.raises(gx.GreyexpError, match=r"0\.2mm/d"):
        gx.read(data, drivers="rain")


def test_an_unknown_driver_is_forecast_once_for_the_forecasts_and_their_intervals(monkeypatch):
    random = np.random.default_rng(0)
    price = 50 + random.normal(size=40).cumsum()
    fit = gx.Auto().fit(3 * price + random.normal(size=40), drivers=price)
    fitted, fit_all = [], gx.Auto.fit_all

    def counting(model, samples, tuning):
        fitted.extend(samples)
        return fit_all(model, samples, tuning)

    monkeypatch.setattr(gx.Auto, "fit_all", counting)
    fit.forecast(3)
    fit.forecast_distribution(3, np.array([0.1, 0.9]))
    assert [sample.y.tolist() for sample in fitted] == [price.tolist()]
