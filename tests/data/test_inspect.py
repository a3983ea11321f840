import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

CASES = Path(__file__).with_name("cases")
PANEL = (
    "shop,year,sales,flag\n"
    "A,2019,1.5,p\nA,2020,2.5,\nA,2021,3.5,\n"
    "B,2018,10,\nB,2020,20,\nB,2021,30,\n"
)


def test_it_shows_each_series_and_what_was_left_out(work):
    work.write("a.csv", PANEL)
    before = set(work.path.iterdir())
    lines = [" ".join(line.split()) for line in work.run("inspect", "a.csv").out.splitlines()]
    assert "Series 2, of which 1 cannot be used" in lines
    assert "A 2019 2021 yearly 3 0 1.5, 2.5, 3.5" in lines
    assert "B 2018 2021 yearly 3 1 10, 20, 30" in lines
    assert "- Left out column 'flag': flags or remarks." in lines
    assert lines[-1].startswith("- B: 2019 is missing")
    assert set(work.path.iterdir()) == before


def test_it_shows_the_reading_of_a_file_that_a_run_refuses(work):
    outcome = work.attempt("inspect", CASES / "07_sentinel.csv")
    assert "row 9 (2021-08) has no value" in outcome.refusal()
    assert "average 2021-01 2022-11 monthly 22 1" in " ".join(outcome.out.split())


@pytest.mark.parametrize("keys", [[], ["dataset.select=Mining / Index"]])
def test_the_clean_csv_reads_as_the_file_does(work, table, keys):
    source = CASES / "08_turkstat_blocks.xlsx"
    assert "Sheet   T1" in work.run("inspect", source, *keys, "--csv", "clean.csv").out
    assert table(work.path / "clean.csv") == table(
        source, select=keys[0].partition("=")[2] if keys else None
    )


def test_the_yaml_runs_as_it_says(work):
    work.write("a ${b}.csv", PANEL)
    last = work.run(
        "inspect", "a ${b}.csv", "dataset.gaps=previous", "--yaml", "mine/dataset/shops.yaml"
    ).out.splitlines()[-1]
    words = shlex.split(last.partition("greyexp ")[2].replace("model=auto", "model=naive"))
    result = work.job(*words, "test_size=1")
    # The last values are 3.5 and 30, and naive forecasts 2.5 and 20.
    assert (result["status"], result["metrics"]["test.mae"]) == ("ok", 5.5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--csv", "kept.csv"], "add --force"),
        (["--csv", "a.csv", "--force"], "must be different files"),
        (["--csv", "kept.csv/x.csv"], "cannot be written"),
        (["dataset.shet=1"], "Did you mean 'sheet'"),
        (["model=gm"], "dataset.KEY=VALUE"),
        (["kept.csv"], "takes one file"),
    ],
)
def test_bad_arguments_lose_nothing(work, words, cause):
    work.write("a.csv", PANEL)
    work.write("kept.csv", "kept")
    assert cause in work.refusal("inspect", "a.csv", *words)
    assert [(work.path / name).read_text() for name in ("a.csv", "kept.csv")] == [PANEL, "kept"]


def test_it_imports_nothing_slow():
    script = (
        "import sys; from greyexp.cli import main; assert main(['inspect', sys.argv[1]]) == 0;"
        "slow = {'hydra', 'mlflow', 'pandas', 'scipy', 'matplotlib', 'babel'};"
        "sys.exit(', '.join(slow & set(sys.modules)) or 0)"
    )
    subprocess.run(
        [sys.executable, "-c", script, CASES / "10_index_sheet.xlsx"],
        check=True,
        cwd=ROOT,
        capture_output=True,
    )
