"""`greyexp audit` and `gx.audit`. tests/benchmarks/audit.py measures the rates."""

import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import greyexp as gx
from greyexp.auditing import candidates
from greyexp.auditing.printed import printed_units
from tests.support import preset, trending

pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")

# It rises through the ten training years, and then levels off.
ACTUAL = np.array([212, 231, 256, 270, 301, 318, 349, 371, 404, 428, 436, 441, 439, 445.0])
YEARS, SPLIT = np.arange(2001, 2015), 10


def column(model, decimals=4, actual=ACTUAL, **keys):
    fit = model.fit(actual[:SPLIT], **keys)
    return np.concatenate([fit.fitted, fit.forecast(len(actual) - SPLIT)]).round(decimals)


def ape(values):
    return 100 * np.abs(values / ACTUAL - 1)


def audited(**columns):
    return gx.audit({"year": YEARS, "actual": ACTUAL, **columns}, test_size=4)


def test_the_published_table(published, work):
    said = work.run("audit", published / "chile_oil.csv", "test_size=6", "--out", "out").out
    rows = {row["column"]: row for row in work.rows("out/audit.csv")}
    assert {name: row["overrides"] for name, row in rows.items()} == {
        "A": "model=ngbm model.lam=1 model.n=0.287",
        "B": "model=ngbm model.lam=0.5 model.n=0.287",
        "C": "model=ngm_kc_plain",
        "D": "model=ongm_kc",
        "E": "model=verhulst",
        "F": "model=argm",
    }
    verdicts = [row["best_for"] for row in rows.values()]
    assert verdicts == ["training and test", "unclear", "", "", "", ""]
    assert float(rows["A"]["test_mape"]) == pytest.approx(3.80, abs=0.005)
    assert round(float(rows["A"]["tuned_test_mape"])) in (17, 18)
    assert "2011 reads 18.205, where the model gives 18.2015" in said


def test_it_tells_honest_tuning_from_tuning_with_the_test_and_names_a_misprint():
    grid = {n: column(gx.NGBM(lam=0.5, n=n)) for n in (np.arange(-30, 60) / 100).tolist()}
    honest = min(grid, key=lambda n: ape(grid[n])[1:SPLIT].mean())
    peeked = min(grid, key=lambda n: ape(grid[n])[1:].mean())
    misprinted = column(preset("fdgm", "model.order=0.6"), 2)
    true_value, misprinted[-1] = misprinted[-1], 4830.1
    audit = audited(
        honest=grid[honest], peeked=grid[peeked], arbitrary=grid[-0.3], misprinted=misprinted
    )
    table = audit.table.set_index("column")
    assert list(table["overrides"]) == [
        *(f"model=ngbm model.lam=0.5 model.n={n}" for n in (honest, peeked, -0.3)),
        "model=fdgm model.order=0.6",
    ]
    assert list(table["best_for"][:3]) == ["training", "training and test", "unclear"]
    assert table.loc["peeked", "train_mape"] == pytest.approx(ape(grid[peeked])[1:SPLIT].mean())
    assert table.loc["peeked", "test_mape"] == pytest.approx(ape(grid[peeked])[SPLIT:].mean())
    assert table.loc["peeked", "tuned_test_mape"] == pytest.approx(
        ape(grid[honest])[SPLIT:].mean(), rel=0.05
    )
    assert audit.misprints.to_numpy().tolist() == [["misprinted", "2014", 4830.1, true_value]]
    assert table.loc["misprinted", "largest_difference"] <= 0.005
    drift = ACTUAL[9] + (ACTUAL[9] - ACTUAL[0]) / 9 * (YEARS - 2010)
    assert_allclose(
        audit.baselines["test_mape"], [ape(ACTUAL[9])[SPLIT:].mean(), ape(drift)[SPLIT:].mean()]
    )
    assert "do not show how the authors chose" in repr(audit) and "<table" in audit._repr_html_()


@pytest.mark.slow
def test_structures_and_wrappers_are_found_and_their_overrides_run(work):
    models = {
        "general": gx.Grey(accumulation="hausdorff", order=0.731, degree=1, solver="discrete"),
        "started": gx.GM(initial="corrected"),
        "rolled": preset("rolling_gm", "model.window=7"),
        "corrected": preset("fourier_ngbm", "model.base.lam=0.3", "model.base.n=0.12"),
        "averaged": gx.WANGBM(exponents=(0.1, 0.05, 0.0, 0.02, 0.2)),
        "far out": gx.NGBM(lam=0.5, n=1.7),
    }
    columns = {name: column(model) for name, model in models.items()}
    for row in audited(**columns).table.itertuples():
        assert row.overrides, row.column
        work.job(
            "dataset=file",
            work.series(ACTUAL),
            "test_size=4",
            "horizon=0",
            *shlex.split(row.overrides),
        )
        assert_allclose(
            work.column()[1:], columns[row.column][1:], rtol=0, atol=1e-4, err_msg=row.column
        )


@pytest.mark.slow
def test_other_models_noise_and_too_few_cells_get_no_match():
    times, gm = np.arange(14), column(gx.GM())
    audit = audited(
        exponential=np.exp(
            np.polyval(np.polyfit(times[:SPLIT], np.log(ACTUAL[:SPLIT]), 1), times)
        ).round(2),
        noisy=(gm + np.random.default_rng(0).normal(0, 0.01, 14)).round(4),
        two_misprints=gm + np.isin(times, [3, 8]),
        one_cell=np.where(times == 13, gm, np.nan),
    )
    assert list(audit.table["overrides"]) == list(audit.table["best_for"]) == [""] * 4
    assert (
        audit.nearest["noisy"] == "model=gm" and 0.01 < audit.table["largest_difference"][1] < 0.04
    )
    assert "too few values" in repr(audit) and audit.table["test_mape"].notna().all()


