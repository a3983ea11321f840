"""The columns of a long text file, kept in Arrow's memory until their cells are needed.

A ledger's totals need two or three columns, and each different cell of those only once.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff"  # stripped from each cell of a text file


class Packed(Sequence[str]):
    """A column of cells. It avoids Arrow's conversions to and from NumPy, which import pandas."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, where: int) -> str: ...
    @overload
    def __getitem__(self, where: slice) -> "Packed": ...
    def __getitem__(self, where: int | slice) -> "str | Packed":
        if isinstance(where, slice):
            return Packed(self._array[where])
        return self._array[where].as_py().strip(PADDING)

    def __iter__(self) -> Iterator[str]:
        # Equal cells become one object, which makes all later work on them quick.
        codes, distinct = self.factorize()
        return iter(np.array(distinct, dtype=object)[codes].tolist())

    def take(self, positions: Sequence[int]) -> "Packed":
        """The cells at these positions."""
        import pyarrow

        buffer = pyarrow.py_buffer(np.array(positions, dtype=np.int64))
        # The first buffer would mark nulls.
        indices = pyarrow.Array.from_buffers(pyarrow.int64(), len(positions), [None, buffer])
        return Packed(self._array.take(indices))

    def factorize(self) -> tuple[NDArray[np.int64], list[str]]:
        """A code for each cell, and the distinct cells in order of first appearance."""
        encoded = self._array.dictionary_encode()
        padded = encoded.dictionary.to_pylist()
        codes = np.from_dlpack(encoded.indices).astype(np.int64)
        cells = list(map(str.strip, padded, itertools.repeat(PADDING)))
        if cells == padded:
            return codes, cells
        # Cells that differed only in their padding now share a code.
        code_of = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        new_codes = np.array([code_of[cell] for cell in cells])
        return new_codes[codes], list(code_of)

    def replace(self, pattern: str, replacement: str) -> "Packed":
        """The cells with the first match of a pattern replaced."""
        import pyarrow.compute

        replaced = pyarrow.compute.replace_substring_regex(
            self._array, pattern, replacement, max_replacements=1
        )
        return Packed(replaced)


def split_packed(text: str, delimiter: str, width: int) -> list[Packed]:
    """The columns of a text. Empty unless each row has `width` cells."""
    import pyarrow
    import pyarrow.csv

    content = text.encode(errors="replace")
    names = [str(number) for number in range(width)]
    one_block = len(content) + 1  # so that each column is one chunk
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=one_block),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pyarrow.string()), check_utf8=False
            ),
        )
    except ValueError:
        return []
    return [Packed(column.chunk(0)) for column in table.columns if column.num_chunks == 1]
