"""Turns bytes into text."""

import codecs
import re
import unicodedata

from greyexp.data import words
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1254")
_OTHER_SCRIPTS = ("gb18030", "cp1251", "cp950", "cp932", "cp949", "cp1256", "cp1253")
_KNOWN_WORDS = words.TIME | words.ID | words.VALUE | words.TOTAL | words.MONTHS.keys()
# A byte that does not fit was most likely typed in the Western code page.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
# Korean syllables seldom start with a tense consonant, and end in a vowel or in k, n, l, m, p or
# ng.
_TENSE = "\u1101\u1104\u1108\u110a\u110d"
_USUAL_ENDINGS = ("", "\u11a8", "\u11ab", "\u11af", "\u11b7", "\u11b8", "\u11bc")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def decode(content: bytes, given: str | None, notes: list[str]) -> str:
    encoding = given or _unicode_form(content)
    try:
        text = content.decode(encoding)
    except UnicodeError:
        if given or encoding != "utf-8":
            raise GreyexpError(
                f"is not valid {encoding} text. ",
                remedy("Set {dataset.encoding} to its own."),
                kind="encoding",
            ) from None
        encoding = "utf-8" if _is_mostly_utf8(content) else _code_page(content)
        text = content.decode(encoding, errors="surrogateescape").translate(_STRAY_BYTES)
        notes.append(
            Note(
                f"Read the text as {encoding}. ",
                remedy("If names look wrong, set {dataset.encoding}."),
                kind="encoding",
            )
        )
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if len(_CONTROL.findall(text[:4096])) > min(len(text), 4096) / 32:
        raise GreyexpError("is not text, a spreadsheet or a Parquet file. Save it as CSV or xlsx.")
    return text.replace("\x00", "\ufffd")


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = (content[start:4096:2].count(0) for start in (0, 1))
    if abs(even - odd) > len(content[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether a stray byte spoils text that is UTF-8 otherwise."""
    text = content.decode(errors="replace")
    spoilt = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - spoilt > 2 * spoilt


def _code_page(content: bytes) -> str:
    """A table has too few words for statistics alone, so known words and the script come first."""
    sample = b"\n".join([line[:2000] for line in content.splitlines() if not line.isascii()][:200])
    runs = re.findall(rb"([A-Za-z]?)([\x80-\xff]+)([A-Za-z]?)", sample)
    foreign = sum(len(run) for before, run, after in runs if len(run) > 1 and not (before or after))
    is_latin = 2 * foreign < sum(len(run) for _, run, _ in runs)
    # In the Western code page these bytes are the rare Icelandic letters; in the Turkish one, ğ, ı
    # and ş.
    latin = _LATIN[::-1] if re.search(rb"[\xd0\xdd\xde\xf0\xfd\xfe]", sample) else _LATIN
    candidates = latin + _OTHER_SCRIPTS if is_latin else _OTHER_SCRIPTS + latin
    best = max(candidates, key=lambda encoding: _known_words(sample, encoding))
    if is_latin or _known_words(sample, best) > 0:
        return best
    if _is_korean(sample):
        return "cp949"
    # Everyday Chinese characters start with a byte below 0xd8, and small Cyrillic letters lie above
    # it.
    leads = [byte for _, run, _ in runs for byte in run[::2]]
    if _known_words(sample, "gb2312") == 0 and sum(byte < 0xD8 for byte in leads) > 0.7 * len(
        leads
    ):
        return "gb18030"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=list(candidates)).best()
    return guess.encoding if guess else best


def _is_korean(sample: bytes) -> bool:
    """Chinese bytes often spell Korean syllables too, but rare ones, and Chinese characters among them."""
    letters = {letter for letter in sample.decode("cp949", "replace") if letter > "\u4dff"}
    syllables = [
        unicodedata.normalize("NFD", letter) for letter in letters if "가" <= letter <= "힣"
    ]
    usual = [each for each in syllables if each[0] not in _TENSE and each[2:] in _USUAL_ENDINGS]
    return len(syllables) > max(0.9 * len(letters), 2) and len(usual) > 0.8 * len(syllables)


def _known_words(sample: bytes, encoding: str) -> int:
    """How many words beyond ASCII are known ones; -1 if the bytes are not in this encoding."""
    try:
        found = set(re.findall(r"[^\W\d_]+", sample.decode(encoding)))
    except UnicodeError:
        return -1
    # A lone accented letter is no evidence; a lone Chinese character is.
    whole = (word for word in found if not word.isascii() and len(word.encode()) > 2)
    return sum(words.fold(word) in _KNOWN_WORDS for word in whole)
