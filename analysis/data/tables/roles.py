"""What the columns of a long table hold: times, the names of cells, and values."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.labels import find_label, matching
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.columns import Columns
from burstgen.analysis.data.tables.header import cell_columns, named_column, time_column
from burstgen.analysis.data.tables.headings import (
    ROW_NUMBERS,
    TimeHeading,
    family,
    is_measurement,
    names_cells,
    time_heading,
)
from burstgen.analysis.data.tables.layout import no_times
from burstgen.analysis.data.tables.numbers import decimal_mark
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.trackers.exports import Roles, recognise

_NOT_VALUES = ROW_NUMBERS | {"failed", "subpopulation"}


def long_time_column(sheet: Sheet, options: Options) -> int:
    export = None if options.time_column else recognise(sheet)
    time = export.time if export else time_column(sheet, options)
    if time is None:
        raise no_times(sheet)
    return time


def find_roles(table: Columns, time: int, heading: TimeHeading, options: Options) -> Roles:
    roles, export = Roles(table, time, heading, cell_columns(table.head, options)), recognise(table.head)
    if export and not options.cell_column:
        return export.roles(roles, options)
    if export and table.header[time] == "ImageNumber":
        return roles._replace(heading=TimeHeading(0, frames=True))
    if (
        roles.cells
        and not options.cell_column
        and 2 < len(table.frame) == table.codes(roles.cells[0]).max() + 1
    ):
        roles = roles._replace(cells=[])  # this "ID" numbers the rows
    if not roles.cells and not options.variable:
        kinds = Counter(family(name) for name in table.header if names_cells(name))
        if kinds and (common := kinds.most_common(1)[0])[1] > 1:
            return _melted(roles, [k for k, name in enumerate(table.header) if family(name) == common[0]])
    return roles


def _melted(roles: Roles, cells: list[int]) -> Roles:
    """Tables with a column for each cell, stacked one below the other with a label, as one long table."""
    table = roles.table
    decimal = decimal_mark(None, *(table.distinct(k)[1] for k in cells if not table.is_parsed(k)))
    rest = [k for k in range(len(table.header)) if k not in cells]
    frame = pd.concat([table.frame[rest]] * len(cells)).set_axis(range(len(rest)), axis=1)
    frame[len(rest)] = pd.Categorical(np.repeat([table.header[k] for k in cells], len(table.frame)))
    frame[len(rest) + 1] = np.concatenate([table.values(k, decimal) for k in cells])
    head = table.head.take([0], [*rest, *cells[:2]])
    head = replace(head, entries=np.array([[*head.entries[0, :-2], "cell", "value"]], object))
    return Roles(Columns(head, frame), rest.index(roles.time), roles.heading, [len(rest)])


def value_column(roles: Roles, free: list[int], labels: list[int], options: Options) -> int:
    table, header = roles.table, roles.table.header
    if options.variable and find_label(header, options.variable):
        return named_column(table.head, options.variable, "variable")
    numeric = [k for k in free if header[k].casefold() not in _NOT_VALUES and table.has_numbers(k)]
    numeric = [k for k in numeric if not roles.is_bookkeeping(k) and not time_heading(header[k])] or numeric
    varying = [k for k in numeric if k not in labels or is_measurement(header[k])] or numeric
    if len(varying) > 1 and not roles.program:
        varying = [k for k in varying if not _counts_rows(table, k)] or varying
    plain = [k for k in varying if header[k].casefold() == "value"]
    signals = (table.labels(k, slice(None)) for k in labels if not table.has_numbers(k))
    labelled = options.variable and any(matching(label, [options.variable]).any() for label in signals)
    if plain and (not options.variable or len(varying) == 1 or labelled):
        return plain[0]
    names = [header[k] for k in sorted(varying, key=lambda k: "mean" not in header[k].casefold())]
    chosen = choose(table.head.path, names, None if labelled else options.variable)
    return named_column(table.head, chosen, "variable")


def _counts_rows(table: Columns, k: int) -> bool:
    first = table.labels(k, slice(200))
    return first.dtype.kind == "i" and len(first) > 4 and bool((np.diff(first) == 1).all())
