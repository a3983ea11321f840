"""Takes the author's folders, addresses and passwords out of what goes into an archive."""

import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from greyexp.archive.studies import FinishedStudy
from greyexp.tracking import address

# The folders of an absolute path, up to its last name.
_FOLDERS = re.compile(
    r"""(?<![\w.:/)\]}-])~?(?:/[^\s/'",;]+)+/(?=[^\s/]*\w)"""  # /home/me/ or ~/work/
    r"""|\b[A-Za-z]:\\(?:[^\s\\'",;]+\\)*"""  # C:\Users\me\
)
# Any part of an address may be a secret, such as a key in its query.
_ADDRESS = re.compile(r"""\b(?!https://doi\.org/)[a-z][\w+]*://[^\s'"]*[^\s'".,;)]""")
_MATCHES_NOTHING = "(?!)"


class Scrubber:
    """Removes private text.

    Any absolute path is found by its form. The folders that the study's jobs used are also looked
    for by name, since the names of those may hold spaces.
    """

    def __init__(self, study: FinishedStudy) -> None:
        # One name alone, such as /data, could as well be a series.
        folders = {str(path) for path in _folders(study) if len(PureWindowsPath(path).parts) > 2}
        longest_first = sorted(folders, key=len, reverse=True)
        any_folder = "|".join(map(re.escape, longest_first)) or _MATCHES_NOTHING
        self._known = re.compile(rf"(?:{any_folder})(?:[/\\]|(?![\w-]))")

    def finds_folder(self, text: str) -> bool:
        """Whether the text names one of the study's folders."""
        return bool(self._known.search(text))

    def text(self, text: str) -> str:
        """The text with each path cut down to its last name, and with no address or password."""
        text = _ADDRESS.sub("(address)", address.scrub(text))
        return _FOLDERS.sub("", self._known.sub("", text))

    def tree(self, content: Any) -> Any:
        """Plain data with every text scrubbed."""
        if isinstance(content, dict):
            return {self.tree(key): self.tree(item) for key, item in content.items()}
        if isinstance(content, list | tuple):
            return [self.tree(item) for item in content]
        return self.text(content) if isinstance(content, str) else content


def _folders(study: FinishedStudy) -> list[Path]:
    """The absolute paths of all folders that the study may mention."""
    paths: list[str | Path | None] = [Path.cwd(), Path.home(), study.folder]
    for run in study.runs:
        # As they were, and as they are after any move.
        for config in (run.config, study.config_of(run)):
            paths.append(config.get("data_dir"))
            paths += config.get("code_dirs") or ()
            paths += [Path(text).parent for text in _texts(config) if _is_absolute(text)]
        if run.record:
            paths.append(run.record.folder)
            if store := address.local_path(run.record.uri):
                paths.append(store.parent)
    return [Path(path) for path in paths if path and _is_absolute(path)]


def _is_absolute(path: str | Path) -> bool:
    """On any system: Windows's paths know both kinds of slash."""
    return bool(PureWindowsPath(path).root)


def _texts(content: Any) -> Iterator[str]:
    """Every text among the values of some plain data."""
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict):
        yield from _texts(list(content.values()))
    elif isinstance(content, list):
        for item in content:
            yield from _texts(item)
