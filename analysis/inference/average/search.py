"""Solving the problem of `least_squares`: a scan for the shifts, a descent, and more descents if that falls short."""

from typing import NamedTuple

import numpy as np

from burstgen.analysis.inference.average.least_squares import LeastSquares

_DRAWS, _FURTHER_STARTS = 256, 3
_MOST_STEPS, _MOST_POPULATION_STEPS = 40, 9
_VISIBLE = 0.05
"""A constant matters if a factor of e in it moves the means by this many standard errors."""


class Solution(NamedTuple):
    point: np.ndarray
    cost: float


def scan_shifts(system: LeastSquares, point: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The point with the best shifts for its constants. Of equally good ones, the nearest to where they are."""
    point, first = point.copy(), len(system.ids)
    if not system.shifted:
        return point
    curves = system.curves(point[None])
    # All together first, since a gain that all share would hide one experiment's shift behind the others' misfit.
    for axes in [
        slice(first, None),
        *(slice(k, k + 1) for k in range(first, len(point)) if len(point) > first + 1),
    ]:
        reach = np.max(high[axes] - low[axes])
        moves = np.linspace(-reach, reach, min(int(4 * reach) | 1, 2001))
        points = np.tile(point, (len(moves), 1))
        points[:, axes] += moves[:, None]
        points = points.clip(low, high)
        costs = np.square(system.misfits(system.responses_at(points, curves))).sum(axis=1)
        point = points[np.argmin((costs + 1) * (1 + 0.05 * np.abs(moves) / reach))]
    return point


def visible(system: LeastSquares, point: np.ndarray) -> list[str]:
    """The constants that move an observable, even if only as a fitted gain would."""
    count = len(system.ids)
    moved = 0.5 * np.eye(len(point))[:count]
    points = np.vstack([point, point + moved, point - moved])
    model = system.responses_at(points, system.curves(points, coarse=True))
    gain = np.empty(len(system.mean))
    for reporter, own in zip(system.reporters, system.columns, strict=True):
        size = np.std(model[0, own]) or np.abs(model[0, own]).max()
        gain[own] = reporter.known[0] or np.std(system.mean[own]) / (size or 1.0)
    moves = np.linalg.norm(
        np.nan_to_num(model[1 : 1 + count] - model[1 + count :]) * gain * system.weights, axis=1
    )
    return [id_ for id_, move in zip(system.ids, moves, strict=True) if move > _VISIBLE]


def descend(system: LeastSquares, start: np.ndarray, low: np.ndarray, high: np.ndarray) -> Solution:
    from scipy.optimize import least_squares

    if not len(start):
        return Solution(start, float(np.square(system.residuals(start[None])).sum()))
    # scipy sizes its first step by the distance from 0, so the start is moved to where that is about 1.
    origin = start - 1 / np.sqrt(len(start))
    found = least_squares(
        lambda point: system.residuals(point[None] + origin)[0],
        start.clip(low + 1e-9, high - 1e-9) - origin,
        lambda point: system.jacobian(point + origin),
        bounds=(low - origin, high - origin),
        ftol=1e-3 if system.alike else 1e-2,
        xtol=1e-4,
        max_nfev=_MOST_STEPS if system.alike else _MOST_POPULATION_STEPS,
    )
    return Solution(found.x + origin, 2 * float(found.cost))


def solve(
    system: LeastSquares, start: np.ndarray, low: np.ndarray, high: np.ndarray, seed: int
) -> np.ndarray:
    """A wrong period or delay makes local minima, so a poor fit is tried again from the best of many draws."""
    best, count = descend(system, start, low, high), len(system.ids)
    good = 3 * sum(one.independent for one in system.measured)
    if count and system.alike and best.cost > good:
        random = np.random.default_rng(seed)
        draws = np.tile(start, (_DRAWS, 1))
        draws[:, :count] += random.normal(size=(_DRAWS, count)) * random.uniform(0.1, 0.8, (_DRAWS, 1))
        draws = draws.clip(low, high)
        for draw in draws[np.argsort(np.square(system.residuals(draws)).sum(axis=1))[:_FURTHER_STARTS]]:
            found = descend(system, scan_shifts(system, draw, low, high), low, high)
            agreed = abs(found.cost / best.cost - 1) < 0.05
            best = min(best, found, key=lambda solution: solution.cost)
            if agreed or best.cost <= good:
                break
    constants = system.constants(best.point)
    if sum(response.settle_step(constants) for response in system.responses):
        best = descend(system, best.point, low, high)
    return best.point
