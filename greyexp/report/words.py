"""The words of a report, and the user's own in their place.

Tables and figures are made in English and with the runs' own names, which is what scripts read in
CSV files. Whatever is printed then passes through `Words`, so `report.labels` reaches every
heading, axis and legend.

A short text is its own key: `report.labels.actual` replaces "actual". Longer and composed texts
are marked with `keyed`, `joined` or `printed_as`.

>>> words = Words({"test": "Prüfung", "values_table": "Werte"})
>>> words(joined("test", "MAPE %"))
'Prüfung MAPE %'
>>> words(keyed("values_table", "Actual values, and each model's values"))
'Werte'
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

# Gives the text to print for a text of the report: a `Words`, or `str` to replace nothing.
Translate = Callable[[str], str]

_LONGEST_OWN_KEY = 48  # characters. labels.csv lists a longer text only if it is `keyed`.
_TWO_LETTERS = re.compile(r"[^\W\d_]{2}")


class Phrase(str):
    """A string that also says how `Words` prints it. To all other code it is an ordinary string.

    String methods and f-strings give a plain `str`, which has lost the parts and the key.
    """

    parts: tuple[str, ...] = ()  # printed in its place, and replaced one by one
    joint: str = " "  # between the parts
    key: str | None = None  # under `report.labels`


def joined(*parts: str, joint: str = " ") -> str:
    """Join texts so that the user can still replace each one. Empty ones are left out."""
    kept = tuple(part for part in parts if part)
    phrase = Phrase(joint.join(kept))
    phrase.parts = kept
    phrase.joint = joint
    return phrase


def printed_as(text: str, printed: str) -> str:
    """A text that is `text` in CSV files and on the screen, and `printed` in the report."""
    phrase = Phrase(text)
    phrase.parts = (printed,)
    return phrase


def keyed(key: str, text: str) -> str:
    """A text that `report.labels.KEY` replaces, such as a caption or a note."""
    phrase = Phrase(text)
    phrase.key = key
    return phrase


def key_of(text: str) -> str:
    """The key of a text: "Level ratio" has level_ratio, and "MAPE %" has mape."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


class Words:
    """Replaces texts with the user's `labels`, and remembers which texts it has met."""

    def __init__(self, labels: Mapping[str, Any] | None = None) -> None:
        self.labels = {
            key_of(str(key)): str(text) for key, text in (labels or {}).items() if text is not None
        }
        self.offered: dict[str, str] = {}  # each text that could be replaced, by its key
        self._used: set[str] = set()

    def __call__(self, text: str) -> str:
        """The text to print."""
        phrase = text if isinstance(text, Phrase) else Phrase(text)
        self._offer(phrase)
        label = self._label_for(phrase)
        if label is not None:
            return label
        if phrase.parts:
            return phrase.joint.join(self(part) for part in phrase.parts)
        return str(text)

    @property
    def unused(self) -> list[str]:
        """The keys of the labels that have replaced nothing so far."""
        return [key for key in self.labels if key not in self._used]

    def _offer(self, phrase: Phrase) -> None:
        if phrase.key:
            self.offered.setdefault(key_of(phrase.key), str(phrase))
        elif not phrase.parts and len(phrase) <= _LONGEST_OWN_KEY and _TWO_LETTERS.search(phrase):
            self.offered.setdefault(key_of(phrase), str(phrase))

    def _label_for(self, phrase: Phrase) -> str | None:
        if not self.labels:
            return None
        for key in (key_of(phrase.key or ""), key_of(phrase)):
            if key and key in self.labels:
                self._used.add(key)
                return self.labels[key]
        return None
