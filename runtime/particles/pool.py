"""Shared species: each cell reacts with its own part of the pool, and the parts are stirred at intervals.

The pool so changes by the mean over cells. It is never negative, mass is conserved exactly, and one cell
alone is the model as written. The intervals are so short that the parts drift apart by about half a percent.
"""

import numpy as np

_DRIFT = 0.005
_GRAIN = 0.1
"""The molecules that the parts may drift apart however small the pool: a firing in about ten intervals."""
_CHANCE = 8.0
"""So many molecules may move in one interval by chance, without showing that it was too long."""


def deal(parts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Share out each column's sum evenly in whole molecules, and the rest to cells from a random one on."""
    cells, totals = len(parts), parts.sum(axis=0)
    even = np.floor(totals / cells)
    turns = (np.arange(cells) + random.integers(cells))[:, None] % cells
    return even + np.clip(totals - even * cells - turns, 0, 1)


def judge(before: np.ndarray, after: np.ndarray) -> tuple[bool, float]:
    """Whether an interval was short enough, and the factor for the next. Both are (cell, species)."""
    if not len(before):
        return True, 2.0
    change = after - before
    apart = np.abs(change - change.mean(axis=0)).sum(axis=0)
    allowed = _DRIFT * np.maximum(before.sum(axis=0), after.sum(axis=0))
    excess = float(np.max(apart / (allowed + _GRAIN)))
    return bool(np.all(apart <= 4 * allowed + _CHANCE)), float(np.clip(0.9 / max(excess, 1e-9), 0.25, 1.5))
