"""A job's way from its tables to MLflow: its plots, its result.json, and its run.

None of this needs the model, so a backlog may do it while the next job runs. The order is what
makes a kill harmless: result.json follows the other files, and the job leaves the outbox only when
MLflow has it all.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

import yaml

from greyexp.errors import GreyexpError, one_line
from greyexp.notes import Note
from greyexp.report.run_picture import RunPicture
from greyexp.tracking import recovery, upload
from greyexp.tracking.files import YAML_DUMPER, write_json, write_text
from greyexp.tracking.record import Outbox, RunRecord, now
from greyexp.tracking.store import StoreUnavailableError, open_store

SLOW_IMPORTS = ("mlflow", "greyexp.report.run_plots")  # a second process loads them while it waits


@dataclass
class Delivery:
    """A job's files and its MLflow run, on their way to being complete.

    A step may run on a copy in another process. So the steps that a backlog takes (`open_run`,
    `finish` and `abandon`) return the delivery, and warnings are collected rather than shown.
    """

    record: RunRecord
    config: dict[str, Any]
    folder: Path
    home: Path  # where the command was given
    summary: dict[str, Any] = field(default_factory=dict)  # for result.json, once the work is done
    picture: RunPicture | None = None  # what is still to be plotted
    is_online: bool = True  # until a request to the store fails
    warnings: list[str] = field(default_factory=list)  # not yet shown

    def prepare_folder(self) -> None:
        """Clear what an earlier job left, and note that this one has begun."""
        recovery.clear(self.folder)
        self.record.save(self.folder)
        Outbox(self.home).add(self.record.uid, self.folder)
        self.write_config()

    def write_config(self) -> None:
        """Write config.yaml."""
        text = yaml.dump(self.config, Dumper=YAML_DUMPER, sort_keys=False, allow_unicode=True)
        write_text(self.folder / "config.yaml", text)

    def open_run(self) -> Self:
        """Begin the MLflow run."""
        store = open_store(self.record.uri)
        self._try_store(partial(store.experiment_id, self.record.experiment, self.home))
        if self.record.run_id is None:
            self._try_store(partial(upload.begin, store, self.record, self.folder))
        return self

    def find_run(self) -> None:
        """Look for a run that a second process opened just before it died."""
        record = self.record
        if record.run_id is not None:
            return
        with suppress(GreyexpError):
            if run := upload.find(open_store(record.uri), record.experiment, record.uid):
                record.run_id = run.info.run_id

    def complete_folder(self) -> None:
        """Draw the plots and write result.json. From then on the job counts as finished."""
        record = self.record
        if record.ended is not None:
            return
        record.files += self._draw()
        write_json(self.folder / "result.json", {**self.summary, "run_id": record.run_id})
        record.files = ["config.yaml", *record.files, "result.json"]
        record.ended = now()
        record.save(self.folder)

    def finish(self) -> Self:
        """Complete the folder, and log it."""
        try:
            self.complete_folder()
        except Exception as error:
            self.abandon(one_line(error))
            raise
        if self.record.run_id is None:
            self.open_run()
        store = open_store(self.record.uri)
        self._try_store(partial(upload.finish, store, self.record, self.folder, self.config))
        if self.is_online:
            Outbox(self.home).remove(self.record.uid)
        return self

    def abandon(self, cause: str | None) -> Self:
        """End the run without a result.

        A failure, which has a `cause`, is logged even if the run was not open yet. Ctrl-C is not.
        """
        with suppress(GreyexpError):
            if cause and self.record.run_id is None:
                self.open_run()
            if self.record.run_id:
                upload.abandon(open_store(self.record.uri), self.record.run_id, cause)
                Outbox(self.home).remove(self.record.uid)
        return self

    def _draw(self) -> list[str]:
        picture = self.picture
        if picture is None:
            return []
        self.picture = None  # it is large, and need not travel back from a second process
        from greyexp.report.run_plots import draw_run

        try:
            return draw_run(picture, self.folder)
        except GreyexpError:
            raise
        except (ArithmeticError, ValueError) as error:
            note = f"The plots could not be drawn: {error}."
            self.summary["warnings"].append(note)
            self.warnings.append(note)
            return []

    def _try_store(self, request: Callable[[], object]) -> None:
        """Make a request. After the first failure, the job goes on without the store."""
        if not self.is_online:
            return
        try:
            request()
        except StoreUnavailableError as error:
            self.is_online = False
            self.warnings.append(offline_warning(error))


def offline_warning(error: GreyexpError) -> Note:
    """What the user is told when the store fails."""
    cause = str(error).rstrip(".")
    return Note(
        f"{cause}. Results stay on disk; upload them later with `greyexp sync`.", kind="offline"
    )
