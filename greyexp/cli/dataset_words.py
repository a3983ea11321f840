"""The words FILE dataset.KEY=VALUE, for the commands that read data without starting Hydra."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from greyexp.cli.app import shorthand
from greyexp.config.overrides import is_quoted, key_of, unquote
from greyexp.data.config import DatasetConfig
from greyexp.errors import ConfigError, GreyexpError


def dataset_keys(words: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """The files among the words, and the values of their dataset.KEY=VALUE pairs by KEY.

    Examples
    --------
    >>> dataset_keys(["sales.csv", "dataset.season=4", "dataset.value=[north,south]"])
    (['sales.csv'], {'season': 4, 'value': ['north', 'south']})
    """
    files = []
    keys = {}
    for word in words:
        key = key_of(word)
        if shorthand.is_file_name(word):
            files.append(word)
        elif key.startswith("dataset."):
            keys[key.removeprefix("dataset.")] = _parsed(key, word.partition("=")[2])
        else:
            raise GreyexpError(
                f"'{key}' does not change how a file is read. Give only dataset.KEY=VALUE."
            )
    return files, keys


def one_file_and_keys(command: str, words: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """Like `dataset_keys`, for a command that takes one file. `dataset.path` may name it too."""
    files, keys = dataset_keys(words)
    if "path" in keys:
        files.append(keys.pop("path"))
    if len(files) != 1:
        raise GreyexpError(
            f"{command} takes one file, and {len(files)} were given. Quote a name that has spaces."
        )
    return files[0], keys


def dataset_config(keys: dict[str, Any]) -> DatasetConfig:
    """Check a data set's keys. An error names them as the user typed them."""
    try:
        return DatasetConfig.parse(keys)
    except ConfigError as error:
        raise error.under("dataset") from None


def path_of(config: DatasetConfig) -> Path:
    """The data set's file, with ~ expanded."""
    # Path.expanduser would raise for a file called ~name.csv.
    return Path(os.path.expanduser(str(config.path)))  # noqa: PTH111


def _parsed(key: str, text: str) -> Any:
    """The value that a run would get for the same words."""
    if text == "null":
        return None
    is_text = key in shorthand.TEXT_KEYS
    if shorthand.is_list(text) and (key in shorthand.TEXT_LIST_KEYS or not is_text):
        return [_parsed(key, item) for item in shorthand.split_names(text[1:-1])]
    if is_quoted(text):
        return unquote(text)
    if is_text:
        return shorthand.unescaped(key, text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?(0|[1-9]\d*)", text):
        return int(text)
    if re.fullmatch(r"[+-]?\d*\.\d+", text):
        return float(text)
    return text
