"""Reading and pooling files of single-cell trajectories."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from burstgen.analysis.data.advice import EVERY, TIME_UNIT, Advice, ReadingError, caution, listed
from burstgen.analysis.data.files import read_files
from burstgen.analysis.data.grid import on_common_times, resampled, snapped
from burstgen.analysis.data.labels import find_label, matching, no_match, warn_of_pooling
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.pooling import Part, pooled_labels, pooled_names
from burstgen.analysis.data.same_cells import same_cells
from burstgen.analysis.data.tables.clocks import only_count
from burstgen.analysis.data.tracks import Roles, Tracks
from burstgen.analysis.reports.wording.tracks import describe_gaps
from burstgen.analysis.trajectories import MAX_GAP, fill_gaps, warn
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike
from burstgen.base.time_units import as_time, conversion, required_unit
from burstgen.base.yaml_files import to_record


class Reading(NamedTuple):
    cells: xr.DataArray
    forms: list[str]
    """How the files were understood, in words."""
    roles: Roles
    """Of the columns of the first table."""
    names: Sequence[Sequence[str | None]]
    """For each file or sheet that was pooled, what it calls its cells: None where it only counts them."""


def _timed(path: Path, tracks: Tracks, unit: str | None, options: Options) -> Tracks:
    """With times in `unit`. `clock` still says whether the file counts frames."""
    if not tracks.value.size:
        raise DataError(f"{path}: there are no values. Check that the export finished.")
    every = as_time(options.every, unit)
    counts = (
        tracks.clock == "unknown" and not tracks.unit and every not in (None, 1) and only_count(tracks.time)
    )
    frames = tracks.clock == "frames" and not (tracks.time % 1).any()  # whatever the heading says
    if options.clock == "frames" or frames or counts:
        if every is None:
            raise ReadingError(f"{path}: the file has no times.", EVERY)
        first = tracks.time.min() if tracks.first_frame is None else tracks.first_frame
        return replace(tracks, time=(tracks.time - (first == 1)) * every, clock="frames")
    return replace(tracks, time=tracks.time * conversion(tracks.unit, unit), clock="times")


def _check_unit(path: Path, step: float, unit: str | None, options: Options) -> None:
    """For times that name no unit, and are `step` apart."""
    every = as_time(options.every, unit)
    if every and np.isclose(every, step, rtol=1e-3):
        return
    if every and not options.resample:
        caution(
            f"{path}: the file's own times, {step:g} apart, were used and not every={every:g}.",
            Advice("If they count frames, say so with", "clock", ("frames",)),
            TIME_UNIT._replace(lead="Else check"),
        )
    elif not options.time_unit:
        assumed = unit or "min (or, beside a simulation, as its unit)"
        caution(f"{path}: the times name no unit and are taken as {assumed}.", TIME_UNIT)


@np.errstate(over="ignore", invalid="ignore")  # absurd times end at the limit on size
def _part(path: Path, tracks: Tracks, unit: str | None, options: Options, even: bool) -> Part:
    tracks = _timed(path, tracks, unit, options)
    if resample := as_time(options.resample, unit):
        grid = resampled(str(path), tracks, resample, options.max_gap)
    else:
        grid = snapped(str(path), tracks, even)
    if tracks.clock != "frames" and tracks.unit is None:
        _check_unit(path, grid.every, unit, options)
    return Part(path, tracks, grid)


def _unit(files: list[tuple[Path, Tracks]], options: Options) -> str | None:
    if options.time_unit:
        return required_unit(options.time_unit)
    stated = [tracks.unit for _, tracks in files if tracks.unit]
    if stated and all(path.suffix.casefold() == ".nc" for path, _ in files):
        return stated[0]
    return "min" if stated or str in (type(options.every), type(options.resample)) else None


def _read(paths: Sequence[PathLike], options: Options, apart: Iterable[str], *, even: bool) -> Reading:
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise DataError("read_cells needs one or more paths, as in read_cells('a.csv', 'b.csv').")
    where = ", ".join(map(str, paths))
    files = read_files(list(map(Path, paths)), options)
    unit = _unit(files, options)
    parts = [_part(path, tracks, unit, options, even) for path, tracks in files]
    times, values = on_common_times([part.grid for part in parts], even)
    labels = pooled_labels(parts)
    for key, wanted in (options.where or {}).items():
        for value in wanted if (name := find_label(labels, key)) else ():
            if not matching(labels[str(name)], [value]).any():
                raise no_match(where, key, [value], labels[str(name)], among="the others asked for are")
    sources = np.repeat([part.path.name for part in parts], [part.tracks.count for part in parts])
    known = [
        files[0][1].label_columns.get(key, key)
        for key in [*(options.where or ()), *listed(options.cell_column), *apart]
    ]
    warn_of_pooling(where, labels | {"file": sources}, known)
    if same := same_cells(values):
        warn(f"{where}: {same}")
    cells = xr.DataArray(
        values,
        dims=("cell", "time"),
        coords={
            "cell": pooled_names(parts, labels),
            "time": ("time", times, {"units": unit} if unit else {}),
            "file": ("cell", sources),
            **{name: ("cell", label) for name, label in labels.items()},
        },
        name=files[0][1].variable,
        attrs={"max_gap": 0 if options.resample else options.max_gap},  # resampling has applied the rule
    )
    if stated := next((tracks.unit for _, tracks in files if tracks.unit), None):
        cells.attrs["stated_unit"] = stated
    names = [tracks.names or (None,) * tracks.count for _, tracks in files]
    return Reading(cells, list(dict.fromkeys(tracks.form for _, tracks in files)), files[0][1].roles, names)


def read_measured(paths: Sequence[PathLike], options: Options, apart: Iterable[str] = ()) -> Reading:
    """`read_samples`, with what else was learnt of the files."""
    return _read(paths, options, apart, even=False)


def read_samples(paths: Sequence[PathLike], options: Options, *, apart: Iterable[str] = ()) -> xr.DataArray:
    """The samples as they were measured: (cell, time), with NaN where a cell has no sample.

    Times that lie on one even grid, up to the jitter of a clock, are that grid. Any others stay as they are, and
    `time` is their union. Nothing is interpolated unless `resample` asks for it; `attrs["max_gap"]` is for whoever
    needs the gaps filled. The caller will keep cells apart by the labels in `apart`.
    """
    return read_measured(paths, options, apart).cells


def read_pooled(paths: Sequence[PathLike], options: Options, *, apart: Iterable[str] = ()) -> Reading:
    """`read_samples` on an even grid, with short gaps filled."""
    reading = _read(paths, options, apart, even=True)
    bridged = reading.cells.attrs["max_gap"]
    values, gaps = fill_gaps(reading.cells.values, bridged)
    if report := describe_gaps(gaps, len(values), bridged):
        warn(f"{', '.join(map(str, paths))}: {report}")
    return reading._replace(cells=reading.cells.copy(deep=False, data=values).assign_attrs(gaps=report))


def read_cells(
    *paths: PathLike,
    every: float | str | None = None,
    time_unit: str | None = None,
    variable: str | None = None,
    layout: Literal["columns", "rows", "long"] | None = None,
    cell_column: str | Sequence[str] | None = None,
    time_column: str | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    max_gap: int = MAX_GAP,
    resample: float | str | None = None,
    member: str | None = None,
    where: Mapping[Any, Any] | None = None,
    columns: str | Sequence[str | int] | None = None,
    keep: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    clock: Literal["h:mm", "m:ss", "frames"] | None = None,
) -> xr.DataArray:
    """The cells of tables, workbooks and the files of MATLAB, NumPy and R, pooled as (cell, time) on an even grid.

    What a file says of each cell, such as its dose or its well, becomes a coordinate along `cell`.

    Args:
        every: The interval between samples, for files that have no times: a number, or a text such as "90 s".
        time_unit: The unit of the result, of `every` and `resample`, and of times that name none. By default
            it is a saved run's own unit, and otherwise minutes.
        variable: Which signal to read, where there are several: a value column, the stem of numbered headings,
            or a path such as "Data.ctrl.ratio", "X{2}" or "Y(:,3,:)". A star matches several, labelled `group`.
        layout: Whether a cell is a column or a row, or the table is long (cell, time, value).
        cell_column: The heading(s) that identify a cell, if not a usual one such as `cell` or `track_id`.
        time_column: The heading of the times, if not a usual one such as `time` or `frame`.
        sheet: The sheet of a workbook. A star matches several, which are labelled `sheet`.
        decimal: The decimal mark, where the numbers do not show it.
        encoding: The encoding of a text file that is not Unicode.
        max_gap: Up to this many missing samples in a row are interpolated. Longer gaps and missing ends stay
            NaN. A warning and `attrs["gaps"]` count the tracks concerned.
        resample: Interpolate all files at this interval, for uneven or differing sampling.
        member: The file within a zip archive. A star matches several, which are labelled `member`.
        where: The cells to read, as {label: value or values}. A label is a heading, or a column's number.
            A value may be a range of numbers, "1:10" or slice(1, 10), with both ends included.
        columns: The columns that hold values, such as "1:48": counted from 1, with both ends included.
        keep: Names of cells that are cells, though they look like a constant or a summary.
        drop: Names of columns or rows that are no cells.
        clock: Whether a time such as 01:30 is in hours and minutes, or in minutes and seconds; or that
            the times are frame numbers.
    """
    given = {name: value for name, value in locals().items() if name != "paths"}
    return read_pooled(paths, to_record(given, Options, "read_cells")).cells
