"""Where no times are given: finding what stands before or after the samples, and is no sample."""

from dataclasses import replace

import numpy as np

from burstgen.analysis.data.advice import Advice, caution
from burstgen.analysis.data.labels import typed
from burstgen.analysis.data.tables.summaries import find_summaries
from burstgen.analysis.data.tracks import Tracks

_EDGE = 8


def _is_label(values: np.ndarray, rest: np.ndarray) -> bool:
    """Whole numbers, one for each cell, beside measurements that are not whole."""
    if not (np.isfinite(values).all() and (values % 1 == 0).all()):
        return False
    return bool(
        np.ptp(values) > 0 or (values[0] not in (0, 1, 100) and not rest.min() <= values[0] <= rest.max())
    )


def only_samples(where: object, tracks: Tracks, line: str, numbers: np.ndarray) -> Tracks:
    """Untimed tracks without the labels and the summaries over time at their ends.

    `line` says whether a sample is a `row` or a `column` of the file, and `numbers` which.
    """
    values, count = tracks.value, tracks.value.shape[1]
    middle = values[:, count // 4 : count - count // 4]
    middle = middle[np.isfinite(middle)]
    if len(values) < 3 or count < 5 or not middle.size:
        return tracks
    found: dict[int, str] = {}
    if len(values) >= 5 and (middle % 1 != 0).mean() > 0.8:
        for edge in (range(count), range(count - 1, -1, -1)):
            for k in edge[: min(_EDGE, count // 3)]:
                if not _is_label(values[:, k], middle):
                    break
                found[k] = "labels"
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
    return replace(tracks, value=kept, time=tracks.time[: kept.shape[1]], labels=tracks.labels | labels)