def test_without_a_match_the_nearest_is_shown(work, monkeypatch):
    monkeypatch.setattr(candidates, "structures", list)
    monkeypatch.setattr(
        candidates, "named", lambda: [candidates.Candidate(name) for name in ("gm", "ndgm")]
    )
    pd.DataFrame({"year": YEARS, "real": ACTUAL, "A": column(gx.NDGM(), 2) + 0.25}).to_csv(
        "t.csv", index=False
    )
    said = work.run("audit", "t.csv", "test_size=4").out
    assert "The nearest is model=ndgm, off by up to 0.25" in said
    assert (work.path / "audits/t/audit.csv").read_text().splitlines()[0] == (
        "column,overrides,largest_difference,train_mape,test_mape,tuned_test_mape,best_for"
    )
    assert [
        (row["overrides"], row["tuned_test_mape"]) for row in work.rows("audits/t/audit.csv")
    ] == [("", "")]


def pasted(error_heading, sign=""):
    gm, dgm = column(gx.GM(), 2), column(gx.DGM(), 2)
    rows = [
        [
            str(year),
            f"{actual:g}",
            f"{a:.2f}",
            f"{error_a:.2f}{sign}",
            f"{b:.2f}",
            f"{error_b:.2f}{sign}",
        ]
        for year, actual, a, error_a, b, error_b in zip(
            YEARS, ACTUAL, gm, ape(gm), dgm, ape(dgm), strict=True
        )
    ]
    return (
        ["Year", "Actual", "GM", error_heading, "DGM", error_heading],
        rows,
        ["MAPE", "", "", "1.1", "", "1.2"],
    )


def layouts():
    head, rows, mean = pasted("APE (%)")
    yield "means between", [head, *rows[:SPLIT], mean, *rows[SPLIT:], mean, ["Overall", *mean[1:]]]
    yield "the header twice", [head, *rows[:SPLIT], mean, head, *rows[SPLIT:]]
    yield "across", list(zip(head, *rows[:SPLIT], mean, *rows[SPLIT:], strict=True))
    yield (
        "dashes and a future",
        [head, [*rows[0][:2], *"----"], *rows[1:], ["2015", "", "1", "", "2", ""]],
    )
    yield "decimal commas", [[cell.replace(".", ",") for cell in row] for row in [head, *rows]]
    head, rows, mean = pasted("Δ")
    yield "errors without a telling name", [head, *rows, mean]
    head, rows, mean = pasted("", "%")
    kinds = ["", "", "Value", "Error", "Value", "Error"]
    yield (
        "two header rows",
        [head, kinds, ["In-sample"], *rows[:SPLIT], mean, ["Out-of-sample"], *rows[SPLIT:]],
    )


@pytest.mark.parametrize(
    ("name", "rows"), list(layouts()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_a_pasted_table(work, name, rows):
    work.write("table.txt", "".join("\t".join(row) + "\n" for row in rows))
    work.run("audit", "table.txt", "test_size=4", "--out", "out")
    found = work.rows("out/audit.csv")
    assert [(row["column"].split()[0], row["overrides"]) for row in found] == [
        ("GM", "model=gm"),
        ("DGM", "model=dgm"),
    ]


def test_seasons_drivers_and_a_named_actual_column():
    quarters = pd.period_range("2015Q1", periods=14, freq="Q")
    y, x = trending(14, season=4), trending(14, 3)
    columns = {
        "seasonal": column(preset("dgsm"), actual=y, season=4),
        "driven": column(preset("dgm1n"), actual=y, drivers=x),
    }
    frame = pd.DataFrame({**columns, "price": x, "sales": y}, quarters)
    audit = gx.audit(frame, 4, dataset={"value": "sales", "drivers": "price"})
    assert list(audit.table["overrides"]) == ["model=dgsm", "model=dgm1n"]


@pytest.mark.parametrize(
    ("values", "units"),
    [
        ([8.25, 9.5, 10.75, 110.0], [0.01, 0.01, 0.01, 0.1]),
        ([8.25, 9.5, 110.75, 110.01], [0.01] * 4),
        ([9.8765, 9.9871, 10.123, 11.2], [1e-4, 1e-4, 1e-3, 1e-3]),
        ([1.25, 1.31, 1.4567, 1.58], [0.01] * 4),
        ([1200, 1350, 1410], [1, 1, 1]),
    ],
)
def test_the_printed_precision(values, units):
    assert_allclose(printed_units(np.array(values, dtype=float)), units)


def test_refusals(work):
    pd.DataFrame({"year": YEARS, "actual": ACTUAL, "A": column(gx.GM())}).to_csv(
        "audit.csv", index=False
    )
    work.series(ACTUAL)
    for words, cause in [
        (["audit.csv"], "test_size=N"),
        (["audit.csv", "test_size=11"], "at least 4"),
        (["audit.csv", "test_size=2", "dataset.value=nil"], "'actual', 'A'"),
        (["audit.csv", "test_size=2", "dataset.log=ln"], "change the printed values"),
        (["audit.csv", "test_size=2", "--out", "."], "overwrite"),
        (["series.csv", "test_size=2"], "no model's column"),
        (["absent.csv", "test_size=2"], "no file"),
    ]:
        assert cause in work.refusal("audit", *words)
    with pytest.raises(gx.GreyexpError, match="whole number"):
        gx.audit("audit.csv", 2.5)
