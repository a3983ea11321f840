"""A formula's plain text in the pieces that HTML and Word set: what is on the line, and what is raised."""

import re

_POWER = re.compile(r"exp\(((?:[^()]|\([^()]*\))*)\)|\^\(([^()]*)\)|\^(-?[\w.]+(?:e[+-]\d+)?)")


def pieces(formula: str) -> list[tuple[str, bool]]:
    """Each piece of the text, and whether it is an exponent."""
    found, start = [], 0
    for power in _POWER.finditer(formula):
        found.append(
            (formula[start : power.start()] + ("e" if power[1] is not None else ""), False)
        )
        found.append((power[1] or power[2] or power[3] or "", True))
        start = power.end()
    found.append((formula[start:], False))
    return [(_signs(text), raised) for text, raised in found if text]


def _signs(text: str) -> str:
    return re.sub(r"(?<![a-z]{2})-", "−", text).replace(" pi ", "π").replace("d2X/dt2", "d²X/dt²")
