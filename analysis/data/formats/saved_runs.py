"""Runs that burstgen saved, and the checks that any HDF5 file must pass."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from burstgen.analysis.data.limits import DAMAGE, check_size
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tracks import Tracks
from burstgen.analysis.reports.wording.cautions import from_solver
from burstgen.analysis.trajectories import as_cells, recorded, times_of, unit_of, warn
from burstgen.base.errors import DataError
from burstgen.runtime.output.results import check_self_contained, open_run


def check_hdf5(path: Path) -> None:
    """Refuse a file that refers to others, or in which what is read whole (axes, chunks) is too large."""

    def inspect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            elements = max(item.size if item.ndim == 1 else 1, math.prod(item.chunks or ()))
            check_size(f"{path}: '{name}'", elements * max(1, item.dtype.itemsize // 16))

    check_self_contained(path)
    with h5py.File(path, "r") as file:
        file.visititems(inspect)


def is_saved_run(path: Path) -> bool:
    """By its first bytes, whatever its name. MATLAB's HDF5 files start with a text."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"\x89HDF" and path.suffix.lower() != ".mat"
    return False


@contextmanager
def checked_run(path: Path) -> Iterator[xr.Dataset]:
    """A saved run whose values are still on disk, for the caller to choose from and to load."""
    try:
        if path.is_file() and h5py.is_hdf5(path):
            check_hdf5(path)
        with open_run(path) as run:
            yield run
    except DAMAGE as error:
        raise DataError(f"{path}: the file is damaged ({error}). Save the run again.") from error


def stored(run: xr.Dataset, key: str, kind: type) -> Any:
    """An attribute that holds JSON; empty if the run lacks it."""
    try:
        value = json.loads(run.attrs.get(key, "null"))
    except (ValueError, TypeError, RecursionError) as error:
        raise DataError(f"The run's attribute '{key}' is damaged. Save the run again.") from error
    return value if isinstance(value, kind) else kind()


def repeat_warnings(path: Path) -> None:
    """The solver's, if this is a saved run. They bear on whatever is computed from it."""
    if is_saved_run(path):
        with checked_run(path) as run:
            for text in stored(run, "warnings", list):
                warn(from_solver([str(path)], str(text)))


def read_saved_run(path: Path, options: Options) -> Tracks:
    with checked_run(path) as run:
        name = choose(path, recorded(run), options.variable)
        check_size(f"{path}: '{name}'", run[name].size)
        cells = as_cells(run[name].load(), f"{path}: the values of '{name}'")
    names = [str(name) for name in cells["cell"].values]
    tracks = replace(Tracks.of_matrix(cells.values, names), time=times_of(cells), clock="times")
    labels = {
        str(key): label.values.astype(object) if label.dtype.kind in "US" else label.values
        for key, label in cells.coords.items()
        if label.dims == ("cell",) and key not in ("cell", "file")
    }
    return replace(tracks, unit=unit_of(cells) or "", variable=name, labels=labels, form="a saved run")
