"""Tells labels from codes, and finds series and columns by any text that describes them."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Protocol

from greyexp.data import words

SEPARATOR = " / "  # between the labels that make up a name

_CODE = re.compile(
    r"""
    [\W\d_]*                             # 5610
    | [A-Z]{1,3}                         # FRA
    | (?=.*[\d._])[A-Z\d][A-Z\d._:'-]*   # A2325806K
    | [a-z]{0,3}\d[a-z\d_]*              # s12
    """,
    re.VERBOSE,
)
_BETWEEN_PIECES = re.compile(r"\s*(?:[,;:\\\n()\[\]]| [-/] )\s*")
_NUMBERED_NAME = re.compile(r"(?P<name>.{1,400}) \((?P<number>\d{1,6})\)")
_MOST_WORDS = 150  # the time to match a text by its parts grows with the square of its words

_Index = dict[str, list[int]]  # the positions that each folded text describes


class Described(Protocol):
    """A series or a column, with the texts that a user may call it by."""

    @property
    def name(self) -> str:
        """What the output calls it."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The cells that tell it from the others."""

    @property
    def aliases(self) -> tuple[str, ...]:
        """Any further cells about it."""


def join_labels(labels: Iterable[str]) -> str:
    """A name made of the labels that are not empty, such as "France / Exports"."""
    return SEPARATOR.join(filter(None, labels))


def are_codes(cells: Iterable[str]) -> bool:
    """Whether most cells are like 5610, FRA or A2325806K, and so say little to a reader."""
    verdicts = [bool(_CODE.fullmatch(cell[:100])) for cell in set(cells) if cell]
    return 2 * sum(verdicts) > len(verdicts)


def are_capitals(cells: Iterable[str]) -> bool:
    """Whether each cell is one word in capitals, which may be a code or a name."""
    return all(cell.isascii() and cell.isupper() and " " not in cell for cell in cells)


class Finder:
    """Looks up the series or columns that a user's text refers to."""

    def __init__(self, described: Sequence[Described]) -> None:
        self._described = described
        self._by_label = _index((each.name, *each.labels) for each in described)

    def find(self, wanted: str) -> list[int]:
        """The positions that the text refers to. The first kind of match that finds any decides.

        The kinds are a name or a label; an alias, or several labels in a row; the same with the
        pieces of labels; and a name with a number, as "Total (2)" is the second that is so called.
        """
        text = words.fold(wanted)
        if text in self._by_label:
            return self._by_label[text]
        for index in self._looser_indexes:
            found = index.get(text) or self._by_parts(text, index)
            if found:
                return found
        numbered = _NUMBERED_NAME.fullmatch(text)
        if not numbered:
            return []
        place = max(int(numbered["number"]) - 1, 0)
        return self.find(numbered["name"])[place : place + 1]

    @cached_property
    def _looser_indexes(self) -> list[_Index]:
        texts = [(*each.labels, *each.aliases) for each in self._described]
        return [_index(texts), _index(map(_with_pieces, texts))]

    def _by_parts(self, text: str, index: _Index) -> list[int]:
        """The matches of a text that strings labels together, as "France / 5610" does."""
        tokens = text.split(" ")[:_MOST_WORDS]
        # matching[n] holds the positions whose labels can spell the first n tokens.
        matching = [set(range(len(self._described)))]
        for stop in range(1, len(tokens) + 1):
            is_separator = tokens[stop - 1] == "/" and stop > 1
            found = set(matching[-1]) if is_separator else set()
            for start in range(stop):
                if matching[start]:
                    label = " ".join(tokens[start:stop])
                    found |= matching[start].intersection(index.get(label, ()))
            matching.append(found)
        matches = sorted(matching[-1])
        # Those with the labels in the text's order are preferred: "1 / 2" is not "2 / 1".
        in_order = [at for at in matches if text in self._joined_labels(at)]
        return in_order or matches

    def _joined_labels(self, position: int) -> str:
        return words.fold(SEPARATOR.join(self._described[position].labels))


def _with_pieces(texts: Sequence[str]) -> list[str]:
    """The texts and their pieces: publishers pack several codes into a cell, as in "JAN,AL"."""
    pieces = [piece for text in texts for piece in _BETWEEN_PIECES.split(text[:400])]
    return [*texts, *pieces]


def _index(texts_by_position: Iterable[Iterable[str]]) -> _Index:
    index: _Index = {}
    for position, texts in enumerate(texts_by_position):
        for folded in {words.fold(text) for text in texts if text}:
            index.setdefault(folded, []).append(position)
    return index
