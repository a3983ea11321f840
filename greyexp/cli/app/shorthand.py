"""The user's words as Hydra overrides. It needs no Hydra.

Names of files and columns, and other free text, need no quoting, whatever they hold. Interpolations
and sweep functions in an override keep their meaning, and the name of a file that exists is always
text.
"""

import difflib
import os
import re
from collections.abc import Sequence
from typing import Any

from greyexp.cli.command_names import COMMANDS
from greyexp.config.overrides import is_quoted, key_of, quote, split_items, unquote
from greyexp.errors import GreyexpError
from greyexp.tracking import address

FILE_MODEL = "model=auto"  # what a file's name implies
_INTERPOLATED = "\0"  # stands in for an interpolation; no command line can hold it
# One that reads the environment, or that is a whole part of the address, such as its password or
# its host.
_INTERPOLATION_IN_URI = re.compile(r"\$\{oc\.env:[^{}]*\}|(?<=[:/@])\$\{[\w.:${}]+?\}(?=[:/@]|$)")
_KEPT_COMMA = "\0"  # and for a comma that divides nothing
_COMMA_IN_BRACKETS = re.compile(r"(\([^(),]*),(?=[^()]*\))")
_OVERRIDE = re.compile(
    r"(?P<key>[+~]{0,2}[A-Za-z_][\w.@/-]*)=(?P<value>.*)|~[A-Za-z_][\w.@/]*", re.DOTALL | re.ASCII
)
_TAG = re.compile(r"\+{0,2}(tracking\.tags\.[^=]+)=(.*)", re.DOTALL)
_LABEL = re.compile(r"\+{0,2}report\.labels\.([^=]+)=(.*)", re.DOTALL)
# Text, or a list of texts. Under -m, commas outside a list make a sweep.
_LIST_KEYS = {
    f"dataset.{key}" for key in ("value", "time", "id", "drivers", "select", "exclude", "missing")
}
# Text. Under -m, commas make a sweep.
_NAME_KEYS = {
    f"dataset.{key}" for key in ("path", "sheet", "unit", "name", "member", "events", "holidays")
} | {
    "name",
    "tracking.experiment",
}
# Text with its commas, also under -m.
_WHOLE_KEYS = {
    "data_dir",
    "dataset.url",
    "tracking.uri",
    "tracking.description",
    "report.proposed",
    "report.font",
    "hydra.run.dir",
    "hydra.sweep.dir",
    "hydra.sweep.subdir",
}
# Backslashes in these are Windows's, not Hydra's escapes.
_PATH_KEYS = _WHOLE_KEYS - {"tracking.description", "report.proposed", "report.font"} | {
    "dataset.path",
    "dataset.events",
}
# Strict enough to leave a column such as range(km) alone.
_HYDRA_FUNCTION = re.compile(
    r"(choice|glob|sort|shuffle|tag|str)\(.*\)|(range|interval)\(.*\d\s*\)"
)


def translate(words: Sequence[str], multirun: bool) -> list[str]:
    """Hydra's overrides for the files and key=value pairs of a command line."""
    files = [word for word in words if is_file_name(word)]
    overrides = in_hydra_syntax([word for word in words if word not in files], multirun)
    keys = set(map(key_of, overrides))
    if not files:
        # Without this, a file would take on the default data set's name, unit and split.
        lone_path = "dataset.path" in keys and not keys & {"dataset", "experiment"}
        return ["dataset=file"] * lone_path + overrides
    for word in files:
        if not os.path.exists(word) and not re.search(r"[./\\]", word):  # noqa: PTH110 (Path's may raise)
            near = difflib.get_close_matches(word, COMMANDS, n=1)
            advice = f"Did you mean '{near[0]}'?" if near else "See `greyexp --help`."
            raise GreyexpError(f"'{word}' is not a file, a command or a key=value pair. {advice}")
    if len(files) > 1 and not multirun:
        raise GreyexpError(
            f"{len(files)} files were given. Add -m to run each, or quote a name that has spaces."
        )
    implied = ["dataset=file", f"dataset.path={','.join(map(quote, files))}", FILE_MODEL]
    return [override for override in implied if key_of(override) not in keys] + overrides


def in_hydra_syntax(pairs: Sequence[str], multirun: bool) -> list[str]:
    """Hydra's overrides for key=value pairs."""
    overrides = [_override(pair, multirun) for pair in pairs]
    return [_nested_choice(override, overrides) for override in overrides]


def with_choices_replacing(overrides: Sequence[str]) -> list[str]:
    """Hydra would merge `{choices: …}` into the range or model that is there, so that is cleared first."""
    cleared = []
    for override in overrides:
        if re.match(r"\+\+[\w.]+=\{\s*choices\s*:", override):
            cleared.append(f"++{key_of(override)}=null")
        cleared.append(override)
    return cleared


