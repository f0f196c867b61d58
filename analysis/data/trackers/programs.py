"""Recognising the long table of a program by its headings, and what then holds for it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.data.advice import Advice, caution
from burstgen.analysis.data.labels import find_label
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.headings import FRAMES
from burstgen.analysis.data.tables.long.reading import LongTable
from burstgen.analysis.data.tables.numbers import is_missing
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.trackers.cellprofiler import follow_objects
from burstgen.analysis.data.trackers.lineages import divided_by_distance
from burstgen.base.errors import DataError


def _trackmate(long: LongTable, options: Options) -> LongTable:
    table, frame = long.table, long.table.head.find("FRAME")[0]
    if not options.time_column and np.array_equal(table.numbers(frame), table.numbers(long.time)):
        if options.every or not (long.heading.unit or options.time_unit):
            long = replace(long, time=frame, heading=FRAMES)
        else:
            caution(
                f"{table.head.path}: the times equal the frame numbers, as they do for an uncalibrated movie.",
                Advice("If so, give the interval with", "every"),
            )
    return divided_by_distance(long, table.numbers(frame), "POSITION_[XYZ]", options)


def _imaris(long: LongTable, options: Options) -> LongTable:
    """`Time` without a unit counts the frames."""
    long = replace(long, heading=long.heading._replace(rank=-1))
    return divided_by_distance(long, long.table.numbers(long.time), "Position [XYZ]", options)


def _nonmem(long: LongTable, options: Options) -> LongTable:
    """Only some rows are observations: the others give doses, or say that `DV` is missing."""
    table = long.table
    marks, doses = table.head.find("EVID|MDV"), table.head.find("AMT|AMOUNT")
    values = table.head.find(re.escape(options.variable or "DV"))
    dosed = [
        (table.numbers(k) > 0) & (np.nan_to_num(table.numbers(value)) == 0) for k in doses for value in values
    ]
    events = np.zeros(len(table.frame), bool) | np.any([table.numbers(k) > 0 for k in marks] or dosed, axis=0)
    events &= not any(find_label(options.where or (), table.header[k]) for k in marks + doses)
    if events.any():
        caution(f"{table.head.path}: {events.sum():,} rows are doses or other events, and were left out.")
    return replace(long, table=table.rows(~events), program="")  # its constant numbers are labels


class Program(NamedTuple):
    """Each pattern matches a whole heading, in any case."""

    name: str
    marks: tuple[str, ...]
    """A table is this program's if it has all of these, and `track`."""
    track: str
    bookkeeping: str
    prepare: Callable[[LongTable, Options], LongTable] = lambda long, options: long
    clocks: tuple[str, ...] = ()
    """The times are in the first of these that varies, if there is one; else under a usual heading."""


_PROGRAMS = (
    Program("TrackMate", ("FRAME", "POSITION_.*"), "TRACK_ID", "ID|VISIBILITY|MANUAL_.*", _trackmate),
    Program(
        "CellProfiler",
        ("ImageNumber",),
        r"(\w+_)?TrackObjects_Label.*",
        r"(\w+_)?((Image|Object)Number|Number_Object_Number|TrackObjects_(Label|Parent).*|Parent_.*)|(Metadata|Group)_.*",
        follow_objects,
        (r"Metadata_(t|time|timepoint|frame)(_?(number|index|s|sec|min|h))?", "Group_Index", "ImageNumber"),
    ),
    Program(
        "Imaris",
        ("Category", "Unit", "Time.*"),
        "TrackID|Parent",
        "(Original)?ID|Birth.*|Death.*|Unit",
        _imaris,
    ),
    Program(
        "NONMEM",
        ("TIME", "EVID|MDV|AMT|AMOUNT"),
        "#?ID",
        "EVID|MDV|AMT|AMOUNT|RATE|CMT|DVID|II|SS|ADDL",
        _nonmem,
    ),
    Program("ImageJ", ("Mean", "Frame|Slice"), "ImageJ region", "Ch|Plane"),
)


def recognise(head: Sheet) -> Program | None:
    return next((one for one in _PROGRAMS if all(map(head.find, (one.track, *one.marks)))), None)


def clock_column(head: Sheet, program: Program) -> int | None:
    varying = (
        k for pattern in program.clocks for k in head.find(pattern) if len(set(head.entries[1:, k])) > 1
    )
    return next(varying, None)


def _tracked(long: LongTable) -> LongTable:
    """Trackers list every object that they have found, also those that they have linked to no other."""
    table = long.table
    codes, entries = table.distinct(long.cells[0])
    loose = np.array([is_missing(entry) or entry == "-1" for entry in entries.entries[:, 0]])[codes]
    if loose.all():
        raise DataError(f"{table.head.path}: no object belongs to a track. Export the table after tracking.")
    if loose.any():
        caution(f"{table.head.path}: {loose.sum():,} objects belong to no track, and were left out.")
    return replace(long, table=table.rows(~loose))


def prepared(long: LongTable, program: Program | None, options: Options) -> LongTable:
    """With only the rows that are samples of cells, and with a name for each cell of a track that splits."""
    head = long.table.head
    if program:
        long = replace(long, cells=long.cells if options.cell_column else head.find(program.track)[:1])
    if any(re.search("(?i)track|^parent$", head.entries[0, k]) for k in long.cells[:1]):
        long = _tracked(long)
    if not program:
        return long
    long = replace(long, program=program.name, bookkeeping=tuple(head.find(program.bookkeeping)))
    return program.prepare(long, options)
