"""A script that was right on a release gives the same today."""

import json
from pathlib import Path

import pytest

from tests.release.releases import install, run_script
from tests.support import ROOT

pytestmark = pytest.mark.slow
SCRIPT = Path(__file__).with_name("pandas_script.py")


@pytest.mark.parametrize(("version", "cases"), [("0.1.0", "since_0_1_0"), ("0.2.0", "since_0_2_0")])
def test_ordinary_pandas_code_gives_what_it_gave(version, cases, tmp_path):
    then = json.loads(run_script(install(version, tmp_path / "site"), tmp_path, SCRIPT, cases))
    today = json.loads(run_script(ROOT, tmp_path, SCRIPT, cases))
    assert then["version"] == version != today["version"] and len(then["results"]) > 10
    assert today["results"] == then["results"]
