"""A score in plain words: within the sampling error of the data or not, and which features are off."""

from collections.abc import Mapping, Sequence

import numpy as np

from burstgen.analysis.features.distance.components import FEATURES
from burstgen.analysis.features.distance.yardstick import Chance
from burstgen.base.spec import Record

_TOTAL_LEVEL, _FEATURE_LEVEL = 0.99, 0.995
"""With the six features, a true model fails by chance up to about one time in twenty-five."""
_FEW_CELLS = 30


class Measure(Record):
    """A score, or one feature's part of it, beside its yardstick."""

    score: float
    typical: float
    """What two samples of the measured cells score against each other, on average."""
    limit: float
    """What they rarely exceed."""
    ratio: float | None = None
    """The feature's simulated size over its measured size, in the experiment where it is furthest off."""

    @property
    def off(self) -> bool:
        return self.score > self.limit * (1 + 1e-9) + 1e-12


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
    def adequate(self) -> bool:
        return not (self.total.off or self.off)

    def about(self, subject: str) -> str:
        total = self.total
        sentences = [
            f"{subject} is {'' if self.adequate else 'not '}within the sampling error of the data.",
            f"It scores {total.score:.3g}, where two samples of the measured cells score {total.typical:.3g} "
            f"against each other, and rarely more than {total.limit:.3g}.",
        ]
        if self.replicates is not None:
            sentences.append(f"Replicates score {self.replicates:.3g} against each other.")
        if self.off:
            phrases = ", ".join(_phrase(name, self.features[name]) for name in self.off)
            sentences.append(f"What is off{', the worst first' * (len(self.off) > 1)}: {phrases}.")
        elif total.off:
            sentences.append("No single feature stands out.")
        elif self.cells < _FEW_CELLS:
            sentences.append(f"With only {self.cells} measured cells, that is a weak test.")
        return " ".join(sentences)

    def __str__(self) -> str:
        return self.about("The simulation")

    def __repr__(self) -> str:
        return f"<Verdict: {self}>"


def _phrase(name: str, part: Measure) -> str:
    if part.ratio is None or 0.9 < part.ratio < 1.1:
        return FEATURES[name]
    size = f"{part.ratio:.0%} of the" if part.ratio < 2 else f"{part.ratio:.2g} times the"
    return f"{FEATURES[name]} ({size} measured)"


def _measure(score: float, draws: np.ndarray, level: float, ratio: float | None = None) -> Measure:
    """A few hundred draws say little about the tail, so a gamma law of their mean and spread is asked too."""
    from scipy.special import gammaincinv

    least, limit = draws.min(), np.quantile(draws, level)
    mean, variance = draws.mean() - least, draws.var()
    if mean > 1e-9 and variance > 0:
        limit = max(limit, least + variance / mean * gammaincinv(mean**2 / variance, level))
    return Measure(score=float(score), typical=float(draws.mean()), limit=float(limit), ratio=ratio)


def verdict_on(
    chances: Sequence[Chance], squares: Sequence[np.ndarray], ratios: Sequence[Mapping[str, float]]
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
