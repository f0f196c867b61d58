"""Binary files: MATLAB's formats, and runs that burstgen saved."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
import xarray as xr

from burstgen.analysis.reading.headings import time_heading
from burstgen.analysis.reading.tracks import DAMAGE, Options, Tracks, check_size, option
from burstgen.analysis.trajectories import as_cells, recorded, times_of, unit_of, warn
from burstgen.base.errors import DataError, suggest
from burstgen.runtime.output.results import check_self_contained, open_run

_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def _check_hdf5(path: Path) -> None:
    """Refuse a file that refers to others, or in which what is read whole (axes, chunks) is too large."""

    def inspect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            elements = max(item.size if item.ndim == 1 else 1, math.prod(item.chunks or ()))
            check_size(f"{path}: '{name}'", elements * max(1, item.dtype.itemsize // 16))

    check_self_contained(path)
    with h5py.File(path, "r") as file:
        file.visititems(inspect)


def choose_variable(path: Path, names: list[str], wanted: str | None) -> str:
    if wanted in names:
        return str(wanted)
    if wanted is not None:
        raise DataError(f"{path}: there is no variable '{wanted}'. {suggest(wanted, names)}")
    if len(names) != 1:
        raise DataError(
            f"{path}: any of {', '.join(names[:12])} could be meant. Choose with "
            f"{option('variable', 'NAME')}."
            if names
            else f"{path}: no numbers were found. Save the trajectories as a plain matrix or table."
        )
    return names[0]


def _matrices(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each numeric matrix, without loading any."""
    if not h5py.is_hdf5(path):
        return {name: shape for name, shape, kind in scipy.io.whosmat(path) if kind in _NUMERIC}
    _check_hdf5(path)
    with h5py.File(path, "r") as file:
        return {
            name: item.shape[::-1]
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
            and np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item() in _NUMERIC
            and not item.attrs.get("MATLAB_empty", 0)
        }


def _load(path: Path, name: str, shape: tuple[int, ...]) -> np.ndarray:
    check_size(f"{path}: '{name}'", math.prod(shape))
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            values = file[name][()].T
    else:
        values = scipy.io.loadmat(path, variable_names=[name])[name]
    if values.dtype.kind not in "fiu" or values.ndim > 2:
        raise DataError(f"{path}: '{name}' is not a real matrix. Save one with a column for each cell.")
    return np.atleast_2d(values).astype(float)


def _roughness(values: np.ndarray, axis: int) -> float:
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(values[:500, :500], axis=axis))
    return float(np.median(steps[np.isfinite(steps)])) if np.isfinite(steps).any() else 0.0


def read_matlab(path: Path, options: Options) -> Tracks:
    """One matrix, time × cell unless the layout or the length of a time vector says otherwise."""
    try:
        shapes = {name: shape for name, shape in _matrices(path).items() if math.prod(shape) > 1}
        vectors = [name for name, shape in shapes.items() if max(shape) == math.prod(shape)]
        clock = next((name for name in vectors if name == options.time_column or time_heading(name)), None)
        names = [name for name in shapes if name != clock]
        matrices = [name for name in names if name not in vectors]
        # The names that people give a lone matrix differ from file to file, so `variable` need not match it.
        choices = names if options.variable in names else matrices or names
        name = choices[0] if len(names) == 1 else choose_variable(path, choices, options.variable)
        values = _load(path, name, shapes[name])
        times = _load(path, clock, shapes[clock]).ravel() if clock else None
    except (*DAMAGE, scipy.io.matlab.MatReadError) as error:
        raise DataError(f"{path}: this is not a readable MATLAB file ({error}). Save it again.") from error
    if options.layout == "long":
        raise DataError(f"{path}: a MATLAB matrix has the layout 'columns' or 'rows', not 'long'.")
    in_rows = options.layout == "rows"
    if options.layout is None:
        in_rows = len(values) == 1 if times is None else len(values) != len(times)
        settled = min(values.shape) < 3 or (times is not None and values.shape[0] != values.shape[1])
        if not settled and 0 < 1.5 * _roughness(values, 1) < _roughness(values, 0):
            warn(
                f"{path}: each column was read as a cell, but the values run more smoothly along the rows. "
                f"Say which holds the cells with {option('layout', 'rows|columns')}."
            )
    values = values if in_rows else values.T
    if times is None:
        return Tracks.of_matrix(values, None)
    if len(times) != values.shape[1] or not np.isfinite(times).all():
        raise DataError(f"{path}: '{clock}' does not give a time for each of {values.shape[1]} samples.")
    heading = time_heading(str(clock))
    if heading and heading.frames:
        return Tracks(np.arange(len(values))[:, None], times, values, clock="frames")
    return Tracks.of_matrix(values, times, unit=heading.unit if heading else None)


@contextmanager
def checked_run(path: Path) -> Iterator[xr.Dataset]:
    """A saved run whose values are still on disk, for the caller to choose from and to load."""
    try:
        if path.is_file() and h5py.is_hdf5(path):
            _check_hdf5(path)
        with open_run(path) as run:
            yield run
    except DAMAGE as error:
        raise DataError(f"{path}: the file is damaged ({error}). Save the run again.") from error


def read_saved_run(path: Path, options: Options) -> Tracks:
    with checked_run(path) as run:
        name = choose_variable(path, recorded(run), options.variable)
        check_size(f"{path}: '{name}'", run[name].size)
        cells = as_cells(run[name].load(), f"{path}: the values of '{name}'")
    labels = [str(label) for label in cells["cell"].values]
    return Tracks.of_matrix(cells.values, times_of(cells), labels, unit_of(cells) or "", name)
