"""Pixels as a PNG file.

Pillow tries several filters on every row, which takes three times as long and makes a plot no
smaller.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_EIGHT_BIT_RGBA = bytes([8, 6, 0, 0, 0])
_METRES_PER_INCH = 0.0254


def encode(pixels: NDArray[np.uint8], dpi: int) -> bytes:
    """The file's content, for an image shaped (rows, columns, RGBA)."""
    height, width, _ = pixels.shape
    # Each row opens with the number of its filter, and 0 is none.
    rows = np.zeros((height, 1 + 4 * width), dtype=np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)
    per_metre = round(dpi / _METRES_PER_INCH)
    return _SIGNATURE + b"".join(
        [
            _chunk(b"IHDR", struct.pack(">II", width, height) + _EIGHT_BIT_RGBA),
            _chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1)),
            _chunk(b"IDAT", zlib.compress(rows.data, 1)),
            _chunk(b"IEND", b""),
        ]
    )


def _chunk(kind: bytes, content: bytes) -> bytes:
    return (
        struct.pack(">I", len(content))
        + kind
        + content
        + struct.pack(">I", zlib.crc32(kind + content))
    )
