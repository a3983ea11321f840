import numpy as np
import pandas as pd
import pytest

from greyexp.api import display
from greyexp.experiments.report_config import ReportConfig
from greyexp.report.exhibits import Plot, ReportTable
from greyexp.report.outline import Outline
from greyexp.report.words import Words
from greyexp.report.writing import Painter
from greyexp.tracking.stored import from_folder
from tests.report.stores import write_runs


class Reported:
    """The report on a folder as data, without the files that take most of its time."""

    def __init__(self, folder, **keys):
        self.words = Words(keys.get("labels"))
        self.report = Outline(from_folder(folder), ReportConfig(**keys)).report("test", self.words)
        sections = self.report.sections
        self.sentences = " ".join(each for section in sections for each in section.sentences)
        self.methods = " ".join(each for section in sections for each in section.paragraphs)

    def kinds(self, place="main"):
        return [each.name for section in self.report.sections for each in section.placed(place)]

    def table(self, kind):
        return next(table for table in self.report.each(ReportTable) if table.name == kind)

    def frame(self, kind):
        return display.frame_of(self.table(kind)).apply(display.without_blanks)

    def figure(self, kind):
        from greyexp.report import figures

        plot = next(plot for plot in self.report.each(Plot) if plot.name == kind)
        painter = Painter(self.words, None)
        with painter.styled():
            figure = figures.new_figure()
            painter.draw(plot, figure)
        return figure


@pytest.fixture
def reported(tmp_path):
    """Makes the runs in tmp_path/runs, and gives their report."""

    def make(runs, report=None, **shared):
        results = write_runs(tmp_path / "runs", runs, **{"intervals": {"levels": []}, **shared})
        made = Reported(tmp_path / "runs", **(report or {}))
        made.results = results
        made.again = lambda **keys: Reported(tmp_path / "runs", **keys)
        return made

    return make


@pytest.fixture
def yearly(tmp_path):
    """Writes series that begin in 2001, and gives the keys of their data set."""

    def write(name="data", **series):
        frame = pd.DataFrame({key: np.asarray(values, float) for key, values in series.items()})
        frame.index = pd.RangeIndex(2001, 2001 + len(frame), name="year")
        frame.to_csv(tmp_path / f"{name}.csv")
        return {"path": str(tmp_path / f"{name}.csv")}

    return write
