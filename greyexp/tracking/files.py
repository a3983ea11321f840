"""Reading and writing output files, with CSV that a spreadsheet cannot take for formulas."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.runtime.atomic import drafted

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NOT_FINITE = frozenset({"nan", "inf", "-inf"})
_ROWS_AT_ONCE = 2000


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """`drafted`, with a message for a disk that fails."""
    try:
        with drafted(path) as scratch:
            yield scratch
    except OSError as error:
        raise unwritable(path, error) from error


def unreadable(path: Path, error: Exception) -> GreyexpError:
    """For one of the files that a job wrote."""
    cause = getattr(error, "strerror", None) or error
    return GreyexpError(f"cannot read {path} ({cause}). Restore it, or run that job again.")


def unwritable(path: object, error: OSError) -> GreyexpError:
    return GreyexpError(
        f"cannot write {path}: {error.strerror or error}. "
        "Free some space or work in a folder that you can write to; hydra.run.dir=FOLDER moves a "
        "run's output."
    )


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, content: Any) -> None:
    write_text(
        path, json.dumps(_finite(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    )


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise GreyexpError(
            f"cannot read {path} ({error}). Restore it, or run that job again."
        ) from error


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers keep their full precision. None and NaN are left empty."""
    with (
        replacing(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        file.write(_lines([header]))
        remaining = iter(rows)
        while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
            file.write(_lines(chunk))


def read_csv(path: Path) -> list[dict[str, str]]:
    try:
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))
    except OSError as error:
        raise unreadable(path, error) from error


def original_text(cell: str) -> str:
    """Undo the apostrophe that guards a text cell."""
    return (
        cell[1:] if cell.startswith("'") and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell
    )


def _lines(rows: Sequence[Sequence[Any]]) -> str:
    """CSV text. A column's cells are of one kind, so it is much faster to turn them into text together."""
    columns = [_texts(column) for column in zip_longest(*rows)]
    # A lone empty cell needs quotes, or its row would be read as a blank line.
    lines = (
        [cell or '""' for cell in columns[0]]
        if len(columns) == 1
        else map(",".join, zip(*columns, strict=True))
    )
    return "\n".join(lines) + "\n"


def _texts(column: Sequence[Any]) -> list[str]:
    kinds = set(map(type, column))
    if kinds <= {float, type(None)} and len(column) == _ROWS_AT_ONCE:
        return _many_floats(column)
    if kinds <= {float, int, type(None)}:
        texts = ["" if value is None else repr(value) for value in column]
        return (
            texts
            if _NOT_FINITE.isdisjoint(texts)
            else ["" if text in _NOT_FINITE else text for text in texts]
        )
    if kinds <= {str, type(None)}:
        known = {value: _text(value) for value in set(column)}
        return list(map(known.__getitem__, column))
    return list(map(_text, column))


def _many_floats(column: Sequence[float | None]) -> list[str]:
    """The same texts as `repr` gives, several times faster, which repays the import for a large file."""
    import pyarrow as pa

    numbers = pa.array(column, pa.float64())
    texts: list[str] = (
        numbers.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False).tolist()
    )
    sizes = np.abs(numbers.fill_null(0.5).to_numpy())
    # Arrow writes the same digits, but spells whole, very small and very large numbers differently.
    spelt_alike = (sizes >= 1e-4) & (sizes < 1e9) & (sizes != np.floor(sizes))
    for position in np.flatnonzero(~spelt_alike).tolist():
        texts[position] = _text(column[position])
    return texts


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    text = str(value)
    if isinstance(value, str) and text.lstrip("' ").startswith(_FORMULA_STARTS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_finite(item) for item in content]
    if hasattr(content, "tolist"):
        return _finite(content.tolist())
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    return content if isinstance(content, str | int | None) else str(content)
