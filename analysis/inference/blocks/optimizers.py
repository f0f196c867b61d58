"""The optimisers, on the unit cube. Each is a pure function of its seed and of the scores that it is given,
so a search is resumed by running it again on remembered scores.

A search keeps its luckiest draw, so neither optimiser's best score is trusted: each proposes finalists,
which the caller scores anew.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burstgen.base.errors import RunError

Evaluate = Callable[[Sequence[np.ndarray], int], np.ndarray]
"""Scores of points. Calls with the same number, the draw, use the same random numbers."""

FINALISTS = 3
_FLAT, _FLAT_GENERATIONS = 1e-3, 5
"""A descent has stalled if the scores within each of so many generations agree to this share."""
_WIDENING, _WIDEST = 3.0, 0.3


@dataclass
class _Descent:
    """One run of CMA-ES, by generation."""

    means: list[np.ndarray] = field(default_factory=list)
    scores: list[np.ndarray] = field(default_factory=list)

    def end(self) -> np.ndarray:
        """The mean of the last fifth of the generations, which averages the noise of the scores away too."""
        return np.mean(self.means[-math.ceil(len(self.means) / 5) :], axis=0)

    def level(self) -> float:
        return float(np.median(self.scores[-math.ceil(len(self.scores) / 5) :], axis=1).mean())

    def stalled(self) -> bool:
        last = np.array(self.scores[-_FLAT_GENERATIONS:])
        return len(last) == _FLAT_GENERATIONS and bool(
            (np.ptp(last, axis=1) <= _FLAT * last.min(axis=1)).all()
        )


def _strategy(start: np.ndarray, spread: np.ndarray, size: int, generator: np.random.Generator) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    # cma needs two dimensions; a second one that nothing depends on does no harm.
    dimensions = max(2, len(start))
    options = {
        "CMA_stds": np.resize(spread, dimensions),
        "bounds": [0, 1],
        "popsize": size,
        "randn": lambda *shape: generator.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
    }
    return cma.CMAEvolutionStrategy(np.resize(start, dimensions), 1.0, options)


def cma_search(
    evaluate: Evaluate, start: np.ndarray, spread: np.ndarray, budget: int, seed: int, population: int | None
) -> list[np.ndarray]:
    """CMA-ES. It only ranks within a generation, so each generation shares a draw and the next gets another.

    Where weak noise does nothing for the score, a descent can end on the plateau of no noise at all. So one that
    stalls is followed by another with a wider spread. The finalists are the end of the best descent; that of the
    next best, or else its own last mean; and the best point that was seen.
    """
    size = population or max(8, 4 * math.ceil(1 + 0.75 * math.log(len(start))))
    generator = np.random.default_rng(seed)
    descents: list[_Descent] = []
    strategy, best, least = None, start, math.inf
    for draw in range(max(1, budget // size)):
        if strategy is None:
            strategy = _strategy(start, spread, size, generator)
            spread = np.minimum(_WIDENING * spread, _WIDEST)
            descents.append(_Descent())
        asked = strategy.ask()
        points = [point[: len(start)] for point in asked[:budget]]
        scores = evaluate(points, draw)
        if scores.min() < least:
            best, least = points[scores.argmin()], scores.min()
        if len(points) < size:
            return [best]
        strategy.tell(asked, scores.tolist())
        descents[-1].means.append(strategy.result.xfavorite[: len(start)])
        descents[-1].scores.append(scores)
        if descents[-1].stalled() or max(strategy.stds[: len(start)]) < 1e-6:
            strategy = None
    first, *others = sorted(descents, key=_Descent.level)
    return [first.end(), others[0].end() if others else first.means[-1], best]


class _Spent(Exception):
    """The budget is used up. pyscat itself would finish its batch first."""


def scatter_search(
    evaluate: Evaluate, start: np.ndarray, spread: np.ndarray, budget: int, seed: int, population: int | None
) -> list[np.ndarray]:
    """Enhanced scatter search (Egea et al. 2010). It compares across generations, so all share one draw.

    Half of its first points cover the cube, and half lie around `start`. The finalists are the best points
    that were seen.
    """
    try:
        import pypesto
        from pyscat import ESSOptimizer
        from pyscat.function_evaluator import FunctionEvaluator
        from pyscat.refset import RefSet
    except ImportError as error:
        raise RunError("Scatter search needs pyscat: pip install 'burstgen[scatter]'") from error
    from scipy.stats import qmc

    seen: list[tuple[float, np.ndarray]] = []

    class Batches(FunctionEvaluator):
        def multiple(self, xs: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
            points = [np.array(x) for x in xs[: budget - len(seen)]]
            # pyscat draws from numpy's global state, which whatever scores the points may also touch.
            state = np.random.get_state()  # noqa: NPY002
            scores = evaluate(points, 0)
            np.random.set_state(state)  # noqa: NPY002
            seen.extend(zip(scores, points, strict=True))
            if len(seen) >= budget:
                raise _Spent
            return scores

        def single(self, x: np.ndarray) -> float:
            return float(self.multiple([x])[0])

    # The usual size: one round of size * (size - 1) combinations is about ten points a dimension.
    size = population or max(4, math.ceil(0.5 + math.sqrt(0.25 + 10 * len(start))))
    diverse = qmc.LatinHypercube(len(start), seed=seed).random(max(size, 10 * len(start)))
    diverse[0] = start
    near = diverse[1::2]
    near[:] = np.clip(start + 2 * spread * (2 * near - 1), 0, 1)
    evaluator = Batches(pypesto.Problem(pypesto.Objective(), np.zeros(len(start)), np.ones(len(start))))
    callers_state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        with suppress(_Spent):
            reference = RefSet.from_diverse(
                dim=size, x_diverse=diverse, fx_diverse=evaluator.multiple(diverse), evaluator=evaluator
            )
            ESSOptimizer(max_iter=budget).minimize(refset=reference)
    finally:
        np.random.set_state(callers_state)  # noqa: NPY002
    return [point for _, point in sorted(seen, key=lambda entry: entry[0])[:FINALISTS]]


OPTIMIZERS = {"cma": cma_search, "scatter": scatter_search}
