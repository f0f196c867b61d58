"""Choosing among the variables of a MATLAB, NumPy or R file, and reading the chosen ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, caution, quoted
from burstgen.analysis.data.formats.matrices import clock_of, is_clock, listed_tracks, matrix_tracks
from burstgen.analysis.data.formats.slices import planes, sliced, split_subscripts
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
from burstgen.analysis.data.tables.layout import check_not_long
from burstgen.analysis.data.tables.long.columns import as_entry
from burstgen.analysis.data.tables.sheets import sheet_of
from burstgen.analysis.data.tracks import Tracks


def _tracks(where: str, variable: Variable, options: Options) -> list[Tracks]:
    value = variable.value
    if isinstance(value, pd.DataFrame):
        return frame_tracks(where, value, options)
    if isinstance(value, list):
        return [listed_tracks(where, variable, options)]
    if value.dtype == object:
        return sheet_tracks(
            sheet_of(where, enumerate((list(map(as_entry, row)) for row in value), 1)), options
        )
    value = np.squeeze(value) if value.ndim > 2 else value
    if value.ndim > 2:
        choices = tuple(planes(variable))
        raise ReadingError(
            f"{where}: this holds {variable.described()}, and a matrix is needed, such as {quoted(choices, 5)}.",
            Advice("Take one out of it, as MATLAB would, with", "variable", choices),
        )
    if value.ndim == 2 and value.shape[1] <= 1000:
        table = pd.DataFrame(value, columns=[f"column_{k + 1}" for k in range(value.shape[1])], dtype=float)
        if options.layout == "long" or (options.time_column or "").isdecimal():
            return frame_tracks(where, table, options)
        top = table[:2000]
        if (
            not options.layout
            and value.shape[1] <= 40
            and (top.nunique() < 0.6 * len(top)).sum() > 1
            and clock_of(variable, options)[1] is None
        ):
            check_not_long(frame_sheet(where, top))
    return [matrix_tracks(where, replace(variable, value=value), options)]


def candidates(found: list[Variable], options: Options) -> list[Variable]:
    """The variables that may hold cells: no times, and single vectors only if there is nothing else.

    Those that a vector of times fits come first.
    """
    rest = [
        one
        for one in found
        if not one.part
        and not (is_clock(one.name, options) and (one.is_vector or isinstance(one.value, list)))
    ]
    return sorted(
        [one for one in rest if not one.is_vector] or rest,
        key=lambda one: is_numbers(one.value) and np.size(clock_of(one, options)[1]) not in one.value.shape,
    )


def _unnamed(
    source: str, found: list[Variable], likely: list[Variable], options: Options
) -> tuple[Variable, str | None]:
    """The variable that is meant where `variable` is no path, and what it then names inside: a table's column."""
    wanted, tables = options.variable, [one for one in likely if one.is_table]
    for one in tables:  # a table's column is named as `T.ratio`, or alone
        if canonical(wanted or "").startswith(prefix := f"{canonical(one.path)}."):
            return one, str(wanted).replace("$", ".").split(".", prefix.count("."))[-1]
    holding = [one for one in tables if wanted in getattr(one.value, "columns", ())]
    # The names that people give a lone matrix differ from file to file, so `variable` need not match it.
    alone = not wanted or all(one in likely or one.part or is_clock(one.name, options) for one in found)
    fits = tables or (wanted or "").isdecimal() or (alone and all(one.path.isidentifier() for one in likely))
    if len(holding) == 1 or (len(likely) == 1 and fits):
        return (holding or likely)[0], wanted
    plain = [one for one in likely if one.path.isidentifier() and is_numbers(one.value) and not one.is_vector]
    if len(plain) == 1 and not wanted:  # beside structs, which often hold settings
        others = tuple(one.path for one in likely if one is not plain[0])
        caution(
            f"{source}: the matrix '{plain[0].path}' was read, and not {quoted(others)}.",
            Advice("Choose with", "variable", (plain[0].path, *others)),
        )
        return plain[0], None
    paths = {one.path: one for one in likely}
    return paths[choose(source, list(paths), wanted)], None


def stored_tracks(source: str, contents: dict[str, Any], options: Options) -> list[Tracks]:
    """The variable that `variable` names, or several if it has stars. Those are labelled by `group`."""
    wanted, subscripts = split_subscripts(with_single_subscripts(contents, canonical(options.variable or "")))
    found, inside = variables(contents), None
    likely = candidates(found, options)
    chosen = {group: one for one in found if (group := matches(wanted, one.path)) is not None}
    paths = {canonical(one.path): one for one in found}
    named = {
        one.path: one
        for path, one in paths.items()
        if path == wanted or (path.endswith(f".{wanted}") and wanted not in paths)
    }
    if named and not chosen:
        chosen = {"": named[choose(source, list(named), None)]}
    elif not chosen:
        chosen[""], inside = _unnamed(source, found, likely, options)
    parts = []
    for group, whole in chosen.items():
        for number, one in sliced(source, whole, subscripts).items():
            where = source if len(likely) == 1 and not group else f"{source}, {one.path}"
            for tracks in _tracks(where, one, options.model_copy(update={"variable": inside})):
                tracks = replace(
                    tracks, variable=tracks.variable or (one.name if named and "." in one.path else None)
                )
                label = ":".join(filter(None, (group, number)))
                parts.append(tracks.labelled("group", label) if label else tracks)
    return parts
