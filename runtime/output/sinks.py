"""Where recorded values go as they come: into memory, into statistics, or into a file."""

import math
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, replacing
from burstgen.runtime.output.results import variable, variable_name

_BUFFER_BYTES = 2**28
_CHUNK_BYTES = 2**20
_MOST_UNUSED = 0.02


Frame = Callable[[dict[str, Any]], xr.Dataset]
"""Makes the result around these variables. Adding them to a finished one would take as long again."""


class Sink(Protocol):
    def take(self, values: np.ndarray, first: int) -> None:
        """Receive (variable, cell, time) for the outputs from number `first` on."""

    def finish(self, frame: Frame) -> xr.Dataset:
        """Join the values with the run's coordinates and attributes."""


def buffer_width(variables: int, cells: int, times: int) -> int:
    """How many output times are held before they are handed on.

    A file's chunks are this wide, and the last takes its full room however little of it is used. So the width is
    one that nearly divides the times.
    """
    most = int(np.clip(_BUFFER_BYTES // (8 * max(variables, 1) * cells), 1, times))
    return next(width for width in range(most, 0, -1) if -times % width <= _MOST_UNUSED * times)


class InMemory:
    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names

    def take(self, values: np.ndarray, first: int) -> None:
        self._values = values

    def finish(self, frame: Frame) -> xr.Dataset:
        pairs = zip(self._names, self._values, strict=True)
        return frame({variable_name(name): variable(("cell", "time"), values) for name, values in pairs})


class Summary:
    """The mean and the standard deviation (n - 1) over the cells that have not failed by each time."""

    def __init__(self, names: tuple[str, ...], times: int) -> None:
        self._names, self._statistics = names, np.empty((len(names), 2, times))

    def take(self, values: np.ndarray, first: int) -> None:
        for statistics, block in zip(self._statistics, values, strict=True):
            missing = np.isnan(block)
            count = len(block) - missing.sum(axis=0)
            with np.errstate(all="ignore"):
                np.copyto(block, 0.0, where=missing)
                mean = block.sum(axis=0) / count
                np.subtract(block, mean, out=block, where=~missing)
                variance = np.einsum("ct,ct->t", block, block) / np.maximum(count - 1, 0)
            statistics[:, first : first + len(mean)] = mean, np.sqrt(variance)

    def finish(self, frame: Frame) -> xr.Dataset:
        pairs = zip(self._names, self._statistics, strict=True)
        variables = {variable_name(name): (("statistic", "time"), values) for name, values in pairs}
        return frame(variables).assign_coords(statistic=["mean", "std"])


class _Forgiving:
    """A file for HDF5, which cannot recover from a failed write: the first failure is kept, to be raised later."""

    def __init__(self, stream: Any) -> None:
        self._stream, self.failure = stream, None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest:
                rest = rest[self._stream.write(rest) :]
        except OSError as error:
            self.failure = self.failure or error  # type: ignore[assignment]
        return size

    def truncate(self, size: int) -> None:
        try:
            self._stream.truncate(size)
        except OSError as error:
            self.failure = self.failure or error  # type: ignore[assignment]

    def check(self) -> None:
        if self.failure:
            raise self.failure


class _NetCDF:
    def __init__(
        self, stream: _Forgiving, names: tuple[str, ...], cells: int, times: int, width: int
    ) -> None:
        import h5netcdf

        self._stream, self.file = stream, h5netcdf.File(stream, "w")
        self.file.dimensions = {"cell": cells, "time": times}
        pieces = math.ceil(cells / max(_CHUNK_BYTES // (8 * width), 1))
        chunks = (math.ceil(cells / pieces), width)
        self._variables = [
            self.file.create_variable(variable_name(name), ("cell", "time"), float, chunks=chunks)
            for name in names
        ]

    def take(self, values: np.ndarray, first: int) -> None:
        for stored, block in zip(self._variables, values, strict=True):
            stored[:, first : first + block.shape[1]] = block
        self._stream.check()

    def finish(self, frame: Frame) -> xr.Dataset:
        self.file.close()
        self._stream.check()
        (rest := frame({})).to_netcdf(self._stream, mode="a", engine="h5netcdf")
        self._stream.check()
        return rest


@contextmanager
def streaming(path: PathLike, names: tuple[str, ...], cells: int, times: int, width: int) -> Iterator[Sink]:
    """A sink into a NetCDF file, which appears only once the run is complete."""
    with replacing(path) as scratch:
        size, free = 8 * len(names) * cells * times, shutil.disk_usage(scratch.parent).free
        if size > free:
            raise OutputError(
                f"{os.fspath(path)}: the run needs {size / 1e9:,.1f} GB and the disk has {free / 1e9:,.1f} GB free. "
                "Record less, or keep only statistics (summary=True, --summary)."
            )
        with Path(scratch).open("w+b", buffering=0) as stream:
            sink = _NetCDF(_Forgiving(stream), names, cells, times, width)
            try:
                yield sink
            finally:
                sink.file.close()
