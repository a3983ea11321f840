"""Reading and writing output files. Each file appears whole or not at all.

A spreadsheet would run a CSV cell such as ``=A1`` as a formula, so such text gets an apostrophe in
front. `original_text` takes it off again.
"""

import csv
import json
import math
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from greyexp.errors import GreyexpError
from greyexp.runtime.atomic import drafted

# The versions in C are many times faster, but PyYAML may have been built without them.
YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
YAML_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NOT_FINITE = frozenset({"nan", "inf", "-inf"})
_ROWS_AT_ONCE = 2000


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path to write to, which replaces `path` when the block ends.

    A disk that fails gives a GreyexpError.
    """
    try:
        with drafted(path) as scratch:
            yield scratch
    except OSError as error:
        raise unwritable(path, error) from error


def cause_of(error: Exception) -> object:
    """What to show of an error: for an OSError its words, without the number and the path."""
    return getattr(error, "strerror", None) or error


def unreadable(path: Path, error: Exception) -> GreyexpError:
    """The error for a job's file that cannot be read."""
    cause = cause_of(error)
    return GreyexpError(f"cannot read {path} ({cause}). Restore it, or run that job again.")


def unwritable(path: object, error: OSError) -> GreyexpError:
    """The error for a file or folder that cannot be written."""
    return GreyexpError(
        f"cannot write {path}: {error.strerror or error}. "
        "Free some space or work in a folder that you can write to; hydra.run.dir=FOLDER moves a "
        "run's output."
    )


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def write_bytes(path: Path, content: bytes) -> None:
    """Write a binary file."""
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON. NaN and infinity become null."""
    text = json.dumps(_json_ready(content), indent=2, ensure_ascii=False, allow_nan=False)
    write_text(path, text + "\n")


def read_json(path: Path) -> Any:
    """The content of a JSON file that a job wrote."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise GreyexpError(
            f"cannot read {path} ({error}). Restore it, or run that job again."
        ) from error


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table. Numbers keep their full precision, and None and NaN are left empty."""
    with (
        replacing(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        file.write(_csv_text([header]))
        remaining = iter(rows)
        while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
            file.write(_csv_text(chunk))


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows of a CSV file that a job wrote, each by its columns' names."""
    try:
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))
    except OSError as error:
        raise unreadable(path, error) from error


def original_text(cell: str) -> str:
    """A cell's text without the apostrophe that keeps it from being taken for a formula."""
    if cell.startswith("'") and _looks_like_formula(cell):
        return cell[1:]
    return cell


def copy_file_or_folder(source: Path, target: Path) -> None:
    """Copy a file, or a folder with all that it holds."""
    if source.is_dir():
        shutil.copytree(source, target)
    else:
        shutil.copyfile(source, target)


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("' ").startswith(_FORMULA_STARTS)


def _csv_text(rows: Sequence[Sequence[Any]]) -> str:
    # A column's cells are of one type, so it is much faster to turn them into text together.
    columns = [_column_texts(column) for column in zip_longest(*rows)]
    if len(columns) == 1:
        # A lone empty cell needs quotes, or its row would be read as a blank line.
        lines = [cell or '""' for cell in columns[0]]
    else:
        lines = list(map(",".join, zip(*columns, strict=True)))
    return "\n".join(lines) + "\n"


def _column_texts(column: Sequence[Any]) -> list[str]:
    """What `_cell_text` gives for each cell, with shortcuts for the usual kinds of column."""
    types = set(map(type, column)) - {type(None)}
    if types <= {float} and len(column) == _ROWS_AT_ONCE:
        return _float_texts_by_arrow(column)
    if types <= {float, int}:
        texts = ["" if value is None else repr(value) for value in column]
        if _NOT_FINITE.isdisjoint(texts):
            return texts
        return ["" if text in _NOT_FINITE else text for text in texts]
    if types <= {str}:
        text_of = {value: _cell_text(value) for value in set(column)}
        return [text_of[value] for value in column]
    return [_cell_text(value) for value in column]


def _float_texts_by_arrow(column: Sequence[float | None]) -> list[str]:
    """The same texts as `repr` gives, several times faster. Only a large file repays the import."""
    import pyarrow as pa

    numbers = pa.array(column, pa.float64())
    strings = numbers.cast(pa.string()).fill_null("")
    texts: list[str] = strings.to_numpy(zero_copy_only=False).tolist()
    # Arrow writes the same digits, but spells whole, very small and very large numbers differently.
    # An empty cell is right already, so it counts as an ordinary number.
    ordinary_number = 0.5
    sizes = np.abs(numbers.fill_null(ordinary_number).to_numpy())
    spelt_alike = (sizes >= 1e-4) & (sizes < 1e9) & (sizes != np.floor(sizes))
    for position in np.flatnonzero(~spelt_alike).tolist():
        texts[position] = _cell_text(column[position])
    return texts


def _cell_text(value: Any) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    text = str(value)
    if isinstance(value, str) and _looks_like_formula(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _json_ready(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _json_ready(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_json_ready(item) for item in content]
    if hasattr(content, "tolist"):
        return _json_ready(content.tolist())
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    return content if isinstance(content, str | int | None) else str(content)
