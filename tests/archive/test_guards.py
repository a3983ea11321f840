"""An archive comes from a stranger.

Each hostile one here could only leave a marker in the test's folder.
"""

import io
import socket
import stat
import sys
import zipfile

import pytest

from greyexp.archive.vetting import first_objection
from greyexp.config import catalogue, limits, registry
from greyexp.jobs.presets import presets
from greyexp.models.base.model import Model
from tests.archive.helpers import MANIFEST, SAMPLE, changed, results, with_keys
from tests.support import strict_json

CONFIG = "jobs/0/config.yaml"
MARKING_MODULE = """
from pathlib import Path

from greyexp import Drift

Path("marker").touch()


class Marking(Drift):
    pass
"""
TARGET = {"_target_": "marking.Marking"}


@pytest.fixture
def marker(work):
    work.write("marking.py", MARKING_MODULE)
    sys.path.insert(0, str(work.path))
    yield work.path / "marker"
    sys.modules.pop("marking", None)


def files_in(work):
    return {path.relative_to(work.path).as_posix() for path in work.path.rglob("*")}


@pytest.mark.parametrize(
    "keys",
    [
        {"model": TARGET},
        {"optimizer": TARGET},
        {"fallback": {"kind": "rolling", "base": TARGET}},
        {"drivers": {"model": TARGET}},
        {"model": {"kind": "combination", "members": ["gm", TARGET]}},
        {"model": {"kind": "regressor", "estimator": "marking.Marking"}},
        {"model": {"kind": {"choices": ["sktime"]}, "estimator": "marking.Marking"}},
        {
            "model": {
                "kind": "choices",
                "template": {"choices": ["gm", "own"]},
                "presets": {"own": TARGET},
            }
        },
        {
            "model": {
                "kind": "choices",
                "template": {"choices": ["sktime"]},
                "presets": {"sktime": {}},
            }
        },
        {"model": {"kind": "learned", "weights": "marking.py"}},
        {"model": {"kind": "learned", "weights": {"choices": ["gm"]}}},
        {"seed": "${oc.env:HOME}"},
    ],
    ids=str,
)
def test_a_config_that_could_run_code_or_read_a_file_needs_trust(work, marker, keys):
    said = work.refusal("rerun", changed({CONFIG: with_keys(**keys)}), "--out", "again")
    assert "--trust" in said and not marker.exists()
    assert results(work)[0] == "not repeated" != results(work)[1]


def test_trust_lets_the_class_be_imported(work, marker):
    work.attempt("rerun", changed({CONFIG: with_keys(model=TARGET)}), "--out", "again", "--trust")
    assert marker.exists() and results(work)[0] == "different"


def test_an_archive_that_was_unpacked_by_hand_is_not_trusted_either(work, marker):
    with zipfile.ZipFile(changed({CONFIG: with_keys(model=TARGET)})) as archive:
        archive.extractall("mail/unpacked")
    assert "--trust" in work.refusal("rerun", "mail/unpacked")
    for command, folder in [
        ("rerun", "mail"),
        ("rerun", "mail/unpacked/jobs/0"),
        ("archive", "mail/unpacked"),
    ]:
        assert "unpacked archive" in work.refusal(command, folder)
    assert not marker.exists()


def test_only_the_presets_of_other_libraries_need_trust():
    needing = []
    for group in ("model", "optimizer", "evaluation"):
        for name in catalogue.choices(group, [catalogue.SHIPPED]):
            if first_objection({group: presets().load(group, name)}, ()) and name != "grey_auto":
                needing.append(name)
    assert needing == ["random_forest", "sktime", "statsforecast", "svr"]
    with registry.using(presets()):
        for config in (
            "grey_auto",
            {"kind": "rolling", "base": {"choices": ["fgm", "ets", "learned"]}},
        ):
            assert first_objection({"model": registry.describe(Model.parse(config))}, ()) is None


