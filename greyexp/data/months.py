"""Puts the names of months into English. Babel knows them, and is loaded only when one is asked for."""

import functools
import re
import unicodedata
from collections.abc import Collection

from greyexp.data import words

# Those that most files use. Loading the others takes a third of a second.
COMMON_LANGUAGES: tuple[str, ...] = (
    "en",
    "de",
    "de_AT",
    "fr",
    "es",
    "pt",
    "it",
    "nl",
    "da",
    "sv",
    "nb",
    "tr",
    "ru",
)
COMMON_LANGUAGES += ("pl", "cs", "hu", "ro", "fi", "id")
_VARIANTS = ("ar_DZ", "ar_MA", "ar_SY", "az_Cyrl", "bs_Cyrl", "sr_Latn", "uz_Cyrl")
_WINDOWS_SPELLINGS = {"mrz": 3, "maerz": 3}
_PHRASE = re.compile(r"[^\d\-–/,_:;()'’\n]+")
_SHORTEST_PREFIX = 3


def all_languages() -> list[str]:
    """Babel's languages that are official somewhere."""
    from babel import localedata
    from babel.core import get_global

    spoken = [
        each
        for territory in get_global("territory_languages").values()
        for each in territory.items()
    ]
    official = {name.partition("_")[0] for name, facts in spoken if facts["official_status"]}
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

    def translated(phrase: re.Match[str]) -> str:
        parts = [phrase[0]] if _key(phrase[0]) in months else phrase[0].split()
        names = [
            words.MONTH_NAMES[months[_key(part)] - 1] if _key(part) in months else part
            for part in parts
        ]
        return phrase[0].replace(phrase[0].strip(), " ".join(names))

    return {cell: _PHRASE.sub(translated, cell) for cell in cells}


def _key(name: str) -> str:
    """Without case, dots and accents. Other marks stay: in Thai, one tells March from January."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ı", "i"))
    return re.sub(r"[\u0300-\u036f.*\s׳॰]", "", letters)


@functools.cache
def _common_months() -> dict[str, int]:
    """For columns that mix languages. Where they disagree, the earlier one holds."""
    months = dict(_WINDOWS_SPELLINGS)
    for language in reversed(COMMON_LANGUAGES):
        months |= _months_of(language)
    return months


@functools.cache
def _months_of(language: str) -> dict[str, int]:
    from babel import Locale

    forms = Locale.parse(language).months
    names = {
        _key(name): number
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for number, name in forms[context][width].items()
    }
    # People cut names short in their own ways.
    return words.with_prefixes(names, _SHORTEST_PREFIX) if language in COMMON_LANGUAGES else names
