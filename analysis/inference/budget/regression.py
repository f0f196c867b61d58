"""The evidence for a hypothesis, where the moments are linear in all that is unknown.

misfit = own slopes * own unknowns + shared slopes * shared unknowns + standard normal errors

The shared unknowns are normal, and are integrated out. Some of them form families, whose common width is not known
either, and is chosen by its evidence. The own unknowns have lower bounds, and are fitted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

Widths = tuple[float, ...]
"""One for each family."""


class Family(NamedTuple):
    slopes: np.ndarray
    """(unknown, moment), each for a change by one width."""
    widths: Sequence[float] = (1.0,)
    """To choose from."""


@dataclass(frozen=True)
class LinearFit:
    evidence: float
    """The logarithm of the marginal likelihood, up to a constant."""
    squares: float
    own: np.ndarray
    widths: Widths
    precision: np.ndarray
    """Of the own unknowns."""

    def errors(self) -> np.ndarray:
        """The standard error of each own unknown, while those that are at their bound stay there."""
        errors, free = 1 / np.sqrt(self.precision.diagonal()), self.own > 0
        errors[free] = np.sqrt(np.linalg.inv(self.precision[np.ix_(free, free)]).diagonal())
        return errors

    def draws(self, centre: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """(draw, own unknown) as they would be fitted to data whose true values are `centre`."""
        root = cholesky(self.precision)
        centres = root @ centre + random.standard_normal((count, len(self.own)))
        return np.array([nnls(root, one, maxiter=100 * len(root))[0] for one in centres])


class LinearModel:
    def __init__(self, families: Mapping[str, Family], temperature: float = 1.0) -> None:
        """The errors have the variance `temperature`."""
        self.families, self.temperature = families, temperature
        self._slopes = np.vstack([family.slopes for family in families.values()])
        self._sizes = [len(family.slopes) for family in families.values()]
        self._gram = self._slopes @ self._slopes.T / temperature
        self._factors: dict[Widths, tuple[np.ndarray, np.ndarray]] = {}

    def widths(self, **chosen: float) -> Widths:
        """The first of each family, but for the chosen ones."""
        return tuple(chosen.get(name, family.widths[0]) for name, family in self.families.items())

    def _factor(self, widths: Widths) -> tuple[np.ndarray, np.ndarray]:
        if widths not in self._factors:
            each = np.repeat(widths, self._sizes)
            matrix = self._gram * np.outer(each, each)
            matrix[np.diag_indices_from(matrix)] += 1 + 1e-13 * matrix.diagonal()
            self._factors[widths] = each, cholesky(matrix, lower=True, check_finite=False)
        return self._factors[widths]

    def products(self, rows: np.ndarray, widths: Widths, along: np.ndarray | None = None) -> np.ndarray:
        """The scalar products of these rows, less what the shared unknowns can take up."""
        each, factor = self._factor(widths)
        along = self._slopes @ rows.T if along is None else along
        taken = solve_triangular(factor, each[:, None] * along, lower=True, check_finite=False)
        return (rows @ rows.T - taken.T @ taken / self.temperature) / self.temperature

    def solve(
        self, misfit: np.ndarray, own: np.ndarray, box: np.ndarray, widths: Widths, choose: Sequence[str] = ()
    ) -> LinearFit:
        """`own` are (unknown, moment) slopes of unknowns within the `box`.

        The families in `choose` get their best width.
        """
        rows = np.vstack([own, misfit])
        along, found = self._slopes @ rows.T, {}

        def at(widths: Widths) -> LinearFit:
            if widths not in found:
                values, squares, precision = bounded(self.products(rows, widths, along), box)
                occam = np.log(self._factor(widths)[1].diagonal()).sum()
                found[widths] = LinearFit(-squares / 2 - occam, squares, values, widths, precision)
            return found[widths]

        best, before = at(widths), None
        while best is not before:
            before = best
            for place, (name, family) in enumerate(self.families.items()):
                ladder = list(family.widths) if name in choose else [best.widths[place]]
                rung = ladder.index(best.widths[place])
                for width in ladder[max(rung - 1, 0) : rung + 2]:
                    other = at((*best.widths[:place], width, *best.widths[place + 1 :]))
                    best = other if other.evidence > best.evidence else best
        return best

    def shared(self, left: np.ndarray, widths: Widths) -> dict[str, np.ndarray]:
        """By family, the likeliest unknowns where the own ones leave this misfit."""
        each, factor = self._factor(widths)
        half = solve_triangular(factor, each * (self._slopes @ left) / self.temperature, lower=True)
        values = each * solve_triangular(factor.T, half)
        return dict(zip(self.families, np.split(values, np.cumsum(self._sizes)), strict=False))


def bounded(products: np.ndarray, box: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Least squares within the box (low, high, cost), from the products of the slopes and, last, the misfit.

    Returns the unknowns, the sum of squares that is left, and the unknowns' precision.
    """
    size = np.sqrt(np.maximum(products.diagonal()[:-1], 1e-200))
    scaled, right = products[:-1, :-1] / np.outer(size, size), products[:-1, -1] / size
    scaled[np.diag_indices_from(scaled)] = 1 + 1e-7
    low, high, costs = box
    right = right - costs / size
    values = _active_set(scaled, right, low * size, high * size)
    squares = products[-1, -1] - 2 * values @ right + values @ scaled @ values
    return values / size, float(squares), scaled * np.outer(size, size)


def _active_set(matrix: np.ndarray, right: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Lawson and Hanson's solver knows one bound, so an unknown that passes its upper one is measured from there."""
    try:
        root = cholesky(matrix, check_finite=False)
    except np.linalg.LinAlgError:  # Rounding has made it indefinite.
        root = cholesky(matrix - 2 * np.linalg.eigvalsh(matrix)[0] * np.eye(len(matrix)), check_finite=False)
    target, signs = solve_triangular(root, right, trans="T", check_finite=False), np.ones(len(root))
    for _ in range(len(root)):
        origin = np.where(signs > 0, low, high)
        values = origin + signs * nnls(root * signs, target - root @ origin, maxiter=100 * len(root))[0]
        beyond = np.maximum(values - high, low - values)
        if beyond.max() < 1e-6:
            break
        signs[beyond.argmax()] *= -1
    return values.clip(low, high)
