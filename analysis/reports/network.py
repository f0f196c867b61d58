"""A model's reactions as a graph, and where its nodes go on a page."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path

from burstgen.runtime.simulator import Simulator

_GAP, _ARROW = 0.07, 0.2
"""Inches that stay free between any two nodes, and besides for the edge between two."""


@dataclass(frozen=True)
class Reaction:
    """Or a rate rule, which makes its variable."""

    id: str
    equation: str
    reactants: tuple[str, ...]
    products: tuple[str, ...]
    modifiers: tuple[str, ...]
    reversible: bool
    reads: frozenset[str]
    """The species and parameters in its rate."""

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.reactants, *self.products, *self.modifiers)))


def reactions_in(simulator: Simulator) -> list[Reaction]:
    """Those whose rate depends on any species or parameter."""
    equations, reads = {}, defaultdict(set)
    for id_ in (*simulator.species, *simulator.parameters):
        for name, equation in simulator.reactions_of(id_).items():
            equations[name] = equation
            reads[name].add(id_)
    ruled = {name: found[1] for name in equations if (found := re.fullmatch(r"d (\S+) / dt", name))}
    changing, reactions = {*simulator.species, *ruled.values()}, []
    for name, equation in equations.items():
        left, arrow, right = ("", "->", ruled[name]) if name in ruled else re.split("(<?->)", equation)
        reactants, products = (
            tuple(term.split()[-1] for term in side.split(" + ") if term.strip()) for side in (left, right)
        )
        unchanged = {*reactants} & {*products}
        modifiers = sorted(reads[name] & changing - {*reactants, *products} | unchanged)
        reactants, products = (
            tuple(one for one in side if one not in unchanged) for side in (reactants, products)
        )
        reactions.append(
            Reaction(
                name, equation, reactants, products, tuple(modifiers), arrow == "<->", frozenset(reads[name])
            )
        )
    return reactions


def distances(count: int, edges: Sequence[tuple[int, int]], lengths: np.ndarray | float = 1.0) -> np.ndarray:
    """Along edges of these lengths, between each two nodes. Infinite where no path leads."""
    graph = np.zeros((count, count))
    graph[tuple(np.transpose(edges))] = lengths
    return shortest_path(graph, directed=False)


def layout(sizes: np.ndarray, edges: Sequence[tuple[int, int]], length: float, width: float) -> np.ndarray:
    """The centres of boxes with these (node, 2) sizes, on a page of this width, all in inches.

    `length` is that of an edge between two boxes. Parts that are not connected stand in rows, the largest first.
    """
    places, left, top, bottom = np.zeros_like(sizes), 0.0, 0.0, 0.0
    parts = np.unique(np.isfinite(distances(len(sizes), edges)), axis=0)
    for part in sorted(parts, key=lambda part: -part.sum()):
        numbers = np.cumsum(part) - 1
        own = [(numbers[a], numbers[b]) for a, b in edges if part[a]]
        centres = _connected(sizes[part], own, length, width) if own else np.zeros((1, 2))
        low, high = (centres - sizes[part] / 2).min(axis=0), (centres + sizes[part] / 2).max(axis=0)
        if left and left + high[0] - low[0] > width:
            left, top = 0.0, bottom - _ARROW
        places[part] = centres + np.array([left - low[0], top - high[1]])
        left, bottom = left + high[0] - low[0] + _ARROW, min(bottom, top - high[1] + low[1])
    return places


def _connected(
    sizes: np.ndarray, edges: Sequence[tuple[int, int]], length: float, width: float
) -> np.ndarray:
    """Distances on the page follow those in the graph (Kamada and Kawai), from a start by classical scaling.

    Then a growing penalty drives boxes off each other, and off the edges of other nodes.
    """
    count = len(sizes)
    wanted = distances(count, edges, length + sizes[np.array(edges)].mean(axis=2).sum(axis=1) / 2)
    weights = np.divide(length**2, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    centring = np.eye(count) - 1 / count
    values, axes = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    start = (axes * np.sqrt(abs(values)))[:, [-1, -min(2, count)]]
    start = start * np.where(start[0] > 0, -1, 1) + np.random.default_rng(0).normal(0, length / 8, (count, 2))
    if np.ptp(start[:, 0]) > 1.5 * width:
        start = start[:, ::-1] * (1, -1)
    # The nodes themselves, and points along each edge, as mixtures of nodes.
    nodes = np.eye(count)
    along = [part * nodes[a] + (1 - part) * nodes[b] for a, b in edges for part in (0.2, 0.4, 0.6, 0.8)]
    mixtures = np.vstack([nodes, *along]) if sizes.any() else nodes[:0]
    reach = (np.vstack([sizes, np.zeros((len(along), 2))])[: len(mixtures), None] + sizes) / 2 + _GAP
    if sizes.any():
        for a, b in edges:
            reach[[a, b], [b, a]] += _ARROW
    repelled = (mixtures == 0) * np.where(np.arange(len(mixtures)) < count, 1.0, 0.1)[:, None]

    def energy(flat: np.ndarray, penalty: float) -> tuple[float, np.ndarray]:
        places = flat.reshape(count, 2)
        apart = np.hypot(*(axis[:, None] - axis for axis in places.T)) + 1e-9
        pull = weights * (1 - wanted / apart)
        total = (weights * (apart - wanted) ** 2).sum() / 4
        gradient = pull.sum(axis=1)[:, None] * places - pull @ places
        if penalty:
            offsets = (mixtures @ places)[:, None] - places
            inside = reach - abs(offsets)
            point, box = np.nonzero((inside[..., 0] > 0) & (inside[..., 1] > 0) & (repelled > 0))
            depth, weight = inside[point, box], penalty * repelled[point, box]
            soft = depth.prod(axis=1) / depth.sum(axis=1)
            slope = (depth[:, ::-1] / depth.sum(axis=1)[:, None]) ** 2 * -np.sign(offsets[point, box])
            total += (weight * soft**2).sum() / 2
            gradient += (mixtures[point] - nodes[box]).T @ (slope * (weight * soft)[:, None])
        return total, gradient.ravel()

    bounds = [side for half in (width - sizes[:, 0]) / 2 for side in ((-half, half), (None, None))]
    flat = start.ravel()
    for penalty in (0, 3, 30, 1000) if sizes.any() else (0,):
        flat = minimize(energy, flat, (penalty,), "L-BFGS-B", True, bounds=bounds, options={"maxiter": 80}).x
    return flat.reshape(count, 2)
