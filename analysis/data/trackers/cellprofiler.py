"""CellProfiler's tracked objects. Its images are numbered on through all movies, and objects name their parents."""

from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, caution, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.headings import FRAMES, is_place, same_heading
from burstgen.analysis.data.tables.long.columns import Columns
from burstgen.analysis.data.tables.long.reading import LongTable
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.trackers.lineages import divided, divided_by_distance, track_numbers


def with_object_names(sheet: Sheet, options: Options) -> Sheet:
    """Headings repeat for each kind of object, which the row above names. `Nuclei_Area` then tells them apart.

    The first of them also goes by its plain heading.
    """
    header, wanted = sheet.entries[0], options.variable or "?"
    if sheet.above is None or not len(sheet.above) or len(set(header)) == len(header):
        return sheet
    full = np.where(sheet.above[-1] == "", header, sheet.above[-1] + "_" + header)
    if len(meant := full[[same_heading(name, wanted) for name in header]]) > 1:
        caution(
            f"{sheet.path}: '{meant[0]}' was read, and not {quoted(meant[1:])}.",
            Advice("Choose with", "variable", tuple(meant)),
        )
    entries, renamed = sheet.entries.copy(), pd.Index(header).duplicated() | (full == wanted)
    entries[0, renamed] = full[renamed]
    return replace(sheet, entries=entries)


def _parents(table: Columns, images: np.ndarray, track: np.ndarray) -> np.ndarray | None:
    """For each object, the row of the one before it in its track, or -1; None if the table does not say."""
    patterns = (".*ParentImageNumber.*", ".*ParentObjectNumber.*", "ObjectNumber")
    links = [table.numbers(k) for pattern in patterns for k in table.head.find(pattern)[:1]]
    if len(links) < 3 or not (objects := pd.MultiIndex.from_arrays([images, links[2]])).is_unique:
        return None
    previous = objects.get_indexer(pd.MultiIndex.from_arrays(links[:2]))
    previous[(images[previous] >= images) | (track[previous] != track)] = -1
    return np.asarray(previous)


def _first_images(long: LongTable, images: np.ndarray, previous: np.ndarray | None) -> np.ndarray:
    """Of each object's movie. Unless wells or groups are named, one starts with label 1 and no older objects."""
    table = long.table
    if places := [k for k, name in enumerate(table.header) if is_place(name)]:
        movie = table.combined(places)
    else:
        ages = [table.numbers(k) > 1 for k in table.head.find(".*TrackObjects_Lifetime.*")]
        older = [*ages, images > images.min()][0] if previous is None else previous >= 0
        fresh = np.setdiff1d(images[table.numbers(long.cells[0]) == 1], images[older])
        movie = np.searchsorted(fresh, images, side="right")
    return np.asarray(pd.Series(images).groupby(movie).transform("min"))


def follow_objects(long: LongTable, options: Options) -> LongTable:
    table, image = long.table, long.table.head.find("ImageNumber")[0]
    images = table.numbers(image)
    previous = _parents(table, images, table.codes(long.cells[0]))
    starts, time = _first_images(long, images, previous), long.time
    if len(set(starts)) > 1 and not options.cell_column:
        table, _ = table.appended("movie", np.unique(starts, return_inverse=True)[1] + 1.0)
        if time == image:
            table, time = table.appended("Frame", images - starts)
    step = np.diff(np.unique(table.numbers(time))).min(initial=np.inf)
    counted = long.time == image or (step == 1 and not options.time_column and not long.heading.unit)
    long = replace(long, table=table, time=time, heading=FRAMES if counted else long.heading)
    if previous is None:
        return divided_by_distance(long, images, ".*Location_Center_[XY]", options)
    return divided(long, track_numbers(long, options), images, previous, options)
