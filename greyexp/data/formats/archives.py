"""Unpacks zip, gzip, bzip2 and xz in memory, within the limit on bytes."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from greyexp.config import limits
from greyexp.data import words
from greyexp.data.observations import quoted
from greyexp.data.table import check_bytes
from greyexp.errors import GreyexpError, suggest

# By the bytes that each kind of file starts with.
_OPENERS = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_7Z_AND_RAR = (b"7z\xbc\xaf", b"Rar!\x1a")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_WORKBOOK_PARTS = ("workbook.xml", "workbook.bin", "content.xml")


def decompressed(content: bytes) -> bytes:
    """The file inside a gzip, bzip2 or xz file. Any other content comes back as it is."""
    for start, opener in _OPENERS.items():
        if content.startswith(start):
            with _unpacking(), opener(io.BytesIO(content)) as file:  # type: ignore[operator]
                content = file.read(limits.FILE_BYTES + 1)
            check_bytes(len(content), "unpacks to")
            break
    is_tar = content[257:262] == b"ustar"
    is_compressed_twice = content.startswith(tuple(_OPENERS))
    if is_tar or is_compressed_twice or content.startswith(_7Z_AND_RAR):
        raise GreyexpError("is an archive of a kind that is not read. Unpack it first.")
    return content


def is_archive(content: bytes) -> bool:
    """Whether this is a zip file, and not an xlsx or ods workbook, which is one too."""
    if not content.startswith(_ZIP):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return not any(name.lower().endswith(_WORKBOOK_PARTS) for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False  # the reader of workbooks says that it is damaged


def member_names(content: bytes, wanted: str | None) -> list[str]:
    """The wanted file of a zip archive, or else all its files, the largest first."""
    with _unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if _is_document(member)]
    if not members:
        raise GreyexpError("is an archive without files. Download it again.")
    names = [member.filename for member in sorted(members, key=lambda member: -member.file_size)]
    if wanted:
        return [_member_named(wanted, names)]
    check_bytes(sum(member.file_size for member in members), "unpacks to")
    return names


def member_content(content: bytes, name: str) -> bytes:
    """The bytes of one file of a zip archive."""
    with _unpacking(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = archive.getinfo(name).file_size
        check_bytes(size, "unpacks to")
        # Reading to the stated size also catches, by the checksum, a size that is untrue.
        with archive.open(name) as file:
            return file.read(size + 1)


def _is_document(member: zipfile.ZipInfo) -> bool:
    """Whether this is neither a folder nor one of the hidden files that macOS adds."""
    path = PurePosixPath(member.filename)
    is_hidden = path.name.startswith(".") or "__MACOSX" in path.parts
    return bool(path.name) and not member.is_dir() and not is_hidden


def _member_named(wanted: str, names: list[str]) -> str:
    """The first file with this name, in any letter case and with or without its folder."""
    by_key: dict[str, str] = {}
    for name in names:
        by_key.setdefault(words.fold(name), name)
        by_key.setdefault(words.fold(PurePosixPath(name).name), name)
    if words.fold(wanted) not in by_key:
        raise GreyexpError(
            f"dataset.member: there is no file {quoted(wanted)} in it. {suggest(wanted, names)}"
        )
    return wanted if wanted in names else by_key[words.fold(wanted)]


@contextlib.contextmanager
def _unpacking() -> Iterator[None]:
    """Turns the errors of the libraries into one message."""
    try:
        yield
    except GreyexpError:
        raise
    except _ERRORS as error:
        cause = " ".join(str(error).split())[:80]
        raise GreyexpError(
            f"cannot be unpacked ({cause}). "
            "Download it again, or unpack it yourself if it has a password."
        ) from None
