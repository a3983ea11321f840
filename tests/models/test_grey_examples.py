"""The grey presets on worked examples from papers and from other implementations.

Fitted values start at the second point. Each test names where its numbers come from.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import DGM, GM, NDGM, NGBM, Grey, Range, Tuning
from greyexp.models.grey.solvers import convolved
from greyexp.models.grey.terms import constant, power_of_time
from tests.support import preset

GRID = Tuning(optimizer="grid")


def numbers(text):
    return [float(word) for word in text.split()]


def path(model, y, horizon=0, **keys):
    fit = model.fit(y, **keys)
    return np.concatenate([fit.fitted[1:], fit.forecast(horizon)])


def test_fsigm_finds_the_published_order_past_two():
    """Duan, Lei and Shao (2018), doi:10.1155/2018/3869619, Table 2."""
    fit = preset("fndgm").fit(numbers("2.2544 2.4922 2.8749 3.0086 3.2245 3.4032 3.5498 3.8129"))
    assert fit.params["order"] == pytest.approx(2.0186, abs=1e-4)
    assert_allclose(
        fit.fitted[1:], numbers("2.4889 2.8749 3.0305 3.2019 3.3868 3.5848 3.7962"), atol=1e-4
    )
    assert_allclose(fit.forecast(5), numbers("4.0215 4.2612 4.5160 4.7869 5.0746"), atol=2e-4)


@pytest.mark.parametrize(
    ("order", "y", "printed"),
    [
        (
            0.0201,
            "51.620 73.597 105.049 139.890 144.959 154.675 165.574",
            "82.846 107.697 127.487 143.251 155.805 165.796",
        ),
        (
            0.662,
            "212.165 286.407 403.251 609.932 818.872 1066.300",
            "303.083 431.186 594.877 806.887 1083.648",
        ),
    ],
)
def test_fdgm(order, y, printed):
    """doi:10.1155/2018/8610679, Table 1."""
    for model in (preset("fdgm", f"model.order={order}"), DGM(order=order)):
        assert_allclose(path(model, numbers(y)), numbers(printed), atol=1e-3)


def test_fndgm_at_order_one_half():
    """doi:10.1155/2017/9728587, Table 1."""
    y = numbers("5.08 4.80 4.67 4.50 7.12 9.67 12.80 15.88 19.49")
    printed = numbers("3.74 4.41 5.71 7.47 9.70 12.42 15.66 19.51 24.02 29.28")
    for model in (preset("fndgm", "model.order=0.5"), NDGM(order=0.5)):
        assert_allclose(path(model, y, 2), printed, atol=0.01)


@pytest.mark.parametrize("model", [NGBM, Grey])
@pytest.mark.parametrize(
    ("y", "n", "horizon", "printed"),
    [
        ("2.2 3.2 4.2 6 6.4 6.4", 0.7, 0, "3.193 4.545 5.577 6.242 6.564"),
        (
            "53.8580 59.2963 64.1280 68.5992 74.0060",
            0.01,
            2,
            "59.306 63.914 68.753 73.893 79.376 85.237",
        ),
    ],
)
def test_the_bernoulli_power_chosen_by_mape(model, y, n, horizon, printed):
    """doi:10.1155/2019/1731262, Tables 3 and 6."""
    tuned = model(lam=0.5, n=Range(-1, 0.99, 0.01))
    assert tuned.fit(numbers(y), tuning=GRID).params["n"] == n
    assert_allclose(path(tuned, numbers(y), horizon, tuning=GRID), numbers(printed), atol=1e-3)


# Wei and Xie (2022), arXiv:2008.00522, Table 4.
WATER = numbers("17.20 21.96 22.70 25.70 28.74 31.16 33.12 44.80 44.60 49.94 57.46 64.50")


def test_imde():
    fit = preset("imde").fit(WATER)
    assert fit.fitted[0] == fit.params["start"] == pytest.approx(19.14, abs=0.005)
    assert_allclose(fit.forecast(5), numbers("73.43 83.07 94.07 106.61 120.93"), atol=0.005)


def test_gpm_has_the_printed_coefficients_and_from_the_papers_start_its_forecasts():
    params = preset("gpm").fit(WATER).params
    a, *weights = (params[name] for name in ("a", "b0", "b1", "b2"))
    assert_allclose([a, *weights], [0.0458, 20.6123, 0.9626, 0.3865], atol=5e-5)
    terms = [constant("b0"), power_of_time("b1", 1), power_of_time("b2", 2)]
    free, forced = convolved("exact", np.array([[a]]), weights, terms, 17)
    forecasts = np.diff((21.5509 * free + forced).ravel())[-5:]
    assert_allclose(forecasts, numbers("71.14 78.72 86.72 95.12 103.89"), atol=0.005)


TOWNSHIP = [27260, 29547, 32411, 35388]


def test_the_textbooks_diagnostics():
    """Liu's example of township output."""
    values = GM().fit(TOWNSHIP).evidence().values
    assert values["posterior_variance_ratio"] == pytest.approx(0.011, abs=5e-4)
    assert values["absolute_degree"] == pytest.approx(0.997, abs=5e-4)
    assert (values["small_error_probability"], values["accuracy_grade"]) == (1, 1)