@pytest.mark.parametrize("trust", [[], ["--trust"]])
def test_it_chooses_no_store_no_address_and_no_folder_and_nothing_is_interpolated(
    work, monkeypatch, trust
):
    monkeypatch.setenv("GREYEXP_SECRET", "hunter2")
    with socket.create_server(("127.0.0.1", 0)) as mock:
        url = f"http://127.0.0.1:{mock.getsockname()[1]}"
        name = "${oc.env:GREYEXP_SECRET}"
        dataset = {"name": name, "source": "fred", "series": "GDP", "url": url, "timeout": 0.1}
        keys = {
            "tracking": {"uri": url},
            "dataset": dataset,
            "data_dir": "elsewhere",
            "code_dirs": ["theirs"],
        }
        edits = {
            CONFIG: with_keys(name=name, **keys),
            "jobs/0/run.json": with_keys(uri=url, folder="elsewhere"),
        }
        archive, before = changed(edits), files_in(work)
        said = work.attempt("rerun", archive, "--out", "again", *trust)
        mock.setblocking(False)
        with pytest.raises(BlockingIOError):
            mock.accept()
    assert strict_json(work.path / "again/0/result.json")["status"] == "ok"
    assert {path.split("/")[0] for path in files_in(work) - before} == {"again"}
    written = "".join(path.read_text() for path in (work.path / "again").rglob("*.*"))
    assert [
        text for text in ("hunter2", url, "elsewhere", "theirs") if text in written + said.out
    ] == []
    assert "theirs" not in sys.path


def link():
    info = zipfile.ZipInfo("jobs/0/link.csv")
    info.external_attr = (stat.S_IFLNK | 0o777) << 16
    return info


LAUGHS = "a: &a [1, 1]\nb: &b [*a, *a]\nmodel: [*b, *b]\n"
FAULTS = {
    "a parent folder": ({"../marker": b""}, "leads outside"),
    "a parent by backslashes": ({"jobs\\..\\..\\..\\marker": b""}, "leads outside"),
    "a link": ({link(): b"../../marker"}, "leads outside"),
    "a job elsewhere": (
        {MANIFEST: with_keys(jobs=[{"folder": "..", "data": None, "files": []}])},
        "damaged",
    ),
    "a Python tag": ({CONFIG: "model: !!python/object/apply:os.mkdir [marker]"}, "not plain data"),
    "references": ({CONFIG: LAUGHS}, "not plain data"),
    "deep nesting": ({CONFIG: "model: " + "[" * 400 + "]" * 400}, "not plain data"),
    "no manifest": ({MANIFEST: None}, "no whole archive"),
    "a broken manifest": ({MANIFEST: b"[1"}, "damaged"),
    "a later format": ({MANIFEST: with_keys(format=2)}, "Upgrade greyexp"),
    "no forecasts": ({"jobs/1/forecast.csv": None}, "jobs/1/forecast.csv is missing"),
    "a broken result": ({"jobs/1/result.json": b"{}"}, "damaged"),
    "no data": ({"data/1-mill.csv": None}, "damaged"),
    "cut data": ({"data/1-mill.csv": lambda content: content[:120]}, "damaged"),
    "another class": (
        {"data/1-mill.json": lambda text: text.replace(b"Timeline", b"Path")},
        "damaged",
    ),
    "a long series": ({"data/1-mill.json": with_keys(sizes=[[10**6, 10**6]])}, "passes the limits"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_damaged_or_hostile_file_gets_one_message_and_leaves_nothing(work, fault):
    changes, words = FAULTS[fault]
    archive, before = changed(changes), files_in(work)
    assert words in work.refusal("rerun", archive, "--out", "deep/again")
    assert files_in(work) == before


def test_an_absolute_name_is_refused(work):
    assert "leads outside" in work.refusal("rerun", changed({str(work.path / "marker"): b""}))
    assert not (work.path / "marker").exists()


def test_broken_bytes(work):
    whole = SAMPLE.read_bytes()
    with zipfile.ZipFile(SAMPLE) as archive:
        inside = archive.getinfo("jobs/0/forecast.csv").header_offset + 100
    for content in (b"", whole[: len(whole) // 2], whole[:inside] + b"0000" + whole[inside + 4 :]):
        (work.path / "broken.zip").write_bytes(content)
        assert "damaged" in work.refusal("rerun", "broken.zip")
    assert "no file or folder" in work.refusal("rerun", "absent.zip")


def test_the_limits_hold_for_the_unpacked_size(work, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 2 * 2**20)
    weights = io.BytesIO()
    with zipfile.ZipFile(weights, "w", zipfile.ZIP_DEFLATED) as inner:
        inner.writestr("weights_0.npy", bytes(2**21))
    for changes in (
        {"data/1-mill.csv": bytes(2**21)},
        {f"jobs/0/{number}.csv": bytes(2**20) for number in range(3)},
        {"weights/1-mine.npz": weights.getvalue()},
    ):
        assert "past the limit" in work.refusal("rerun", changed(changes))
