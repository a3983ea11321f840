"""Puts the names of months into English, with Babel, which is loaded only when it is needed."""

import functools
import re
import unicodedata
from collections.abc import Collection

from greyexp.data import words

# Those that most files use. Loading the others takes a third of a second.
COMMON_LANGUAGES = (
    "en", "de", "de_AT", "fr", "es", "pt", "it", "nl", "da", "sv",
    "nb", "tr", "ru", "pl", "cs", "hu", "ro", "fi", "id",
)  # fmt: skip
# Regions and scripts whose months have other names than in the main form of their language.
_VARIANTS = ("ar_DZ", "ar_MA", "ar_SY", "az_Cyrl", "bs_Cyrl", "sr_Latn", "uz_Cyrl")
_WINDOWS_SPELLINGS = {"mrz": 3, "maerz": 3}
# The words between the digits and the punctuation of a date.
_PHRASE = re.compile(r"[^\d\-–/,_:;()'’\n]+")
_SHORTEST_PREFIX = 3


def all_languages() -> list[str]:
    """Babel's languages that are official somewhere."""
    from babel import localedata
    from babel.core import get_global

    official = set()
    for languages in get_global("territory_languages").values():
        for name, facts in languages.items():
            if facts["official_status"]:
                official.add(name.partition("_")[0])
    return [*COMMON_LANGUAGES, *sorted(filter(localedata.exists, official)), *_VARIANTS]


def in_english(cells: Collection[str], languages: Collection[str]) -> dict[str, str]:
    """Each cell with its month in English, by the language that knows most of the cells' words.

    One language decides because names clash: listopad is November in Czech, and October in
    Croatian.
    """
    phrases = {phrase for cell in cells for phrase in _PHRASE.findall(cell)}
    keys = {_key(part) for phrase in phrases for part in (phrase, *phrase.split())}
    best = max(map(_months_of, languages), key=lambda months: len(keys & months.keys()))
    months = _common_months() | best

    def english(name: str) -> str:
        number = months.get(_key(name))
        return words.MONTH_NAMES[number - 1] if number else name

    def translated(phrase: re.Match[str]) -> str:
        text = phrase[0]
        parts = [text] if _key(text) in months else text.split()
        return text.replace(text.strip(), " ".join(map(english, parts)))

    return {cell: _PHRASE.sub(translated, cell) for cell in cells}


def _key(name: str) -> str:
    """The name without case, dots and accents. Other marks stay, as Thai months need them."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ı", "i"))
    return re.sub(r"[\u0300-\u036f.*\s׳॰]", "", letters)


@functools.cache
def _common_months() -> dict[str, int]:
    """The months of all common languages, for columns that mix them. The earlier language wins."""
    months = dict(_WINDOWS_SPELLINGS)
    for language in reversed(COMMON_LANGUAGES):
        months |= _months_of(language)
    return months


@functools.cache
def _months_of(language: str) -> dict[str, int]:
    """The number of each name that a language has for a month."""
    from babel import Locale

    forms = Locale.parse(language).months
    names = {
        _key(name): number
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for number, name in forms[context][width].items()
    }
    if language not in COMMON_LANGUAGES:
        return names
    # People cut names short in their own ways.
    return words.with_prefixes(names, _SHORTEST_PREFIX)
