"""Installed fonts for the scripts that a report's words are in."""

import functools
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.text import Text

from greyexp.errors import ConfigError, suggest

# Among fonts that have a script, these come first. The Chinese ones draw its simplified forms.
_USUAL = {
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


class Font(NamedTuple):
    name: str
    path: str

    @property
    def comes_with_matplotlib(self) -> bool:
        """Other programs do not know such a font by its name."""
        return Path(self.path).is_relative_to(matplotlib.get_data_path())

    @property
    def is_postscript(self) -> bool:
        """Whether its outlines are of the kind that matplotlib cannot embed as TrueType."""
        with suppress(OSError), Path(self.path).open("rb") as file:
            header = file.read(16)
            if header.startswith(b"ttcf"):  # a collection, with the place of its first font
                file.seek(int.from_bytes(header[12:], "big"))
                header = file.read(4)
            return header.startswith(b"OTTO")
        return False

    @property
    def digit_width(self) -> float:
        """In em. Times has 0.5."""
        face = FT2Font(self.path)
        return face.load_char(ord("0"), LoadFlags.NO_SCALE).horiAdvance / face.units_per_EM


def named(name: str) -> Font:
    """The installed font that `report.font` names."""
    fonts = {font.name.lower(): font for font in reversed(_installed())}
    if name.lower() not in fonts:
        advice = suggest(name, sorted(font.name for font in fonts.values()))
        raise ConfigError("report.font", f"no installed font is called '{name}'. {advice}")
    return fonts[name.lower()]


def lacking(font: Font, characters: Iterable[str]) -> frozenset[str]:
    """Those of the visible characters that the font has no glyph for."""
    visible = frozenset(each for each in characters if unicodedata.category(each)[0] not in "CZ")
    with suppress(OSError, RuntimeError):
        face = FT2Font(font.path)
        return frozenset(each for each in visible if not face.get_char_index(ord(each)))
    return visible


@functools.cache
def covering(characters: frozenset[str], style: str = "sans") -> dict[Font, frozenset[str]]:
    """Few fonts that have these characters between them, each with its share. Some may be in no font."""
    usual = _USUAL[style]

    def preference(font: Font) -> tuple[bool, int]:
        return style == "sans" and font.is_postscript, usual.index(
            font.name
        ) if font.name in usual else len(usual)

    has = {}
    for font in sorted(_installed(), key=preference):
        has[font] = characters - lacking(font, characters)
        if has[font] == characters:
            break
    chosen = {}
    while has:
        fullest = max(has, key=lambda font: len(has[font] & characters))
        if share := has.pop(fullest) & characters:
            chosen[fullest], characters = share, characters - share
        if not (share and characters):
            break
    return chosen


def supply(figure: Figure) -> set[str]:
    """Give each text the further fonts that it needs, and tell which characters no font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    needs = {}
    for text in texts:
        own = Font("", font_manager.findfont(text.get_fontproperties()))
        needs[text] = lacking(own, text.get_text())
    needed = frozenset[str]().union(*needs.values())
    found = covering(needed) if needed else {}
    for text in (text for text in texts if needs[text]):
        text.set_fontfamily(
            list(dict.fromkeys([*text.get_fontfamily(), *(font.name for font in found)]))
        )
    return set(needed.difference(*found.values()))


def pdf_type(figure: Figure) -> int:
    """42 embeds TrueType, which journals ask for. Other outlines make a sound file only as Type 3."""
    families = {family for text in figure.findobj(Text) for family in text.get_fontfamily()}
    paths = (
        font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families
    )
    return 3 if any(Font("", path).is_postscript for path in paths) else 42


def missing_note(characters: Iterable[str]) -> str:
    shown = ", ".join(f"{each} (U+{ord(each):04X})" for each in sorted(characters)[:8])
    return (
        f"No installed font has a glyph for {shown}, so the figures and the PDF show a box or a gap there. "
        "Install a font for that script, such as a Noto font, or replace the text with report.labels."
    )


@functools.cache
def _installed() -> list[Font]:
    """An upright font of normal weight for each family, where it has one."""
    manager = font_manager.fontManager
    # matplotlib keeps its list on disk, and does not notice a font that was installed since.
    known = {entry.fname for entry in manager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, NotImplementedError, ValueError):
            manager.addfont(path)

    def oddness(entry: font_manager.FontEntry) -> tuple[object, ...]:
        weight = font_manager.weight_dict.get(str(entry.weight), entry.weight)
        bundled = Font(entry.name, entry.fname).comes_with_matplotlib
        return (
            entry.style != "normal",
            entry.stretch != "normal",
            abs(int(weight) - 400),
            bundled,
            entry.name,
        )

    fonts: dict[str, Font] = {}
    for entry in sorted(manager.ttflist, key=oddness):
        # "Last Resort" has a box for every character, and TeX's old fonts have glyphs in the wrong
        # places.
        if not entry.name.startswith(("Last Resort", "cm")):
            fonts.setdefault(entry.name, Font(entry.name, entry.fname))
    return list(fonts.values())
