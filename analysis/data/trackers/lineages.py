"""Tracks that split. The rule: a cell ends where it divides, and each daughter is a new cell.

No sample is then counted twice. The daughters of `7` are `7a` and `7b`, and those of `7a` are `7aa` and `7ab`.
"""

from collections import Counter
from dataclasses import replace
from string import ascii_lowercase

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from burstgen.analysis.data.advice import caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.long.identity import identify
from burstgen.analysis.data.tables.long.reading import LongTable


def linked_by_distance(track: np.ndarray, frame: np.ndarray, position: np.ndarray) -> np.ndarray:
    """For each spot, the row of the one before it in its track, or -1.

    Where a track has several spots in a frame, they are matched to those of the frame before so that the
    summed distance is least. A spot that is left over follows the nearest, which has then divided.
    """
    order = np.lexsort((frame, track))
    previous = np.full(len(track), -1)
    same = track[order[1:]] == track[order[:-1]]
    previous[order[1:][same]] = order[:-1][same]
    for branching in np.unique(track[order[1:][same & (np.diff(frame[order]) == 0)]]):
        rows = order[track[order] == branching]
        previous[rows] = -1
        recent = lost = rows[:0]
        for spots in np.split(rows, np.flatnonzero(np.diff(frame[rows])) + 1):
            if len(ends := np.r_[recent, lost]):
                distance = np.nan_to_num(cdist(position[spots], position[ends]))
                previous[spots] = ends[distance.argmin(axis=1)]
                free = np.flatnonzero(~np.isin(previous[spots], lost))  # others close a gap
                matched, to = linear_sum_assignment(distance[free, : len(recent)])
                previous[spots[free[matched]]] = recent[to]
                lost = np.setdiff1d(ends, previous[spots])
                lost = lost[frame[lost] >= frame[spots[0]] - 5]
            recent = spots
    return previous


def _letter(number: int) -> str:
    return ascii_lowercase[number] if number < 26 else f"_{number}_"


def branches(track: np.ndarray, frame: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the name of its cell and that of the cell's mother, which is empty for a founder."""
    followers = np.bincount(previous[previous >= 0], minlength=len(track))
    names, mothers = np.empty(len(track), object), np.full(len(track), "", object)
    daughters: Counter[str] = Counter()
    founders: Counter[str] = Counter()
    for row in np.argsort(frame, kind="stable").tolist():
        before = previous[row]
        if before < 0:
            founders[track[row]] += 1
            names[row] = track[row] if founders[track[row]] == 1 else f"{track[row]}-{founders[track[row]]}"
        elif followers[before] == 1:
            names[row], mothers[row] = names[before], mothers[before]
        else:
            mother = mothers[row] = names[before]
            names[row] = mother + _letter(daughters[mother])
            daughters[mother] += 1
    return names, mothers


def track_numbers(long: LongTable, options: Options) -> np.ndarray:
    """Tracks are numbered anew in each well, movie or channel."""
    table = long.table
    return identify(table, long.cells, table.codes(long.time), long.describing(options))[1]


def divided(
    long: LongTable, track: np.ndarray, frame: np.ndarray, previous: np.ndarray, options: Options
) -> LongTable:
    """With the columns `cell` and `parent`, if a track splits and the user has not named the cells.

    Where most tracks have several beginnings they come from several movies, and are left to be refused.
    """
    previous = np.where(track[previous] == track, previous, -1)
    at_start = frame == pd.Series(frame).groupby(track).transform("min")
    if options.cell_column or (np.bincount(track[at_start]) > 1).mean() > 0.5:
        return long
    codes, entries = long.table.distinct(long.cells[0])
    own = np.array([entry.removesuffix(".0") for entry in entries.entries[:, 0]], object)[codes]
    marked, mothers = branches(np.array([f"{number}|" for number in track], object), frame, previous)
    endings, parents = (
        np.array([name.partition("|")[2] for name in names], object) for names in (marked, mothers)
    )
    if not endings.any():
        return long
    caution(
        f"{long.table.head.path}: tracks split {len(set(mothers) - {''})} times. A cell ends where it divides, and its "
        "daughters are new cells, named as 7a and 7b after 7. A branch that joins track 7 is named 7-2."
    )
    table, cell = long.table.appended("cell", own + endings)
    table, parent = table.appended("parent", np.where(mothers == "", "", own + parents))
    return replace(
        long, table=table, cells=[cell], bookkeeping=(*long.bookkeeping, *long.cells), parent=parent
    )


def divided_by_distance(long: LongTable, frame: np.ndarray, axes: str, options: Options) -> LongTable:
    """For tables that do not say which spot follows which. `axes` matches the headings of the positions."""
    track, position = track_numbers(long, options), list(map(long.table.numbers, long.table.head.find(axes)))
    spots = pd.DataFrame(np.column_stack([track, frame, *position]))
    if not spots.duplicated([0, 1]).any() or spots.duplicated().any():  # no track splits, or rows repeat
        return long
    return divided(long, track, frame, linked_by_distance(track, frame, np.column_stack(position)), options)
