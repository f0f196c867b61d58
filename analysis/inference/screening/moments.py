"""A population reduced to the mean and the covariance of its cells along a few time courses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

CELLS_A_COURSE = 6
"""The fewest complete tracks for each course along which a covariance is estimated."""
_ROUNDS, _SETTLED = 30, 0.02
_SMOOTH_SHARE = 1e-3
_FULLEST_TRACKS, _FEW_MISSING = 128, 8
_ABOVE_NOISE = 1.2
"""Times the greatest singular value that white noise would give."""


class Moments(NamedTuple):
    """Of one experiment, in the coordinates of its basis."""

    mean: np.ndarray
    covariance: np.ndarray


def principal_courses(populations: Sequence[np.ndarray], size: int) -> np.ndarray:
    """An orthonormal basis, (time, size), for the ways in which these populations' cells differ and respond.

    The first course is constant, so that an offset moves one coordinate only. Every population counts alike,
    however weak its source. Slow cosines fill what they leave open, so that data from outside the model show.
    """
    times = populations[0].shape[1]
    cosines = np.cos(np.pi * np.outer(np.arange(1, times), np.arange(times) + 0.5) / times)
    rows = [_SMOOTH_SHARE * _unit(cosines / np.arange(1, times)[:, None]) * len(populations) ** 0.5]
    for cells in populations:
        mean = cells.mean(axis=0)
        rows += [_unit(cells - mean), _unit(mean[None] - mean.mean())]
    gram = sum(part.T @ part for part in (row - row.mean(axis=1, keepdims=True) for row in rows))
    courses = np.linalg.eigh(gram)[1][:, ::-1][:, : size - 1]
    basis = np.linalg.qr(np.column_stack([np.ones(times), courses]))[0]
    return basis * np.sign(basis[abs(basis).argmax(axis=0), np.arange(size)])


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows) or 1.0)


def moments_of(coordinates: np.ndarray) -> Moments:
    mean = coordinates.mean(axis=0, dtype=float)
    centred = coordinates - mean
    return Moments(mean, centred.T @ centred / (len(centred) - 1))


def estimate(cells: np.ndarray, basis: np.ndarray) -> Moments:
    """The moments that these cells would have with no sample missing."""
    if not np.isnan(cells).any():
        return moments_of(cells @ basis)
    (mean, covariance), size = _filled_moments(cells, _widened(cells, basis)), basis.shape[1]
    return Moments(mean[:size], covariance[:size, :size])


def _widened(cells: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """With up to a third more courses, along which the fullest tracks clearly leave it, as oscillating ones do.

    Filling would take those for noise, and carry them from the part of a track that was seen into its gap.
    """
    (times, size), gaps = basis.shape, np.isnan(cells).sum(axis=1)
    fullest = np.argsort(gaps, kind="stable")[: min(_FULLEST_TRACKS, (len(cells) + 1) // 2)]
    tracks = np.nan_to_num(cells[fullest] - np.nanmean(cells, axis=0))
    outside = tracks - tracks @ basis @ basis.T
    squares, weights = np.linalg.eigh(outside @ outside.T)
    edge = _ABOVE_NOISE**2 * np.mean(outside**2) * (len(tracks) ** 0.5 + times**0.5) ** 2
    spare = int((1 - gaps / times).sum() / CELLS_A_COURSE) - size
    count = max(min(int((squares > edge).sum()), size // 3, (times - size) // 2, spare), 0)
    courses = outside.T @ weights[:, ::-1][:, :count]
    return np.hstack([basis, np.linalg.qr(np.hstack([basis, courses]))[0][:, size:]])


def _filled_moments(cells: np.ndarray, basis: np.ndarray) -> Moments:
    """Missing samples are filled by expectation-maximisation (Dempster, Laird and Rubin 1977).

    Cells are taken as Gaussian, with covariance C along the basis B and white noise of variance v outside it. With
    Q = v C⁻¹ − I and H = BᵀB over a cell's missing samples, what those add to its coordinates has covariance
    v (I + H Q)⁻¹ H. That equals v Bᵀ (I + B Q Bᵀ)⁻¹ B, which is the smaller system where few samples are missing.
    """
    missing, mean = np.isnan(cells), np.nanmean(cells, axis=0)
    (times, size), gaps = basis.shape, missing.sum(axis=1)
    many, few = gaps > _FEW_MISSING, (gaps > 0) & (gaps <= _FEW_MISSING)
    hidden = (missing[many] @ np.einsum("ti,tj->tij", basis, basis).reshape(times, -1)).reshape(
        -1, size, size
    )
    places = np.argsort(~missing[few], axis=1, kind="stable")[:, :_FEW_MISSING]
    rows = basis[places] * np.take_along_axis(missing[few], places, axis=1)[:, :, None]
    filled, unknown = np.where(missing, 0.0, cells - mean), np.zeros((len(cells), size, size))
    least = 1e-8 * np.mean(filled**2) + 1e-300
    covariance = moments_of(filled @ basis).covariance + least * np.eye(size)
    for _ in range(_ROUNDS):
        outside = (filled - filled @ basis @ basis.T)[~missing]
        white = max(np.mean(outside**2) * times / max(times - size, 1), least)
        excess = white * np.linalg.inv(covariance) - np.eye(size)
        unknown[many] = np.linalg.solve(np.eye(size) + hidden @ excess, hidden)
        unknown[few] = rows.mT @ np.linalg.inv(np.eye(places.shape[1]) + rows @ excess @ rows.mT) @ rows
        coordinates = np.where(missing, 0.0, cells - mean) @ basis
        coordinates -= np.einsum("cij,cj->ci", unknown, coordinates @ excess)
        filled = np.where(missing, -coordinates @ excess @ basis.T, cells - mean)
        mean, filled = mean + filled.mean(axis=0), filled - filled.mean(axis=0)
        previous = covariance
        covariance = moments_of(coordinates).covariance + white * unknown.sum(axis=0) / len(cells)
        covariance = (covariance + covariance.T) / 2 + least * np.eye(size)
        if abs(np.linalg.slogdet(previous)[1] - np.linalg.slogdet(covariance)[1]) < _SETTLED * size**0.5:
            break
    return Moments(mean @ basis, covariance)
