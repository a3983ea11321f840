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

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_TRIED = 50  # sheets or files of an archive


class File:
    """A file that is opened and split once, though advice is tried on it. It may be a pipe."""

    def __init__(
        self,
        path: Path,
        key: str = "dataset.path",
        read_cells: Callable[[Table, DatasetConfig], Attempt] = read_sheet,
    ) -> None:
        self._content = functools.cache(lambda: archives.decompressed(_content(path, key)))
        self._read_cells = read_cells
        self._split = functools.lru_cache(maxsize=1)(delimited.split)

    def read(self, config: DatasetConfig) -> Reading:
        content = self._content()
        if archives.is_archive(content):
            names = archives.member_names(content, config.member)
            attempt = _best_part("member", names, functools.partial(self._read_member, config))
        elif config.member:
            raise GreyexpError("is not a zip archive. ", remedy("Remove {dataset.member}."))
        else:
            attempt = self._read_content(content, config)
        return attempt.reading()

    def cells(self) -> Table:
        """The cells of a text file or of a workbook's first sheet, with no search for series."""
        content = self._content()
        if not content.startswith(_WORKBOOK):
            table = self._split(decode(content, None, []), None)
            return table.unpacked if table.rows else table
        names, sheet = typed.workbook(content, None)
        return sheet(names[0]) if names else Table.from_rows([])

    def _read_member(self, config: DatasetConfig, name: str) -> Attempt:
        try:
            content = archives.decompressed(archives.member_content(self._content(), name))
            return self._read_content(content, replace(config, member=name))
        except GreyexpError as error:
            return Attempt(error)

    def _read_content(self, content: bytes, config: DatasetConfig) -> Attempt:
        if content.startswith(_WORKBOOK):
            names, sheet = typed.workbook(content, config.sheet)
            return _best_part(
                "sheet",
                names,
                lambda name: self._read_cells(sheet(name), replace(config, sheet=name)),
            )
        if content.startswith(b"PAR1\x15") or content[:4] == content[-4:] == b"PAR1":
            return self._read_cells(typed.parquet(content), config)
        notes: list[str] = []
        text = decode(content, config.encoding, notes)
        if tsf.is_tsf(text):
            attempt = Attempt(
                tsf.read_tsf(text, config, notes), text.count(","), is_dated=True, is_sound=True
            )
        else:
            attempt = self._read_cells(self._split(text, config.delimiter), config)
        if isinstance(attempt.outcome, GreyexpError):
            return attempt
        return replace(
            attempt, outcome=replace(attempt.outcome, notes=(*notes, *attempt.outcome.notes))
        )


def _content(path: Path, key: str) -> bytes:
    check = remedy(f"Check {{{key}}}.")
    try:
        facts = path.stat()
        if stat.S_ISDIR(facts.st_mode):
            raise GreyexpError("is a folder. ", remedy(f"Set {{{key}}} to a file in it."))
        check_bytes(facts.st_size, "is")
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            content = file.read((facts.st_size or limits.FILE_BYTES) + 1)
    except GreyexpError:
        raise
    except FileNotFoundError:
        raise GreyexpError(f"there is no file {path.absolute()}. ", check) from None
    except (OSError, ValueError) as error:
        raise GreyexpError(
            f"cannot be opened: {getattr(error, 'strerror', error)}. ", check
        ) from None
    check_bytes(len(content), "is")
    return content


def _best_part(key: str, names: list[str], read: Callable[[str], Attempt]) -> Attempt:
    """The best sheet, or file of an archive. A note or the refusal says which it is, and names the rest."""
    if not names:
        raise GreyexpError(
            "has no visible sheet. ", remedy("Name a hidden one in {dataset.sheet}.")
        )
    read = functools.cache(read)
    chosen = names[best_of(map(read, names[:_MOST_TRIED]))]
    attempt, noun = read(chosen), "file" if key == "member" else key
    place, others = f"{noun} {quoted(chosen)}", [quoted(name) for name in names if name != chosen]
    choice = f" dataset.{key} chooses another {noun}: {few(others, 8)}." if others else ""
    if isinstance(attempt.outcome, GreyexpError):
        return replace(attempt, outcome=GreyexpError(f"{place}: ", attempt.outcome, choice))
    reading = attempt.outcome
    notes = [Note(f"Read the {place}.{choice}", kind=key)] if others else []
    reading = replace(
        reading,
        notes=(*notes, *reading.notes),
        place=", ".join(filter(None, (place, reading.place))),
        settings={key: chosen, **reading.settings},
    )
    return replace(attempt, outcome=reading)
