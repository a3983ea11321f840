"""What release 0.1 stored must open in every later one. format1/ is never regenerated."""

import json
from pathlib import Path

import pytest
import yaml
from numpy.testing import assert_allclose

from greyexp import GreyexpError
from greyexp.config.registry import describe
from greyexp.jobs.composing import checked
from greyexp.tracking.saved_model import SavedModel, _load_pyfunc
from tests.tracking.add_stored_samples import SAMPLES, kinds_in, kinds_without_a_sample

STORED = Path(__file__).with_name("format1")


@pytest.mark.parametrize("folder", [STORED, SAMPLES], ids=lambda folder: folder.name)
def test_saved_models_forecast_what_they_did_when_saved(folder):
    expected = json.loads((folder / "forecasts.json").read_text())
    found = _load_pyfunc(str(folder / "fits.json")).predict(3).groupby("series")["forecast"]
    assert set(found.groups) == set(expected)
    for name, path in found:
        assert_allclose(path, expected[name], rtol=1e-6, err_msg=name)


def test_every_kind_of_fit_has_a_stored_sample():
    assert kinds_in("") and not kinds_without_a_sample(), "see tests/tracking/add_stored_samples.py"


def test_a_later_format_is_refused_with_advice():
    with pytest.raises(GreyexpError, match="Upgrade greyexp"):
        SavedModel({"format": 99})


def test_a_stored_config_keeps_its_meaning(work):
    stored = yaml.safe_load((STORED / "job" / "config.yaml").read_text())
    parsed = describe(checked(stored, work.path))
    for group in ("model", "optimizer", "evaluation", "intervals"):
        assert stored[group].items() <= parsed[group].items()


def test_a_stored_result_can_be_reported(work):
    work.run("report", STORED, "--out", "out")
    assert work.column(
        "MAPE %", "out/1-opec-oil-leaderboard.csv", run="opec_oil-gm"
    ) == pytest.approx(0.8009, abs=1e-4)
