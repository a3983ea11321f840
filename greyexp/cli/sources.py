"""Finds the finished jobs that a command's SOURCE stands for.

A SOURCE is first tried as a folder, and then as the name of an MLflow experiment, which may have
slashes too. Without a SOURCE it is the experiment that `tracking.experiment` or the environment
names, or else the one that was used last.
"""

import re
from argparse import Namespace
from pathlib import Path

from greyexp.archive import studies
from greyexp.archive.studies import FinishedStudy
from greyexp.errors import GreyexpError
from greyexp.experiments.tracking_config import experiment_from_environment
from greyexp.report import terminal
from greyexp.tracking import address
from greyexp.tracking.store import Store, is_run_id, open_store
from greyexp.tracking.stored import from_experiment, from_folder

_LONGEST_FILE_NAME = 80


class Source:
    """A command's SOURCE, with the store and the experiment that its other words name.

    What is fetched from MLflow goes below a `scratch` folder, and can be read while that lasts.
    """

    def __init__(self, arguments: Namespace) -> None:
        self._name: str | None = arguments.source
        self._uri: str | None = arguments.uri
        self._experiment = self._name or arguments.experiment or experiment_from_environment()
        self._folder = Path(self._name) if self._name and Path(self._name).is_dir() else None

    def for_report(self, scratch: Path) -> FinishedStudy:
        """The jobs of a folder or an experiment, with only the files that a report reads."""
        if self._folder and (runs := from_folder(self._folder)):
            return FinishedStudy(terminal.short_path(self._folder.resolve()), runs)
        store = self._store()
        try:
            experiment = store.must_exist().experiment(self._experiment)
        except GreyexpError as error:
            path = Path(self._name or "")
            if self._folder or len(path.parts) > 1:
                advice = "Give a sweep's folder, as printed at its end, or an experiment's name"
                raise GreyexpError(f"{path} holds no results. {advice}: {error}") from None
            raise
        runs = from_experiment(store, experiment.experiment_id, scratch)
        if not runs:
            raise GreyexpError(
                f"the experiment '{experiment.name}' has no greyexp runs. "
                "Run some first, or name another."
            )
        return FinishedStudy(experiment.name, runs)

    def for_archive(self, scratch: Path) -> FinishedStudy:
        """The jobs of a folder, an experiment or a run's id, with all their files."""
        folder_error = None
        if self._folder:
            try:
                return studies.in_folder(self._folder)
            except GreyexpError as error:
                folder_error = error
        try:
            store = self._store().must_exist()
            if self._name and is_run_id(self._name):
                return studies.of_run(store, store.run(self._name), scratch)
            return studies.of_experiment(store, self._experiment, scratch)
        except GreyexpError as error:
            # Where there is such a folder, that was probably meant.
            raise folder_error or error from None

    def _store(self) -> Store:
        return open_store(address.resolve(self._uri, Path.cwd()))


def file_name_for(title: str) -> str:
    """A source's title as the name of a file. Of a long one the end is kept, which says most.

    Examples
    --------
    >>> file_name_for("multirun/2025-03-01/12-00")
    'multirun-2025-03-01-12-00'
    """
    return re.sub(r"\W+", "-", title).strip("-")[-_LONGEST_FILE_NAME:]
