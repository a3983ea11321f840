"""Tells labels from codes, and finds series and columns by any text that describes them."""

import re
from collections.abc import Iterable, Sequence
from typing import Protocol

from greyexp.data import words

SEPARATOR = " / "

_CODE = re.compile(r"[\W\d_]*|[A-Z]{1,3}|(?=.*[\d._])[A-Z\d][A-Z\d._:'-]*|[a-z]{0,3}\d[a-z\d_]*")
_PIECES = re.compile(r"\s*(?:[,;:\\\n()\[\]]| [-/] )\s*")
_REPEAT = re.compile(r"(.{1,400}) \((\d{1,6})\)")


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


def are_codes(cells: Iterable[str]) -> bool:
    """Whether most cells are like 5610, FRA or A2325806K, and so say little to a reader."""
    verdicts = [bool(_CODE.fullmatch(cell[:100])) for cell in set(cells) if cell]
    return 2 * sum(verdicts) > len(verdicts)


def are_capitals(cells: Iterable[str]) -> bool:
    """Whether each cell is one word in capitals, which may be a code or a name."""
    return all(cell.isascii() and cell.isupper() and " " not in cell for cell in cells)


class Finder:
    """Looks up what a user's text refers to. The first kind of match that finds anything decides."""

    def __init__(self, described: Sequence[Described]) -> None:
        self._described = described
        self._labels = _index((each.name, *each.labels) for each in described)
        self._looser: list[dict[str, list[int]]] = []

    def find(self, wanted: str) -> list[int]:
        """The positions that have this name or label, or else this alias, or else all its parts."""
        text = words.fold(wanted)
        if text in self._labels:
            return self._labels[text]
        if not self._looser:
            texts = [(*each.labels, *each.aliases) for each in self._described]
            self._looser = [_index(texts), _index(map(_with_pieces, texts))]
        for index in self._looser:
            if found := index.get(text) or self._by_parts(text, index):
                return found
        if repeat := _REPEAT.fullmatch(text):
            # "Total (2)" is the second that is called Total.
            return self.find(repeat[1])[max(int(repeat[2]) - 1, 0) :][:1]
        return []

    def _by_parts(self, text: str, index: dict[str, list[int]]) -> list[int]:
        """Where the text strings labels together, as "France / 5610" and "Males 2020=100" do."""
        tokens = text.split(" ")[:150]
        # reach[n] holds the positions whose labels can spell the first n tokens.
        reach = [set(range(len(self._described)))]
        for stop in range(1, len(tokens) + 1):
            found = set(reach[-1]) if tokens[stop - 1] == "/" and stop > 1 else set()
            for start in range(stop):
                if reach[start]:
                    found |= reach[start].intersection(index.get(" ".join(tokens[start:stop]), ()))
            reach.append(found)
        return self._in_order(text, sorted(reach[-1]))

    def _in_order(self, text: str, found: list[int]) -> list[int]:
        """Of several matches, prefer those with the parts in this order: "1 / 2" is not "2 / 1"."""
        exact = [
            at for at in found if text in words.fold(SEPARATOR.join(self._described[at].labels))
        ]
        return exact or found


def _with_pieces(texts: Sequence[str]) -> list[str]:
    """Publishers pack several codes into one cell, as in "JAN,AL" and "AL: Albania"."""
    return [*texts, *(piece for text in texts for piece in _PIECES.split(text[:400]))]


def _index(texts_by_position: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    index: dict[str, list[int]] = {}
    for position, texts in enumerate(texts_by_position):
        for text in {words.fold(text) for text in texts if text}:
            index.setdefault(text, []).append(position)
    return index
