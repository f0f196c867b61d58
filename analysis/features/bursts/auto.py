"""Detector settings from the data's own time scale, size and noise.

The default settings suit bursts of one known width and height. So the cells' most prominent peaks are measured,
and the defaults are stretched to their width and scaled to their height. The thresholds are then raised, where
need be, above the peaks that measurement noise alone makes. Changing the data's units changes no burst.
"""

import functools
from typing import NamedTuple

import numpy as np
import xarray as xr

from burstgen.analysis.features.bursts.detector import SIGNAL_SETTINGS, TIME_SETTINGS, Detector
from burstgen.analysis.features.noise import median_roughness, third_differences
from burstgen.analysis.features.signal import spread_over
from burstgen.analysis.reports.wording import tracks as wording
from burstgen.analysis.trajectories import interval, mended, times_of, unit_of
from burstgen.base.time_units import conversion, known_unit

AUTO = "auto"

_WIDTH, _HEIGHT = 75.0, 0.32
"""What `_scales` finds in the cells that the defaults were tuned for: minutes, and the signal's unit."""
_CELLS = 200
_NOISE_PEAKS = 5.0
"""Few peaks of smoothed noise are more prominent than this many of its standard deviations."""
_LEAST_SMOOTHING, _MOST_WIDTH = 0.5, 0.2
"""In samples, and as a share of a typical track."""
_UNSUITABLE = 5.0
"""The factor by which time scale or size must differ from the defaults' for a warning."""


class _Scales(NamedTuple):
    width: float
    """Of a typical peak at half its prominence, in samples. NaN if there is none."""
    height: float
    noise: float
    length: float
    """Of a typical track, in samples."""


def _smoothed_noise(noise: float, smoothing: float) -> float:
    """What Gaussian smoothing over so many samples leaves of independent errors."""
    return noise / np.sqrt(max(1.0, 2 * np.sqrt(np.pi) * smoothing))


def _stretches(values: np.ndarray) -> list[np.ndarray]:
    edges = [np.flatnonzero(np.diff(np.isfinite(row), prepend=False, append=False)) for row in values]
    return [
        row[start:stop]
        for row, own in zip(values, edges, strict=True)
        for start, stop in own.reshape(-1, 2)
        if stop - start >= 5
    ]


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def _scales(values: np.ndarray) -> _Scales:
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    tracks = _stretches(values)
    if not tracks:
        return _Scales(np.nan, 0.0, 0.0, values.shape[1])
    lengths = np.array([len(track) for track in tracks])
    length = _weighted_median(lengths, lengths)
    noise = median_roughness(third_differences(values))
    size = _weighted_median(np.array([np.ptp(np.quantile(track, [0.05, 0.95])) for track in tracks]), lengths)
    signal = np.sqrt(max(size**2 - (3.29 * noise) ** 2, 0.0))
    # Smooth just enough that the noise's peaks stay below a fifth of the signal's range.
    needed = (_NOISE_PEAKS * noise / (0.2 * signal)) ** 2 / (2 * np.sqrt(np.pi)) if signal else np.inf
    smoothing = float(np.clip(needed, _LEAST_SMOOTHING, max(_LEAST_SMOOTHING, length / 60)))
    least = max(
        0.15 * signal, _NOISE_PEAKS * _smoothed_noise(noise, smoothing), 1e-9 * np.nanmax(np.abs(values))
    )
    found = [
        find_peaks(gaussian_filter1d(track, smoothing, mode="reflect"), prominence=least, width=0)[1]
        for track in tracks
    ]
    widths, heights = (np.concatenate([peaks[key] for peaks in found]) for key in ("widths", "prominences"))
    if len(widths) < 0.2 * len(values):
        return _Scales(np.nan, float(signal), noise, length)
    width = float(np.median(widths))
    own = np.sqrt(max(width**2 - (2.355 * smoothing) ** 2, width**2 / 4))
    return _Scales(float(own), float(np.median(heights)), noise, length)


@functools.lru_cache(maxsize=8)
def _remembered(content: bytes, cells: int) -> _Scales:
    return _scales(np.frombuffer(content).reshape(cells, -1))


def _scales_of(values: np.ndarray, cells: int) -> _Scales:
    sample = np.asarray(values[spread_over(len(values), min(len(values), cells))], float)
    return _remembered(sample.tobytes(), len(sample))


def detector_for(values: np.ndarray, every: float, unit: str | None) -> Detector:
    """`auto_detector` for plain (cell, time) values."""
    scales, defaults = _scales_of(values, _CELLS), Detector()
    width = (
        scales.length * _MOST_WIDTH / 2
        if np.isnan(scales.width)
        else min(scales.width, scales.length * _MOST_WIDTH)
    )
    stretch = max(width / _WIDTH, _LEAST_SMOOTHING / defaults.peak_smoothing)  # samples for a minute
    samples = {name: getattr(defaults, name) * stretch for name in TIME_SETTINGS}
    gain = (scales.height or scales.noise or _HEIGHT) / _HEIGHT
    sizes = {name: getattr(defaults, name) * gain for name in SIGNAL_SETTINGS}
    for stage in ("hill", "peak"):
        floor = _NOISE_PEAKS * _smoothed_noise(scales.noise, samples[f"{stage}_smoothing"])
        sizes[f"{stage}_prominence"] = max(
            sizes[f"{stage}_prominence"], floor if stage == "peak" else floor / 2
        )
    settings = {name: value * every for name, value in samples.items()} | sizes
    rounded = {name: float(f"{value:.6g}") for name, value in settings.items()}
    return Detector.model_validate(rounded | {"time_unit": known_unit(unit) or "min"})


def auto_detector(cells: xr.DataArray) -> Detector:
    """A detector for the width and height of these cells' peaks, with thresholds above their measurement noise."""
    cells = mended(cells)
    return detector_for(cells.values, interval(times_of(cells)), unit_of(cells))


def why_defaults_fail(values: np.ndarray, every: float, unit: str | None) -> str | None:
    """A warning, if the default settings plainly do not suit these cells."""
    if not values.size:
        return None
    scales, defaults, minutes = _scales_of(values, 24), Detector(), every * conversion(unit, "min")
    left = _smoothed_noise(scales.noise, defaults.peak_smoothing / minutes)
    if 2 * left > defaults.peak_prominence:
        return wording.TOO_NOISY.format(scales.noise)
    if np.isnan(scales.width):
        return None
    if not 1 / _UNSUITABLE < scales.width * minutes / _WIDTH < _UNSUITABLE:
        return wording.OTHER_WIDTH.format(scales.width * minutes, _WIDTH)
    if not 1 / (2 * _UNSUITABLE) < scales.height / _HEIGHT < 2 * _UNSUITABLE:
        return wording.OTHER_HEIGHT.format(scales.height, _HEIGHT)
    return None
