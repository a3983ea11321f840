"""`greyexp rerun`."""

import pandas as pd
import pytest

from tests.support import trending


def test_rerun_says_what_differs(work, monkeypatch):
    first = work.job(
        "dataset=file", work.series(trending(12)), "model=rolling", "model.window=8", "seed=4"
    )

    def verdicts():
        return [
            line.split(". ")[0].split(",")[0].rstrip(".")
            for line in work.run("rerun", first["run_id"]).out.splitlines()[-3:]
        ]

    assert verdicts() == ["Numbers: identical", "Data: identical", "Versions: identical"]
    work.series(trending(12, seed=1))
    assert verdicts() == ["Numbers: DIFFERENT", "Data: DIFFERENT", "Versions: identical"]
    (work.path / "series.csv").unlink()
    monkeypatch.setattr("greyexp.cli.commands.rerun.versions", lambda: {"numpy": "9"})
    assert verdicts() == ["Numbers: identical", "Data: identical", "Versions: DIFFERENT"]
    assert "has no run" in work.refusal("rerun", "0" * 32)


@pytest.mark.parametrize(
    ("frequency", "keys"),
    [
        ("MS", ["dataset.exclude=2016-03..2016-06"]),
        ("MS", ["dataset.season=[3,12]", "dataset.log=ln"]),
        ("h", []),
        ("D", ["dataset.resample=weekly", "dataset.week_end=sunday"]),
    ],
)
def test_the_runs_own_copy_gives_the_same_run(work, frequency, keys):
    periods = pd.date_range("2015-01-05", periods=63, freq=frequency, name="date")
    pd.Series(trending(63, season=12), periods, name="value").to_csv("data.csv")
    first = work.job("data.csv", "model=drift", *keys)
    (work.path / "data.csv").unlink()
    said = work.run("rerun", first["run_id"])
    assert (
        "own copy" in said.err
        and "Numbers: identical" in said.out
        and "Data: identical" in said.out
    )
