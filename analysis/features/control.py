"""Measurement noise: the fluctuations of unstimulated cells, laid over simulated ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from burstgen.analysis.features.bursts.stretches import Stretches
from burstgen.analysis.trajectories import as_cells, at_times, interval, mended, times_of, unit_of, warn
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion
from burstgen.runtime.native.jit import entry

LARGEST = 1e150
"""A cell with a larger value has diverged; its square would overflow."""


@dataclass(frozen=True)
class Control:
    """Control trajectories, each less its own mean, at the times of a simulation."""

    noise: np.ndarray

    @classmethod
    def of(cls, control: xr.DataArray, times: np.ndarray, unit: str | None, option: str = "--until") -> Self:
        """The controls' first sample is laid on the first of `times`. Incomplete tracks are left out, unless all are.

        `option` is the caller's way to choose a shorter span, for the message.
        """
        cells = mended(control, "The control cells")
        own_times = times_of(cells) * conversion(unit_of(cells), unit)
        every, elapsed = interval(own_times, "The control cells"), times - times[0]
        if elapsed[-1] > own_times[-1] - own_times[0] + 0.01 * every:
            raise DataError(
                f"The control cells were followed for {own_times[-1] - own_times[0]:g}, but "
                f"{elapsed[-1]:g} is needed. Give longer controls, or use a shorter span ({option})."
            )
        if len(times) > 1 and np.median(np.diff(times)) < 0.99 * every:
            warn(
                f"The control cells are sampled only every {every:g}; interpolating them lessens their noise."
            )
        wanted = np.minimum(own_times[0] + elapsed, own_times[-1])
        noise = at_times(cells.values, own_times, wanted)
        if not np.isfinite(noise).all(axis=1).any() and len(longer := _mirrored(cells.values)):
            warn(
                f"No control track is complete, so {len(longer)} were extended with their own mirror images."
            )
            noise = at_times(longer, own_times, wanted)
            return cls(np.ascontiguousarray(noise - longer.mean(axis=1, keepdims=True)))
        complete = np.isfinite(noise).all(axis=1)
        if not complete.any():
            raise DataError("No control track is complete. Give others, or fill longer gaps (--max-gap).")
        if not complete.all():
            warn(f"{np.sum(~complete)} of {len(noise)} control tracks are incomplete and were left out.")
        means = np.nanmean(cells.values[complete], axis=1, keepdims=True)
        return cls(np.ascontiguousarray(noise[complete] - means))


def _mirrored(values: np.ndarray) -> np.ndarray:
    """Each stretch that covers a quarter of the times, reflected at its ends until it covers all."""
    samples = values.shape[1]
    tracks = [
        np.pad(values[cell, start : start + length], (start, samples - start - length), mode="reflect")
        for cell, start, length in zip(*Stretches.of(np.isfinite(values)), strict=True)
        if length >= max(2, samples / 4)
    ]
    return np.reshape(tracks, (-1, samples))


@entry
def _observe(
    values: np.ndarray, noise: np.ndarray, out: np.ndarray, sums: np.ndarray, squares: np.ndarray
) -> int:
    kept, samples = 0, values.shape[1]
    for cell in range(len(values)):
        row, seen = values[cell], out[kept]
        usable = 0
        for k in range(samples):
            usable += abs(row[k]) < LARGEST
        if usable < samples:
            continue
        if len(noise):
            added = noise[cell % len(noise)]
            for k in range(samples):
                seen[k] = max(row[k] + added[k], 0.0)
        else:
            for k in range(samples):
                seen[k] = row[k]
        # Moments about the first cell do not cancel, and are exactly 0 for identical cells.
        for k in range(samples):
            deviation = seen[k] - out[0, k]
            sums[k] += deviation
            squares[k] += deviation * deviation
        kept += 1
    return kept


def observe(values: np.ndarray, control: Control | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells that have not failed, with control noise if given, and their mean and std over time."""
    out, (sums, squares) = np.empty(values.shape), np.zeros((2, values.shape[1]))
    noise = control.noise if control else np.empty((0, 0))
    kept = _observe(
        np.require(values, float, ["C", "W"]), np.require(noise, float, ["C", "W"]), out, sums, squares
    )
    if not kept:
        return out[:0], sums, squares
    variance = np.maximum(squares - sums * (sums / kept), 0) / max(kept - 1, 1)
    return out[:kept], out[0] + sums / kept, np.sqrt(variance)


def add_control_noise(simulated: xr.DataArray, control: xr.DataArray) -> xr.DataArray:
    """Simulated cell i plus control cell i mod n less its own mean, clipped at 0: what `score` analyses."""
    cells = as_cells(simulated, "The simulated cells")
    noise = Control.of(control, times_of(cells), unit_of(cells)).noise
    return cells.copy(data=np.maximum(cells.values + noise[np.arange(len(cells)) % len(noise)], 0))
