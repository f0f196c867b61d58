"""From the observables of simulated cells to what a microscope records of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.draws import balanced_normals
from burstgen.analysis.forward.heterogeneity import Heterogeneity, lognormal
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.study.recording import Recording


class Luck(NamedTuple):
    """Each cell's standard normal numbers for what lies outside the pathway."""

    onset: np.ndarray
    response: np.ndarray
    shared_gain: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray
    """The last two are (signal, cell)."""


def luck_of(cells: int, signals: int, seed: int) -> Luck:
    onset, response, shared, *own = balanced_normals(cells, 3 + 2 * signals, seed + 1).T
    return Luck(onset, response, shared, np.array(own[:signals]), np.array(own[signals:]))


def delays(sd: float, normal: np.ndarray) -> np.ndarray:
    """Gamma-distributed with the shape 2, in the approximation of Wilson and Hilferty."""
    return sd * np.sqrt(2) * np.maximum(17 / 18 + normal / np.sqrt(18), 0) ** 3


def delayed(values: np.ndarray, times: np.ndarray, by: np.ndarray) -> np.ndarray:
    """Each of these (cell, time) courses so much later. Until then it shows its first value."""
    place = np.interp(times - by[:, None], times, np.arange(len(times)))
    before = np.minimum(place.astype(int), len(times) - 2)
    left, right = (np.take_along_axis(values, before + k, axis=1) for k in (0, 1))
    return left + (place - before) * (right - left)


def responses(
    population: Heterogeneity, recording: Recording, exact: Sequence[np.ndarray], luck: Luck
) -> list[np.ndarray]:
    """The observables of cells that respond late, or not at all."""
    from scipy.special import ndtri

    found = []
    for signal, values in zip(recording.signals, exact, strict=True):
        if population.onset:
            values = delayed(values, signal.times, delays(population.onset, luck.onset))
        if population.non_responders:
            resting = luck.response < ndtri(population.non_responders)
            values = np.where(resting[:, None], values[:, :1], values)
        found.append(values)
    return found


def brightness(
    population: Heterogeneity, recording: Recording, exact: Sequence[np.ndarray], luck: Luck
) -> list[np.ndarray]:
    """For each signal (cell, time) in the data's units, still without the offsets and the noise."""
    found, shown = [], responses(population, recording, exact, luck)
    for signal, values, own in zip(recording.signals, shown, luck.gains, strict=True):
        measurement = population.measurements[signal.observable]
        gains = lognormal(measurement.gain_cv, own) * lognormal(population.shared_gain_cv, luck.shared_gain)
        found.append(values * np.outer(gains, measurement.gain_at(signal.times - signal.times[0])))
    return found


def film(
    pathway: Pathway, population: Heterogeneity, recording: Recording, cells: int, seed: int
) -> list[np.ndarray]:
    """For each signal, fresh cells with the noise of the measurement, at all its times. One that failed is NaN."""
    exact = pathway.simulate(population, recording, cells, seed).exact
    luck = luck_of(cells, len(exact), seed)
    return with_noise(population, recording, brightness(population, recording, exact, luck), luck, seed)


def with_noise(
    population: Heterogeneity, recording: Recording, bright: Sequence[np.ndarray], luck: Luck, seed: int
) -> list[np.ndarray]:
    """What `brightness` gives, with the offsets and the noise of the measurement."""
    random, tracks = np.random.default_rng([seed, 1]), []
    for signal, values, own in zip(recording.signals, bright, luck.offsets, strict=True):
        measurement = population.measurements[signal.observable]
        noise = np.sqrt(measurement.noise_variance(values)) * random.standard_normal(values.shape)
        if signal.control is not None:
            noise += measurement.control * random.choice(signal.control, len(values))
        tracks.append(values + measurement.offset + measurement.offset_sd * own[:, None] + noise)
    return tracks
