"""Where no times are given: finding what stands before or after the samples, and is no sample."""

from dataclasses import replace

import numpy as np

from burstgen.analysis.data.advice import Advice, caution
from burstgen.analysis.data.labels import typed
from burstgen.analysis.data.tables.summaries import find_summaries
from burstgen.analysis.data.tracks import Tracks

_EDGE = 8
"""At most so many labels are expected before or after the samples."""


def only_samples(where: object, tracks: Tracks, line: str, numbers: np.ndarray) -> Tracks:
    """Untimed tracks without the labels and the summaries over time at their ends.

    `line` says whether a sample is a `row` or a `column` of the file, and `numbers` which. Labels are whole numbers
    beside measurements that are not, other than the 0, 1 or 100 to which tracks are normalised.
    """
    values, count = tracks.value, tracks.value.shape[1]
    middle = values[:, count // 4 : count - count // 4]
    middle = middle[np.isfinite(middle)]
    if len(values) < 3 or count < 5 or not middle.size:
        return tracks
    level, ends = values[0], min(_EDGE, count // 3) * (len(values) >= 5 and (middle % 1 != 0).mean() > 0.8)
    usual = np.isin(level, (0, 1, 100)) | ((middle.min() <= level) & (level <= middle.max()))
    whole = (np.isfinite(values) & (values == values.round())).all(axis=0)
    whole &= (values != level).any(axis=0) | ~usual
    edges = (np.arange(ends), count - 1 - np.arange(ends))
    found = {k: "labels" for edge in edges for k in edge[np.logical_and.accumulate(whole[edge])]}
    labels = {f"{line}_{numbers[k]}": typed(values[:, k]) for k in found}
    rest = np.setdiff1d(np.arange(count), list(found))
    for k, name in find_summaries(values[:, rest].T, np.ones(len(rest), bool)).items():
        found[rest[k]] = f"each cell's {name}"
    if not found:
        return tracks
    said = "; ".join(f"{line} {numbers[k]} holds {what}" for k, what in sorted(found.items()))
    advice = [Advice("Name the samples yourself with", "columns")] if line == "column" else []
    caution(f"{where}: {said}, not samples: left out of the time course.", *advice)
    kept = np.delete(values, list(found), axis=1)
    tracks = tracks.stating((f"{line} {numbers[k]}", what) for k, what in found.items())
    return replace(tracks, value=kept, time=tracks.time[: kept.shape[1]], labels=tracks.labels | labels)
