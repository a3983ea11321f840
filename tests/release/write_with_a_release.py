"""Run by a release in a project folder: `python write_with_a_release.py VERSION COMMANDS.json`.

It runs the commands, leaves one job half uploaded, and notes what its own saved models forecast.
"""

import importlib
import json
import sys
from pathlib import Path

import greyexp
from greyexp.cli import main
from greyexp.tracking import saved_model, store, upload


def store_goes_away(*arguments):
    raise store.StoreUnavailableError("the store went away")


def write_project(version, commands):
    assert greyexp.__version__ == version, greyexp.__file__
    for words in commands:
        assert main(words) == 0
    upload.finish = store_goes_away
    late = ["dataset=opec_oil", "model=drift", "name=late", "plots=0", "hydra.run.dir=late"]
    assert main(late) == 0
    forecasts = {
        "/".join(path.parts[:2]): saved_model._load_pyfunc(str(path)).predict(3).to_dict("list")
        for path in Path().glob("*/*/model/data/fits.json")
    }
    fits = importlib.import_module(
        "greyexp.models.fit" if version == "0.1.0" else "greyexp.models.base.fit"
    )
    # Later releases only read the kind in which 0.1.0 saved `auto`.
    kinds = sorted(fits.stored_fits.keys() - (set() if version == "0.1.0" else {"auto"}))
    Path("noted.json").write_text(json.dumps({"forecasts": forecasts, "kinds": kinds}))


if __name__ == "__main__":
    write_project(sys.argv[1], json.loads(Path(sys.argv[2]).read_text()))
