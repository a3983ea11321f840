"""Reading and writing single overrides, such as `model.lam=0.5`, in Hydra's syntax."""

import re

from greyexp.config.catalogue import GROUPS

# Text that needs no quotation marks, unless it is one of Hydra's constants.
_PLAIN = re.compile(r"(\./|[A-Za-z_/])[\w./:-]*", re.ASCII)
_CONSTANTS = ("null", "true", "false", "inf", "nan")
# One item of a comma-separated list.
_ITEM = re.compile(
    r"""
      \s* ' (?: \\. | [^'\\] )* ' \s* (?= , | \Z )   # text in single quotes
    | \s* " (?: \\. | [^"\\] )* " \s* (?= , | \Z )   # text in double quotes
    | (?: \\,                                        # or else a run of escaped commas,
        | \$\{ (?: [^{}] | \{ [^{}]* \} )* \}        # interpolations, which may nest once,
        | [^,]                                       # and anything but a comma
      )+
    """,
    re.DOTALL | re.VERBOSE,
)


def key_of(override: str) -> str:
    """The key, without a leading +, ++ or ~."""
    return override.partition("=")[0].lstrip("+~")


def value_of(override: str) -> str:
    """The value as it would be shown, without its quotes."""
    return unquote(override.partition("=")[2])


def is_choice(override: str) -> bool:
    """Whether it picks a file of a config group, at the top or for a nested part."""
    return key_of(override).partition("@")[0] in GROUPS


def literal(text: str) -> str:
    """The text with each `${` escaped, so that OmegaConf does not take it for an interpolation."""
    # Backslashes before it are doubled, or they would escape the new one.
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def quote(text: str, interpolate: bool = False) -> str:
    """The text as a value that Hydra reads back unchanged. It is quoted only if it must be.

    With `interpolate`, OmegaConf still resolves any `${…}` in it.

    >>> print(quote("data/sales.csv"), quote("net sales"), quote("true"))
    data/sales.csv 'net sales' 'true'
    """
    # A simple interpolation needs no quotation marks, so it is judged as a letter would be.
    judged = re.sub(r"\$\{[\w.:]+\}", "x", text, flags=re.ASCII) if interpolate else text
    if _PLAIN.fullmatch(judged) and text.lower() not in _CONSTANTS:
        return text
    inside = text if interpolate else literal(text)
    return "'" + re.sub(r"(\\*)('|\Z)", _escape_quote, inside) + "'"


def _escape_quote(match: re.Match[str]) -> str:
    """Hydra reads backslashes as escapes only before a quotation mark, the closing one included."""
    backslashes, mark = match.groups()
    doubled = backslashes * 2
    return doubled + "\\'" if mark else doubled


def is_quoted(text: str) -> bool:
    """Whether it starts and ends with the same quotation mark."""
    return len(text) > 1 and text[0] in "'\"" and text[-1] == text[0]


def unquote(text: str) -> str:
    """The text between the quotation marks, if there are any."""
    return text[1:-1].replace("\\" + text[0], text[0]) if is_quoted(text) else text


def split_items(text: str) -> list[str]:
    """The items between commas. Quoted ones keep their quotation marks."""
    return [item.strip() for item in _ITEM.findall(text)]
