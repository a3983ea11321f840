"""Tracking URIs: the default, absolute paths, and keeping passwords out of everything that is saved."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from greyexp.errors import ConfigError, suggest
from greyexp.runtime.environment import environment

# Config, files and messages hold masked URIs. The full ones stay in memory, and go to a sweep's
# other processes in this variable, one to a line.
_FULL_URIS = "GREYEXP_TRACKING_URI"
_full_uris: dict[str, str] = {}
_PASSWORD = re.compile(
    r"(?<=://)[^:/@\s]*:(?P<user>.*)(?=@)|[?&](?:password|pwd|token)=(?P<query>[^&]*)",
    re.IGNORECASE,
)
MASK = "***"
_SQLITE = "sqlite:///"
_SQLITE_OPTIONS = re.compile(r"\?\w+=[^/\\]*$")
_SCHEMES = ("sqlite", "postgresql", "mysql", "mssql", "http", "https", "file", "databricks")


def masked(uri: str) -> str:
    """The URI with *** in place of its password."""
    return _PASSWORD.sub(
        lambda match: match[0].removesuffix(match["user"] or match["query"] or "") + MASK, uri
    )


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
    with environment({_FULL_URIS: "\n".join(_known_uris())}):
        yield


def passwords(uri: str) -> list[str]:
    """The passwords in a URI that are not masked."""
    found = (match["user"] or match["query"] for match in _PASSWORD.finditer(uri))
    return [password for password in found if password and password != MASK]


def reveal(uri: str) -> str:
    """The full form of a masked URI, if this process knows it."""
    return next((full for full in _known_uris() if masked(full) == uri), uri)


def scrub(text: str) -> str:
    """Take the known passwords out of a message from MLflow or a database driver."""
    for secret in (password for uri in _known_uris() for password in passwords(uri)):
        for form in (secret, unquote(secret)):
            # A short password may be an ordinary word, so only its place in a URI is masked.
            text = (
                text.replace(form, MASK)
                if len(form) > 5
                else text.replace(f":{form}@", f":{MASK}@")
            )
    return text


def resolve(uri: str | None, home: Path) -> str:
    """The masked, absolute URI that a config value stands for."""
    uri = conceal(uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db")
    if path := local_path(uri, home):
        return with_path(uri, home / path.expanduser())
    scheme = re.match(r"([a-z][\w+.-]+):", uri)
    if scheme is None:
        path = home / Path(uri).expanduser()
        return (
            uri
            if uri == "databricks"
            else sqlite_uri(path)
            if path.suffix == ".db"
            else path.as_uri()
        )
    if scheme[1] == "sqlite" or ("://" not in uri and not uri.startswith("arn:")):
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
    """The URI of a database file. Left as they are, % would start an escape and ? the options."""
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
            # file:///C:/runs has a slash too many, and file://host/share two too few.
            is_share = re.match(r"file://(?!localhost/)\w[^/:]*/", uri)
            decoded = f"//{decoded}" if is_share else re.sub(r"^/(?=[A-Za-z]:)", "", decoded)
    else:
        return None
    if not written:
        return None
    folder = Path(written).parent
    if decoded != written and "%" in str(folder) and (home / folder).is_dir():
        return Path(written)
    return Path(decoded)


def with_path(uri: str, path: Path) -> str:
    """The URI of a local store of the same kind, with the same options, at an absolute `path`."""
    if not uri.startswith(_SQLITE):
        return path.as_uri()
    options = _SQLITE_OPTIONS.search(uri)
    return sqlite_uri(path) + (options[0] if options else "")


def _known_uris() -> list[str]:
    inherited = (os.environ.get(name, "") for name in (_FULL_URIS, "MLFLOW_TRACKING_URI"))
    return [*_full_uris.values(), *"\n".join(inherited).split("\n")]
