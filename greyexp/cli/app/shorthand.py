"""The user's words as Hydra's overrides. It needs no Hydra.

`greyexp sales.csv` stands for `dataset=file dataset.path=sales.csv model=auto`. Names of files and
columns, and other free text, need no quoting, whatever they hold: the quotes that Hydra's grammar
wants are added here. Interpolations and sweep functions keep their meaning, but the name of a file
that exists is always text.
"""

import difflib
import os
import re
from collections.abc import Sequence

from greyexp.cli.command_names import COMMANDS
from greyexp.config.overrides import is_quoted, key_of, quote, split_items, unquote
from greyexp.errors import GreyexpError
from greyexp.tracking import address

FILE_MODEL = "model=auto"  # what a file's name implies

# These take a text or a list of texts. Under -m, commas outside a list make a sweep.
TEXT_LIST_KEYS = {
    "dataset.value",
    "dataset.time",
    "dataset.id",
    "dataset.drivers",
    "dataset.select",
    "dataset.exclude",
    "dataset.missing",
}
# These take one text. Under -m, commas make a sweep.
_SWEEPABLE_TEXT_KEYS = {
    "dataset.path",
    "dataset.sheet",
    "dataset.unit",
    "dataset.name",
    "dataset.member",
    "dataset.events",
    "dataset.holidays",
    "name",
    "tracking.experiment",
}
# These take one text that keeps its commas, also under -m.
_PROSE_KEYS = {"tracking.description", "report.proposed", "report.font"}
_LOCATION_KEYS = {
    "data_dir",
    "dataset.url",
    "tracking.uri",
    "hydra.run.dir",
    "hydra.sweep.dir",
    "hydra.sweep.subdir",
}
_UNSWEEPABLE_TEXT_KEYS = _PROSE_KEYS | _LOCATION_KEYS
TEXT_KEYS = TEXT_LIST_KEYS | _SWEEPABLE_TEXT_KEYS | _UNSWEEPABLE_TEXT_KEYS
# Backslashes in these are Windows's, not Hydra's escapes.
_PATH_KEYS = _LOCATION_KEYS | {"dataset.path", "dataset.events"}

_OVERRIDE = re.compile(
    r"[+~]{0,2}[A-Za-z_][\w.@/-]*=.*"  # key=value, +key=value, ++key=value or ~key=value
    r"|~[A-Za-z_][\w.@/]*",  # ~key
    re.DOTALL | re.ASCII,
)
_TAG = re.compile(r"\+{0,2}(?P<key>tracking\.tags\.[^=]+)=(?P<value>.*)", re.DOTALL)
_LABEL = re.compile(r"\+{0,2}report\.labels\.(?P<name>[^=]+)=(?P<value>.*)", re.DOTALL)
# Strict enough to leave a column such as range(km) alone.
_HYDRA_FUNCTION = re.compile(
    r"(choice|glob|sort|shuffle|tag|str)\(.*\)|(range|interval)\(.*\d\s*\)"
)
_INTERPOLATION_IN_URI = re.compile(
    r"\$\{oc\.env:[^{}]*\}"  # one that reads the environment
    r"|(?<=[:/@])\$\{[\w.:${}]+?\}(?=[:/@]|$)"  # or that is a whole part, such as the host
)
_COMMA_IN_BRACKETS = re.compile(r"(\([^(),]*),(?=[^()]*\))")
_PLACEHOLDER = "\0"  # stands in for a piece of text; no command line can hold it


def translate(words: Sequence[str], multirun: bool) -> list[str]:
    """Hydra's overrides for the files and key=value pairs of a command line.

    Examples
    --------
    >>> translate(["sales.csv", "dataset.value=Sales (EUR)"], multirun=False)
    ['dataset=file', 'dataset.path=sales.csv', 'model=auto', "dataset.value='Sales (EUR)'"]
    """
    files = [word for word in words if is_file_name(word)]
    overrides = in_hydra_syntax([word for word in words if word not in files], multirun)
    keys = set(map(key_of, overrides))
    if files:
        _check_files(files, multirun)
        implied = ["dataset=file", f"dataset.path={','.join(map(quote, files))}", FILE_MODEL]
        return [override for override in implied if key_of(override) not in keys] + overrides
    if "dataset.path" in keys and "dataset" not in keys and "experiment" not in keys:
        # Otherwise the file would take on the default data set's name, unit and split.
        return ["dataset=file", *overrides]
    return overrides


