"""One job from start to end: data, result, files, MLflow."""

import copy
import os
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from greyexp.config.registry import describe
from greyexp.data.load import load
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError, one_line
from greyexp.evaluation.forecasting import Failure
from greyexp.experiments.job_config import JobConfig, result_affecting
from greyexp.experiments.result import Result, digest
from greyexp.experiments.runner import run_experiment
from greyexp.experiments.tracking_config import Tracking
from greyexp.jobs.delivery import SLOW_IMPORTS, Delivery, offline_warning
from greyexp.jobs.repeatable import incomplete_note, written_config
from greyexp.notes import Note
from greyexp.report.run_picture import RunPicture
from greyexp.runtime.backlog import Backlog, in_the_background
from greyexp.tracking import address, data_copy, outputs, provenance, recovery, upload
from greyexp.tracking.outages import StoreUnavailableError
from greyexp.tracking.record import Outbox, RunRecord, claimed
from greyexp.tracking.store import open_store
from greyexp.version import __version__

Warn = Callable[[str], None]
Step = Callable[[Delivery], Delivery]
_PATIENCE_SECONDS = 10.0  # for a process that is only looking at the folder
_MOST_SERIES_OF_A_QUICK_JOB = 100
_SERIES_WORTH_A_SECOND_PROCESS = 2000
_SECONDS_WORTH_SAVING_AT_ONCE = 1.0


