"""Downloads a FRED series into `data_dir`, once."""

import codecs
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

# A date and a number. FRED writes a missing value as a dot, or as nothing.
_ROW = re.compile(rb"\d{4}-\d\d-\d\d,(?:\.?|-?\d*\.?\d+(?:[eE][-+]?\d+)?)")
_PAUSES = (0.5, 1.0, 2.0, 4.0)  # seconds between tries
_UNKNOWN_SERIES = (400, 404)  # Bad Request, Not Found
_TRY_AGAIN = (408, 429)  # Request Timeout, Too Many Requests
_FIRST_SERVER_ERROR = 500
_SHORTEST_TIMEOUT = 0.01  # seconds; requests refuses zero
_CHUNK_BYTES = 2**16


def fetch(config: DatasetConfig, data_dir: Path) -> Path:
    """The series' file in `data_dir`, downloaded if it is not there yet."""
    series = str(config.series).upper()
    path = data_dir / f"{series}.csv"
    if path.exists():
        return path
    separator = "&" if "?" in config.url else "?"
    address = f"{config.url}{separator}id={series}"
    by_hand = f"or save {address} as {path}"
    try:
        content = _download(address, config.timeout)
    except requests.HTTPError as error:
        status = _status(error)
        is_unknown = status in _UNKNOWN_SERIES
        advice = remedy("Check {dataset.series}") if is_unknown else "Try again later"
        problem = f"FRED answered {status} for {series}. "
        raise GreyexpError(problem, advice, f", {by_hand}.") from None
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
            status = _status(error)
            is_temporary = status in _TRY_AGAIN or status >= _FIRST_SERVER_ERROR
            if not is_temporary or time.monotonic() + pause >= deadline:
                raise
        time.sleep(pause)
    return _get(address, deadline)


def _get(address: str, deadline: float) -> bytes:
    content = bytearray()
    time_left = max(deadline - time.monotonic(), _SHORTEST_TIMEOUT)
    # requests brings its own certificates, which Python from python.org lacks on macOS.
    with requests.get(address, stream=True, timeout=time_left) as reply:
        reply.raise_for_status()
        # read1 gives what has arrived, so a server that trickles cannot outlast the deadline.
        while chunk := reply.raw.read1(_CHUNK_BYTES, decode_content=True):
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
    lines = content.removeprefix(codecs.BOM_UTF8).strip().splitlines()
    if len(lines) < 2:
        return False
    header, *rows = lines
    headers = (f"OBSERVATION_DATE,{series}".encode(), f"DATE,{series}".encode())
    return header.upper() in headers and all(map(_ROW.fullmatch, rows))


def _save(content: bytes, path: Path) -> None:
    """Parallel jobs may fetch the same series, and none may see half a file."""
    try:
        with drafted(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        problem = f"Cannot write {path}: {error.strerror}. Set data_dir to another folder."
        raise GreyexpError(problem) from None