def dataset_keys(words: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """The files among the words, and the values of their dataset.KEY=VALUE pairs by KEY, without Hydra."""
    files, keys = [], {}
    for word in words:
        key, value = key_of(word), word.partition("=")[2]
        if is_file_name(word):
            files.append(word)
        elif key.startswith("dataset."):
            keys[key.removeprefix("dataset.")] = _plain_value(key, value)
        else:
            raise GreyexpError(
                f"'{key}' does not change how a file is read. Give only dataset.KEY=VALUE."
            )
    return files, keys


def split_names(text: str) -> list[str]:
    """The names between commas. A comma inside brackets, as in GM(1,1), belongs to its name."""
    hidden = text
    while (deeper := _COMMA_IN_BRACKETS.sub(rf"\1{_KEPT_COMMA}", hidden)) != hidden:
        hidden = deeper
    return [item.replace(_KEPT_COMMA, ",") for item in split_items(hidden)]


def is_file_name(word: str) -> bool:
    """Whether a word of the command line stands for a file, not for an override."""
    return _exists(word) or not (
        _OVERRIDE.fullmatch(word) or _TAG.fullmatch(word) or _LABEL.fullmatch(word)
    )


def _exists(word: str) -> bool:
    return os.path.isfile(word)  # noqa: PTH113 (Path's may raise)


def _is_list(value: str) -> bool:
    return value.startswith("[") and value.endswith("]")


def _override(word: str, multirun: bool) -> str:
    if tag := _TAG.fullmatch(word):
        return _tag(tag[1], tag[2], multirun)
    if label := _LABEL.fullmatch(word):
        return _label(label[1], label[2])
    prefix, _, value = word.partition("=")
    key = key_of(word)
    if word.startswith("~"):
        return word
    if key == "model" and (value.startswith("{") or _is_list(value)):
        raise GreyexpError(
            f"{word}: a job has one model, named by its file. To choose among models use model=select, to "
            "average them model=combination, and to compare them -m model=a,b."
        )
    if key == "tracking.uri":
        return f"{prefix}={_store_address(unquote(value))}"
    if key in _LIST_KEYS | _NAME_KEYS | _WHOLE_KEYS:
        return f"{prefix}={_text(key, value, multirun and key not in _WHOLE_KEYS)}"
    # Hydra lets a mapping add keys only with plus signs. The model's own check still refuses wrong
    # ones.
    adds_keys = key in ("tracking.tags", "report.labels") or key.startswith(("model.", "fallback."))
    if adds_keys and prefix == key and (value.startswith("{") or key.endswith(".choices")):
        return f"++{word}"
    return word


def _tag(key: str, value: str, multirun: bool) -> str:
    """A tag needs no plus sign."""
    name = key.removeprefix("tracking.tags.")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", name, re.ASCII):
        raise GreyexpError(
            f"the tag '{name}' cannot be set on the command line. Use letters from a to z, digits, - and _ "
            "in its name, or set it in a YAML file."
        )
    return f"++{key}={_text(key, value, multirun)}"


def _label(name: str, value: str) -> str:
    """A label needs no plus sign, and its commas make no sweep."""
    if not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise GreyexpError(
            f"the label '{name}' cannot be set for a job on the command line. Give it to `greyexp report`, "
            "or set it in a YAML file."
        )
    return f"++report.labels.{name}={value if is_quoted(value) else quote(value)}"


def _store_address(uri: str) -> str:
    if uri in ("null", ""):
        return "null"
    # A typed password may hold any character. One from an interpolation is not in this value at
    # all.
    outline = _INTERPOLATION_IN_URI.sub(_INTERPOLATED, uri)
    masked = address.masked(outline)
    if masked == outline or masked.count(_INTERPOLATED) < outline.count(_INTERPOLATED):
        return quote(uri, interpolate=not _exists(uri))
    if _INTERPOLATED in masked or "${" in masked:
        raise GreyexpError(
            "tracking.uri has both a typed password and an interpolation, so the password could not be kept "
            "out of the saved config. Take the password from the environment too: ${oc.env:NAME}."
        )
    return quote(address.conceal(uri))


def _text(key: str, value: str, sweepable: bool) -> str:
    """A free-text value in Hydra's grammar."""
    if value in ("null", ""):
        return value
    if _exists(value):
        return quote(value)
    if is_quoted(value) or (key == "dataset.events" and value.startswith("[[")):
        return value
    if key in _LIST_KEYS and _is_list(value):
        # Under -m, [a,b],[c,d] sweeps over two lists.
        lists = re.split(r"\]\s*,\s*\[", value[1:-1]) if sweepable else [value[1:-1]]
        return ",".join(f"[{_items(key, inner)}]" for inner in lists)
    if key not in _WHOLE_KEYS and _HYDRA_FUNCTION.fullmatch(value):
        is_plain_choice = value.startswith("choice(") and "[" not in value
        return f"choice({_items(key, value[len('choice(') : -1])})" if is_plain_choice else value
    return _items(key, value) if sweepable else _item(key, value)


def _items(key: str, text: str) -> str:
    return ",".join(item if item == "null" else _item(key, item) for item in split_names(text))


def _item(key: str, text: str) -> str:
    if is_quoted(text):
        return text
    if _exists(text):
        return quote(text)
    return quote(_unescaped(key, text), interpolate=True)


def _unescaped(key: str, text: str) -> str:
    return text if key in _PATH_KEYS else re.sub(r"\\([()\[\]{}:=, ])", r"\1", text)


def _plain_value(key: str, value: str) -> Any:
    """What Hydra would make of a translated value."""
    if value == "null":
        return None
    if _is_list(value) and key not in _NAME_KEYS | _WHOLE_KEYS:
        return [_plain_value(key, item) for item in split_names(value[1:-1])]
    if is_quoted(value):
        return unquote(value)
    if key in _LIST_KEYS | _NAME_KEYS | _WHOLE_KEYS:
        return _unescaped(key, value)
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if re.fullmatch(r"[+-]?(0|[1-9]\d*)", value):
        return int(value)
    return float(value) if re.fullmatch(r"[+-]?\d*\.\d+", value) else value


def _nested_choice(override: str, overrides: Sequence[str]) -> str:
    """With model.base.n=0.2 beside it, model.base=ngbm must bring in that model's keys."""
    key = key_of(override)
    names_a_model = re.fullmatch(r"model\.\w+=([a-z][\w,]*|(choice|glob)\(.*\))", override)
    has_keys_beside = any(key_of(other).startswith(f"{key}.") for other in overrides)
    if names_a_model and (has_keys_beside or "=glob(" in override):
        return f"model@{override}"
    return override
