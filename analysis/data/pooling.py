"""The labels of several files' cells, and names that keep them apart."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from burstgen.analysis.data.advice import caution
from burstgen.analysis.data.grid import Gridded
from burstgen.analysis.data.labels import conditions, shown, typed
from burstgen.analysis.data.tracks import Tracks

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Part(NamedTuple):
    path: Path
    tracks: Tracks
    grid: Gridded


def pooled_labels(parts: list[Part]) -> dict[str, np.ndarray]:
    """Every file's labels, empty for the cells of a file that lacks one."""
    names = dict.fromkeys(name for part in parts for name in part.tracks.labels)
    labels = {}
    for name in names:
        own = [part.tracks.labels.get(name, np.full(part.tracks.count, "", object)) for part in parts]
        alike = len({label.dtype for label in own}) == 1
        label = np.concatenate(own) if alike else typed([shown(entry) for label in own for entry in label])
        labels[f"{name}_label" if name in ("cell", "time", "file") else name] = label
    return labels


def pooled_names(parts: list[Part], labels: dict[str, np.ndarray]) -> np.ndarray:
    """The files' own names, led by the file's name or by labels if they repeat; else numbers from 0."""
    numbers = np.arange(sum(part.tracks.count for part in parts))
    own = [part.tracks.names or [str(k) for k in range(part.tracks.count)] for part in parts]
    if all(names == [str(k) for k in range(len(names))] for names in own):
        return numbers
    plain = [name for names in own for name in names]
    files = [stem for part in parts for stem in [part.path.stem] * part.tracks.count]
    groups = [list(map(shown, labels[name])) for name in conditions(labels)]
    for prefixes in ([], [files], *([group] for group in groups), groups, [files, *groups]):
        names = [":".join(entries) for entries in zip(*prefixes, plain, strict=True)]
        if len(set(names)) == len(names):
            whole = all(map(_WHOLE.fullmatch, names))
            return np.array([int(name) for name in names]) if whole else np.array(names, object)
    caution(f"{parts[0].path}: some cells have the same name, so all were numbered from 0 instead.")
    return numbers