def _check_files(files: Sequence[str], multirun: bool) -> None:
    for word in files:
        looks_like_path = re.search(r"[./\\]", word)
        if not looks_like_path and not os.path.exists(word):  # noqa: PTH110 (Path's may raise)
            near = difflib.get_close_matches(word, COMMANDS, n=1)
            advice = f"Did you mean '{near[0]}'?" if near else "See `greyexp --help`."
            raise GreyexpError(f"'{word}' is not a file, a command or a key=value pair. {advice}")
    if len(files) > 1 and not multirun:
        raise GreyexpError(
            f"{len(files)} files were given. Add -m to run each, or quote a name that has spaces."
        )


def in_hydra_syntax(pairs: Sequence[str], multirun: bool) -> list[str]:
    """Hydra's overrides for key=value pairs."""
    overrides = [_override(pair, multirun) for pair in pairs]
    return [_nested_choice(override, overrides) for override in overrides]


def with_choices_replacing(overrides: Sequence[str]) -> list[str]:
    """The overrides, with a key cleared before it is set to `{choices: …}`.

    Hydra would otherwise merge the choices into the range or the model that is there.
    """
    cleared = []
    for override in overrides:
        if re.match(r"\+\+[\w.]+=\{\s*choices\s*:", override):
            cleared.append(f"++{key_of(override)}=null")
        cleared.append(override)
    return cleared


def split_names(text: str) -> list[str]:
    """The names between commas. A comma inside brackets belongs to its name.

    Examples
    --------
    >>> split_names("GM(1,1),naive")
    ['GM(1,1)', 'naive']
    """
    # Each pass hides one comma in each pair of brackets.
    while _COMMA_IN_BRACKETS.search(text):
        text = _COMMA_IN_BRACKETS.sub(rf"\1{_PLACEHOLDER}", text)
    return [item.replace(_PLACEHOLDER, ",") for item in split_items(text)]


def is_file_name(word: str) -> bool:
    """Whether a word of the command line stands for a file, not for an override."""
    looks_like_override = any(form.fullmatch(word) for form in (_OVERRIDE, _TAG, _LABEL))
    return _is_file(word) or not looks_like_override


def _is_file(word: str) -> bool:
    return os.path.isfile(word)  # noqa: PTH113 (Path's may raise)


def is_list(value: str) -> bool:
    """Whether a value is written as a list, in square brackets."""
    return value.startswith("[") and value.endswith("]")


def _override(word: str, multirun: bool) -> str:
    """One key=value pair in Hydra's grammar."""
    if tag := _TAG.fullmatch(word):
        return _tag(tag["key"], tag["value"], multirun)
    if label := _LABEL.fullmatch(word):
        return _label(label["name"], label["value"])
    if word.startswith("~"):
        return word
    written_key, _, value = word.partition("=")  # with any plus signs
    key = key_of(word)
    if key == "model" and (value.startswith("{") or is_list(value)):
        raise GreyexpError(
            f"{word}: a job has one model, named by its file. To choose among models use "
            "model=select, to average them model=combination, and to compare them -m model=a,b."
        )
    if key == "tracking.uri":
        return f"{written_key}={_store_address(unquote(value))}"
    if key in TEXT_KEYS:
        sweepable = multirun and key not in _UNSWEEPABLE_TEXT_KEYS
        return f"{written_key}={_text(key, value, sweepable)}"
    # Hydra lets a mapping add keys only with plus signs. The model still refuses wrong ones.
    is_open = key in ("tracking.tags", "report.labels") or key.startswith(("model.", "fallback."))
    adds_keys = value.startswith("{") or key.endswith(".choices")
    if is_open and adds_keys and written_key == key:
        return f"++{word}"
    return word


