"""Each kind of sweep gets its tables and figures, checked against a paper or a calculation."""

import json
import statistics

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.report.stores import grid
from tests.support import ROOT, trending

EIGHT = ["gm", "dgm", "fgm", "ngbm", "ongm_kc", "grey_markov", "drift", "naive"]


def test_values_are_those_of_hsins_table(reported):
    """Hsin (2015), Table I, the row for p = 0.3."""
    made = reported(
        grid(model=[{"kind": "ngbm", "lam": 0.7, "n": 0.1}, "naive"]), dataset="taiwan_gdp"
    )
    values = made.frame("values")
    assert values["period"].tolist() == [*range(2009, 2015), "MAPE %", "MAPE %"]
    assert_allclose(
        values["NGBM(1,1) value"][1:6],
        [443562.57, 472104.74, 492673.98, 509288.28, 523515.31],
        atol=0.02,
    )
    assert_allclose(
        values["NGBM(1,1) APE %"],
        [0, 0.5699, 2.7896, 0.6395, 0.3920, 1.1464, 1.0978, 1.1464],
        atol=2e-4,
    )


def test_a_sweep_over_models_has_its_tables_in_order_and_a_figure_of_all(reported, yearly):
    made = reported(
        grid(model=EIGHT), dataset=yearly(demand=trending(20)), intervals={"levels": [80, 95]}
    )
    assert made.kinds() == [
        "leaderboard",
        "fit",
        "values",
        "errors",
        "parameters",
        "equations",
        "future",
        "models",
    ]
    assert made.kinds("appendix") == ["diagnostics", "checks", "states", "transitions"]
    parameters = made.frame("parameters").set_index(["model", "symbol"])
    order = made.results[2]["params"]["order"]
    assert parameters.loc[("FGM(1,1)", "r")].tolist() == ["order", order, "tuned"]
    origins = parameters.loc["FGM(1,1)", "origin"].to_dict()
    assert origins == {"r": "tuned", "λ": "fixed", "a": "fitted", "b": "fitted"}
    future = made.frame("future").query("model == 'Naive'")
    assert_allclose(future["forecast"], trending(20)[-1])
    assert (future["lo_95"] < future["lo_80"]).all()
    assert future["period"].tolist() == [2021, 2022, 2023]

    figure = made.figure("fit")
    (axes,), (legend,) = figure.axes, figure.legends
    texts = [text.get_text() for text in legend.texts]
    assert texts[:4] == ["actual", "GM(1,1)", "DGM(1,1)", "FGM(1,1)"]
    markers = {line.get_marker() for line in legend.legend_handles[1:]}
    assert len(markers) == 8  # so colour is not needed
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("year", "demand")
    assert [15.5, 15.5] in [list(line.get_xdata()) for line in axes.lines]
    fitted = made.frame("values")["GM(1,1) value"][:16]
    assert any(
        len(line.get_ydata()) == 16 and np.allclose(line.get_ydata(), fitted) for line in axes.lines
    )
    for words in ("2017 to 2020", "grid search", "seed was 0"):
        assert words in made.methods
    models = made.frame("models").set_index("model")
    assert models.loc["FGM(1,1)", ["source", "search ranges"]].tolist() == [
        "Wu et al. (2013)",
        "r in [0.01, 2] (grid step 0.01)",
    ]
    assert models["source"].isna()["Naive"]


def test_a_run_of_an_earlier_release_gets_the_same_equations_and_states(reported, tmp_path):
    made = reported(grid(model=["fgm", "grey_markov"]), dataset="opec_oil")
    for path in tmp_path.glob("runs/*/result.json"):
        result = json.loads(path.read_text())
        del result["equation"], result["time_response"]
        path.write_text(json.dumps(result))
    for path in tmp_path.glob("runs/*/states.csv"):
        path.unlink()
    for kind in ("equations", "states", "transitions"):
        assert made.again().frame(kind).equals(made.frame(kind)) and len(made.frame(kind)) >= 4


def test_every_preset_has_a_label():
    unlabelled = [
        path.stem
        for path in (ROOT / "conf/model").glob("*.yaml")
        if "\n# label: " not in path.read_text("utf-8")
    ]
    assert unlabelled == []


def test_labels_name_inner_models_swept_keys_and_the_users_own_runs(reported):
    runs = [
        {"model": {"kind": "rolling", "base": "dgm", "window": 5}},
        {"model": {"kind": "gm", "order": 0.1 + 0.2}},
        {"model": "gm"},
        {"model": "gm", "transform": "log"},
        {"model": "drift", "name": "ours"},
    ]
    labels = reported(runs, dataset="opec_oil").table("values").groups[3::2]
    assert labels == (
        "Rolling DGM(1,1)",
        "GM(1,1), r = 0.3",
        "GM(1,1), r = 1",
        "GM(1,1), log",
        "ours",
    )


@pytest.mark.parametrize("metric", ["mae", "mape"])
def test_cases_mark_the_best_rank_them_and_average_no_units(reported, yearly, metric):
    line, flat = np.arange(10.0, 20), [500, 900, 500, 900, 500, 900, 500, 700, 700, 700]
    datasets = [yearly("a", v=line), yearly("b", v=1000 * line), yearly("c", v=flat)]
    made = reported(grid(dataset=datasets, model=["naive", "drift"]), metric=metric)
    cases = made.frame("cases").set_index("case")
    assert made.kinds()[0] == "cases" and ("mean" in cases.index) == (metric == "mape")
    assert_allclose(cases.loc["mean rank"], [5 / 3, 4 / 3])
    assert {(0, 2), (1, 2), (2, 1)} == {cell for cell in made.table("cases").best if cell[0] < 3}
    if metric == "mae":
        assert_allclose(cases["Naive"][:3], [1.5, 1500, 0])


