"""The fluctuations of unstimulated cells, which stand for the noise of the measurement."""

import numpy as np
import xarray as xr

from burstgen.analysis.features.bursts.stretches import Stretches
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.trajectories import at_times, mended, times_of, unit_of, warn
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion


def control_noise(
    control: xr.DataArray, times: np.ndarray, unit: str | None, option: str = "--until"
) -> np.ndarray:
    """(track, time): each less its own mean.

    The controls' first sample is laid on the first of `times`. Incomplete tracks are left out, unless all are.
    `option` is the caller's way to choose a shorter span, for the message.
    """
    cells = mended(control, "The control cells")
    own_times = times_of(cells) * conversion(unit_of(cells), unit)
    if len(own_times) < 2 or not (np.diff(own_times) > 0).all():
        raise DataError("The control cells need at least two time points, in rising order.")
    every, elapsed = np.median(np.diff(own_times)), times - times[0]
    if elapsed[-1] > own_times[-1] - own_times[0] + 0.01 * every:
        raise DataError(
            f"The control cells were followed for {own_times[-1] - own_times[0]:g}, but "
            f"{elapsed[-1]:g} is needed. Give longer controls, or use a shorter span ({option})."
        )
    if len(times) > 1 and np.median(np.diff(times)) < 0.99 * every:
        warn(wording.SPARSE_CONTROLS.format(every=every))
    wanted = np.minimum(own_times[0] + elapsed, own_times[-1])
    noise = at_times(cells.values, own_times, wanted)
    if not np.isfinite(noise).all(axis=1).any() and len(longer := _mirrored(cells.values)):
        warn(wording.MIRRORED_CONTROLS.format(count=len(longer)))
        noise = at_times(longer, own_times, wanted)
        return noise - longer.mean(axis=1, keepdims=True)
    complete = np.isfinite(noise).all(axis=1)
    if not complete.any():
        raise DataError("No control track is complete. Give others, or fill longer gaps (--max-gap).")
    if not complete.all():
        warn(wording.INCOMPLETE_CONTROLS.format(count=np.sum(~complete), tracks=len(noise)))
    means = np.nanmean(cells.values[complete], axis=1, keepdims=True)
    return noise[complete] - means


def _mirrored(values: np.ndarray) -> np.ndarray:
    """Each stretch that covers a quarter of the times, reflected at its ends until it covers all."""
    samples = values.shape[1]
    tracks = [
        np.pad(values[cell, start : start + length], (start, samples - start - length), mode="reflect")
        for cell, start, length in zip(*Stretches.of(np.isfinite(values)), strict=True)
        if length >= max(2, samples / 4)
    ]
    return np.reshape(tracks, (-1, samples))
