"""Tracking URIs: the default, absolute paths, and masked passwords.

Configs, files and messages hold only masked URIs, such as ``postgresql://me:***@host/runs``.
`conceal` masks a URI and remembers the full one in memory, and `reveal` gives it back when a
connection is made.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from greyexp.errors import ConfigError, suggest
from greyexp.runtime.environment import environment

MASK = "***"
_PASSWORD = re.compile(
    r"(?<=://)[^:/@\s]*:(?P<after_user>.*)(?=@)"  # scheme://user:PASSWORD@host
    r"|[?&](?:password|pwd|token)=(?P<in_query>[^&]*)",  # scheme://host?password=PASSWORD
    re.IGNORECASE,
)
_LONGEST_WORD_LIKE_PASSWORD = 5  # characters
_FULL_URIS_VARIABLE = "GREYEXP_TRACKING_URI"  # hands them to other processes, one to a line
_SQLITE = "sqlite:///"
_SQLITE_OPTIONS = re.compile(r"\?\w+=[^/\\]*$")
_SCHEMES = ("sqlite", "postgresql", "mysql", "mssql", "http", "https", "file", "databricks")

_full_uris: dict[str, str] = {}  # by their masked forms


def masked(uri: str) -> str:
    """The URI with *** in place of its password."""

    def mask(match: re.Match[str]) -> str:
        return match[0].removesuffix(_password_of(match)) + MASK

    return _PASSWORD.sub(mask, uri)


def _password_of(match: re.Match[str]) -> str:
    return match["after_user"] or match["in_query"] or ""


def conceal(uri: str) -> str:
    """The masked URI. This process remembers the full one."""
    if masked(uri) != uri:
        _full_uris[masked(uri)] = uri
    return masked(uri)


@contextmanager
def passed_on() -> Iterator[None]:
    """Let the processes that start inside the block know the full URIs too."""
    if not _full_uris:
        yield
        return
    with environment({_FULL_URIS_VARIABLE: "\n".join(_known_uris())}):
        yield


def passwords(uri: str) -> list[str]:
    """The passwords in a URI that are not masked."""
    found = map(_password_of, _PASSWORD.finditer(uri))
    return [password for password in found if password and password != MASK]


def reveal(uri: str) -> str:
    """The full form of a masked URI, if this process knows it."""
    for full in _known_uris():
        if masked(full) == uri:
            return full
    return uri


def scrub(text: str) -> str:
    """Take the known passwords out of a message from MLflow or a database driver."""
    for uri in _known_uris():
        for password in passwords(uri):
            text = _without_password(text, password)
            text = _without_password(text, unquote(password))
    return text


def _without_password(text: str, password: str) -> str:
    if len(password) > _LONGEST_WORD_LIKE_PASSWORD:
        return text.replace(password, MASK)
    # A short password may be an ordinary word, so only its place in a URI is masked.
    return text.replace(f":{password}@", f":{MASK}@")


def resolve(uri: str | None, home: Path) -> str:
    """The masked, absolute URI that a value of `tracking.uri` stands for.

    Relative paths start at `home`. A bare path names a SQLite database if it ends in .db, and
    otherwise a folder.
    """
    uri = conceal(uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db")
    if path := local_path(uri, home):
        return with_path(uri, home / path.expanduser())
    if uri == "databricks":
        return uri
    scheme = re.match(r"([a-z][\w+.-]+):", uri)
    if scheme is None:
        path = home / Path(uri).expanduser()
        return sqlite_uri(path) if path.suffix == ".db" else path.as_uri()
    names_a_server = "://" in uri or uri.startswith("arn:")
    if scheme[1] == "sqlite" or not names_a_server:
        raise ConfigError(
            "tracking.uri",
            f"'{uri}' is not a full URI. Write sqlite:///mlflow.db or http://HOST:PORT.",
        )
    return uri


def unsupported(uri: str) -> ConfigError:
    """The error for a URI whose scheme MLflow does not know."""
    scheme = uri.partition(":")[0]
    return ConfigError(
        "tracking.uri", f"MLflow has no store for '{scheme}'. {suggest(scheme, _SCHEMES)}"
    )


def sqlite_uri(path: Path) -> str:
    """The URI of a database file."""
    # Left as they are, % would start an escape and ? the options.
    return _SQLITE + str(path).replace("%", "%25").replace("?", "%3F")


def sqlite_path(uri: str) -> Path | None:
    """The database file of a SQLite URI; None for any other store."""
    return local_path(uri) if uri.startswith(_SQLITE) else None


def is_database_server(uri: str) -> bool:
    """Whether MLflow reaches the store through a database's own driver."""
    return uri.startswith(("postgresql", "mysql", "mssql"))


def local_path(uri: str, home: Path = Path()) -> Path | None:
    """The database file or the folder of a store on this machine; None for a server.

    People paste paths into URIs without escaping them, and 0.1.0 did so too. A folder that exists
    under the very name that was written is therefore taken to be meant.
    """
    if uri.startswith(_SQLITE):
        written = _SQLITE_OPTIONS.sub("", uri.removeprefix(_SQLITE))
        decoded = unquote(written)
    elif uri.startswith("file:"):
        written = re.sub(r"^file:(//(localhost(?=/))?)?", "", uri)
        decoded = unquote(written)
        if os.name == "nt":
            decoded = _windows_path(uri, decoded)
    else:
        return None
    if not written:
        return None
    folder = Path(written).parent
    if decoded != written and "%" in str(folder) and (home / folder).is_dir():
        return Path(written)
    return Path(decoded)


def _windows_path(uri: str, path: str) -> str:
    """The path of file://host/share has two slashes too few, and file:///C:/runs one too many."""
    is_share = re.match(r"file://(?!localhost/)\w[^/:]*/", uri)
    if is_share:
        return f"//{path}"
    return re.sub(r"^/(?=[A-Za-z]:)", "", path)


def with_path(uri: str, path: Path) -> str:
    """The URI of a local store of the same kind, with the same options, at an absolute `path`."""
    if not uri.startswith(_SQLITE):
        return path.as_uri()
    options = _SQLITE_OPTIONS.search(uri)
    return sqlite_uri(path) + (options[0] if options else "")


def _known_uris() -> list[str]:
    """The full URIs that this process has seen or inherited."""
    uris = list(_full_uris.values())
    for variable in (_FULL_URIS_VARIABLE, "MLFLOW_TRACKING_URI"):
        uris += os.environ.get(variable, "").split("\n")
    return uris
