"""Tracks as their means over stretches of time, which is all that the moments are taken of."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burstgen.analysis.features.moments import moments
from burstgen.analysis.features.noise import third_differences
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.study.recording import Recording

FEWEST_CELLS = 4
"""A time at which fewer were seen is left out."""
_SIMULATED_TIMES = 12
"""In a stretch, where cells have times of their own."""
_RESOLUTION = 0.01
"""Of the response: the spread by which cells are judged that hardly differ."""


@dataclass(frozen=True, eq=False)
class SignalStretches:
    """Of one signal."""

    signal: Signal
    member: np.ndarray
    """(time, stretch): whether each of the signal's times lies in each stretch."""
    times: np.ndarray
    """At which the model is simulated."""
    averaging: np.ndarray
    """(those times, stretch): the weights of a stretch's mean."""

    @cached_property
    def counts(self) -> np.ndarray:
        """(cell, stretch): the samples. A cell with under half of the usual number counts as not seen."""
        counts = self.signal.seen @ self.member.astype(float)
        usual = np.nanmedian(np.where(counts > 0, counts, np.nan), axis=0)
        return np.where(2 * counts >= usual, counts, np.nan)

    @cached_property
    def noise_share(self) -> np.ndarray:
        """Of one sample's independent error, the variance that is left in each stretch's mean."""
        return np.nanmean(1 / self.counts, axis=0)

    @cached_property
    def centres(self) -> np.ndarray:
        return self.times @ self.averaging

    @cached_property
    def samples(self) -> np.ndarray:
        """In each stretch of a complete track."""
        return np.array([len(np.unique(self.signal.visit_of_time[own])) for own in self.member.T])

    @cached_property
    def mean(self) -> np.ndarray:
        return moments(self.measured())[1]

    @cached_property
    def spread(self) -> np.ndarray:
        return moments(self.measured())[2]

    @cached_property
    def response(self) -> float:
        """The size of the signal: the range of its mean, unless the cells differ by more.

        A signal that is constant but for rounding has none, and gets one that is far above its rounding.
        """
        size, level = max(float(np.ptp(self.mean)), root_mean_square(self.spread)), abs(self.mean).max()
        return size if size > 1e-12 * level else 1e-3 * float(level) or 1.0

    @cached_property
    def typical_spread(self) -> float:
        return max(root_mean_square(self.spread), _RESOLUTION * self.response)

    def measured(self, course: np.ndarray | None = None) -> np.ndarray:
        """(cell, stretch). What is averaged is the deviation from a common course, so a missing or late sample
        makes no difference between cells. Cells with times of their own need the model's `course`, over `times`.
        """
        signal = self.signal
        if course is None or not signal.own_times:
            common = _mean_course(signal)
            course = np.interp(self.times, signal.times, common)
        else:
            common = np.interp(signal.times, self.times, course)
        return np.nan_to_num(signal.values - common) @ self.member / self.counts + course @ self.averaging

    @property
    def shows_noise(self) -> bool:
        """Whether the samples are dense enough for their roughness to tell of the measurement noise."""
        return not self.signal.own_times and len(self.times) >= 2 * self.member.shape[1]

    def roughness(self, tracks: np.ndarray) -> np.ndarray:
        """By stretch, the variance between these (cell, time) tracks in their third differences. NaN if unknown."""
        if not self.shows_noise:
            return np.full(self.member.shape[1], np.nan)
        count, _, spread = moments(third_differences(tracks, None if self.signal.even else self.times))
        weights = np.maximum(count - 1, 0)[:, None] * self.member[1:-2]
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(spread) ** 2 @ weights / weights.sum(axis=0)

    @cached_property
    def measured_roughness(self) -> np.ndarray:
        return self.roughness(self.signal.values)

    @cached_property
    def control(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the unstimulated cells: the stretches' covariance, the roughness, and the variance of single samples."""
        tracks, size = self.signal.control, self.member.shape[1]
        if tracks is None:
            return np.zeros((size, size)), np.zeros(size), np.zeros(size)
        averaging = self.member / self.member.sum(axis=0)
        return (
            np.cov(tracks @ averaging, rowvar=False, ddof=0),
            self.roughness(tracks),
            tracks.var(axis=0) @ averaging,
        )


def root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _mean_course(signal: Signal) -> np.ndarray:
    count, mean, _ = moments(signal.by_visit(signal.values))
    return np.interp(signal.times, signal.mean_by_visit(signal.times)[count > 0], mean[count > 0])


def stretches_of(signal: Signal, most: int) -> SignalStretches:
    """Half of them are spent evenly on the samples, and half where the cells' mean and spread change."""
    from scipy.ndimage import gaussian_filter1d

    count, mean, spread = moments(signal.by_visit(signal.values))
    kept = count >= min(max(FEWEST_CELLS, count.max() / 20), count.max())
    stretch = np.arange(kept.sum())
    if len(stretch) > most:
        smooth = gaussian_filter1d([mean[kept], spread[kept]], len(stretch) / most / 4, mode="nearest")
        change = np.hypot(*np.gradient(smooth, axis=1))
        effort = np.cumsum(1 + change / (change.mean() or 1.0))
        stretch = np.unique(np.ceil(most * effort / effort[-1] - 1e-9), return_inverse=True)[1]
    of_visit = np.full(len(count), -1)
    of_visit[kept] = stretch
    member = of_visit[signal.visit_of_time, None] == np.arange(stretch.max() + 1)
    if not signal.own_times:
        return SignalStretches(signal, member, signal.times, member / member.sum(axis=0))
    levels = (np.arange(_SIMULATED_TIMES) + 0.5) / _SIMULATED_TIMES
    samples = signal.seen.sum(axis=0)
    nodes = np.array([np.quantile(np.repeat(signal.times, samples * own), levels) for own in member.T])
    times = np.unique([signal.times[0], *nodes.flat, signal.times[-1]])
    if len(signal.times) < 2 * len(times):
        weights = member * samples[:, None]
        return SignalStretches(signal, member, signal.times, weights / weights.sum(axis=0))
    return SignalStretches(signal, member, times, (times[:, None, None] == nodes).mean(axis=2))


@dataclass(frozen=True, eq=False)
class Panel:
    """One recording, with the stretches of its signals side by side."""

    recording: Recording
    parts: tuple[SignalStretches, ...]

    @cached_property
    def planned(self) -> Recording:
        """What is simulated."""
        signals = tuple(Signal.planned(one.signal.observable, one.times) for one in self.parts)
        return replace(self.recording, signals=signals)

    @cached_property
    def signal_of(self) -> np.ndarray:
        """By stretch."""
        return np.repeat(np.arange(len(self.parts)), [len(one.centres) for one in self.parts])

    @cached_property
    def seen(self) -> np.ndarray:
        """(cell, stretch)"""
        return np.isfinite(np.hstack([one.counts for one in self.parts]))


def panel_of(recording: Recording, most: int) -> Panel:
    """`most` stretches for each signal."""
    return Panel(recording, tuple(stretches_of(signal, most) for signal in recording.signals))