def test_two_passes_of_average_weakening_give_the_textbooks_series():
    model, raw = preset("buffered_gm", "model.passes=2"), np.array([10155, 12588, 23480, 35388.0])
    assert_allclose(model.buffer(raw), TOWNSHIP, atol=1)
    assert model.fit(raw).params["a"] == pytest.approx(-0.089995, abs=2e-5)


@pytest.mark.parametrize(
    ("name", "overrides", "expected"),
    [
        (
            "gmc1n",
            [],
            "894.4597 888.8813 872.6168 847.3405 812.3134 771.8820 729.8107 685.1030 640.5444",
        ),
        (
            "gmc1n_trapezoid",
            ["model.solver=midpoint"],
            "894.4597 888.8813 872.6168 847.3405 812.3134 771.8820 729.8107 685.1030 640.5444",
        ),
        (
            "gmc1n_trapezoid",
            [],
            "901.4146 894.7537 877.5922 851.4576 815.5656 774.6653 732.0822 686.9098 642.1087",
        ),
    ],
)
def test_the_convolution_models_on_tiens_steel_data(name, overrides, expected):
    """From gmcg12 and gmc12 of the R package Greymodels."""
    y, hardness = (
        numbers("897 897 890 876 848 814"),
        numbers("514 495 444 401 352 293 269 235 201 187"),
    )
    assert_allclose(
        path(preset(name, *overrides), y, 4, drivers=hardness), numbers(expected), atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "overrides", "expected"),
    [
        ("fgm", [], "22.1519 22.3630 22.5005"),
        ("grey", [], "22.1519 22.3630 22.5005"),
        ("fngbm", ["model.n=0.3"], "21.7715 21.7343 21.6003"),
        ("grey", ["model.n=0.3"], "21.7715 21.7343 21.6003"),
        ("fagm", [], "22.3284 23.1702 23.9895"),
        ("fndgm", ["model.initial=corrected"], "22.9953 23.8143 24.6161"),
    ],
)
def test_order_one_half_as_pygm_has_it(name, overrides, expected):
    fit = preset(name, "model.order=0.5", *overrides).fit(
        numbers("15 16.1 17.3 18.4 18.7 19.6 19.9 21.3 22.5")
    )
    assert_allclose(fit.forecast(3), numbers(expected), atol=1e-4)


OUTPUT, INPUT = numbers("2.874 3.278 3.307 3.390 3.679"), numbers("7.04 7.645 8.075 8.53 8.774")


def test_gm1n_as_pygm_and_mathmodels_have_it():
    for model in (preset("gm1n"), Grey(constant=False, drivers=True, solver="textbook")):
        assert model.fit(OUTPUT, drivers=INPUT).params["a"] == pytest.approx(2.227297, abs=1e-6)
        assert_allclose(
            path(model, OUTPUT, drivers=INPUT), numbers("2.7693 3.5475 3.5343 3.5822"), atol=1e-4
        )


@pytest.mark.parametrize(
    ("solver", "mape"), [("midpoint", 9.9), ("trapezoid", 20.1), ("recursion", 1.1)]
)
def test_the_simple_convolution_rules_are_biased_where_a_is_large(solver, mape):
    fitted = path(Grey(drivers=True, sampling="trapezoid", solver=solver), OUTPUT, drivers=INPUT)
    assert 100 * np.abs(1 - fitted / OUTPUT[1:]).mean() == pytest.approx(mape, abs=0.05)


