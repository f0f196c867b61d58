"""What a population remembers of its delayed formulas between two segments, in the form that either method wrote.

Each form gives the other, so that a run may go on by another method. Two nodes at one time mark a jump.
"""

import math
from dataclasses import dataclass

import numpy as np

CUBIC = 4
"""The nodes of one piece in the adaptive method, which divide it evenly."""
_THIRDS = np.linspace(0, 1, CUBIC)


@dataclass(frozen=True)
class Polygons:
    """The θ-scheme's: straight lines between nodes whose times all cells have in common."""

    times: np.ndarray
    values: np.ndarray
    """(node, delay, cell)."""

    def of_cells(self, chosen: np.ndarray) -> "Polygons":
        return Polygons(self.times, self.values[:, :, chosen])

    def as_polygons(self, step: float) -> "Polygons":
        return self

    def as_cubics(self) -> "Cubics":
        nodes = np.array([np.column_stack([self.times, cell.T]) for cell in self.values.T])
        pieces = nodes[:, :-1, None] + np.diff(nodes, axis=1)[:, :, None] * _THIRDS[:, None]
        pieces[:, :, -1] = nodes[:, 1:]
        return Cubics(tuple(pieces.reshape(len(nodes), -1, nodes.shape[2])))


@dataclass(frozen=True)
class Cubics:
    """The adaptive method's: a cubic for each of a cell's own steps."""

    cells: tuple[np.ndarray, ...]
    """Each cell's nodes, as rows of a time and the formulas' values. A single cell stands for all."""

    def of_cells(self, chosen: np.ndarray) -> "Cubics":
        return Cubics(tuple(self.cells[k % len(self.cells)] for k in chosen))

    def as_cubics(self) -> "Cubics":
        return self

    def as_polygons(self, step: float) -> Polygons:
        """Sampled at this step, and on both sides of the jumps that all cells have, which are the protocol's."""
        ends = np.array([nodes[[0, -1], 0] if len(nodes) else [-math.inf] * 2 for nodes in self.cells])
        first, last = ends.max(axis=0)
        if last == -math.inf:
            return Polygons(np.zeros(0), np.zeros((0, self.cells[0].shape[1] - 1, 1)))
        living = [nodes[:, 0] for nodes, end in zip(self.cells, ends[:, 1], strict=True) if end == last]
        common = set.intersection(*({*t[::CUBIC][t[::CUBIC] == t[CUBIC - 1 :: CUBIC]]} for t in living))
        jumps = np.array([t for t in common if t > first])
        grid = np.union1d(np.linspace(first, last, math.ceil((last - first) / step) + 1), jumps)
        times = np.sort(np.append(grid, jumps))
        before = np.append(times[:-1] == times[1:], False)
        return Polygons(times, np.stack([_sampled(nodes, times, before) for nodes in self.cells], axis=2))


def _sampled(nodes: np.ndarray, times: np.ndarray, before: np.ndarray) -> np.ndarray:
    """(time, delay) from one cell's cubics. At a jump this is the value after it, unless `before` is set there."""
    if not len(nodes):
        return np.full((len(times), nodes.shape[1] - 1), math.nan)
    pieces = nodes.reshape(-1, CUBIC, nodes.shape[1])
    left, right = (np.searchsorted(pieces[:, 0, 0], times, side) for side in ("left", "right"))
    chosen = pieces[np.maximum(np.where(before, left, right) - 1, 0)]
    start, length = chosen[:, 0, 0], chosen[:, -1, 0] - chosen[:, 0, 0]
    share = np.divide(times - start, length, out=np.ones(len(times)), where=length > 0).clip(0, 1)
    weights = np.vander(share, CUBIC) @ np.linalg.inv(np.vander(_THIRDS))
    values: np.ndarray = np.einsum("tj,tjk->tk", weights, chosen[:, :, 1:])
    return values


Past = Polygons | Cubics


def in_order(count: int, capacity: int) -> np.ndarray:
    """The places of the nodes that a ring still holds after `count` were added, beside room for the next piece."""
    return np.arange(max(count - capacity + CUBIC, 0), count) % capacity
