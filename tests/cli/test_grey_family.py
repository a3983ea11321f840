"""The grey family as an experiment and as a search."""

import numpy as np
import yaml
from numpy.testing import assert_allclose

from tests.support import ROOT, preset, trending

SOME = "name=naive,gm,gpm,dgsm,dgm1n"


def write_table(work, periods, season=1):
    rows = zip(periods, trending(len(periods), 0, season), trending(len(periods), 1), strict=True)
    work.write("sales.csv", "period,sales,price\n" + "".join(f"{p},{y},{d}\n" for p, y, d in rows))


def test_the_experiment_lists_every_preset_of_a_grey_equation():
    study = yaml.safe_load((ROOT / "conf/experiment/grey_family.yaml").read_text(encoding="utf-8"))[
        "study"
    ]
    listed = {
        run["set"].removeprefix("model=") for table in study["tables"] for run in table["runs"]
    }
    files = {
        path.stem: path.read_text(encoding="utf-8") for path in (ROOT / "conf/model").glob("*.yaml")
    }
    family = {name for name, text in files.items() if "# family: grey" in text}
    assert family - listed == {"grey", "ranked_drivers"}
    assert {"naive", "drift", "theta"} <= listed <= set(files)


def test_models_that_the_data_cannot_serve_are_left_out_by_name(work):
    write_table(work, range(2015, 2021))
    results = work.sweep("sales.csv", "dataset.value=sales", "experiment=grey_family", SOME)
    assert {name: result["model"] for name, result in results.items()} == {
        "naive": "naive",
        "gm": "gm",
    }
    notes = " ".join(work.last.out.split())
    assert "needs a season (dataset.season): dgsm." in notes
    assert "needs drivers (dataset.drivers): dgm1n." in notes
    assert "needs more training points than the 5 of the first fit: gpm." in notes


def test_a_season_and_drivers_bring_their_models_in(work):
    write_table(work, [f"{2015 + t // 4}Q{t % 4 + 1}" for t in range(24)], season=4)
    columns = ["dataset.value=sales", "dataset.drivers=price"]
    results = work.sweep(
        "sales.csv", *columns, "experiment=grey_family", "evaluation=holdout", SOME
    )
    assert len(results) == 5 and {result["status"] for result in results.values()} == {"ok"}
    assert min(results, key=lambda name: results[name]["metrics"]["test.mase"]) == "dgsm"


def test_grey_auto_finds_steady_growth_and_a_season():
    growth = 100 * 1.2 ** np.arange(24)
    fit = preset("grey_auto").fit(growth[:12])
    assert fit.params["selected"] == "dgm"
    assert_allclose(fit.forecast(5), growth[12:17])
    seasonal = 100 * 1.02 ** np.arange(24) * np.resize([0.8, 1.1, 1.3, 0.9], 24)
    assert_allclose(
        preset("grey_auto").fit(seasonal[:20], season=4).forecast(4), seasonal[20:], rtol=0.01
    )
