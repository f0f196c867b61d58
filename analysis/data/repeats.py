"""Cells that come again with nothing to say why: under the same names, or taking turns from frame to frame.

They may be channels, so they are neither more cells nor later times until the user says so.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.labels import conditions, find_label
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tracks import Tracks

_LABEL = "repeat"


def _mean_change(values: np.ndarray, lag: int) -> float:
    """Not the median, which for pulses on a flat baseline is only rounding."""
    with np.errstate(all="ignore"):
        changes = abs(values[:, lag:] - values[:, :-lag])
    return float(changes[np.isfinite(changes)].mean()) if np.isfinite(changes).any() else 0.0


def _turns(values: np.ndarray) -> int:
    """Neighbours in time are more alike than samples further apart, unless so many signals take turns."""
    some, lags = values[:500, :500], range(2, min(5, values.shape[1] // 4))
    return next((lag for lag in lags if 0 < 3 * _mean_change(some, lag) < _mean_change(some, 1)), 1)


def _dealt_out(tracks: Tracks, turns: int) -> Tracks:
    """With a track for each cell and turn."""
    whole = np.pad(tracks.value, ((0, 0), (0, -len(tracks.time) % turns)), constant_values=np.nan)
    values = np.vstack([whole[:, turn::turns] for turn in range(turns)])
    dealt = Tracks.of_matrix(values, list(tracks.titles) * turns)
    labels = {name: np.tile(label, turns) for name, label in tracks.labels.items()}
    labels[_LABEL] = np.repeat(np.arange(turns) + 1, tracks.count)
    return replace(
        tracks,
        cell=dealt.cell,
        time=dealt.time,
        value=values,
        names=dealt.names,
        labels=labels,
        first_frame=None,
    )


def with_repeats(where: object, tracks: Tracks, options: Options) -> Tracks:
    """With the label `repeat`, if `where` selects by it. Else repeats are asked about."""
    framed = tracks.clock == "frames" != options.clock and tracks.value.ndim == 2
    if framed and (count := _turns(tracks.value)) > 1:
        tracks = _dealt_out(tracks, count)
        problem = f"the values jump from frame to frame and return every {count}, as if channels took turns"
        otherwise = Advice("Or confirm that these are consecutive frames with", "clock", ("frames",))
    elif len(set(names := tracks.names or [])) < len(names):
        keys = pd.DataFrame({0: names} | {name: tracks.labels[name] for name in conditions(tracks.labels)})
        repeat = keys.groupby(list(keys), dropna=False).cumcount().to_numpy() + 1
        sizes = np.bincount(repeat)[1:]
        # Channels have the same cells, which movies rarely have. Few names for many tracks are conditions.
        if not 1 < (count := len(sizes)) < sizes.min() == sizes.max():
            return tracks
        tracks = replace(tracks, labels=tracks.labels | {_LABEL: repeat})
        problem = f"each cell, such as '{names[0]}', is there {count} times, as if for several channels"
        otherwise = Advice("Or, if all are different cells, give", "where", ({_LABEL: f"1:{count}"},))
    else:
        return tracks
    if not find_label(options.where or (), _LABEL):
        choices = tuple({_LABEL: k + 1} for k in range(count))
        lead = f"Select one, from {_LABEL}=1 to {_LABEL}={count}, with"
        raise ReadingError(f"{where}: {problem}.", Advice(lead, "where", choices), otherwise)
    return tracks
