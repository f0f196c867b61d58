"""Reading and pooling files of single-cell trajectories."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from burstgen.analysis.reading.arrays import read_matlab, read_saved_run
from burstgen.analysis.reading.grid import Gridded, resampled, snapped
from burstgen.analysis.reading.sheets import read_text, read_workbook
from burstgen.analysis.reading.tables import tracks_of
from burstgen.analysis.reading.tracks import Options, Tracks, check_size, option
from burstgen.analysis.trajectories import MAX_GAP, describe_gaps, fill_gaps, warn
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike
from burstgen.base.time_units import conversion, required_unit
from burstgen.base.yaml_files import to_record


def _read(path: Path, options: Options) -> Tracks:
    if not path.is_file():
        raise DataError(f"{path}: {'this is not a' if path.exists() else 'no such'} file. Check the path.")
    suffix = path.suffix.casefold()
    try:
        if suffix == ".mat":
            return read_matlab(path, options)
        if suffix == ".nc":
            return read_saved_run(path, options)
        if suffix in (".xls", ".ods", ".numbers"):
            raise DataError(f"{path}: {suffix} files cannot be read. Save the table as .xlsx or CSV.")
        reader = read_workbook if suffix in (".xlsx", ".xlsm") else read_text
        return tracks_of(reader(path, options), options)
    except MemoryError as error:
        raise DataError(f"{path}: its contents do not fit in memory. Split the data.") from error
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


@np.errstate(over="ignore", invalid="ignore")  # absurd times end at the limit on size
def _on_grid(path: Path, tracks: Tracks, unit: str | None, options: Options) -> Gridded:
    if not tracks.value.size:
        raise DataError(f"{path}: there are no values. Check that the export finished.")
    if tracks.clock == "frames":
        if options.every is None:
            raise DataError(f"{path}: the file has no times. Give the interval with {option('every', 'DT')}.")
        times = (tracks.time - (tracks.time.min() == 1)) * options.every
    else:
        times = tracks.time * conversion(tracks.unit, unit)
    timed = replace(tracks, time=times)
    grid = (
        resampled(path, timed, options.resample, options.max_gap)
        if options.resample
        else snapped(path, timed)
    )
    if tracks.clock == "times" and tracks.unit is None:
        confirmed = options.every and np.isclose(options.every, grid.every, rtol=1e-3)
        if options.every and not confirmed and not options.resample:
            warn(
                f"{path}: the file's own times, {grid.every:g} apart, were used and not "
                f"every={options.every:g}. If they count frames, head them 'frame'; else check "
                f"{option('time_unit')}."
            )
        elif not confirmed and not options.time_unit:
            assumed = unit or "min (or, beside a simulation, as its unit)"
            warn(
                f"{path}: the times name no unit and are taken as {assumed}. "
                f"Settle it with {option('time_unit', 's|min|h|d')}."
            )
    return grid


def _pooled(parts: list[Gridded]) -> tuple[np.ndarray, np.ndarray]:
    """The times that span all files, and every cell's values at them."""
    first = min(parts, key=lambda part: part.start)
    offsets = [round((part.start - first.start) / first.every) for part in parts]
    for part, offset in zip(parts, offsets, strict=True):
        drift = abs(part.every - first.every) * part.values.shape[1]
        if max(drift, abs(first.start + offset * first.every - part.start)) > 0.1 * first.every:
            raise DataError(
                f"{first.path} is sampled every {first.every:g} from {first.start:g}, {part.path} every "
                f"{part.every:g} from {part.start:g}. Check their units, or give {option('resample', 'DT')}."
            )
    samples = max(offset + part.values.shape[1] for part, offset in zip(parts, offsets, strict=True))
    check_size("The pooled files", samples * sum(len(part.values) for part in parts))
    padded = [
        np.pad(
            part.values, ((0, 0), (offset, samples - offset - part.values.shape[1])), constant_values=np.nan
        )
        for part, offset in zip(parts, offsets, strict=True)
    ]
    return first.start + first.every * np.arange(samples), np.concatenate(padded)


def _labels(parts: list[Gridded]) -> np.ndarray:
    """The files' own names for the cells, led by the file's name if they repeat; else numbers from 0."""
    numbers = np.arange(sum(len(part.values) for part in parts))
    own = [part.labels or [str(k) for k in range(len(part.values))] for part in parts]
    if all(names == [str(k) for k in range(len(names))] for names in own):
        return numbers
    plain = [name for names in own for name in names]
    prefixed = [f"{part.path.stem}:{name}" for part, names in zip(parts, own, strict=True) for name in names]
    for names in (plain, prefixed):
        if len(set(names)) == len(names):
            whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", name) for name in names)
            return np.array([int(name) for name in names]) if whole else np.array(names, object)
    warn(f"{parts[0].path}: some cells have the same name, so all were numbered from 0 instead.")
    return numbers


def read_cells(
    *paths: PathLike,
    every: float | None = None,
    time_unit: str | None = None,
    variable: str | None = None,
    layout: Literal["columns", "rows", "long"] | None = None,
    cell_column: str | Sequence[str] | None = None,
    time_column: str | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    max_gap: int = MAX_GAP,
    resample: float | None = None,
) -> xr.DataArray:
    """The cells of .mat, .csv, .tsv, .xlsx and .nc files, pooled as (cell, time) on an even grid.

    Args:
        every: The interval between samples, for files that have no times.
        time_unit: The unit of the result, of `every` and `resample`, and of times that name none. By default
            it is a saved run's own unit, and otherwise minutes.
        variable: Which matrix, recorded variable or value column to read, where there are several.
        layout: Whether a cell is a column or a row, or the table is long (cell, time, value).
        cell_column: The heading(s) that identify a cell, if not a usual one such as `cell` or `track_id`.
        time_column: The heading of the times, if not a usual one such as `time` or `frame`.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, where the numbers do not show it.
        encoding: The encoding of a text file that is not Unicode.
        max_gap: Up to this many missing samples in a row are interpolated. Longer gaps and missing ends stay
            NaN. A warning and `attrs["gaps"]` count the tracks concerned.
        resample: Interpolate all files at this interval, for uneven or differing sampling.
    """
    given = {name: value for name, value in locals().items() if name != "paths"}
    options = to_record(given, Options, "read_cells")
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise DataError("read_cells needs one or more paths, as in read_cells('a.csv', 'b.csv').")
    unit = required_unit(time_unit) if time_unit else None
    files = [(Path(path), _read(Path(path), options)) for path in paths]
    if unit is None and any(tracks.unit for _, tracks in files):
        runs = all(path.suffix.casefold() == ".nc" for path, _ in files)
        unit = next(tracks.unit for _, tracks in files if tracks.unit) if runs else "min"
    parts = [_on_grid(path, tracks, unit, options) for path, tracks in files]
    times, values = _pooled(parts)
    bridged = 0 if options.resample else options.max_gap  # resampling has applied the rule already
    values, gaps = fill_gaps(values, bridged)
    if report := describe_gaps(gaps, len(values), bridged):
        warn(f"{', '.join(map(str, paths))}: {report}")
    sources = np.repeat([part.path.name for part in parts], [len(part.values) for part in parts])
    return xr.DataArray(
        values,
        dims=("cell", "time"),
        coords={
            "cell": _labels(parts),
            "time": ("time", times, {"units": unit} if unit else {}),
            "file": ("cell", sources),
        },
        name=files[0][1].name,
        attrs={"max_gap": bridged, "gaps": report},
    )
