"""What stands beside a stored variable: its times, and the names and labels of its cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from burstgen.analysis.data.formats.variables import (
    CellArray,
    Variable,
    is_vector,
    single,
)
from burstgen.analysis.data.labels import shown, typed
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.headings import cell_rank, is_condition, time_heading
from burstgen.analysis.data.tracks import Tracks


def is_clock(name: str, options: Options) -> bool:
    return name == options.time_column or time_heading(name) is not None


def clock_of(variable: Variable, options: Options) -> tuple[str, Any] | None:
    """The nearest vector of times, or for a list of tracks a list of such vectors."""
    for scope in variable.beside:
        for name in sorted(scope, key=lambda name: name != options.time_column):
            value = (
                list(scope[name].entries.ravel("F")) if isinstance(scope[name], CellArray) else scope[name]
            )
            if name == variable.name or not is_clock(name, options):
                continue
            if isinstance(value, np.ndarray) and value.dtype.kind == "m":
                return "time_s", value / np.timedelta64(1, "s")
            own = (
                isinstance(value, list)
                and isinstance(variable.value, list)
                and len(value) == len(variable.value)
            )
            if own or (is_vector(value) and np.size(value) > 1):
                return name, value
    return None


def with_clock(tracks: Tracks, name: str) -> Tracks:
    heading = time_heading(name)
    frames = bool(heading and heading.frames)
    return replace(tracks, clock="frames" if frames else "times", unit=heading.unit if heading else None)


def with_labels(tracks: Tracks, variable: Variable, samples: int) -> Tracks:
    """Names and labels from the vectors beside a variable that have an entry for each cell."""
    for name, value in variable.beside[0].items() if tracks.count != samples else ():
        value = list(value.entries.ravel("F")) if isinstance(value, CellArray) else value
        if (
            isinstance(value, np.ndarray)
            and value.size == max(value.shape, default=1)
            and value.dtype.kind in "fiubO"
        ):
            entries = list(value.ravel())
        else:
            entries = [single(entry) for entry in value] if isinstance(value, list) else []
        if len(entries) == tracks.count > 1 and all(entry is not None for entry in entries):
            label = typed(entries)
            if (cell_rank(name) is not None or name == "names") and len(set(label)) == len(label):
                tracks = replace(tracks, names=[shown(entry) for entry in label])
            elif label.dtype == object or is_condition(name) or len(set(label)) <= len(label) / 2:
                tracks = replace(tracks, labels=tracks.labels | {name: label})
    return tracks
