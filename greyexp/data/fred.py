"""Downloads a FRED series into `data_dir`, once."""

import re
import time
from pathlib import Path

import requests
import urllib3

from greyexp.config import limits
from greyexp.data.config import DatasetConfig
from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.runtime.atomic import drafted

_ROW = re.compile(rb"\d{4}-\d\d-\d\d,(?:\.?|-?\d*\.?\d+(?:[eE][-+]?\d+)?)")
_PAUSES = (0.5, 1.0, 2.0, 4.0)  # seconds between tries


def fetch(config: DatasetConfig, data_dir: Path) -> Path:
    """The series' file in `data_dir`, downloaded if it is not there yet."""
    series = str(config.series).upper()
    path = data_dir / f"{series}.csv"
    if path.exists():
        return path
    address = f"{config.url}{'&' if '?' in config.url else '?'}id={series}"
    by_hand = f"or save {address} as {path}"
    try:
        content = _download(address, config.timeout)
    except requests.HTTPError as error:
        status = _status(error)
        advice = remedy("Check {dataset.series}") if status in (400, 404) else "Try again later"
        raise GreyexpError(
            f"FRED answered {status} for {series}. ", advice, f", {by_hand}."
        ) from None
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        cause = _cause(error)
        raise GreyexpError(
            f"Could not download {series} from FRED ({cause}). Are you offline? ",
            remedy("Check the connection, {dataset.url} and {dataset.timeout}, "),
            f"{by_hand}.",
        ) from None
    if not _is_series(content, series):
        raise GreyexpError(
            f"FRED's reply is not the series {series}. ",
            remedy("Check {dataset.series}, "),
            f"{by_hand}.",
        )
    _save(content, path)
    return path


def _download(address: str, timeout: float) -> bytes:
    """Try again while the server is in trouble. `timeout` covers all the tries together."""
    if not address.startswith(("http://", "https://")):
        raise ValueError("the address must start with https:// or http://")
    deadline = time.monotonic() + timeout
    for pause in _PAUSES:
        try:
            return _get(address, deadline)
        except requests.HTTPError as error:
            may_pass = _status(error) in (408, 429) or _status(error) >= 500
            if not may_pass or time.monotonic() + pause >= deadline:
                raise
        time.sleep(pause)
    return _get(address, deadline)


def _get(address: str, deadline: float) -> bytes:
    content = bytearray()
    # requests brings its own certificates, which Python from python.org lacks on macOS.
    with requests.get(
        address, stream=True, timeout=max(deadline - time.monotonic(), 0.01)
    ) as reply:
        reply.raise_for_status()
        # read1 gives what has arrived, so a server that trickles cannot outlast the deadline.
        while chunk := reply.raw.read1(2**16, decode_content=True):
            content += chunk
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
            if len(content) > limits.FILE_BYTES:
                raise ValueError("the reply is past the limit on file size")
    return bytes(content)


def _status(error: requests.HTTPError) -> int:
    assert error.response is not None
    return error.response.status_code


def _cause(error: BaseException) -> str:
    """The innermost message. Those around it are about connection pools."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    if isinstance(error, urllib3.exceptions.IncompleteRead):
        return "the reply was cut short"
    return " ".join(str(error).split())


def _is_series(content: bytes, series: str) -> bool:
    header, *rows = content.removeprefix(b"\xef\xbb\xbf").strip().splitlines() or [b""]
    headers = (f"OBSERVATION_DATE,{series}".encode(), f"DATE,{series}".encode())
    return header.upper() in headers and bool(rows) and all(map(_ROW.fullmatch, rows))


def _save(content: bytes, path: Path) -> None:
    """Parallel jobs may fetch the same series, and none may see half a file."""
    try:
        with drafted(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise GreyexpError(
            f"Cannot write {path}: {error.strerror}. Set data_dir to another folder."
        ) from None
