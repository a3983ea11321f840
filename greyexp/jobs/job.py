"""One job from start to end: data, result, files, MLflow.

A `Job` reads the data, forecasts and writes the tables. Its `Place` holds the output folder, and
hands all that follows (`delivery.py`) to a backlog, which does it at once or in a second process.
"""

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
from greyexp.evaluation.results import Failure
from greyexp.experiments.job_config import JobConfig, result_affecting
from greyexp.experiments.result import Result, digest
from greyexp.experiments.runner import run_experiment
from greyexp.experiments.tracking_config import Tracking
from greyexp.jobs.delivery import SLOW_IMPORTS, Delivery, offline_warning
from greyexp.jobs.repeatable import incomplete_note, written_config
from greyexp.notes import Note
from greyexp.report.run_picture import RunPicture
from greyexp.runtime.backlog import Backlog, in_the_background
from greyexp.tracking import address, data_copy, outputs, recovery, upload
from greyexp.tracking.record import Outbox, RunRecord, provenance_tags, try_lock
from greyexp.tracking.store import StoreUnavailableError, open_store
from greyexp.version import __version__

Warn = Callable[[str], None]
ShowData = Callable[[Dataset], None]
ShowResult = Callable[[Result], None]
DeliveryStep = Callable[[Delivery], Delivery]

_SECONDS_TO_WAIT_FOR_LOCK = 10.0  # its holder may only be looking at the folder
# A quick job shows its result before MLflow is even imported. A larger one takes long enough to be
# looked for in MLflow while it runs.
_MOST_SERIES_OF_A_QUICK_JOB = 100
_SERIES_WORTH_A_SECOND_PROCESS = 2000
_SECONDS_WORTH_SAVING_AT_ONCE = 1.0  # a result that took longer does not wait in the backlog


