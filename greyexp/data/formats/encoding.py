"""Turns bytes into text, and guesses the encoding where it is not Unicode."""

import codecs
import re
import unicodedata

from greyexp.data import words
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN, _TURKISH = "cp1252", "cp1254"
# Chinese, Cyrillic, traditional Chinese, Japanese, Korean, Arabic and Greek.
_OTHER_SCRIPTS = ("gb18030", "cp1251", "cp950", "cp932", "cp949", "cp1256", "cp1253")
_KNOWN_WORDS = words.TIME | words.ID | words.VALUE | words.TOTAL | words.MONTHS.keys()
# A byte that does not fit was most likely typed in the Western code page.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, "replace") for byte in range(256)}
# These are ğ, ı and ş in the Turkish code page, and rare Icelandic letters in the Western one.
_TURKISH_LETTERS = re.compile(rb"[\xd0\xdd\xde\xf0\xfd\xfe]")
# A run of bytes beyond ASCII, with the ASCII letter on either side, if there is one.
_NON_ASCII_RUN = re.compile(rb"([A-Za-z]?)([\x80-\xff]+)([A-Za-z]?)")
# Korean syllables seldom start with a tense consonant. Most end in a vowel, k, n, l, m, p or ng.
_TENSE = "\u1101\u1104\u1108\u110a\u110d"
_USUAL_ENDINGS = ("", "\u11a8", "\u11ab", "\u11af", "\u11b7", "\u11b8", "\u11bc")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_HEAD = 4096  # bytes or characters that show what kind of file it is
_MOST_CONTROL = 1 / 32  # the share of control characters that a text may have


def decode(content: bytes, given: str | None, notes: list[str]) -> str:
    """The text of a file, in the `given` encoding or else a guessed one, which `notes` is told."""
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
        advice = remedy("If names look wrong, set {dataset.encoding}.")
        notes.append(Note(f"Read the text as {encoding}. ", advice, kind="encoding"))
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    head = text[:_HEAD]
    if len(_CONTROL.findall(head)) > _MOST_CONTROL * len(head):
        raise GreyexpError("is not text, a spreadsheet or a Parquet file. Save it as CSV or xlsx.")
    return text.replace("\x00", "\ufffd")


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    head = content[:_HEAD]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether a stray byte spoils text that is UTF-8 otherwise."""
    text = content.decode(errors="replace")
    invalid = text.count("\ufffd")
    non_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return non_ascii - invalid > 2 * invalid


def _code_page(content: bytes) -> str:
    """The likeliest code page. Known words decide first: tables have too few for statistics."""
    lines = [line[:2000] for line in content.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    is_latin = _is_latin(sample)
    latin = (_TURKISH, _WESTERN) if _TURKISH_LETTERS.search(sample) else (_WESTERN, _TURKISH)
    candidates = latin + _OTHER_SCRIPTS if is_latin else _OTHER_SCRIPTS + latin
    best = max(candidates, key=lambda encoding: _known_words(sample, encoding))
    if is_latin or _known_words(sample, best) > 0:
        return best
    if _is_korean(sample):
        return "cp949"
    if _is_chinese(sample):
        return "gb18030"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=list(candidates)).best()
    return guess.encoding if guess else best


def _is_latin(sample: bytes) -> bool:
    """Whether most bytes beyond ASCII stand alone or beside ASCII letters, as accented ones do."""
    total = in_own_words = 0
    for before, run, after in _NON_ASCII_RUN.findall(sample):
        total += len(run)
        if len(run) > 1 and not (before or after):
            in_own_words += len(run)
    return 2 * in_own_words < total


def _is_korean(sample: bytes) -> bool:
    """Whether nearly all is usual Korean syllables. Chinese text decodes to rare ones."""
    east_asian = {letter for letter in sample.decode("cp949", "replace") if letter > "\u4dff"}
    syllables = [unicodedata.normalize("NFD", each) for each in east_asian if "가" <= each <= "힣"]
    usual = [each for each in syllables if each[0] not in _TENSE and each[2:] in _USUAL_ENDINGS]
    is_hangul = len(syllables) > max(0.9 * len(east_asian), 2)
    return is_hangul and len(usual) > 0.8 * len(syllables)


def _is_chinese(sample: bytes) -> bool:
    """Everyday Chinese characters start with a byte below 0xd8, unlike small Cyrillic letters."""
    first_bytes = [byte for _, run, _ in _NON_ASCII_RUN.findall(sample) for byte in run[::2]]
    everyday = sum(byte < 0xD8 for byte in first_bytes)
    return _known_words(sample, "gb2312") == 0 and everyday > 0.7 * len(first_bytes)


def _known_words(sample: bytes, encoding: str) -> int:
    """How many words beyond ASCII are known ones; -1 if the bytes are not in this encoding."""
    try:
        found = set(re.findall(r"[^\W\d_]+", sample.decode(encoding)))
    except UnicodeError:
        return -1
    # A lone accented letter is no evidence; a lone Chinese character is.
    whole = (word for word in found if not word.isascii() and len(word.encode()) > 2)
    return sum(words.fold(word) in _KNOWN_WORDS for word in whole)