@dataclass
class Place:
    """Where a job runs, and under which name."""

    name: str
    folder: Path
    home: Path  # where the command was given
    warn: Warn
    sweep: str | None = None
    backlog: Backlog = field(default_factory=Backlog)

    def record(self, tracking: Tracking, identity: Any) -> RunRecord:
        """A new record. `identity` holds all that the job's result depends on."""
        record = RunRecord(
            name=self.name,
            uri=address.resolve(tracking.uri, self.home),
            experiment=tracking.experiment,
            key=digest([identity, __version__]),
            sweep=self.sweep,
        )
        record.tags = {
            **provenance.tags(self.home, self.sweep or record.uid),
            **tracking.mlflow_tags(),
        }
        return record

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other jobs out of the folder, until the backlog has done what was queued meanwhile."""
        recovery.settle_before_reuse(self.folder, Outbox(self.home))
        claim = ExitStack()
        try:
            if not claim.enter_context(claimed(self.folder, _PATIENCE_SECONDS)):
                raise GreyexpError(
                    f"another job is writing to {self.folder}. Give each its own output folder."
                )
            yield
        finally:
            self.backlog.later(claim.close)

    def track(
        self, delivery: Delivery, work: Callable[[], None], work_first: bool = False
    ) -> "Future[Delivery]":
        """Do `work`, which writes its files and fills in the delivery. The backlog does the rest.

        The MLflow run is open while the work goes on, unless `work_first` puts off all use of
        MLflow.
        """
        store, backlog = open_store(delivery.record.uri), self.backlog
        # A deleted experiment stops the job here, before anything in the folder is touched.
        if work_first or (backlog.has_own_process and self.sweep is None):
            store.refuse_deleted_experiment(delivery.record.experiment)
        elif not backlog.has_own_process:
            with suppress(StoreUnavailableError):
                store.experiment_id(delivery.record.experiment, self.home)
        delivery.prepare_folder()
        opening = (
            None
            if work_first
            else backlog.later(partial(self._take, Delivery.open_run, copy.deepcopy(delivery)))
        )

        def end(step: Step) -> Delivery:
            if opening and opening.exception() is None:
                opened = opening.result()
                delivery.record.run_id, delivery.is_online = opened.record.run_id, opened.is_online
            return self._take(step, delivery)

        try:
            work()
            # Long work is made safe at once, and a busy backlog is spared the drawing.
            if backlog.is_busy or (delivery.record.seconds or 0) > _SECONDS_WORTH_SAVING_AT_ONCE:
                delivery.complete_folder()
        except BaseException as error:
            cause = one_line(error) if isinstance(error, Exception) else None
            backlog.later(partial(end, partial(Delivery.abandon, cause=cause)))
            raise
        return backlog.later(partial(end, Delivery.finish))

    def _take(self, step: Step, delivery: Delivery) -> Delivery:
        delivery = self.backlog.call(partial(step, delivery), before_repeat=delivery.find_run)
        while delivery.warnings:
            self.warn(delivery.warnings.pop(0))
        return delivery


@dataclass
class Job:
    """One config, run in one place."""

    config: JobConfig  # with absolute paths
    place: Place
    workers: int = 1
    dataset: Dataset | None = None  # data that are in memory already
    _result: Result = field(init=False)
    _display_error: Exception | None = field(init=False, default=None)
    _delivered: "Future[Delivery] | None" = field(init=False, default=None)

    def run(
        self,
        on_data: Callable[[Dataset], None] = lambda dataset: None,
        on_result: Callable[[Result], None] | None = None,
    ) -> Result | None:
        """None if a finished job was found and reused. A failure of the data or the model is a result.

        `on_result` gets the result as soon as its tables are written. Plots, the saved model and
        MLflow come after it, and what there is to say about them goes to the place's `warn`.
        """
        series_count = self.load(on_data)
        # A large panel takes long enough to be looked for in MLflow while it runs.
        work_first = on_result is not None and series_count <= _MOST_SERIES_OF_A_QUICK_JOB
        with ExitStack() as stack:
            if on_result and self.workers > 1 and series_count >= _SERIES_WORTH_A_SECOND_PROCESS:
                stack.enter_context(address.passed_on())
                self.place.backlog = stack.enter_context(in_the_background(preload=SLOW_IMPORTS))
            result = self.start(on_result, work_first)
        self.wait()
        if self._display_error:
            raise self._display_error
        return result

    def load(self, on_data: Callable[[Dataset], None] = lambda dataset: None) -> int:
        """The first part of `run`: read the data, and give the number of series."""
        self._result = Result(self.config)
        with self._failing():
            self._result.dataset = self.dataset or load(
                self.config.dataset, Path(self.config.data_dir)
            )
            on_data(self._result.dataset)
        return len(self._result.dataset.series) if self._result.dataset else 0

    def start(
        self, on_result: Callable[[Result], None] | None = None, work_first: bool = False
    ) -> Result | None:
        """The second part of `run`: forecast, and leave the plots and the upload to the backlog."""
        config, place = self.config, self.place
        # Only a caller in Python hands over data, and only such a caller can hand over objects.
        described = written_config(config) if self.dataset else describe(config)
        identity = [result_affecting(described)]
        if note := incomplete_note(described):
            place.warn(note)
            identity.append({"unlike any other": uuid.uuid4().hex})
        dataset = self._result.dataset
        series = dataset.series if dataset else ()
        data = dataset.fingerprint if dataset else described["dataset"]
        # Holidays and events are no part of the fingerprint, so that runs with and without them are
        # ranked.
        if dates := next((each.dates for each in series if each.dates), None):
            identity.append({"holidays": dates.holidays, "events": dates.events})
        record = place.record(config.tracking, [*identity, data])
        record.data_size = {
            "series": len(series),
            "num_rows": sum(len(each.values) for each in series),
        }
        if place.sweep is None:
            # A notebook's process outlives outages and deleted experiments.
            open_store(record.uri).try_afresh()
            if config.resume:
                prepare_store(config, place.home, place.warn)
        with place.held():
            if config.resume and recovery.adopt_finished(record, place.folder, place.home):
                return None
            delivery = Delivery(record, described, place.folder, place.home)
            self._delivered = place.track(
                delivery, partial(self._work, delivery, on_result), work_first
            )
        return self._result

    def wait(self) -> None:
        """The last part of `run`: wait for the backlog, and raise what went wrong there."""
        if self._delivered:
            self._delivered.result()

    def _work(self, delivery: Delivery, on_result: Callable[[Result], None] | None) -> None:
        record, obstacle = delivery.record, self._saving_obstacle()
        if obstacle:
            self.place.warn(obstacle)
        if (dataset := self._result.dataset) is not None:
            began = time.perf_counter()
            with self._failing():
                self._result = run_experiment(self.config, dataset, self.workers)
            record.seconds = time.perf_counter() - began
        result = self._result
        record.files = outputs.write_tables(result, self.place.folder)
        record.files += data_copy.write_beside_results(dataset, result, self.place.folder)
        result.notes += upload.cut_parameters(delivery.config, result.params())
        if on_result:
            try:
                on_result(result)
            except Exception as error:
                # A closed pipe, as after `greyexp | head`, must not cost the run.
                self._display_error = error
        notes_shown = len(result.notes)
        if result.forecast and self.config.plots:
            delivery.picture = RunPicture.of(result)
        if result.forecast and self.config.tracking.log_model and not obstacle:
            record.files += self._save_model()
        for note in result.notes[notes_shown:] if on_result else ():
            self.place.warn(note)
        if obstacle:
            result.notes.append(obstacle)
        delivery.summary = outputs.summary(result, self.place.name)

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

    def _save_model(self) -> list[str]:
        from greyexp.tracking import saved_model

        try:
            saved_model.save(
                self._result.forecast, self.place.folder / "model", self._result.reconciler
            )
        except GreyexpError as error:
            self._result.notes.append(Note("The model was not saved: ", error))
            return []
        return ["model"]


def record_refusal(written: dict[str, Any], tracking: Tracking, cause: str, place: Place) -> None:
    """Leave a failed result and run for a job of a grid whose config was refused."""
    written = {key: value for key, value in written.items() if key != "study"}
    summary = outputs.bare_summary(place.name, None, None, cause)
    delivery = Delivery(place.record(tracking, written), written, place.folder, place.home, summary)
    with place.held():
        place.track(delivery, lambda: None).result()


def prepare_store(config: JobConfig, home: Path, warn: Warn) -> None:
    """Before any job starts: say at once if the store is out of reach, and settle what a resume builds on."""
    store, outbox = open_store(address.resolve(config.tracking.uri, home)), Outbox(home)
    store.try_afresh()
    try:
        store.experiment_id(config.tracking.experiment, home)
    except StoreUnavailableError as error:
        warn(offline_warning(error))
        return
    if config.resume:
        recovery.catch_up(
            outbox, [found for found in recovery.pending(outbox) if found.record.uri == store.uri]
        )
