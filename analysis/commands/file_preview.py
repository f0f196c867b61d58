"""`preview_file`: what a data file holds, for a program that shows it and lets its user mend the reading."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from burstgen.analysis.data.advice import Advice, ReadingError, ReadingWarning
from burstgen.analysis.data.first_rows import first_rows
from burstgen.analysis.data.inspection import inspect_file
from burstgen.analysis.data.labels import conditions, labels_of
from burstgen.analysis.data.options import Options
from burstgen.analysis.trajectories import in_unit
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike
from burstgen.base.time_units import split_time
from burstgen.base.yaml_files import to_record


class Remark(NamedTuple):
    """Something that the reader has to say."""

    text: str
    """As the command line words it."""
    problem: str
    """The same without its advice."""
    choices: dict[str, tuple[Any, ...]]
    """The options that would settle it, each with the values that the file allows, the likeliest first."""


@dataclass(frozen=True, eq=False)
class FilePreview:
    table: pd.DataFrame | None
    """The first rows as texts, if the file is a table."""
    cells: xr.DataArray | None = None
    """(cell, time) as a study would read them, with the likeliest answer to each question. None if refused."""
    form: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    """By heading, in the words of `codegen inspect`."""
    conditions: dict[str, list[Any]] = field(default_factory=dict)
    """The labels that divide the cells into groups, with their values. Words come before numbers."""
    questions: Sequence[Remark] = ()
    """What the file cannot be read without."""
    notes: Sequence[Remark] = ()
    refusal: Remark | None = None


def preview_file(path: PathLike, **options: Any) -> FilePreview:
    """Read a data file as far as that goes, with the options of `read_cells`. A fault of the file is not raised."""
    path, given = Path(path), to_record(options, Options, "options")
    try:
        found = inspect_file(path, options, even=False)
    except DataError as error:
        return FilePreview(first_rows(path, given), refusal=_remark(error))
    cells, interval = found.cells, split_time(given.every)[1] if isinstance(given.every, str) else None
    if not found.counts_frames and (unit := cells.attrs.get("stated_unit") or given.time_unit or interval):
        cells = in_unit(cells, unit)
    groups = conditions(labels_of(cells))
    return FilePreview(
        first_rows(path, to_record(found.options, Options, "options")),
        cells,
        found.form,
        {heading: role for role, headings in found.roles.items() for heading in headings},
        {
            name: groups[name]
            for name in sorted(groups, key=lambda name: not isinstance(groups[name][0], str))
        },
        [_remark(question) for question in found.questions],
        list({str(note): _remark(note) for note in found.cautions}.values()),
    )


def _remark(said: Exception) -> Remark:
    if not isinstance(said, ReadingError | ReadingWarning):
        return Remark(str(said), str(said), {})
    return Remark(said.worded("flag"), said.problem, {one.option: _choices(one) for one in said.advice})


def _choices(advice: Advice) -> tuple[Any, ...]:
    return (*advice.values, *(_patterns(advice.values) if advice.option == "variable" else ()))


def _patterns(paths: Iterable[str]) -> list[str]:
    """Those with one star that take several of a struct's fields at once, which are often its conditions."""
    starred = Counter(
        path[: part.start()] + "*" + path[part.end() :]
        for path in paths
        for part in re.finditer(r"(?<=\.)\w+(?=\.)|(?<=\{)\d+(?=\})", path)
    )
    return [pattern for pattern, count in starred.items() if count > 1]
