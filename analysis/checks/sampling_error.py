"""Whether a score is within the sampling error of the data, and which features are off."""

from collections.abc import Mapping, Sequence

import numpy as np

from burstgen.analysis.checks.check import Check, all_passed
from burstgen.analysis.features.distance.components import FEATURES
from burstgen.analysis.features.distance.yardstick import Yardstick
from burstgen.analysis.reports.wording.verdict import verdict_text
from burstgen.base.spec import Record

_TOTAL_LEVEL, _FEATURE_LEVEL = 0.99, 0.995
"""With the six features, a true model fails by chance up to about one time in twenty-five."""


class Measure(Record):
    """A score, or one feature's part of it, beside its yardstick."""

    score: float
    typical: float
    """What two samples of the measured cells score against each other, on average."""
    limit: float
    """What they rarely exceed."""
    ratio: float | None = None
    """The feature's simulated size over its measured size, in the experiment where it is furthest off."""

    def check(self, name: str = "") -> Check:
        return Check.of(name, self.score, self.limit)

    @property
    def off(self) -> bool:
        return not self.check().passed


class Verdict(Record):
    """Whether simulated cells are within the sampling error of measured ones. It prints as a paragraph."""

    total: Measure
    features: dict[str, Measure]
    replicates: float | None
    """What replicates of the experiment score against each other, if there are any."""
    cells: int
    """How many were measured. One that the data hold twice counts once."""

    @property
    def off(self) -> list[str]:
        """The features that are beyond sampling error, the worst first."""
        excess = {name: part.score - part.typical for name, part in self.features.items() if part.off}
        return sorted(excess, key=lambda name: -excess[name])

    @property
    def checks(self) -> tuple[Check, ...]:
        """Of the total, and of each feature."""
        return tuple(part.check(name) for name, part in {"total": self.total, **self.features}.items())

    @property
    def adequate(self) -> bool:
        return all_passed(self.checks)

    def about(self, subject: str) -> str:
        return verdict_text(self, subject)

    def __str__(self) -> str:
        return self.about("The simulation")

    def __repr__(self) -> str:
        return f"<Verdict: {self}>"


def _measure(score: float, draws: np.ndarray, level: float, ratio: float | None = None) -> Measure:
    """A few hundred draws say little about the tail, so a gamma law of their mean and spread is asked too."""
    from scipy.special import gammaincinv

    least, limit = draws.min(), np.quantile(draws, level)
    mean, variance = draws.mean() - least, draws.var()
    if mean > 1e-9 and variance > 0:
        limit = max(limit, least + variance / mean * gammaincinv(mean**2 / variance, level))
    return Measure(score=float(score), typical=float(draws.mean()), limit=float(limit), ratio=ratio)


def verdict_on(
    chances: Sequence[Yardstick], squares: Sequence[np.ndarray], ratios: Sequence[Mapping[str, float]]
) -> Verdict:
    """On the sum over some experiments, each with its squared components and its features' sizes."""
    found, draws, features = np.array(squares), sum((one.squares for one in chances), np.zeros(1)), {}
    for feature in FEATURES:
        own = np.char.startswith(chances[0].names, feature)
        excess = [
            part[own].sum() - one.squares[:, own].sum(axis=1).mean()
            for part, one in zip(found, chances, strict=True)
        ]
        ratio = ratios[int(np.argmax(excess))].get(feature, np.nan)
        if found[:, own].any() or draws[:, own].any():
            known = float(ratio) if np.isfinite(ratio) else None
            features[feature] = _measure(
                found[:, own].sum(), draws[:, own].sum(axis=1), _FEATURE_LEVEL, known
            )
    replicates = [one.replicates for one in chances if one.replicates is not None]
    return Verdict(
        total=_measure(found.sum(), draws.sum(axis=1), _TOTAL_LEVEL),
        features=features,
        replicates=sum(replicates) if len(replicates) == len(chances) else None,
        cells=sum(one.cells for one in chances),
    )
