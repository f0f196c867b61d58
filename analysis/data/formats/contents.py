"""Choosing among the variables of a MATLAB, NumPy or R file, and reading the chosen ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, caution, quoted
from burstgen.analysis.data.formats.beside import is_clock
from burstgen.analysis.data.formats.matrices import listed_tracks, matrix_tracks
from burstgen.analysis.data.formats.table_files import frame_sheet, frame_tracks, sheet_tracks
from burstgen.analysis.data.formats.variables import (
    Variable,
    canonical,
    is_numbers,
    matches,
    variables,
    with_single_subscripts,
)
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.columns import as_entry
from burstgen.analysis.data.tables.layout import check_not_long
from burstgen.analysis.data.tables.sheets import sheet_of
from burstgen.analysis.data.tracks import Tracks


def _tracks(source: str, variable: Variable, lone: bool, options: Options) -> Tracks:
    where, value = source if lone else f"{source}, {variable.path}", variable.value
    if isinstance(value, pd.DataFrame):
        return frame_tracks(where, value, options)
    if isinstance(value, list):
        return listed_tracks(where, variable, options)
    if value.dtype == object:
        rows = ([as_entry(entry) for entry in row] for row in value)
        return sheet_tracks(sheet_of(where, enumerate(rows, 1)), options)
    if np.ndim(value) == 2 and value.shape[1] <= 1000:
        table = pd.DataFrame(
            value.astype(float, copy=False),
            columns=[f"column_{k + 1}" for k in range(value.shape[1])],
            copy=False,
        )
        if options.layout == "long" or (options.time_column or "").isdecimal():
            return frame_tracks(where, table, options)
        if (
            not options.layout
            and value.shape[1] <= 40
            and (table[:2000].nunique() < 0.6 * len(table[:2000])).sum() > 1
        ):
            check_not_long(frame_sheet(where, table[:2000]))
    return matrix_tracks(where, variable, options)


def candidates(found: list[Variable], options: Options) -> list[Variable]:
    """The variables that may hold cells: no times, and single vectors only if there is nothing else."""
    rest = [
        one
        for one in found
        if not one.part
        and not (is_clock(one.name, options) and (one.is_vector or isinstance(one.value, list)))
    ]
    return [one for one in rest if not one.is_vector] or rest


def stored_tracks(source: str, contents: dict[str, Any], options: Options) -> list[Tracks]:
    """The variable that `variable` names, or several if it has stars. Those are labelled by `group`."""
    found, wanted = variables(contents), with_single_subscripts(contents, canonical(options.variable or ""))
    likely, inside = candidates(found, options), options.model_copy(update={"variable": None})
    if any(not one.is_table for one in likely) and wanted.isdecimal() and len(likely) == 1:
        return [_tracks(source, likely[0], True, options)]  # a column of a long matrix
    if starred := {one.path: group for one in found if (group := matches(wanted, one.path)) is not None}:
        parts = [
            (_tracks(source, one, False, inside), starred[one.path]) for one in found if one.path in starred
        ]
        return [part.labelled("group", name) for part, name in parts]
    paths = {canonical(one.path): one for one in found}
    named = (
        [paths[wanted]]
        if wanted in paths
        else [one for path, one in paths.items() if path.endswith(f".{wanted}")]
    )
    if len(named) == 1:
        tracks = _tracks(source, named[0], len(likely) == 1, inside)
        return [
            replace(tracks, variable=tracks.variable or named[0].name) if "." in named[0].path else tracks
        ]
    tables = [one for one in likely if one.is_table]
    for one in tables:  # a table's column is named as `T.ratio`, or alone
        if wanted.startswith(prefix := f"{canonical(one.path)}."):
            column = (options.variable or "").replace("$", ".").split(".", prefix.count("."))[-1]
            return [_tracks(source, one, len(likely) == 1, options.model_copy(update={"variable": column}))]
    holding = [one for one in tables if options.variable in getattr(one.value, "columns", ())]
    # The names that people give a lone matrix differ from file to file, so `variable` need not match it.
    lone = len(likely) == 1 and (
        tables or (likely[0].path.isidentifier() and _no_other(found, likely, options))
    )
    if len(holding) == 1 or lone:
        return [_tracks(source, (holding or likely)[0], len(likely) == 1, options)]
    plain = [one for one in likely if one.path.isidentifier() and is_numbers(one.value) and not one.is_vector]
    if len(plain) == 1 and not options.variable:  # beside structs, which often hold settings
        others = tuple(one.path for one in likely if one is not plain[0])
        caution(
            f"{source}: the matrix '{plain[0].path}' was read, and not {quoted(others)}.",
            Advice("Choose with", "variable", (plain[0].path, *others)),
        )
        return [_tracks(source, plain[0], True, inside)]
    choices = {one.path: one for one in named or likely}
    path = choose(source, list(choices), None if named else options.variable)
    return [_tracks(source, choices[path], len(likely) == 1, inside)]


def _no_other(found: list[Variable], likely: list[Variable], options: Options) -> bool:
    return not options.variable or all(
        one in likely or is_clock(one.name, options) for one in found if not one.part
    )
