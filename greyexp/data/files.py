"""Reads a user's file, whatever its name: the content tells its format."""

import dataclasses
import stat
from collections.abc import Iterator
from pathlib import Path

from greyexp.config import limits
from greyexp.data.config import DatasetConfig
from greyexp.data.formats import archives, delimited, tsf, typed
from greyexp.data.formats.encoding import decode
from greyexp.data.layout.reader import conclude, weigh
from greyexp.data.observations import Reading, few, quoted
from greyexp.data.table import Table, check_bytes
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SOUND = 0.75  # the share explained, times the plausibility, that ends the search for a sheet
_MOST_TRIED = 50  # sheets or files of an archive


@dataclasses.dataclass(frozen=True)
class _Attempt:
    """What came of reading one sheet or file."""

    outcome: Reading | GreyexpError
    place: dict[str, str]  # the member and the sheet
    numbers: int = 0  # how many the reading uses, or would use but for a fault
    is_dated: bool = False
    is_sound: bool = False


def read_file(path: Path, config: DatasetConfig) -> Reading:
    content = archives.decompressed(_content(path))
    if archives.is_archive(content):
        names = archives.member_names(content, config.member)
        attempt = _best(_read_member(content, name, config) for name in names[:_MOST_TRIED])
        attempt = _with_choice(attempt, "member", "file", names)
    elif config.member:
        raise GreyexpError("is not a zip archive. ", remedy("Remove {dataset.member}."))
    else:
        attempt = _read_content(content, config, {})
    place = ", ".join(
        f"{'file' if key == 'member' else key} {quoted(name)}" for key, name in attempt.place.items()
    )
    if isinstance(attempt.outcome, GreyexpError):
        raise GreyexpError(f"{place}: {attempt.outcome}" if place else str(attempt.outcome))
    reading = attempt.outcome
    return dataclasses.replace(reading, place=place, settings={**attempt.place, **reading.settings})


def _content(path: Path) -> bytes:
    try:
        facts = path.stat()
        if stat.S_ISDIR(facts.st_mode):
            raise GreyexpError("is a folder. ", remedy("Set {dataset.path} to a file in it."))
        check_bytes(facts.st_size, "is")
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            content = file.read((facts.st_size or limits.FILE_BYTES) + 1)
    except GreyexpError:
        raise
    except FileNotFoundError:
        raise GreyexpError(f"there is no file {path.absolute()}. ", remedy("Check {dataset.path}.")) from None
    except (OSError, ValueError) as error:
        raise GreyexpError(
            f"cannot be opened: {getattr(error, 'strerror', error)}. ", remedy("Check {dataset.path}.")
        ) from None
    check_bytes(len(content), "is")
    return content


def _read_member(archive: bytes, name: str, config: DatasetConfig) -> _Attempt:
    place = {"member": name}
    try:
        return _read_content(archives.decompressed(archives.member_content(archive, name)), config, place)
    except GreyexpError as error:
        return _Attempt(error, place)


def _read_content(content: bytes, config: DatasetConfig, place: dict[str, str]) -> _Attempt:
    notes: list[str] = []
    if content.startswith(_WORKBOOK):
        names, sheets = typed.workbook(content, config.sheet)
        attempts = (_read_table(table, config, place | {"sheet": name}, []) for name, table in sheets)
        return _with_choice(_best(attempts), "sheet", "sheet", names)
    if content.startswith(b"PAR1\x15") or content[:4] == content[-4:] == b"PAR1":
        return _read_table(typed.parquet(content), config, place, notes)
    text = decode(content, config.encoding, notes)
    if tsf.is_tsf(text):
        reading = tsf.read_tsf(text, config, notes)
        reading = dataclasses.replace(reading, notes=tuple(notes))
        return _Attempt(reading, place, text.count(","), is_dated=True, is_sound=True)
    return _read_table(delimited.split(text, config.delimiter), config, place, notes)


def _read_table(table: Table, config: DatasetConfig, place: dict[str, str], notes: list[str]) -> _Attempt:
    try:
        trials = weigh(table, config)
    except GreyexpError as error:
        return _Attempt(error, place, numbers=0 if table.rows else -1)
    best = trials[0]
    # Years in a text are easily taken for periods, so a fault counts only where the periods are beyond doubt.
    is_credible = isinstance(best.outcome, Reading) or best.layout.evidence == 1
    numbers = round(best.explained * table.numbers.sum())
    attempt = _Attempt(best.outcome, place, numbers, best.layout.is_dated and is_credible)
    try:
        # A command that settles a doubt has to name the sheet.
        reading = conclude(trials, table, dataclasses.replace(config, **place), notes)  # type: ignore[arg-type]
    except GreyexpError as error:
        return dataclasses.replace(attempt, outcome=error)
    values = sum(len(each.periods) for each in reading.series)
    is_sound = attempt.is_dated and values > 2 and best.explained * best.plausibility >= _SOUND
    reading = dataclasses.replace(reading, notes=tuple(notes))
    return dataclasses.replace(attempt, outcome=reading, is_sound=is_sound)


def _best(attempts: Iterator[_Attempt]) -> _Attempt:
    """The first sound table (a cover page or an index is none), unless a larger dated one comes before it.

    Without a sound one, the dated table with most numbers, or else the table with most numbers.
    """
    tried = []
    for attempt in attempts:
        tried.append(attempt)
        if attempt.is_sound:
            break
    if not tried:
        raise GreyexpError("has no visible sheet. ", remedy("Name a hidden one in {dataset.sheet}."))
    most = max(attempt.numbers for attempt in tried)
    # A few dates on a cover page do not outweigh a sheet full of undated values.
    dated = [
        attempt for attempt in tried if attempt.is_sound or (attempt.is_dated and 4 * attempt.numbers > most)
    ]
    return max(dated or tried, key=lambda attempt: attempt.numbers)


def _with_choice(attempt: _Attempt, key: str, noun: str, names: list[str]) -> _Attempt:
    """Say, in a note or in the refusal, which other sheets or files there are."""
    chosen = attempt.place[key]
    others = [quoted(name) for name in names if name != chosen]
    if not others:
        return attempt
    choice = f"dataset.{key} chooses another {noun}: {few(others, 8)}."
    if isinstance(attempt.outcome, GreyexpError):
        error = GreyexpError(f"{attempt.outcome} {choice}")
        return dataclasses.replace(attempt, outcome=error)
    notes = (f"Read the {noun} {quoted(chosen)}. {choice}", *attempt.outcome.notes)
    return dataclasses.replace(attempt, outcome=dataclasses.replace(attempt.outcome, notes=notes))
