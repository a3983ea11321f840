"""Progress where there is no terminal. The clock is made up."""

import types

from greyexp.report import progress_display
from greyexp.runtime import progress


def work_for(seconds, monkeypatch):
    clock = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(
        progress_display, "time", types.SimpleNamespace(monotonic=lambda: clock.now)
    )
    with (
        progress_display.progress_bars(),
        progress_display.progress_bars(),
        progress.task("Series", 100) as task,
    ):
        for done in range(1, 101):
            clock.now = seconds * done / 100
            task.done = done


def test_long_work_prints_a_few_plain_lines_on_stderr(monkeypatch, capsys):
    work_for(100, monkeypatch)
    out, err = capsys.readouterr()
    assert err.splitlines()[0] == "progress after 5 s: Series 5 of 100 (5%)"
    assert 3 < len(err.splitlines()) < 10 and not out and "\x1b" not in err


def test_short_work_prints_nothing(monkeypatch, capsys):
    work_for(4, monkeypatch)
    assert capsys.readouterr() == ("", "")