def _tag(key: str, value: str, multirun: bool) -> str:
    """A tag needs no plus sign."""
    name = key.removeprefix("tracking.tags.")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", name, re.ASCII):
        raise GreyexpError(
            f"the tag '{name}' cannot be set on the command line. "
            "Use letters from a to z, digits, - and _ in its name, or set it in a YAML file."
        )
    return f"++{key}={_text(key, value, multirun)}"


def _label(name: str, value: str) -> str:
    """A label needs no plus sign, and its commas make no sweep."""
    if not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise GreyexpError(
            f"the label '{name}' cannot be set for a job on the command line. "
            "Give it to `greyexp report`, or set it in a YAML file."
        )
    return f"++report.labels.{name}={value if is_quoted(value) else quote(value)}"


def _store_address(uri: str) -> str:
    """The value of tracking.uri in Hydra's grammar, with a typed password masked."""
    if uri in ("null", ""):
        return "null"
    # A typed password may hold any character, even ${. So real interpolations are set aside first.
    outline = _INTERPOLATION_IN_URI.sub(_PLACEHOLDER, uri)
    masked = address.masked(outline)
    has_no_password = masked == outline
    password_is_interpolated = masked.count(_PLACEHOLDER) < outline.count(_PLACEHOLDER)
    if has_no_password or password_is_interpolated:
        return quote(uri, interpolate=not _is_file(uri))
    if _PLACEHOLDER in masked or "${" in masked:
        raise GreyexpError(
            "tracking.uri has both a typed password and an interpolation, so the password "
            "could not be kept out of the saved config. "
            "Take the password from the environment too: ${oc.env:NAME}."
        )
    return quote(address.conceal(uri))


def _text(key: str, value: str, sweepable: bool) -> str:
    """A free-text value in Hydra's grammar. If it is `sweepable`, its commas divide it."""
    if value in ("null", ""):
        return value
    if _is_file(value):
        return quote(value)
    is_table_of_events = key == "dataset.events" and value.startswith("[[")
    if is_quoted(value) or is_table_of_events:
        return value
    if key in TEXT_LIST_KEYS and is_list(value):
        inside = value[1:-1]
        # Under -m, [a,b],[c,d] sweeps over two lists.
        lists = re.split(r"\]\s*,\s*\[", inside) if sweepable else [inside]
        return ",".join(f"[{_items(key, items)}]" for items in lists)
    if key not in _UNSWEEPABLE_TEXT_KEYS and _HYDRA_FUNCTION.fullmatch(value):
        if value.startswith("choice(") and "[" not in value:
            options = value.removeprefix("choice(").removesuffix(")")
            return f"choice({_items(key, options)})"
        return value
    return _items(key, value) if sweepable else _item(key, value)


def _items(key: str, text: str) -> str:
    return ",".join(item if item == "null" else _item(key, item) for item in split_names(text))


def _item(key: str, text: str) -> str:
    if is_quoted(text):
        return text
    if _is_file(text):
        return quote(text)
    return quote(unescaped(key, text), interpolate=True)


def unescaped(key: str, text: str) -> str:
    """A text without the backslashes by which a user of Hydra escapes brackets and commas."""
    if key in _PATH_KEYS:
        return text
    return re.sub(r"\\([()\[\]{}:=, ])", r"\1", text)


def _nested_choice(override: str, overrides: Sequence[str]) -> str:
    """model.base=ngbm as the choice of a file, model@model.base=ngbm, where its keys are needed.

    They are needed for an override such as model.base.n=0.2 beside it, and for a glob.
    """
    key = key_of(override)
    names_a_model = re.fullmatch(r"model\.\w+=([a-z][\w,]*|(choice|glob)\(.*\))", override)
    has_keys_beside = any(key_of(other).startswith(f"{key}.") for other in overrides)
    if names_a_model and (has_keys_beside or "=glob(" in override):
        return f"model@{override}"
    return override
