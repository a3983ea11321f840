"""The words of a report, and the user's own in their place.

Tables and figures are made in English and with the runs' own names, which is what scripts read in
CSV files. Whatever is printed then passes through `Words`, so `report.labels` reaches every
heading, axis and legend.
"""

import re
from collections.abc import Mapping
from typing import Any

_LONGEST_OFFERED = 48  # characters of a text that has no key of its own


class Phrase(str):
    """Text for scripts, which is printed as its `parts`, each in the user's words."""

    parts: tuple[str, ...] = ()
    joint: str = " "
    key: str | None = None


def joined(*parts: str, joint: str = " ") -> str:
    """Texts that can be replaced one by one. Empty ones are left out."""
    phrase = Phrase(joint.join(filter(None, parts)))
    phrase.parts, phrase.joint = tuple(filter(None, parts)), joint
    return phrase


def printed_as(text: str, printed: str) -> str:
    """Text that scripts rely on, with other words for print."""
    phrase = Phrase(text)
    phrase.parts = (printed,)
    return phrase


def keyed(key: str, text: str) -> str:
    """Text with a key of its own, such as a caption, which is too long to be its own key."""
    phrase = Phrase(text)
    phrase.key = key
    return phrase


def key_of(text: str) -> str:
    """The key of a text: "Level ratio" has level_ratio, and "MAPE %" has mape."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


class Words:
    """Gives the text to print, and remembers what could have been replaced."""

    def __init__(self, labels: Mapping[str, Any] | None = None) -> None:
        given = (labels or {}).items()
        self.labels = {key_of(str(key)): str(text) for key, text in given if text is not None}
        self.offered: dict[str, str] = {}  # the text of each key that was met
        self._used: set[str] = set()

    def __call__(self, text: str) -> str:
        own_key, parts = getattr(text, "key", None), getattr(text, "parts", ())
        if own_key or (
            not parts and len(text) <= _LONGEST_OFFERED and re.search(r"[^\W\d_]{2}", text)
        ):
            self.offered.setdefault(key_of(own_key or text), str(text))
        for key in filter(None, map(key_of, (own_key or "", text))) if self.labels else ():
            if key in self.labels:
                self._used.add(key)
                return self.labels[key]
        return (
            text.joint.join(map(self, parts)) if isinstance(text, Phrase) and parts else str(text)
        )

    @property
    def unused(self) -> list[str]:
        """The keys of the labels that have replaced nothing so far."""
        return [key for key in self.labels if key not in self._used]