@dataclass
class Place:
    """Where a job runs, and under which name."""

    name: str
    folder: Path
    home: Path  # where the command was given
    warn: Warn
    sweep: str | None = None  # the id of the sweep that the job belongs to
    backlog: Backlog = field(default_factory=Backlog)

    def new_record(self, tracking: Tracking, identity: Any) -> RunRecord:
        """A new record. `identity` holds all that the job's result depends on."""
        record = RunRecord(
            name=self.name,
            uri=address.resolve(tracking.uri, self.home),
            experiment=tracking.experiment,
            key=digest([identity, __version__]),
            sweep=self.sweep,
        )
        provenance = provenance_tags(self.home, self.sweep or record.uid)
        record.tags = {**provenance, **tracking.mlflow_tags()}
        return record

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other jobs out of the folder, until the backlog has done what the block queued."""
        recovery.sync_before_overwriting(self.folder, Outbox(self.home))
        lock = ExitStack()
        try:
            if not lock.enter_context(try_lock(self.folder, _SECONDS_TO_WAIT_FOR_LOCK)):
                raise GreyexpError(
                    f"another job is writing to {self.folder}. Give each its own output folder."
                )
            yield
        finally:
            self.backlog.later(lock.close)

    def track(
        self, delivery: Delivery, work: Callable[[], None], work_first: bool = False
    ) -> "Future[Delivery]":
        """Do `work`, which writes its files and fills in the delivery. The backlog does the rest.

        The MLflow run is open while the work goes on. With `work_first`, MLflow is not used until
        the work is done.
        """
        self._refuse_deleted_experiment(delivery.record, work_first)
        delivery.prepare_folder()
        opening = None
        if not work_first:
            # On a copy, since the work changes the delivery while the backlog opens the run.
            open_run = partial(self._take_step, Delivery.open_run, copy.deepcopy(delivery))
            opening = self.backlog.later(open_run)

        def end_with(step: DeliveryStep) -> Delivery:
            if opening and opening.exception() is None:
                opened = opening.result()
                delivery.record.run_id = opened.record.run_id
                delivery.is_online = opened.is_online
            return self._take_step(step, delivery)

        try:
            work()
            took_long = (delivery.record.seconds or 0) > _SECONDS_WORTH_SAVING_AT_ONCE
            if took_long or self.backlog.is_busy:
                delivery.complete_folder()
        except BaseException as error:
            cause = one_line(error) if isinstance(error, Exception) else None
            abandon = partial(Delivery.abandon, cause=cause)
            self.backlog.later(partial(end_with, abandon))
            raise
        return self.backlog.later(partial(end_with, Delivery.finish))

    def _refuse_deleted_experiment(self, record: RunRecord, work_first: bool) -> None:
        """Stop the job before its folder is touched, without importing MLflow too early."""
        store = open_store(record.uri)
        uploads_elsewhere = self.backlog.has_own_process
        if work_first or (uploads_elsewhere and self.sweep is None):
            store.refuse_deleted_experiment(record.experiment)
        elif not uploads_elsewhere:
            with suppress(StoreUnavailableError):
                store.experiment_id(record.experiment, self.home)

    def _take_step(self, step: DeliveryStep, delivery: Delivery) -> Delivery:
        delivery = self.backlog.call(partial(step, delivery), before_repeat=delivery.find_run)
        while delivery.warnings:
            self.warn(delivery.warnings.pop(0))
        return delivery


@dataclass
class Job:
    """One config, run in one place.

    `run` does it all. A sweep calls `load`, `start` and `wait` itself, so that the next job can
    start while this one is being uploaded.
    """

    config: JobConfig  # with absolute paths
    place: Place
    workers: int = 1
    dataset: Dataset | None = None  # data that are in memory already
    _result: Result = field(init=False)
    _display_error: Exception | None = field(init=False, default=None)
    _delivered: "Future[Delivery] | None" = field(init=False, default=None)

    def run(
        self, on_data: ShowData | None = None, on_result: ShowResult | None = None
    ) -> Result | None:
        """Run the job. Gives None if a finished one was reused in its place.

        A failure of the data or the model is a result, and is not raised. `on_result` gets the
        result as soon as its tables are written. Plots, the saved model and MLflow come after it,
        and what there is to say about them goes to the place's `warn`.
        """
        series_count = self.load(on_data)
        is_watched = on_result is not None
        work_first = is_watched and series_count <= _MOST_SERIES_OF_A_QUICK_JOB
        with ExitStack() as stack:
            if is_watched and self.workers > 1 and series_count >= _SERIES_WORTH_A_SECOND_PROCESS:
                stack.enter_context(address.passed_on())
                self.place.backlog = stack.enter_context(in_the_background(preload=SLOW_IMPORTS))
            result = self.start(on_result, work_first)
        self.wait()
        if self._display_error:
            raise self._display_error
        return result

    def load(self, on_data: ShowData | None = None) -> int:
        """The first part of `run`: read the data, and give the number of series."""
        self._result = Result(self.config)
        with self._errors_as_failure():
            dataset = self.dataset or load(self.config.dataset, Path(self.config.data_dir))
            self._result.dataset = dataset
            if on_data:
                on_data(dataset)
        return len(self._result.dataset.series) if self._result.dataset else 0

    def start(self, on_result: ShowResult | None = None, work_first: bool = False) -> Result | None:
        """The second part of `run`: forecast, and leave the plots and the upload to the backlog."""
        config, place = self.config, self.place
        # Only a caller in Python hands over data, and only such a caller can hand over objects.
        described = written_config(config) if self.dataset else describe(config)
        record = self._new_record(described)
        if place.sweep is None:
            # A notebook's process outlives outages and deleted experiments.
            open_store(record.uri).reset()
            if config.resume:
                prepare_store(config, place.home, place.warn)
        with place.locked():
            if config.resume and recovery.reuse_finished(record, place.folder, place.home):
                return None
            delivery = Delivery(record, described, place.folder, place.home)
            work = partial(self._work, delivery, on_result)
            self._delivered = place.track(delivery, work, work_first)
        return self._result

    def wait(self) -> None:
        """The last part of `run`: wait for the backlog, and raise what went wrong there."""
        if self._delivered:
            self._delivered.result()

    def _new_record(self, described: dict[str, Any]) -> RunRecord:
        dataset = self._result.dataset
        series = dataset.series if dataset else ()
        # The parts of the identity, in this order, make the key by which `resume` finds a job.
        identity: list[Any] = [result_affecting(described)]
        if note := incomplete_note(described):
            self.place.warn(note)
            identity.append({"unlike any other": uuid.uuid4().hex})
        # The fingerprint leaves holidays and events out, so that runs that differ in them compare.
        dates = next((each.dates for each in series if each.dates), None)
        if dates:
            identity.append({"holidays": dates.holidays, "events": dates.events})
        identity.append(dataset.fingerprint if dataset else described["dataset"])

        record = self.place.new_record(self.config.tracking, identity)
        points = sum(len(each.values) for each in series)
        record.data_size = {"series": len(series), "num_rows": points}
        return record

    def _work(self, delivery: Delivery, on_result: ShowResult | None) -> None:
        """All that needs the model: the forecasts, their tables, and the saved model."""
        record, folder = delivery.record, self.place.folder
        saving_obstacle = self._saving_obstacle()
        if saving_obstacle:
            self.place.warn(saving_obstacle)

        dataset = self._result.dataset
        if dataset is not None:
            began = time.perf_counter()
            with self._errors_as_failure():
                self._result = run_experiment(self.config, dataset, self.workers)
            record.seconds = time.perf_counter() - began
        result = self._result

        record.files = outputs.write_tables(result, folder)
        record.files += data_copy.write_beside_results(dataset, result, folder)
        result.notes += upload.truncation_warnings(delivery.config, result.params())
        if on_result:
            self._show(on_result)
        notes_shown = len(result.notes)

        if result.forecast and self.config.plots:
            delivery.picture = RunPicture.of(result)
        if result.forecast and self.config.tracking.log_model and not saving_obstacle:
            record.files += self._save_model()
        if on_result:
            for note in result.notes[notes_shown:]:
                self.place.warn(note)
        if saving_obstacle:
            result.notes.append(saving_obstacle)
        delivery.summary = outputs.summary(result, self.place.name)

    def _show(self, on_result: ShowResult) -> None:
        try:
            on_result(self._result)
        except Exception as error:
            # A closed pipe, as after `greyexp | head`, must not cost the run. `run` raises it last.
            self._display_error = error

    @contextmanager
    def _errors_as_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if os.environ.get("GREYEXP_DEBUG"):
                raise
            self._result.failures = [Failure(self.config.dataset.name, one_line(error))]

    def _saving_obstacle(self) -> str | None:
        """Why the model cannot be saved, if that was asked for."""
        config = self.config
        if not config.tracking.log_model:
            return None
        if obstacle := config.model.saving_obstacle():
            return obstacle
        return config.fallback.saving_obstacle() if config.fallback else None

    def _save_model(self) -> list[str]:
        from greyexp.tracking import saved_model

        result = self._result
        try:
            saved_model.save(result.forecast, self.place.folder / "model", result.reconciler)
        except GreyexpError as error:
            result.notes.append(Note("The model was not saved: ", error))
            return []
        return ["model"]


def record_refusal(written: dict[str, Any], tracking: Tracking, cause: str, place: Place) -> None:
    """Leave a failed result and run for a job of a grid whose config was refused."""
    written = {key: value for key, value in written.items() if key != "study"}
    summary = outputs.bare_summary(place.name, None, None, cause)
    record = place.new_record(tracking, written)
    delivery = Delivery(record, written, place.folder, place.home, summary)
    with place.locked():
        place.track(delivery, work=lambda: None).result()


def prepare_store(config: JobConfig, home: Path, warn: Warn) -> None:
    """Before any job starts, warn if the store is out of reach.

    With `resume`, jobs that wait for this store are uploaded first, so that they can be found.
    """
    store = open_store(address.resolve(config.tracking.uri, home))
    store.reset()
    try:
        store.experiment_id(config.tracking.experiment, home)
    except StoreUnavailableError as error:
        warn(offline_warning(error))
        return
    if config.resume:
        outbox = Outbox(home)
        waiting = [found for found in recovery.pending(outbox) if found.record.uri == store.uri]
        recovery.catch_up(outbox, waiting)
