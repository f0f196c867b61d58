"""The statistics of a comparison."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from burstgen.analysis.features.distance.components import Weights
from burstgen.analysis.results.assessment import Assessment, Scores, standard_error
from burstgen.analysis.results.fit import Difference

_SMALLEST_SCALE = 1e-3
"""Of a component's weight. Without a floor, one perfect component would make the likelihood infinite."""


def log_likelihood(fitted: Sequence[Scores], weights: Weights) -> tuple[float, float]:
    """The rescaled log-likelihood of the paper's S5 Table, and its jackknife standard error over the seeds.

        LL = -1/2 sum_k [ log(2 pi) + 2 log s_k + (r_k / s_k)^2 ]

    The r_k^2 are the squared weighted components, averaged over the seeds, and the scales s_k maximise LL.
    All heights share one scale and so do all durations, which makes s^2 the mean of a group's r^2. The share
    of failed cells is no residual, and neither is a component without weight.
    """
    groups: dict[str, dict[str, float]] = {}
    for name, weight in zip(weights.names(), weights.vector(), strict=True):
        feature = name.partition("_")[0]
        if weight > 0 and name != "failed":
            groups.setdefault(feature if feature in ("height", "duration") else name, {})[name] = weight
    repeats = len(fitted[0].resampled)
    # The first row averages over all seeds, and each further row leaves one out.
    averaging = np.vstack([np.full(repeats, 1 / repeats), (1 - np.eye(repeats)) / (repeats - 1)])
    values = np.zeros(repeats + 1)
    for scores, group in itertools.product(fitted, groups.values()):
        squares = averaging @ np.square([scores.components[name] for name in group]).mean(axis=0)
        variance = np.maximum(squares, (_SMALLEST_SCALE * min(group.values())) ** 2)
        values -= len(group) / 2 * (np.log(2 * np.pi * variance) + squares / variance)
    return float(values[0]), float(math.sqrt(repeats - 1) * values[1:].std())


def difference(better: Assessment, worse: Assessment) -> Difference:
    """The mean paired difference d of the totals, with the margin t * sqrt(var(d) / n + var(b - d)).

    Each of the n seeds gives one d against the data, and one b against a bootstrap sample of the measured
    cells. The first term shrinks with more seeds. The second is the data's own sampling error, and stays.
    """
    from scipy.stats import t

    paired = worse.totals - better.totals
    resampled = _resampled(worse) - _resampled(better)
    error = math.hypot(standard_error(paired), (resampled - paired).std(ddof=1))
    margin = float(t.ppf(0.975, len(paired) - 1) * error)
    return Difference(better=better.name, worse=worse.name, difference=float(paired.mean()), margin=margin)


def _resampled(assessment: Assessment) -> np.ndarray:
    return np.sum([scores.resampled for scores in assessment.fitted], axis=0)