GREYMODELS = {
    "vssgm11": (
        ["grey", "model.degree=3", "model.solver=recursion"],
        "15.1 17.8 19.5 23.6 24.9 29.4 35.8 39.4 44.2 46.7 48.7 48.9 50.7 50.1 49.2 47.4",
        "43.8062 39.6468 34.4926 28.3386",
    ),
    "egm11r": (
        ["grey", "model.order=0.4", "model.solver=recursion"],
        "2.8 3.8 4.6 5.2 5.7 6.0 6.2 6.92 7.77 8.92 10.06",
        "10.5476 11.3386 12.1514 12.9880",
    ),
    "dbgm12": (
        ["ogm1n"],
        "9.42 12.35 13.54 18.04 20.02 23.55 26.72 34.67 38.55",
        "46.0426 54.2006 63.5517 74.5277",
    ),
    "tgm11": (
        ["tgm"],
        "2350 2465 2557 2577 2689 2739 2797 2885 2937 2996",
        "3054.261 3108.134 3159.830 3210.330",
    ),
}


@pytest.mark.parametrize("function", GREYMODELS)
def test_forecasts_of_the_r_package_greymodels(function):
    config, y, expected = GREYMODELS[function]
    driver = numbers("8.56 16.53 19.64 21.02 23.69 24.72 30.12 33.97 39.29 42.65 48.66 52.62 60.66")
    fit = preset(*config).fit(numbers(y), drivers=driver if function == "dbgm12" else None)
    assert_allclose(fit.forecast(4), numbers(expected), rtol=5e-6)


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("ngm_kc_plain", "16.6322 150.3166 158.3847 166.4199 174.4223", 1e-4),
        ("ngm_kc", "20.9733 154.3826 162.4342 170.4528 178.4387", 4e-4),
        # Greymodels' ongm11kc leaves one factor of its response at the coefficient from before the
        # mapping.
        ("ongm_kc", "20.9733 154.3826 162.4342 170.4528 178.4387", 4e-3),
    ],
)
def test_ngm_kc_as_greymodels_has_it(name, expected, tolerance):
    y = numbers(
        "14.6 23.2 28.7 38.3 44.7 53.3 62.5 74.8 82.9 87 95.2 103.2 118.2 121.7 130.9 139.5 143.6"
    )
    assert_allclose(
        path(preset(name), y, 4)[[0, -4, -3, -2, -1]], numbers(expected), atol=tolerance
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [("grey_markov", "306.07 325.78 346.76"), ("markov_gm", "301.35 321.47 341.66")],
)
def test_grey_markov(name, expected):
    """The first is from the manual of the R package mathmodels; the second was recomputed apart."""
    fit = preset(name).fit(numbers("174 179 183 189 207 234 220.5 256 270 285"))
    assert_allclose(fit.forecast(3), numbers(expected), atol=0.005)


def test_seasonal_gm_as_decompose_and_greymodels_have_it():
    """R's UKgas, 1981 to 1986."""
    y = numbers(
        "848.5 437.0 209.7 701.2 925.3 443.4 214.5 683.6 917.3 515.5 224.1 694.8 "
        "989.4 477.1 233.7 730.0 1087.0 534.7 281.8 787.6 1163.9 613.1 347.4 782.8"
    )
    fit = preset("seasonal_gm").fit(y, season=4)
    assert_allclose(fit.forecast(4), numbers("1243.9152 637.0206 303.6519 939.7595"), atol=1e-4)


def test_relational_degrees_as_greyforecasting_has_them():
    drivers = np.transpose([[39.1, 41.6, 43.9, 44.9], [3.4, 3.3, 3.5, 3.5], [6.7, 6.8, 5.4, 4.7]])
    fit = preset("ranked_drivers", "model@model.base=gm1n").fit(
        [45.8, 43.4, 42.3, 41.9], drivers=drivers
    )
    assert_allclose(
        [fit.params[f"degree_{n}"] for n in (1, 2, 3)], [0.5509, 0.7162, 0.6215], atol=5e-5
    )


def test_gm21_as_si_shoukuis_programs_have_it():
    fit = preset("gm21").fit([41, 49, 61, 78, 96, 104])
    assert_allclose(
        [fit.params[name] for name in ("a1", "a2", "b")],
        [-1.092196, 0.195903, -31.798347],
        atol=1e-6,
    )
    assert_allclose(fit.forecast(2), [104.6816, 68.6874], atol=1e-4)
