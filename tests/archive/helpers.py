"""Archives for the tests: the frozen sample, and changed copies of it."""

import json
import zipfile
from pathlib import Path

import yaml

# Written by 0.3.0 from an invented series, with a gap and a driver's future. Never regenerate it.
SAMPLE = Path(__file__).with_name("format1") / "study.zip"
MANIFEST = "greyexp-archive.json"


def members(path=SAMPLE):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def changed(changes, name="changed.zip"):
    """The sample without its report, and with other files.

    A function edits a file, and None removes it.
    """
    files = {key: content for key, content in members().items() if not key.startswith("report/")}
    for key, change in changes.items():
        files[key] = change(files[key]) if callable(change) else change
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for key, content in files.items():
            if content is not None:
                archive.writestr(key, content)
    return name


def with_keys(**keys):
    """An edit of a YAML or JSON file that sets top-level keys. JSON is YAML too."""
    return lambda content: json.dumps({**yaml.safe_load(content), **keys})


def results(work, folder="again"):
    return [row["result"] for row in work.rows(f"{folder}/rerun.csv")]
