"""Any text as LaTeX that prints just that text: escaping, and fonts for other scripts."""

import itertools
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from greyexp.report.fonts import Font

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ζ": "zeta",
    "η": "eta", "θ": "theta", "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi",
    "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "φ": "varphi", "χ": "chi", "ψ": "psi",
    "ω": "omega", "Δ": "Delta",
}  # fmt: skip
_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's end, [ and * would be read as arguments of the line break.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "²": r"\textsuperscript{2}",
    "−": "$-$",
    "≥": r"$\ge$",
    "≤": r"$\le$",
    "\N{NO-BREAK SPACE}": "~",
    **{subscript: rf"\textsubscript{{{digit}}}" for digit, subscript in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
# What pdfLaTeX can set with the T1 encoding: the Latin alphabets of Europe, and some punctuation.
_LATIN_BLOCKS = {chr(code) for code in [*range(0x20, 0x7F), *range(0xA1, 0x17F)]}
_T1 = (_LATIN_BLOCKS | set("–—‘’“”„…€ȘșȚț")) - set("ĦħĸĿŀŉŦŧ")
# A Greek letter on its own is a symbol. Beside other letters it is part of a word.
_SYMBOL = re.compile(rf"(?<![^\W\d_])([{''.join(_GREEK)}])(?![^\W\d_²₀-₉])")
_LONG_WORD = re.compile(r"[!-~]{17,}")
_RIGHT_TO_LEFT = ("R", "AL")  # Unicode's classes of Hebrew and Arabic letters

_XETEX_SETTINGS = (
    r'\XeTeXlinebreaklocale "zh"',  # break lines of Chinese, which has no spaces
    r"\XeTeXlinebreakskip=0pt plus 1pt",
    r"\TeXXeTstate=1",  # allow text from right to left
)
# Other machines, such as Overleaf's, lack the font that was found here, but have these.
_CJK_STAND_IN = "FandolSong-Regular.otf"
_OTHER_STAND_IN = "FreeSerif.otf"
_DIGITS_AS_LETTERS = str.maketrans("0123456789", "ABCDEFGHIJ")  # a command's name has no digits


def escaped(text: str, fonts: Mapping[str, str] | None = None) -> str:
    """The text as LaTeX. `fonts` are the `commands` of a `FontSetup`."""
    pieces = []
    for position, part in enumerate(_SYMBOL.split(unicodedata.normalize("NFC", text))):
        is_symbol = position % 2 == 1  # `split` gives text and symbols by turns
        pieces.append(rf"$\{_GREEK[part]}$" if is_symbol else _in_fonts(part, fonts or {}))
    return "".join(pieces)


def _in_fonts(text: str, fonts: Mapping[str, str]) -> str:
    commands = [fonts.get(character, "") for character in text]
    # A space between two words of one font stays with them, so they can run from right to left.
    for at in range(1, len(text) - 1):
        if text[at] in " \N{ZERO WIDTH NON-JOINER}" and commands[at - 1] == commands[at + 1]:
            commands[at] = commands[at - 1]
    pieces = []
    start = 0
    for command, alike in itertools.groupby(commands):
        stop = start + len(list(alike))
        pieces.append(_in_font(text[start:stop], command))
        start = stop
    return "".join(pieces)


def _in_font(text: str, command: str) -> str:
    if not command:
        return _in_main_font(text)
    if unicodedata.bidirectional(text[0]) in _RIGHT_TO_LEFT:
        return rf"\leavevmode{{{command}\beginR {text}\endR}}"
    return f"{{{command} {text}}}"


def _in_main_font(text: str) -> str:
    # A long word, such as a path, would run out of its column. So it may break at every third
    # character, but not near its ends.
    breaks: set[int] = set()
    for word in _LONG_WORD.finditer(text):
        breaks.update(range(word.start() + 4, word.end() - 3, 3))
    pieces = []
    for at, character in enumerate(text):
        if at in breaks:
            pieces.append(r"\allowbreak{}")
        pieces.append(_COMMANDS.get(character, character))
        # TeX would join two hyphens or quotation marks into another sign.
        following = text[at + 1 : at + 2]
        if character in "-`',!?" and following in (character, "`"):
            pieces.append("{}")
    return "".join(pieces)


def foreign(text: str) -> set[str]:
    """The characters of a text that need a font of their own, and so XeLaTeX."""
    if text.isascii():
        return set()
    without_symbols = _SYMBOL.sub("", unicodedata.normalize("NFC", text))
    characters = set(without_symbols) - _T1 - _COMMANDS.keys()
    return {character for character in characters if not character.isspace()}


class FontSetup(NamedTuple):
    """The fonts of a document."""

    declarations: list[str]  # for its preamble. There are none if pdfLaTeX can set it.
    commands: dict[str, str]  # for each foreign character, the command that selects its font
    missing: set[str]  # the characters that no installed font has


def font_setup(characters: set[str], main_font: str | None) -> FontSetup:
    """Find fonts for a document's `foreign` characters. `main_font` is `report.font`."""
    if not characters and not main_font:
        return FontSetup([], {}, set())
    from greyexp.report import fonts  # imports matplotlib

    declarations = list(_XETEX_SETTINGS)
    supplied: dict[Font, frozenset[str]] = {}
    if main_font:
        main = fonts.named(main_font)
        declarations.append(rf"\IfFontExistsTF{{{main.name}}}{{\setmainfont{{{main.name}}}}}{{}}")
        in_main_font = frozenset(characters) - fonts.lacking(main.path, characters)
        if in_main_font:
            supplied[main] = in_main_font
    rest = characters.difference(*supplied.values())
    # A font is chosen for each script, so that no word changes its font halfway.
    for script in sorted({_script(character) for character in rest}):
        of_script = frozenset(character for character in rest if _script(character) == script)
        for font, share in fonts.covering(of_script, "serif").items():
            supplied[font] = supplied.get(font, frozenset()) | share
    commands = {}
    for number, (font, share) in enumerate(supplied.items()):
        command = r"\otherfont" + str(number).translate(_DIGITS_AS_LETTERS)
        declarations.append(_declaration(command, font, set(map(_script, share))))
        commands.update(dict.fromkeys(share, command))
    return FontSetup(declarations, commands, characters - commands.keys())


def _declaration(command: str, font: "Font", scripts: set[str]) -> str:
    """The command selects the font that was found here, or else a stand-in, or does nothing."""
    define = rf"\newfontfamily{command}"
    options = "Script=Arabic" if "ARABIC" in scripts else ""
    stand_in = _CJK_STAND_IN if "CJK" in scripts else _OTHER_STAND_IN
    otherwise = rf"\IfFontExistsTF{{{stand_in}}}{{{define}{{{stand_in}}}}}{{\let{command}\relax}}"
    if font.comes_with_matplotlib:
        path = Path(font.path)
        condition = rf"\IfFileExists{{{path.as_posix()}}}"
        found = f"{define}{{{path.name}}}[Path={path.parent.as_posix()}/,{options}]"
    else:
        condition = rf"\IfFontExistsTF{{{font.name}}}"
        found = f"{define}{{{font.name}}}[{options}]"
    return f"{condition}{{{found}}}{{{otherwise}}}"


def _script(character: str) -> str:
    """Such as "CJK", "GREEK" or "ARABIC"."""
    is_wide = unicodedata.east_asian_width(character) in ("W", "F")
    is_emoji = unicodedata.category(character) == "So"
    if is_wide and not is_emoji:
        return "CJK"
    return unicodedata.name(character, "").partition(" ")[0]
