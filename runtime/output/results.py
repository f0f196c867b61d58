"""A run as an xarray.Dataset, and as a file."""

import functools
import json
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.base.errors import DataError, OutputError
from burstgen.base.files import PathLike, as_text, replacing

RUN_FORMAT = 1
STATE = "final state"
"""The variable from which a run can be continued. No id has a space."""
_RESERVED = ("cell", "time", "failed", "subpopulation", "statistic")
_CSV_ROWS_AT_ONCE = 10**6


def variable_name(id_: str) -> str:
    """An id that the result needs for itself gets a full stop, with which no id can end."""
    return f"{id_}." if id_ in _RESERVED else id_


def variable(dimensions: tuple[str, ...], values: np.ndarray) -> xr.Variable:
    """xarray's usual constructors import dask where it is installed, which takes longer than a small run."""
    return xr.Variable(dimensions, values, fastpath=True)


def coordinates(**values: np.ndarray) -> xr.Coordinates:
    """One index for each dimension, likewise without dask."""
    indexes = {name: xr.indexes.PandasIndex(pd.Index(labels), name) for name, labels in values.items()}
    return xr.Coordinates({name: index.create_variables()[name] for name, index in indexes.items()}, indexes)


@functools.cache
def versions() -> str:
    return json.dumps({name: metadata.version(name) for name in ("burstgen", "numba", "llvmlite", "numpy")})


def check_suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".nc", ".csv"):
        raise OutputError(f"{path}: a run is saved as .nc or .csv. Use one of these endings.")
    return suffix


def write_csv(run: xr.Dataset, stream: Any) -> None:
    """One row for each cell and time, or for each statistic and time."""
    run = run.drop_vars(STATE, errors="ignore")
    first = "statistic" if "statistic" in run.dims else "cell"
    if first == "statistic":
        run = run.drop_dims("cell")
    elif "subpopulation" in run.coords:
        run = run.assign_coords(subpopulation=("cell", list(map(as_text, run["subpopulation"].values))))
    at_once = max(1, _CSV_ROWS_AT_ONCE // run.sizes["time"])
    for start in range(0, run.sizes[first], at_once):
        table = run.isel({first: slice(start, start + at_once)}).to_dataframe(dim_order=[first, "time"])
        table.rename(columns=as_text).to_csv(stream, header=start == 0, lineterminator="\n")


def save_run(run: xr.Dataset, path: PathLike) -> None:
    """Write a run whole or not at all: as NetCDF (.nc) with all its settings, or as a tidy table (.csv)."""
    suffix = check_suffix(path)
    with replacing(path) as scratch:
        if suffix == ".nc":
            # HDF5 cannot recover from a failed write, so it writes to memory and Python to the disk.
            with run.to_netcdf(engine="h5netcdf") as content, scratch.open("wb") as file:
                file.write(content)
        else:
            with scratch.open("w", encoding="utf-8", newline="") as stream:
                write_csv(run, stream)


def open_run(path: PathLike) -> xr.Dataset:
    """A saved run whose values stay on disk until they are used."""
    if not Path(path).is_file():
        raise DataError(f"{path}: no such file. Name a .nc file that a simulation wrote.")
    try:
        check_self_contained(path)
        run = xr.open_dataset(
            Path(path).resolve(), engine="h5netcdf", decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError, KeyError) as error:
        raise DataError(
            f"{path}: this is not a readable NetCDF file. Name a .nc file that a simulation wrote."
        ) from error
    stored = run.attrs.get("burstgen_format")
    if stored != RUN_FORMAT:
        run.close()
        if stored is None:
            raise DataError(
                f"{path}: burstgen did not write this file. Name a .nc file that a simulation wrote."
            )
        raise DataError(
            f"{path}: this run has format {stored}, which is newer than this burstgen. Upgrade burstgen."
        )
    return run


def check_self_contained(path: PathLike) -> None:
    """HDF5 files can take their contents from other files."""
    import h5py

    def inspect(name: str, link: Any) -> str | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        borrowed = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        return name if borrowed or isinstance(link, h5py.ExternalLink) else None

    with h5py.File(path, "r") as file:
        if name := file.visititems_links(inspect):
            raise DataError(
                f"{path}: '{name}' refers to another file, which is not followed. Save it in one file."
            )


def read_run(path: PathLike) -> xr.Dataset:
    """Read a run that was saved as .nc."""
    with open_run(path) as run:
        try:
            return run.load()
        except MemoryError as error:
            raise DataError(
                f"{path}: its {run.nbytes / 1e9:,.1f} GB do not fit in memory. "
                "Read parts of it with xarray.open_dataset."
            ) from error
        except OSError as error:
            raise DataError(f"{path}: the file is damaged. Run the simulation again.") from error
