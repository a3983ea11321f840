"""Reads a user's file, whatever its name: the content tells its format."""

import functools
import stat
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from greyexp.config import limits
from greyexp.data.config import DatasetConfig
from greyexp.data.formats import archives, delimited, tsf, typed
from greyexp.data.formats.encoding import decode
from greyexp.data.layout.reader import Attempt, best_of
from greyexp.data.layout.sheet import read_sheet
from greyexp.data.observations import Reading, few, quoted
from greyexp.data.table import Table, check_bytes
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_PARQUET_MARK = b"PAR1"  # at both ends of the file
_PARQUET_START = b"PAR1\x15"  # tells a file that was cut short, too
_MOST_TRIED = 50  # sheets or files of an archive


class File:
    """A file that is opened and split once, however often advice is tried on it. It may be a pipe.

    Parameters
    ----------
    path
        Where it is.
    key
        The config key that gave the path, for messages.
    read_cells
        What finds the series in a table of its cells.
    """

    def __init__(
        self,
        path: Path,
        key: str = "dataset.path",
        read_cells: Callable[[Table, DatasetConfig], Attempt] = read_sheet,
    ) -> None:
        self._path = path
        self._key = key
        self._read_cells = read_cells
        self._split = functools.lru_cache(maxsize=1)(delimited.split)

    def read(self, config: DatasetConfig) -> Reading:
        """The series in the file, or in its best sheet or member."""
        content = self._content
        if archives.is_archive(content):
            names = archives.member_names(content, config.member)
            attempt = _best_part("member", names, lambda name: self._read_member(name, config))
        elif config.member:
            raise GreyexpError("is not a zip archive. ", remedy("Remove {dataset.member}."))
        else:
            attempt = self._read_content(content, config)
        return attempt.reading()

    def cells(self) -> Table:
        """The cells of a text file or of a workbook's first sheet, with no search for series."""
        content = self._content
        if content.startswith(_WORKBOOK_STARTS):
            names, sheet = typed.workbook(content, None)
            return sheet(names[0]) if names else Table.from_rows([])
        table = self._split(decode(content, None, []), None)
        return table.unpacked if table.rows else table

    @functools.cached_property
    def _content(self) -> bytes:
        return archives.decompressed(_read_bytes(self._path, self._key))

    def _read_member(self, name: str, config: DatasetConfig) -> Attempt:
        try:
            content = archives.decompressed(archives.member_content(self._content, name))
            return self._read_content(content, replace(config, member=name))
        except GreyexpError as error:
            return Attempt(error)

    def _read_content(self, content: bytes, config: DatasetConfig) -> Attempt:
        if content.startswith(_WORKBOOK_STARTS):
            return self._read_workbook(content, config)
        if _is_parquet(content):
            return self._read_cells(typed.parquet(content), config)
        return self._read_text(content, config)

    def _read_workbook(self, content: bytes, config: DatasetConfig) -> Attempt:
        names, sheet = typed.workbook(content, config.sheet)

        def read(name: str) -> Attempt:
            return self._read_cells(sheet(name), replace(config, sheet=name))

        return _best_part("sheet", names, read)

    def _read_text(self, content: bytes, config: DatasetConfig) -> Attempt:
        notes: list[str] = []
        text = decode(content, config.encoding, notes)
        if tsf.is_tsf(text):
            roughly_the_numbers = text.count(",")
            reading = tsf.read_tsf(text, config, notes)
            attempt = Attempt(reading, roughly_the_numbers, is_dated=True, is_sound=True)
        else:
            attempt = self._read_cells(self._split(text, config.delimiter), config)
        if isinstance(attempt.outcome, GreyexpError):
            return attempt
        with_notes = replace(attempt.outcome, notes=(*notes, *attempt.outcome.notes))
        return replace(attempt, outcome=with_notes)


def _read_bytes(path: Path, key: str) -> bytes:
    in_braces = "{" + key + "}"  # as `remedy` marks a key
    check_the_key = remedy(f"Check {in_braces}.")
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise GreyexpError("is a folder. ", remedy(f"Set {in_braces} to a file in it."))
        check_bytes(status.st_size, "is")
        with path.open("rb") as file:
            # A pipe has no size until it is read. One byte more shows that it passes the limit.
            content = file.read((status.st_size or limits.FILE_BYTES) + 1)
    except GreyexpError:
        raise  # it is a ValueError too
    except FileNotFoundError:
        raise GreyexpError(f"there is no file {path.absolute()}. ", check_the_key) from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise GreyexpError(f"cannot be opened: {cause}. ", check_the_key) from None
    check_bytes(len(content), "is")
    return content


def _is_parquet(content: bytes) -> bool:
    is_whole = content.startswith(_PARQUET_MARK) and content.endswith(_PARQUET_MARK)
    return is_whole or content.startswith(_PARQUET_START)


def _best_part(key: str, names: list[str], read: Callable[[str], Attempt]) -> Attempt:
    """The best "sheet" or "member". A note or the refusal says which it is, and names the rest."""
    if not names:
        advice = remedy("Name a hidden one in {dataset.sheet}.")
        raise GreyexpError("has no visible sheet. ", advice)
    read_once = functools.cache(read)
    chosen = names[best_of(map(read_once, names[:_MOST_TRIED]))]
    attempt = read_once(chosen)

    noun = "file" if key == "member" else "sheet"
    place = f"{noun} {quoted(chosen)}"
    others = [quoted(name) for name in names if name != chosen]
    choice = f" dataset.{key} chooses another {noun}: {few(others, 8)}." if others else ""
    if isinstance(attempt.outcome, GreyexpError):
        return replace(attempt, outcome=GreyexpError(f"{place}: ", attempt.outcome, choice))

    reading = attempt.outcome
    notes = [Note(f"Read the {place}.{choice}", kind=key)] if others else []
    reading = replace(
        reading,
        notes=(*notes, *reading.notes),
        place=f"{place}, {reading.place}" if reading.place else place,
        settings={key: chosen, **reading.settings},
    )
    return replace(attempt, outcome=reading)
