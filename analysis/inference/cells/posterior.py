"""The stable values, the curves and the courses of one experiment's measured cells."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from burstgen.analysis.inference.cells.ensemble import Cells, Ensemble
from burstgen.analysis.inference.cells.neighbours import NEIGHBOURS, TINY, TrackRegression
from burstgen.analysis.jobs.runner import Jobs

_DIMENSIONS_A_WINDOW, _MOST_WINDOWS = 8, 24
_WIDTH, _BEYOND = 0.8, 0.05
"""The windows' standard deviation in units of their distance, and the least weight that they give to a sample."""
_LEAST_NOISE, _LEAST_SPREAD = 0.003, 0.01
"""As shares of a signal's spread and of its size. Finer detail would be the solver's error."""


class Posterior(NamedTuple):
    """Means and standard deviations, laid out as in `Cells`. A cell that could not be fitted is NaN in all."""

    values: np.ndarray
    values_sd: np.ndarray
    courses: np.ndarray
    courses_sd: np.ndarray
    fitted: np.ndarray
    misfit: np.ndarray
    """The root mean square of a cell's residuals, in units of the noise."""
    remoteness: np.ndarray

    @classmethod
    def unknown(cls, cells: Cells, count: int) -> Self:
        layouts = (cells.values, cells.values, cells.courses, cells.courses, cells.clean)
        return cls(
            *(np.full((count, *one.shape[1:]), np.nan) for one in layouts), *np.full((2, count), np.nan)
        )


def posterior(ensemble: Ensemble, jobs: Jobs) -> Posterior:
    cells, measured = ensemble.cells(jobs), np.hstack([one.values for one in ensemble.recording.signals])
    if len(cells.measured) < 2 * NEIGHBOURS:
        return Posterior.unknown(cells, len(measured))
    centre, scale = cells.measured.mean(axis=0), _scales(ensemble, cells)
    tracks, scaled = (cells.measured - centre) / scale, (measured - centre) / scale
    tracks += _LEAST_NOISE * np.random.default_rng(0).standard_normal(tracks.shape, np.float32)

    logarithmic = np.array([one.logarithmic for one in ensemble.values], bool)
    mean, variance, remoteness = TrackRegression.of(
        tracks, np.where(logarithmic, _logarithms(cells.values), cells.values)
    ).at(scaled, jobs)
    values = np.where(logarithmic, _lognormal(mean, variance, cells.values), [mean, np.sqrt(variance)])

    targets = np.hstack([cells.clean, _logarithms(cells.courses).reshape(len(tracks), -1)])
    mean, variance = np.zeros((2, len(measured), targets.shape[1]))
    for taper, share in _windows(ensemble, _window_count(ensemble, cells.clean, _LEAST_NOISE * scale)):
        part = TrackRegression.of(tracks * taper, targets[:, share > 0]).at(scaled * taper, jobs)
        mean[:, share > 0] += share[share > 0] * part.mean
        variance[:, share > 0] += share[share > 0] * part.variance
    samples, shape = measured.shape[1], (len(measured), *cells.courses.shape[1:])
    fitted = mean[:, :samples]
    courses = _lognormal(
        mean[:, samples:].reshape(shape), variance[:, samples:].reshape(shape), cells.courses
    )

    squares = np.square(measured - fitted) / (_noise_variance(ensemble, fitted) + (_LEAST_NOISE * scale) ** 2)
    with np.errstate(invalid="ignore"):
        misfit = np.sqrt(np.nansum(squares, axis=1) / np.isfinite(squares).sum(axis=1))
    return Posterior(values[0], values[1], courses[0], courses[1], fitted, misfit, remoteness)


def _scales(ensemble: Ensemble, cells: Cells) -> np.ndarray:
    """For each column, the spread of its signal, so that all signals count alike."""
    scales = []
    for values in ensemble.by_signal(cells.measured):
        spread = max(np.sqrt(values.var(axis=0).mean()), _LEAST_SPREAD * abs(values).mean()) or 1.0
        scales.append(np.full(values.shape[1], spread, np.float32))
    return np.concatenate(scales)


def _window_count(ensemble: Ensemble, clean: np.ndarray, least_noise: np.ndarray) -> int:
    """Where chance acts throughout a recording, no simulated cell resembles a measured one for long.

    What changes in time is then taken from the cells that are nearest in each of several windows. There are more of
    these, the more dimensions of the tracks stand out from the noise.
    """
    if not ensemble.population.molecules and not any(one.tau for one in ensemble.population.sources):
        return 1
    some = clean[:NEIGHBOURS].astype(float)
    noise = np.sqrt(_noise_variance(ensemble, some).mean(axis=0) + least_noise**2)
    sizes = np.linalg.svd((some - some.mean(axis=0)) / noise, compute_uv=False) / np.sqrt(len(some))
    return min(1 + int(np.sum(sizes > 1)) // _DIMENSIONS_A_WINDOW, _MOST_WINDOWS)


def _windows(ensemble: Ensemble, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The weight that each gives to each sample, and its share in the estimate of each curve and course."""
    grid = np.linspace(0, count - 1, len(ensemble.times))
    samples = np.concatenate(
        [np.interp(one.times, ensemble.times, grid) for one in ensemble.recording.signals]
    )
    targets = np.concatenate([samples, np.tile(grid, len(ensemble.followed))])
    for centre in range(count):
        taper = np.maximum(np.exp(-0.5 * ((samples - centre) / _WIDTH) ** 2), _BEYOND)
        yield taper.astype(np.float32), np.maximum(1 - abs(targets - centre), 0)


def _noise_variance(ensemble: Ensemble, fitted: np.ndarray) -> np.ndarray:
    parts = []
    for signal, own in zip(ensemble.recording.signals, ensemble.by_signal(fitted), strict=True):
        one = ensemble.population.measurements[signal.observable]
        control = 0.0 if signal.control is None else one.control**2 * signal.control.var()
        parts.append(one.noise_variance(own - one.offset) + control)
    return np.hstack(parts)


def _logarithms(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(abs(values), TINY))


def _lognormal(mean: np.ndarray, variance: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """The means and standard deviations, from those of the logarithms. They take the sign of the `simulated`."""
    signs = np.sign(simulated.sum(axis=0))
    with np.errstate(over="ignore", invalid="ignore"):
        size = abs(signs) * np.exp(mean + variance / 2)
        return np.array([signs * size, size * np.sqrt(np.expm1(variance))])