def test_a_large_panel_prints_a_part_and_says_so(reported, yearly):
    made = reported(
        grid(model=["naive", "drift"]),
        dataset=yearly(**{f"s{i}": trending(12, i) for i in range(60)}),
    )
    printed = made.table("cases").for_print()
    assert len(made.table("cases").rows) == 62 and len(printed.rows) == 22
    assert "the first 20 of 60 cases" in printed.notes[-1]
    assert printed.rows[-2:] == made.table("cases").rows[-2:]
    assert printed.rows[-2][1] == pytest.approx(made.results[0]["metrics"]["test.mape"])
    naive = [np.abs(trending(12, i)[-2:] - trending(12, i)[-3]) for i in range(60)]
    expected = np.mean([errors / errors.mean() for errors in naive], axis=0)
    assert_allclose(made.frame("by_horizon").set_index("run").loc["data-naive"], expected)


def test_swept_numbers_give_a_curve_or_a_heat_map(reported):
    made = reported(
        grid(model=grid(kind=["ngbm"], lam=[0.7, 0.3], n=[0.0, 0.1, 0.2])), dataset="taiwan_gdp"
    )
    table = made.frame("sensitivity").set_index(["λ", "n"])
    # Hsin (2015), Table I.
    assert_allclose(table.loc[[(0.7, 0.1), (0.3, 0.2)], "test MAPE %"], [1.1464, 4.0119], atol=1e-4)
    assert made.kinds()[:2] == ["sensitivity", "sensitivity"] and "values" not in made.kinds()
    mesh = made.figure("sensitivity").axes[0].collections[0].get_array()
    assert_allclose(mesh, table["training MAPE %"].unstack().T)


def test_a_curve_runs_in_the_order_of_its_number(reported):
    made = reported(grid(model=grid(kind=["gm"], lam=[0.9, 0.1, 0.5])), dataset="taiwan_gdp")
    test = made.figure("sensitivity").axes[1]
    assert test.get_xlabel() == "λ" and list(test.lines[0].get_xdata()) == [0.1, 0.5, 0.9]
    assert test.lines[0].get_ydata()[2] == pytest.approx(0.4361, abs=1e-4)  # Hsin's p = 0.1


def test_test_sizes_give_one_table_and_one_figure(reported, yearly):
    made = reported(
        grid(test_size=[3, 1], model=["naive", "drift"]),
        dataset=yearly(v=np.arange(10, 20)),
        metric="mae",
    )
    assert made.kinds() == ["splits", "splits", "models"]
    assert made.kinds("file").count("leaderboard") == 2
    rows = made.frame("splits")[["test size", "model", "test MAE"]].round(9).to_numpy().tolist()
    assert rows == [[1, "Naive", 1], [1, "Drift", 0], [3, "Naive", 2], [3, "Drift", 0]]
    assert list(made.figure("splits").axes[1].lines[0].get_ydata()) == [1, 2]


def test_seeds_are_summed_up_and_never_ranked(reported):
    optimizers = [{"kind": kind, "population": 4, "iterations": 3} for kind in ("pso", "gwo")]
    made = reported(grid(optimizer=optimizers, seed=range(4)), model="ngbm", dataset="opec_oil")
    assert made.kinds() == ["seeds", "convergence", "models"]
    assert "leaderboard" in made.kinds("file")
    row = made.frame("seeds").set_index("optimizer").loc["grey wolf"]
    for heading, key in (("training", "train.mape"), ("test", "test.mape")):
        errors = [result["metrics"][key] for result in made.results[4:]]
        expected = [min(errors), statistics.mean(errors), statistics.stdev(errors), max(errors)]
        assert_allclose(
            [row[f"{heading} MAPE % {word}"] for word in ("best", "mean", "s.d.", "worst")],
            expected,
        )
    (axes,) = made.figure("convergence").axes
    ends = [result["metrics"]["train.mape"] for result in made.results[:4]]
    assert axes.get_ylabel() == "training MAPE %"
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(statistics.median(ends))
    mape = made.frame("values")["NGBM(1,1), particle swarm APE %"].iloc[-1]
    assert mape == made.results[0]["metrics"]["test.mape"]


def test_noise_gives_a_spread_and_no_verdict(reported):
    made = reported(
        grid(model=["gm", "naive"]), dataset="opec_oil", evaluation={"kind": "noise", "draws": 50}
    )
    row = made.frame("noise").set_index("model").loc["GM(1,1)"]
    assert row["without noise"] == pytest.approx(0.8009, abs=1e-4)  # Javanmard and Faghidian (2015)
    assert row["mean"] == pytest.approx(made.results[0]["metrics"]["noise.mape"])
    assert row["draws"] == 50
    assert made.kinds()[:2] == ["noise", "noise"] and "verdict" not in made.kinds()
    assert "add no evidence" in made.sentences
    labels = made.figure("noise").axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["GM(1,1)", "Naive"]
