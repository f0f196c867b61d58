"""Seeing simulated cells as the measured ones were seen: on their clock, through their reporter, with their gaps.

Everything here works on plain (cell, time) arrays.
"""

from typing import NamedTuple

import numpy as np

from burstgen.analysis.trajectories import GRID_TOLERANCE

_ROUGHNESS = np.array([1.0, -3.0, 3.0, -1.0]) / np.sqrt(20)
"""Third differences, scaled to pass independent errors unchanged. A smooth signal all but vanishes in them."""


class Readout(NamedTuple):
    """measured = offset + gain * observable + noise * (a standard normal number)."""

    gain: float = 1.0
    offset: float = 0.0
    noise: float = 0.0


def model_times(times: np.ndarray, shift: float, start: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The times at which to simulate, and for each of the data's `times` its column in that simulation.

    `shift` is the data's time at the model's time 0. Until the run's `start` a cell shows its initial value.
    """
    own = times - shift
    early = own < start + GRID_TOLERANCE * np.ptp(times) / len(times)
    return np.unique(np.where(early, start, own), return_inverse=True)


def read_out(
    values: np.ndarray, readout: Readout, random: np.random.Generator, control: np.ndarray | None = None
) -> np.ndarray:
    """What the reporter shows of an observable. Cell i also gets row i mod n of `control`, if that is given."""
    shown = readout.offset + readout.gain * values
    if control is not None:
        shown += control[np.arange(len(values)) % len(control)]
    if readout.noise:
        shown += readout.noise * random.standard_normal(values.shape)
    return shown


def spread_over(tracks: int, cells: int) -> np.ndarray:
    """For each of `cells`, one of `tracks`. Each is used equally often, and any left over are spread evenly."""
    whole, rest = divmod(cells, tracks)
    return np.concatenate(
        [np.tile(np.arange(tracks), whole), (np.arange(rest) * 2 + 1) * tracks // (2 * max(rest, 1))]
    )


def with_gaps(values: np.ndarray, present: np.ndarray, seen: np.ndarray | None = None) -> np.ndarray:
    """Each cell with the late start, early end and gaps of one measured track.

    `present` marks the measured samples that have a value. `seen` marks those that were really observed;
    the others were interpolated, and so they are here.
    """
    seen = present if seen is None else seen
    if seen.all():
        return values
    rows = spread_over(len(present), len(values))
    # Those left over are spread by length, since a file's own order may have a period.
    if rest := len(values) % len(present):
        rows[-rest:] = np.lexsort((present.argmax(axis=1), present.sum(axis=1)))[rows[-rest:]]
    present, seen = present[rows], seen[rows]
    result = np.where(present, values, np.nan)
    cells, samples = np.nonzero(present & ~seen)
    if len(cells):
        index = np.arange(values.shape[1])
        before = np.maximum.accumulate(np.where(seen, index, -1), axis=1)[cells, samples]
        after = np.minimum.accumulate(np.where(seen, index, len(index))[:, ::-1], axis=1)[:, ::-1][
            cells, samples
        ]
        inner = (before >= 0) & (after < len(index))  # A window may have cut a gap's far side off.
        cells, samples, before, after = cells[inner], samples[inner], before[inner], after[inner]
        share = (samples - before) / (after - before)
        result[cells, samples] = (1 - share) * values[cells, before] + share * values[cells, after]
    return result


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By time: how many cells have a value, their mean, and their standard deviation (0 for fewer than two)."""
    present = np.isfinite(values)
    count = present.sum(axis=0)
    # Moments about one of the cells do not cancel, and are exactly 0 for identical cells.
    first = values[present.argmax(axis=0), np.arange(values.shape[1])]
    deviations = np.where(present, values - first, 0.0)
    sums, squares = deviations.sum(axis=0), np.einsum("ct,ct->t", deviations, deviations)
    centre = sums / np.maximum(count, 1)
    return count, first + centre, np.sqrt(np.maximum(squares - sums * centre, 0) / np.maximum(count - 1, 1))


def third_differences(values: np.ndarray) -> np.ndarray:
    """Of each cell, scaled so that independent errors keep their standard deviation."""
    samples = max(values.shape[1] - 3, 0)
    return np.add.reduce([weight * values[:, k : k + samples] for k, weight in enumerate(_ROUGHNESS)])


def roughness(values: np.ndarray) -> float:
    """The standard deviation of independent errors that would make the cells as rough as they are.

    What all cells do at once is left out. It is an upper limit of the measurement noise, since fast changes
    in the cells themselves count too.
    """
    count, _, spread = moments(third_differences(values))
    freedom = np.maximum(count - 1, 0)
    return float(np.sqrt(freedom @ spread**2 / max(freedom.sum(), 1)))
