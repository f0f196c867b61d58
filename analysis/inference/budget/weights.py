"""The moments that are fitted, and their misfit in standard errors, so that least squares weighs them rightly.

They are the mean of each stretch; and the mean and the covariance of the cells' deviations from it, once these are
squashed into a bounded range. Without that a few extreme cells would decide, and strong sources make such cells.

Each cell contributes its score under a normal law, from the stretches in which it was seen. That takes cut tracks
exactly. The deviations are not normal, so the errors are then widened to those of simulated cells.
"""

import numpy as np
from scipy.linalg import block_diag, cholesky, eigh, solve_triangular

from burstgen.analysis.features.signal import matched_tracks
from burstgen.analysis.inference.budget.stretches import Panel

_BOUND = 2.0
"""Of a squashed deviation, in mean absolute deviations of the measured cells."""
_ROUGHNESS_ERROR = 0.3
"""Relative, beside the sampling error: real noise is never quite independent."""
_RIDGE = 1e-6


class MomentWeights:
    def __init__(
        self,
        panel: Panel,
        cells: np.ndarray,
        simulated: np.ndarray | None,
        exactness: int,
        finest: float,
        *,
        wary: bool,
    ) -> None:
        """`cells` are the measured (cell, stretch) means, and `simulated` those of a model that fits them.

        `exactness` is how many cells the moments that are judged were simulated with. A model is not trusted with
        details below `finest`, as a share of the spread between cells.
        """
        seen = panel.seen[panel.seen.any(axis=1)]
        cells, (count, size) = cells[panel.seen.any(axis=1)], seen.shape
        self._patterns, pattern, repeats = np.unique(seen, axis=0, return_inverse=True, return_counts=True)
        self._rows, self._columns = np.triu_indices(size)
        self.cells, self.mean = cells, np.nanmean(cells, axis=0)
        counts = seen.sum(axis=0)
        deviations = (cells - self.mean) * np.sqrt(counts / np.maximum(counts - 1, 1))
        typical = np.array([part.typical_spread for part in panel.parts])[panel.signal_of]
        self._unit = np.hypot(np.nanmean(abs(deviations), axis=0), 0.25 * typical)
        standard = deviations / self._unit
        squashed = _squashed(standard)
        self._slope = np.nanmean((1 + (standard / _BOUND) ** 2) ** -1.5, axis=0)

        floor = finest**2 * np.eye(size)
        if simulated is None:
            self._cover(floor + np.eye(size) * size / count**2, squashed, pattern, rounds=6, chance=1.0)
            sample, own = standard, pattern
        else:
            sample, own = (
                (simulated - simulated.mean(axis=0)) / self._unit,
                pattern[matched_tracks(seen, len(simulated))],
            )
            covariance = floor + np.cov(_squashed(sample), rowvar=False)
            self._cover(
                covariance,
                squashed,
                pattern,
                rounds=1,
                chance=(1 + np.sqrt(size / count)) ** 2 if wary else np.inf,
            )

        sizes = np.linalg.eigvalsh(self._root @ self._root.T - floor).clip(0)
        self.beyond_three = float(1 - sizes[-3:].sum() / (sizes.sum() or 1.0))
        """The share of the variance that lies off its three main axes."""
        self._floor = self._inverse @ floor @ self._inverse.T
        firsts = self._first_features(sample, own)
        of_firsts = firsts.T @ firsts / len(firsts)
        of_firsts += np.diag(of_firsts.diagonal() * size / len(firsts) + np.repeat([finest**2, 0.002], size))
        of_firsts *= count
        information = self._information(repeats)
        factor = block_diag(
            *(
                cholesky(one + _RIDGE * count * np.eye(len(one)), lower=True)
                for one in (of_firsts, information)
            )
        )
        whitening = solve_triangular(factor, np.eye(len(factor)), lower=True)
        freedom = 2 * size + np.trace(information) / count
        if simulated is not None:
            features = np.hstack(
                [firsts, self._products(_squashed(sample) - _squashed(sample).mean(axis=0), own)]
            )
            whitening, freedom = _widened(whitening, features, count)
        whitening /= np.sqrt(1 + count / exactness)
        self._map = whitening @ block_diag(np.diag(np.tile(counts, 2)), information)
        products = self._products(self._about_mean(squashed, pattern), pattern).sum(axis=0)
        self._data = whitening @ np.hstack([np.zeros(size), np.nansum(squashed, axis=0), products])

        roughness = np.hstack([part.measured_roughness for part in panel.parts])
        samples = np.hstack([np.nansum(part.counts, axis=0) for part in panel.parts])
        self._rough = roughness > 0
        self._least_roughness = 1e-5 * typical[self._rough] ** 2
        self._roughness = np.log(roughness[self._rough] + self._least_roughness)
        self._rough_error = np.sqrt(_ROUGHNESS_ERROR**2 + 5 / samples[self._rough])
        self.freedom = float(freedom + self._rough.sum() / 2)
        """About what the sum of the squared misfits is for a true model."""

    def moments(self, cells: np.ndarray, roughness: np.ndarray, *, linear: bool) -> np.ndarray:
        """Of complete (cell, stretch) means.

        Unless `linear`, the covariance counts by its logarithm, which near the weights' own is the same. But a
        population that lacks a way of varying then pays for it, as it would in a likelihood.
        """
        mean = cells.mean(axis=0)
        squashed = _squashed((cells - mean) / self._unit)
        skew = squashed.mean(axis=0)
        covariance = squashed.T @ squashed / len(cells) - np.outer(skew, skew)
        white = self._inverse @ covariance @ self._inverse.T + self._floor
        if linear:
            white -= np.eye(len(mean))
        else:
            sizes, axes = np.linalg.eigh(white)
            white = axes * np.log(sizes) @ axes.T
        white -= self._floor
        return np.hstack(
            [
                (mean - self.mean) / self._unit,
                skew,
                white[self._rows, self._columns],
                np.log(roughness[self._rough] + self._least_roughness),
            ]
        )

    def misfits(self, moments: np.ndarray) -> np.ndarray:
        """Measured less simulated, for each row of `moments`."""
        main, roughness = np.split(moments, [len(self._map)], axis=1)
        return np.hstack([self._data - main @ self._map.T, (self._roughness - roughness) / self._rough_error])

    def of_means(self, changes: np.ndarray) -> np.ndarray:
        """What each row of changes in the mean alone takes off the misfit."""
        found = changes / self._unit @ self._map[:, : len(self.mean)].T
        return np.pad(found, ((0, 0), (0, self._rough.sum())))

    def _cover(
        self, least: np.ndarray, cells: np.ndarray, pattern: np.ndarray, *, rounds: int, chance: float
    ) -> None:
        """Whiten by this covariance, widened wherever the cells vary more by a factor beyond `chance`."""
        self._whiten(least if rounds == 1 else least + np.eye(len(least)))
        base = cholesky(least, lower=True)
        for _ in range(rounds):  # Gaps are filled by expectation and maximisation.
            scores = self._scores(self._about_mean(cells, pattern), pattern)
            found = np.eye(len(least)) + (scores.T @ scores - self._precisions[pattern].sum(axis=0)) / len(
                cells
            )
            relative = solve_triangular(base, self._root, lower=True)
            ratios, axes = np.linalg.eigh(relative @ found @ relative.T)
            root = base @ axes * np.sqrt(np.maximum(ratios / chance, 1))
            self._whiten(root @ root.T)

    def _whiten(self, covariance: np.ndarray) -> None:
        """From here on this covariance is the unit matrix, and a track's precision a projection."""
        self._root = cholesky(covariance, lower=True)
        self._inverse = solve_triangular(self._root, np.eye(len(covariance)), lower=True)
        both = self._patterns[:, :, None] & self._patterns[:, None, :]
        self._to_score = self._root.T @ (
            np.linalg.inv(np.where(both, covariance, np.eye(len(covariance)))) * both
        )
        self._precisions = self._to_score @ self._root

    def _scores(self, residuals: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        return np.einsum("cab,cb->ca", self._to_score[pattern], np.nan_to_num(residuals))

    def _about_mean(self, cells: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """By generalised least squares, which allows for which cells were seen when."""
        total = self._scores(cells, pattern).sum(axis=0)
        return cells - self._root @ np.linalg.solve(self._precisions[pattern].sum(axis=0), total)

    def _first_features(self, standard: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """(cell, moment): what each cell adds to the two means. The second is about the first, and so moves with it."""
        features = np.hstack([standard, _squashed(standard) - self._slope * standard])
        return np.where(np.tile(self._patterns[pattern], 2), features - np.nanmean(features, axis=0), 0)

    def _products(self, residuals: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """(cell, moment): the scores for the covariance."""
        scores, rows, columns = self._scores(residuals, pattern), self._rows, self._columns
        products = scores[:, rows] * scores[:, columns] - self._precisions[:, rows, columns][pattern]
        return products * np.where(rows == columns, 0.5, 1.0)

    def _information(self, repeats: np.ndarray) -> np.ndarray:
        """The covariance of the sum of those scores, if the cells were normal."""
        rows, columns = self._rows, self._columns
        flat = self._precisions.reshape(len(repeats), -1)
        pairs = ((flat.T * repeats) @ flat).reshape((len(self.mean),) * 4)
        a, b, half = rows[:, None], columns[:, None], np.where(rows == columns, 0.5, 1.0)
        return (pairs[a, rows, b, columns] + pairs[a, columns, b, rows]) * np.outer(half, half)


def _squashed(standard: np.ndarray) -> np.ndarray:
    return standard / np.sqrt(1 + standard * standard / _BOUND**2)


def _widened(whitening: np.ndarray, features: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """Along every axis on which these simulated features vary more than the whitening has it. Also their variance."""
    white = (features - features.mean(axis=0)).astype(np.float32) @ whitening.T.astype(np.float32)
    ratios, axes = eigh((white.T @ white).astype(float) * count / len(white), driver="evd")
    freedom = float(np.minimum(ratios, 1).sum())
    axes, ratios = axes[:, ratios > 1], ratios[ratios > 1]
    return whitening - axes * (1 - ratios**-0.5) @ (axes.T @ whitening), freedom
