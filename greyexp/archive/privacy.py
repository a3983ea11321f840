"""Takes the author's folders, addresses and passwords out of what goes into an archive."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from greyexp.archive.studies import Study
from greyexp.tracking import address

# The folders of an absolute path, up to its last name.
_FOLDERS = re.compile(
    r"""(?<![\w.:/)\]}-])~?(?:/[^\s/'",;]+)+/(?=[^\s/]*\w)|\b[A-Za-z]:\\(?:[^\s\\'",;]+\\)*"""
)
# Any part of an address may be a secret, such as a key in its query.
_ADDRESS = re.compile(r"""\b(?!https://doi\.org/)[a-z][\w+]*://[^\s'"]*[^\s'".,;)]""")


class Scrubber:
    """Knows the folders that a study's jobs used, since the names of those may hold spaces."""

    def __init__(self, study: Study) -> None:
        # One name alone, such as /data, could as well be a series.
        folders = {
            str(folder) for folder in _folders(study) if len(PureWindowsPath(folder).parts) > 2
        }
        longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True))) or "(?!)"
        self._known = re.compile(rf"(?:{longest_first})(?:[/\\]|(?![\w-]))")

    def finds_folder(self, text: str) -> bool:
        """Whether the text names one of the study's folders."""
        return bool(self._known.search(text))

    def text(self, text: str) -> str:
        """A path keeps its last name, and an address goes."""
        text = _ADDRESS.sub("(address)", address.scrub(text))
        return _FOLDERS.sub("", self._known.sub("", text))

    def tree(self, content: Any) -> Any:
        """Plain data with every text scrubbed."""
        if isinstance(content, dict):
            return {self.tree(key): self.tree(item) for key, item in content.items()}
        if isinstance(content, list | tuple):
            return [self.tree(item) for item in content]
        return self.text(content) if isinstance(content, str) else content


def _folders(study: Study) -> Iterator[Path]:
    paths: list[Any] = [Path.cwd(), Path.home(), study.folder]
    for run in study.runs:
        for config in (run.config, study.config_of(run)):
            paths += [config.get("data_dir"), *(config.get("code_dirs") or ())]
            paths += [Path(text).parent for text in _texts(config) if PureWindowsPath(text).root]
        if run.record:
            store = address.local_path(run.record.uri)
            paths += [run.record.folder, store and store.parent]
    return (Path(path) for path in paths if path and PureWindowsPath(path).root)


def _texts(content: Any) -> Iterable[str]:
    if isinstance(content, dict | list):
        items = content.values() if isinstance(content, dict) else content
        return [text for item in items for text in _texts(item)]
    return [content] if isinstance(content, str) else []
