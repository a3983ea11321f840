"""Any text as LaTeX that prints just that text."""

import itertools
import re
import unicodedata
from collections.abc import Mapping

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ζ": "zeta", "η": "eta",
    "θ": "theta", "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho",
    "σ": "sigma", "τ": "tau", "φ": "varphi", "χ": "chi", "ψ": "psi", "ω": "omega", "Δ": "Delta",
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
    **{chr(ord("₀") + digit): rf"\textsubscript{{{digit}}}" for digit in range(10)},
}
# What pdfLaTeX can set with the T1 encoding: the Latin alphabets of Europe, and some punctuation.
_LATIN = frozenset(map(chr, [*range(0x20, 0x7F), *range(0xA1, 0x17F)])).union(
    "–—‘’“”„…€ȘșȚț"
) - set("ĦħĸĿŀŉŦŧ")
# A Greek letter on its own is a symbol. Beside other letters it is part of a word.
_SYMBOL = re.compile(rf"(?<![^\W\d_])([{''.join(_GREEK)}])(?![^\W\d_²₀-₉])")
_LONG_WORD = re.compile(r"[!-~]{17,}")


def foreign(text: str) -> set[str]:
    """The characters that need a font of their own, and so XeLaTeX."""
    if text.isascii():
        return set()
    characters = (
        set(_SYMBOL.sub("", unicodedata.normalize("NFC", text))) - _LATIN - _COMMANDS.keys()
    )
    return {character for character in characters if not character.isspace()}


def escaped(text: str, fonts: Mapping[str, str] | None = None) -> str:
    """`fonts` has the command that selects a font, for each character that needs one."""
    parts = _SYMBOL.split(unicodedata.normalize("NFC", text))
    # Splitting leaves the symbols at the odd places.
    return "".join(
        rf"$\{_GREEK[part]}$" if position % 2 else _in_fonts(part, fonts or {})
        for position, part in enumerate(parts)
    )


def _in_fonts(text: str, fonts: Mapping[str, str]) -> str:
    commands = [fonts.get(character, "") for character in text]
    # A space between two words of one script stays with them, so that they can run from right to
    # left.
    for position in range(1, len(text) - 1):
        if (
            text[position] in " \N{ZERO WIDTH NON-JOINER}"
            and commands[position - 1] == commands[position + 1]
        ):
            commands[position] = commands[position - 1]
    stretches = []
    for command, pairs in itertools.groupby(
        zip(commands, text, strict=True), key=lambda pair: pair[0]
    ):
        stretch = "".join(character for _, character in pairs)
        if not command:
            stretches.append(_breakable(stretch))
        elif unicodedata.bidirectional(stretch[0]) in ("R", "AL"):
            stretches.append(rf"\leavevmode{{{command}\beginR {stretch}\endR}}")
        else:
            stretches.append(f"{{{command} {stretch}}}")
    return "".join(stretches)


def _breakable(text: str) -> str:
    """A long name, such as a path, may break anywhere, or it would run out of its column."""
    inside = {
        place
        for word in _LONG_WORD.finditer(text)
        for place in range(word.start() + 4, word.end() - 3, 3)
    }
    pieces = []
    for place, character in enumerate(text):
        # Two hyphens or quotation marks would be joined into another sign.
        doubled = character in "-`',!?" and text[place + 1 : place + 2] in (character, "`")
        pieces.append(
            r"\allowbreak{}" * (place in inside)
            + _COMMANDS.get(character, character)
            + "{}" * doubled
        )
    return "".join(pieces)
