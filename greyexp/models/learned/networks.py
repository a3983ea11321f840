"""The trained networks: their file, and the way from windows of series to tables of quantiles."""

import functools
import hashlib
import io
import os
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.learned.inputs import FORMAT, Integers, Windows, network_inputs
from greyexp.models.learned.quantile_table import MEDIAN, PROBABILITIES, STEPS
from greyexp.numerics.arrays import Array

# A released file never changes, because saved fits name it. Retrained weights get a new name.
SHIPPED = "general-2"
_BLOCK = 512  # rows at a time, which stay in the processor's cache
_STEP_SIZES = np.sqrt(STEPS)  # as the spread of a random walk grows
_LARGEST_OUTPUT = 10.0  # which stands for about 11,000 typical changes


class Layer(NamedTuple):
    """A dense layer, which gives `inputs @ weights + bias`."""

    weights: Array
    bias: Array


def to_outputs(changes: Array) -> Array:
    """The networks' outputs for changes at STEPS, which are given in typical changes.

    The scale is monotonic, so a quantile of the outputs is that quantile of the changes.
    """
    return np.arcsinh(changes / _STEP_SIZES)


def to_changes(outputs: Array) -> Array:
    """The inverse of `to_outputs`, for the first steps or all of them."""
    clipped = np.clip(outputs, -_LARGEST_OUTPUT, _LARGEST_OUTPUT)
    return np.sinh(clipped) * _STEP_SIZES[: outputs.shape[-1]]


@dataclass(frozen=True, eq=False)
class Networks:
    """ReLU networks whose outputs are averaged. Each gives a table of quantiles, as one row."""

    members: Sequence[Sequence[Layer]]
    checksum: str = ""  # of the file that they came from
    file_format: int = FORMAT  # which inputs they take

    def tables(
        self,
        values: Array,
        starts: Integers,
        stops: Integers,
        seasons: Integers,
        steps: int = len(STEPS),
    ) -> Array:
        """The quantiles of what follows each `values[start:stop]`.

        They are shaped (rows, PROBABILITIES, steps), for the first `steps` of STEPS.
        """
        columns = np.arange(len(PROBABILITIES) * len(STEPS)).reshape(-1, len(STEPS))[:, :steps]
        tables = np.empty((len(stops), *columns.shape))
        for rows in blocks(len(stops)):
            windows = Windows.cut(values, starts[rows], stops[rows], seasons[rows])
            features, units = network_inputs(windows, self.file_format)
            outputs = self._outputs(features, columns.ravel()).reshape(-1, *columns.shape)
            last_values = windows.values[:, :1, None]
            quantiles = last_values + to_changes(outputs) * units[:, None, None]
            tables[rows] = np.sort(quantiles, axis=1)  # so that no two quantiles cross
        return tables

    def next_medians(
        self, values: Array, starts: Integers, stops: Integers, seasons: Integers
    ) -> Array:
        """The prediction of the value after each `values[start:stop]`."""
        return self.tables(values, starts, stops, seasons, steps=1)[:, MEDIAN, 0]

    def _outputs(self, features: Array, columns: Integers) -> Array:
        total = np.zeros((len(features), len(columns)))
        for *hidden, last in self.members:
            activations = features
            for layer in hidden:
                activations = activations @ layer.weights
                activations += layer.bias
                np.maximum(activations, 0, out=activations)
            total += activations @ last.weights[:, columns] + last.bias[columns]
        return total / len(self.members)

    def to_bytes(self) -> bytes:
        """A NumPy .npz archive of plain arrays. The same weights always give the same bytes."""
        arrays = {"format": np.array(self.file_format)}
        for depth, layers in enumerate(zip(*self.members, strict=True)):
            arrays[f"weights_{depth}"] = np.array([layer.weights for layer in layers], dtype="<f4")
            arrays[f"bias_{depth}"] = np.array([layer.bias for layer in layers], dtype="<f4")
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)  # type: ignore[arg-type]
        return buffer.getvalue()


def blocks(count: int) -> Iterator[slice]:
    """Slices that cover so many rows, a few hundred at a time."""
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


def load_networks(weights: str = SHIPPED) -> Networks:
    """The networks of a shipped name, or of a file that `greyexp train` wrote."""
    # Path's own methods would raise, on an unknown user and on a very long name.
    path = _shipped_files().get(weights) or Path(os.path.expanduser(weights))  # noqa: PTH111
    if not os.path.isfile(path):  # noqa: PTH113
        names = ", ".join(_shipped_files())
        raise GreyexpError(
            f"{weights} is not a file. Give one that `greyexp train` wrote, or {names}."
        )
    try:
        status = path.stat()
        return _read(path.absolute(), (status.st_mtime_ns, status.st_size, status.st_ino))
    except OSError as error:
        raise GreyexpError(
            f"{weights} cannot be read ({error.strerror}). Check its permissions."
        ) from None


def shipped_names() -> list[str]:
    """The values of `weights` that name no file of the user's."""
    return list(_shipped_files())


@functools.cache
def _shipped_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("weights").glob("*.npz"))}


@functools.lru_cache(maxsize=8)
def _read(path: Path, version: tuple[int, ...]) -> Networks:
    """`version` only keys the cache, so that a file that was trained again is read again."""
    content = path.read_bytes()
    try:
        networks = _parsed(content, path)
        # Arrays of the wrong shapes fail on this series, and not later on each of the user's.
        trial = networks.tables(
            np.arange(4.0), starts=np.array([0]), stops=np.array([4]), seasons=np.array([1])
        )
        np.asarray_chkfinite(trial)
    except GreyexpError:
        raise
    except (ValueError, LookupError, TypeError, EOFError, OSError, zipfile.BadZipFile):
        raise GreyexpError(
            f"{path} does not hold weights. Give a file that `greyexp train` wrote."
        ) from None
    return networks


def _parsed(content: bytes, path: Path) -> Networks:
    """Undo `Networks.to_bytes`."""
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        file_format = int(archive["format"])
        if not 1 <= file_format <= FORMAT:
            raise GreyexpError(f"{path} was trained by another version of greyexp. Train it again.")
        # Each array holds one layer of all the members.
        depths = range(len(archive.files) // 2)
        weights = [archive[f"weights_{depth}"] for depth in depths]
        biases = [archive[f"bias_{depth}"] for depth in depths]

    def layer(member: int, depth: int) -> Layer:
        # Double precision keeps a series' result from depending on which others share its batch.
        return Layer(weights[depth][member].astype(float), biases[depth][member].astype(float))

    members = [[layer(member, depth) for depth in depths] for member in range(len(weights[0]))]
    return Networks(members, hashlib.sha256(content).hexdigest()[:12], file_format)
