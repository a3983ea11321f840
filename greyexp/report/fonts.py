"""Finds installed fonts for the scripts in plots and reports, such as Chinese or Arabic."""

import functools
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.text import Text

from greyexp.errors import ConfigError, suggest

# Among fonts that have a script, these come first. The Chinese ones draw its simplified forms.
_PREFERRED = {
    "sans": (
        "DejaVu Sans",
        "Noto Sans",
        "Microsoft YaHei",
        "Droid Sans Fallback",
        "Noto Sans CJK SC",
        "PingFang SC",
    ),
    "serif": (
        "Noto Serif",
        "DejaVu Serif",
        "Noto Serif CJK SC",
        "SimSun",
        "Songti SC",
        "Times New Roman",
    ),
}
# "Last Resort" has a box for every character, and TeX's old fonts have glyphs in the wrong places.
_UNUSABLE = ("Last Resort", "cm")
_NORMAL_WEIGHT = 400
_PDF_TRUETYPE, _PDF_TYPE_3 = 42, 3  # matplotlib's `pdf.fonttype`
_MOST_NAMED_CHARACTERS = 8


class Font(NamedTuple):
    """An installed font: the name of its family, and its file."""

    name: str
    path: str

    @property
    def comes_with_matplotlib(self) -> bool:
        """If so, other programs do not know it by its name."""
        return Path(self.path).is_relative_to(matplotlib.get_data_path())

    @property
    def digit_width(self) -> float:
        """The width of a digit, in em. Times has 0.5."""
        face = FT2Font(self.path)
        return face.load_char(ord("0"), LoadFlags.NO_SCALE).horiAdvance / face.units_per_EM


def named(name: str) -> Font:
    """The installed font that `report.font` names, or else a `ConfigError`."""
    fonts: dict[str, Font] = {}
    for font in _installed():
        fonts.setdefault(font.name.lower(), font)
    if name.lower() not in fonts:
        advice = suggest(name, sorted(font.name for font in fonts.values()))
        raise ConfigError("report.font", f"no installed font is called '{name}'. {advice}")
    return fonts[name.lower()]


def lacking(path: str, characters: Iterable[str]) -> frozenset[str]:
    """Those of the visible characters that a font file has no glyph for."""
    visible = frozenset(filter(_is_visible, characters))
    try:
        face = FT2Font(path)
        return frozenset(each for each in visible if not face.get_char_index(ord(each)))
    except (OSError, RuntimeError):
        return visible


@functools.cache
def covering(characters: frozenset[str], style: str = "sans") -> dict[Font, frozenset[str]]:
    """A few fonts that have these characters between them, each with the characters it supplies.

    `style` is "sans" for figures, or "serif" for LaTeX. A character may be in no font.
    """
    preferred = _PREFERRED[style]

    def preference(font: Font) -> tuple[bool, int]:
        embeds_badly = style == "sans" and _is_postscript(font.path)
        place = preferred.index(font.name) if font.name in preferred else len(preferred)
        return embeds_badly, place

    glyphs = {}
    for font in sorted(_installed(), key=preference):
        glyphs[font] = characters - lacking(font.path, characters)
        if glyphs[font] == characters:
            break
    # Take the font that has the most of what is still needed, until none has any.
    chosen = {}
    needed = characters
    while needed and glyphs:
        fullest = max(glyphs, key=lambda font: len(glyphs[font] & needed))
        supplied = glyphs.pop(fullest) & needed
        if not supplied:
            break
        chosen[fullest] = supplied
        needed -= supplied
    return chosen


def supply(artist: Artist) -> set[str]:
    """Add the fonts that a text needs, or each text of a figure. Gives the characters in none."""
    incomplete = []
    needed: set[str] = set()
    for text in artist.findobj(Text):
        if text.get_text().isascii():
            continue
        lacked = lacking(font_manager.findfont(text.get_fontproperties()), text.get_text())
        if lacked:
            incomplete.append(text)
            needed |= lacked
    if not needed:
        return set()
    fallbacks = covering(frozenset(needed))
    for text in incomplete:
        families = [*text.get_fontfamily(), *(font.name for font in fallbacks)]
        text.set_fontfamily(list(dict.fromkeys(families)))
    return needed.difference(*fallbacks.values())


def pdf_type(figure: Figure) -> int:
    """How a PDF embeds the figure's fonts: as TrueType, which journals ask for, where it can."""
    families = {family for text in figure.findobj(Text) for family in text.get_fontfamily()}
    for family in families:
        if _is_postscript(font_manager.findfont(font_manager.FontProperties(family=[family]))):
            return _PDF_TYPE_3
    return _PDF_TRUETYPE


def missing_note(characters: Iterable[str]) -> str:
    """The warning about characters that no font has."""
    first = sorted(characters)[:_MOST_NAMED_CHARACTERS]
    shown = ", ".join(f"{each} (U+{ord(each):04X})" for each in first)
    return (
        f"No installed font has a glyph for {shown}, so the figures and the PDF show a box or a "
        "gap there. Install a font for that script, such as a Noto font, or replace the text with "
        "report.labels."
    )


def _is_visible(character: str) -> bool:
    """Unicode's categories C and Z are control characters and spaces."""
    return not unicodedata.category(character).startswith(("C", "Z"))


def _is_postscript(path: str) -> bool:
    """Whether a font file has PostScript outlines, which matplotlib cannot embed as TrueType."""
    try:
        with Path(path).open("rb") as file:
            header = file.read(16)
            if header.startswith(b"ttcf"):  # a collection, with the offset of its first font
                file.seek(int.from_bytes(header[12:], "big"))
                header = file.read(4)
    except OSError:
        return False
    return header.startswith(b"OTTO")


@functools.cache
def _installed() -> list[Font]:
    """A font for each family: an upright one of normal weight, where it has one."""
    manager = font_manager.fontManager
    # matplotlib keeps its list on disk, and does not notice a font that was installed since.
    known = {entry.fname for entry in manager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, NotImplementedError, ValueError):
            manager.addfont(path)
    fonts: dict[str, Font] = {}
    for entry in sorted(manager.ttflist, key=_regular_first):
        if not entry.name.startswith(_UNUSABLE):
            fonts.setdefault(entry.name, Font(entry.name, entry.fname))
    return list(fonts.values())


def _regular_first(entry: font_manager.FontEntry) -> tuple[object, ...]:
    weight = font_manager.weight_dict.get(str(entry.weight), entry.weight)
    return (
        entry.style != "normal",
        entry.stretch != "normal",
        abs(int(weight) - _NORMAL_WEIGHT),
        Font(entry.name, entry.fname).comes_with_matplotlib,
        entry.name,
    )
