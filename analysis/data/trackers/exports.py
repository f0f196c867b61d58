"""The tables of TrackMate, CellProfiler and ImageJ, whose columns have known meanings."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.columns import Columns
from burstgen.analysis.data.tables.header import time_column
from burstgen.analysis.data.tables.headings import TimeHeading, is_measurement, is_place, time_heading
from burstgen.analysis.data.tables.numbers import is_missing, rough_values
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.trackers.lineages import branches, linked_by_distance
from burstgen.base.errors import DataError

_BOOKKEEPING = re.compile(
    r"ID|TRACK_ID|FRAME|POSITION_T|VISIBILITY|MANUAL_.*|ImageNumber|ObjectNumber|Metadata_.*|Group_.*|.*Number_Object_Number"
    r"|TrackObjects_(Label|Parent).*|Parent_.*|Slice|Frame|Ch"
)


class Roles(NamedTuple):
    """What the columns of a long table mean. Those that were worked out are appended to the table."""

    table: Columns
    time: int
    heading: TimeHeading
    cells: list[int]
    program: str = ""

    def is_bookkeeping(self, k: int) -> bool:
        return bool(self.program and _BOOKKEEPING.fullmatch(self.table.header[k]))


def _appended(table: Columns, heading: str, entries: np.ndarray) -> tuple[Columns, int]:
    head, k = table.head, len(table.header)
    top = np.column_stack([head.entries[:1], np.array([heading], object)])
    head = replace(
        head, entries=top, rows=head.rows[:1], columns=np.r_[head.columns, head.columns[-1] + 1], above=None
    )
    frame = table.frame.copy(deep=False)
    frame[k] = entries if entries.dtype == float else pd.Categorical(entries)
    return replace(table, head=head, frame=frame), k


def _numbers(table: Columns, k: int) -> np.ndarray:
    if table.is_parsed(k):
        return table.frame[k].to_numpy()
    codes, entries = table.distinct(k)
    return rough_values(entries.entries[:, 0])[codes]


def _texts(table: Columns, k: int) -> np.ndarray:
    codes, entries = table.distinct(k)
    return np.array([entry.removesuffix(".0") for entry in entries.entries[:, 0]], object)[codes]


def _find(table: Columns, pattern: str) -> list[int]:
    return [k for k, name in enumerate(table.header) if re.fullmatch(pattern, name, re.IGNORECASE)]


def _tracked(table: Columns, track: int) -> Columns:
    codes, entries = table.distinct(track)
    loose = np.array([is_missing(entry) for entry in entries.entries[:, 0]])[codes]
    if loose.all():
        raise DataError(f"{table.head.path}: no object belongs to a track. Export the table after tracking.")
    if loose.any():
        caution(f"{table.head.path}: {loose.sum():,} objects belong to no track, and were left out.")
    return table.rows(~loose)


def _within_places(table: Columns, track: int) -> np.ndarray:
    """Tracks are numbered anew in each well or field."""
    keys = [k for k, name in enumerate(table.header) if is_place(name) or name == "Group_Number"]
    return table.frame.groupby([*keys, track], observed=True, dropna=False, sort=False).ngroup().to_numpy()


def _divided(roles: Roles, key: np.ndarray, frame: np.ndarray, previous: np.ndarray) -> Roles:
    table, own = roles.table, _texts(roles.table, roles.cells[0])
    marked, mothers = branches(np.array([f"{number}|" for number in key], object), frame, previous)
    names = own + np.array([name.partition("|")[2] for name in marked], object)
    if (names == own).all():
        return roles
    if divisions := len(set(mothers) - {""}):
        caution(
            f"{table.head.path}: tracks split {divisions} times. A cell ends where it divides, and its daughters "
            "are new cells, named as 7a and 7b after 7."
        )
    table, cell = _appended(table, "cell", names)
    parents = [
        name + mother.partition("|")[2] if mother else "" for name, mother in zip(own, mothers, strict=True)
    ]
    return roles._replace(table=_appended(table, "parent", np.array(parents, object))[0], cells=[cell])


def _by_distance(roles: Roles, key: np.ndarray, frame: np.ndarray, axes: list[int]) -> Roles:
    if not axes or not pd.DataFrame({"key": key, "frame": frame}).duplicated().any():
        return roles
    position = np.column_stack([_numbers(roles.table, k) for k in axes])
    if (
        pd.DataFrame(np.column_stack([key, frame, position])).duplicated().any()
    ):  # rows repeat, and no cell divides
        return roles
    return _divided(roles, key, frame, linked_by_distance(key, frame, position))


def _trackmate(roles: Roles, options: Options) -> Roles:
    (track,), (frame,) = (_find(roles.table, name)[:1] for name in ("TRACK_ID", "FRAME"))
    table = _tracked(roles.table, track)
    roles, frames = roles._replace(table=table, cells=[track], program="TrackMate"), _numbers(table, frame)
    if not options.time_column and np.array_equal(frames, _numbers(table, roles.time)):
        if options.every or not (roles.heading.unit or options.time_unit):
            roles = roles._replace(time=frame, heading=TimeHeading(0, frames=True))
        else:
            caution(
                f"{table.head.path}: the times equal the frame numbers, as they do for an uncalibrated movie.",
                Advice("If so, give the interval with", "every"),
            )
    return _by_distance(roles, _within_places(table, track), frames, _find(table, "POSITION_[XYZ]"))


def _cellprofiler(roles: Roles, options: Options) -> Roles:
    track, image = _find(roles.table, r"(\w+_)?TrackObjects_Label.*")[0], _find(roles.table, "ImageNumber")[0]
    table = _tracked(roles.table, track)
    images, key, time = _numbers(table, image), _within_places(table, track), roles.time
    links = [
        _find(table, pattern)[:1]
        for pattern in (".*ParentImageNumber.*", ".*ParentObjectNumber.*", "ObjectNumber")
    ]
    previous = None
    if all(links):
        parent_image, parent, own = (_numbers(table, k) for (k,) in links)
        objects = pd.MultiIndex.from_arrays([images, own])
        if objects.is_unique:
            previous = objects.get_indexer(pd.MultiIndex.from_arrays([parent_image, parent]))
            previous[(previous >= 0) & ((images[previous] >= images) | (key[previous] != key))] = -1
    if (
        time == image
    ):  # images are numbered on through all movies, and a movie starts with label 1 and no parents
        starts = (
            pd.Series(images)
            .groupby(_within_movies(table, images, previous, track))
            .transform("min")
            .to_numpy()
        )
        if len(set(starts)) > 1:
            movie = np.unique(starts, return_inverse=True)[1] + 1
            table, _ = _appended(table, "movie", movie.astype(float))
            key = key * (movie.max() + 1) + movie
            table, time = _appended(table, "Frame", images - starts)
    step = np.diff(np.unique(_numbers(table, time))).min(initial=np.inf)
    counted = time == image or (step == 1 and not options.time_column and not roles.heading.unit)
    heading = TimeHeading(0, frames=True) if counted or time != roles.time else roles.heading
    roles = Roles(table, time, heading, [track], "CellProfiler")
    if previous is None:
        return _by_distance(roles, key, images, _find(table, ".*Location_Center_[XY]"))
    return _divided(roles, key, images, previous)


def _within_movies(table: Columns, images: np.ndarray, previous: np.ndarray | None, track: int) -> np.ndarray:
    if places := [k for k, name in enumerate(table.header) if is_place(name) or name == "Group_Number"]:
        return table.frame.groupby(places, observed=True, dropna=False).ngroup().to_numpy()
    if previous is None:
        return np.zeros(len(images), int)
    fresh = np.setdiff1d(images[_numbers(table, track) == 1], images[previous >= 0])
    return np.searchsorted(fresh, images, side="right")


def _imagej(roles: Roles, options: Options) -> Roles:
    """Multi Measure with a row for each region and slice. `Label` is image:region:slice, if it is there."""
    table = roles.table
    axes = [k for k in _find(table, "Frame") + _find(table, "Slice") if table.codes(k).any()]
    time = roles.time if options.time_column or not axes else axes[0]
    parts = [label.split(":") for k in _find(table, "Label") for label in _texts(table, k)]
    names = np.array([part[1] if len(part) > 1 else "" for part in parts], object)
    if not (
        len(names)
        and all(names)
        and len(set(names)) <= len(names) / 2
        and not _same(names, table.codes(time))
    ):
        order = table.frame.groupby([time, *_find(table, "Ch")], observed=True)
        if order.size().nunique() > 1:
            raise DataError(
                f"{table.head.path}: the slices have different numbers of objects, and nothing says which "
                "belong together. Track them first, for instance with TrackMate."
            )
        names = (order.cumcount().to_numpy() + 1).astype(str).astype(object)
        caution(
            f"{table.head.path}: nothing names the regions, so the n-th row of each slice was taken as cell n."
        )
    table, cell = _appended(table, "cell", names)
    return Roles(table, time, TimeHeading(0, frames=True), [cell], "ImageJ")


def _same(names: np.ndarray, codes: np.ndarray) -> bool:
    return bool((pd.factorize(names)[0] == codes).all())


class Export(NamedTuple):
    time: int
    """The column that tells which rows hold data, and by default their times."""
    roles: Callable[[Roles, Options], Roles]


def recognise(sheet: Sheet) -> Export | None:
    header = list(sheet.entries[0])
    folded = [name.casefold() for name in header]
    time = time_column(sheet, Options()) if len(header) < 2000 else None
    if {"track_id", "frame"} <= set(folded) and any(name.startswith("position_") for name in folded):
        return Export(folded.index("frame") if time is None else time, _trackmate)
    if "imagenumber" in folded and any("trackobjects_label" in name for name in folded):
        stated = (
            k for k, name in enumerate(folded) if name.startswith("metadata_") and time_heading(name[9:])
        )
        counting = [k for k in stated if len(set(sheet.entries[1:, k])) > 1] + [
            folded.index(name) for name in ("group_index", "imagenumber") if name in folded
        ]
        return Export(counting[0], _cellprofiler)
    if (
        time is not None
        and all(is_measurement(name) or name in ("", "label") for name in folded)
        and "mean" in folded
    ):
        axes = [k for k, name in enumerate(folded) if name in ("frame", "slice")]
        if len({tuple(row) for row in sheet.entries[1:, axes]}) < len(sheet.rows) - 1 or "label" in folded:
            return Export(time, _imagej)
    return None
