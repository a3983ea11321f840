"""One job from start to end: data, result, files, MLflow."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from greyexp.config.registry import describe
from greyexp.data.load import load
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError, one_line
from greyexp.evaluation.forecasting import Failure
from greyexp.experiments.job_config import JobConfig, result_affecting
from greyexp.experiments.result import Result, digest
from greyexp.experiments.runner import run_experiment
from greyexp.experiments.tracking_config import Tracking
from greyexp.notes import Note
from greyexp.tracking import address, outputs, provenance, recovery, upload
from greyexp.tracking.files import write_json, write_text
from greyexp.tracking.outages import StoreUnavailableError
from greyexp.tracking.record import Outbox, RunRecord, claimed, now
from greyexp.tracking.store import open_store
from greyexp.version import __version__

Warn = Callable[[str], None]
_PATIENCE_SECONDS = 10.0  # for a process that is only looking at the folder
_MOST_SERIES_OF_A_QUICK_JOB = 100


@dataclass
class Place:
    """Where a job runs, and under which name."""

    name: str
    folder: Path
    home: Path  # where the command was given
    warn: Warn
    sweep: str | None = None

    def record(self, tracking: Tracking, identity: Any) -> RunRecord:
        """A new record. `identity` holds all that the job's result depends on."""
        record = RunRecord(
            name=self.name,
            uri=address.resolve(tracking.uri, self.home),
            experiment=tracking.experiment,
            key=digest([identity, __version__]),
            sweep=self.sweep,
        )
        record.tags = {**provenance.tags(self.home, self.sweep or record.uid), **tracking.mlflow_tags()}
        return record

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other jobs out of the folder."""
        recovery.settle_before_reuse(self.folder, Outbox(self.home))
        with claimed(self.folder, _PATIENCE_SECONDS) as free:
            if not free:
                raise GreyexpError(
                    f"another job is writing to {self.folder}. Give each its own output folder."
                )
            yield

    def track(
        self,
        record: RunRecord,
        config: dict[str, Any],
        work: Callable[[], dict[str, Any]],
        work_first: bool = False,
    ) -> None:
        """Log `work`, which writes its files, lists them in the record, and gives result.json's content.

        The MLflow run is open while the work goes on, unless `work_first` puts off all use of MLflow.
        """
        store, outbox, folder = open_store(record.uri), Outbox(self.home), self.folder
        # A deleted experiment stops the job here, before anything in the folder is touched.
        if work_first:
            store.refuse_deleted_experiment(record.experiment)
        else:
            with suppress(StoreUnavailableError):
                store.experiment_id(record.experiment)
        recovery.clear(folder)
        record.save(folder)
        outbox.add(record.uid, folder)
        try:
            online = work_first or _reached(partial(upload.begin, store, record, folder), self.warn)
            dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
            write_text(
                folder / "config.yaml", yaml.dump(config, Dumper=dumper, sort_keys=False, allow_unicode=True)
            )
            # result.json follows the other files, so that its presence means a whole result.
            write_json(folder / "result.json", {**work(), "run_id": record.run_id})
            record.files, record.ended = ["config.yaml", *record.files, "result.json"], now()
            record.save(folder)
        except BaseException as error:
            with suppress(GreyexpError):
                self._abandon(record, one_line(error) if isinstance(error, Exception) else None)
            raise
        if online and _reached(partial(upload.finish, store, record, folder, config), self.warn):
            outbox.remove(record.uid)

    def _abandon(self, record: RunRecord, cause: str | None) -> None:
        """A fault is logged even if the run was not open yet. Ctrl-C does not wait for that."""
        store = open_store(record.uri)
        if cause and record.run_id is None:
            upload.begin(store, record, self.folder)
        if record.run_id:
            upload.abandon(store, record.run_id, cause)
            Outbox(self.home).remove(record.uid)


@dataclass
class Job:
    """One config, run in one place."""

    config: JobConfig  # with absolute paths
    place: Place
    workers: int = 1
    dataset: Dataset | None = None  # data that are in memory already
    _result: Result = field(init=False)
    _display_error: Exception | None = field(init=False, default=None)

    def run(
        self,
        on_data: Callable[[Dataset], None] = lambda dataset: None,
        on_result: Callable[[Result], None] | None = None,
    ) -> Result | None:
        """None if a finished job was found and reused. A failure of the data or the model is a result.

        `on_result` gets the result as soon as its tables are written. Plots, the saved model and MLflow
        come after it, and what there is to say about them goes to the place's `warn`.
        """
        config, place, described = self.config, self.place, describe(self.config)
        self._result = Result(config)
        with self._failing():
            self._result.dataset = self.dataset or load(config.dataset, Path(config.data_dir))
            on_data(self._result.dataset)
        dataset = self._result.dataset
        series = dataset.series if dataset else ()
        data = dataset.fingerprint if dataset else described["dataset"]
        record = place.record(config.tracking, [result_affecting(described), data])
        record.data_size = {"series": len(series), "num_rows": sum(len(each.values) for each in series)}
        if place.sweep is None:
            # A notebook's process outlives outages and deleted experiments.
            open_store(record.uri).try_afresh()
            if config.resume:
                prepare_store(config, place.home, place.warn)
        # A large panel takes long enough to be looked for in MLflow while it runs.
        work_first = on_result is not None and len(series) <= _MOST_SERIES_OF_A_QUICK_JOB
        with place.held():
            if config.resume and recovery.adopt_finished(record, place.folder, place.home):
                return None
            place.track(record, described, partial(self._work, record, described, on_result), work_first)
        if self._display_error:
            raise self._display_error
        return self._result

    def _work(
        self, record: RunRecord, described: dict[str, Any], on_result: Callable[[Result], None] | None
    ) -> dict[str, Any]:
        obstacle = self._saving_obstacle()
        if obstacle:
            self.place.warn(obstacle)
        if self._result.dataset is not None:
            began = time.perf_counter()
            with self._failing():
                self._result = run_experiment(self.config, self._result.dataset, self.workers)
            record.seconds = time.perf_counter() - began
        result = self._result
        record.files = outputs.write_tables(result, self.place.folder)
        result.notes += upload.cut_parameters(described, result.params())
        if on_result:
            try:
                on_result(result)
            except Exception as error:
                # A closed pipe, as after `greyexp | head`, must not cost the run.
                self._display_error = error
        notes_shown = len(result.notes)
        if result.forecast and self.config.plots:
            record.files += self._draw_plots()
        if result.forecast and self.config.tracking.log_model and not obstacle:
            record.files += self._save_model()
        for note in result.notes[notes_shown:] if on_result else ():
            self.place.warn(note)
        if obstacle:
            result.notes.append(obstacle)
        return outputs.summary(result, self.place.name)

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if os.environ.get("GREYEXP_DEBUG"):
                raise
            self._result.failures = [Failure(self.config.dataset.name, one_line(error))]

    def _saving_obstacle(self) -> str | None:
        config = self.config
        if not config.tracking.log_model:
            return None
        return config.model.saving_obstacle() or (
            config.fallback.saving_obstacle() if config.fallback else None
        )

    def _draw_plots(self) -> list[str]:
        from greyexp.report.run_plots import draw_run

        try:
            return draw_run(self._result, self.place.folder)
        except GreyexpError:
            raise
        except (ArithmeticError, ValueError) as error:
            self._result.notes.append(f"The plots could not be drawn: {error}.")
            return []

    def _save_model(self) -> list[str]:
        from greyexp.tracking import saved_model

        try:
            saved_model.save(self._result.forecast, self.place.folder / "model")
        except GreyexpError as error:
            self._result.notes.append(f"The model was not saved: {error}")
            return []
        return ["model"]


def record_refusal(written: dict[str, Any], tracking: Tracking, cause: str, place: Place) -> None:
    """Leave a failed result and run for a job of a grid whose config was refused."""
    written = {key: value for key, value in written.items() if key != "study"}
    with place.held():
        summary = outputs.bare_summary(place.name, None, None, cause)
        place.track(place.record(tracking, written), written, lambda: summary)


def prepare_store(config: JobConfig, home: Path, warn: Warn) -> None:
    """Before any job starts: say at once if the store is out of reach, and settle what a resume builds on."""
    store, outbox = open_store(address.resolve(config.tracking.uri, home)), Outbox(home)
    store.try_afresh()
    if _reached(partial(store.experiment_id, config.tracking.experiment), warn) and config.resume:
        waiting = [found for found in recovery.pending(outbox) if found.record.uri == store.uri]
        recovery.catch_up(outbox, waiting)


def offline_warning(error: GreyexpError) -> str:
    """What the user is told when the store fails."""
    cause = str(error).rstrip(".")
    return Note(f"{cause}. Results stay on disk; upload them later with `greyexp sync`.", kind="offline")


def _reached(action: Callable[[], object], warn: Warn) -> bool:
    try:
        action()
    except StoreUnavailableError as error:
        warn(offline_warning(error))
        return False
    return True
