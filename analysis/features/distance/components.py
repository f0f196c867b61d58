"""The components of the score, their weights, and the features of a population that they stand for."""

import functools
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from burstgen.base.spec import NonNegative, Record

BURSTS = 4

_BURST_PARTS = ("height_median", "height_std", "duration_median", "duration_std")
_OTHER_PARTS = ("count_mean", "count_std", "population_mean", "population_std", "failed")
COMPONENTS = (*(f"{part}_{i + 1}" for part in _BURST_PARTS for i in range(BURSTS)), *_OTHER_PARTS)
INCREMENTS = "increments"
"""A further component, which the paper does not have: how far single cells move within shorter and longer times."""
TABLE_COLUMNS = (
    *(f"{feature}_{i + 1}" for feature in ("height", "duration") for i in range(BURSTS)),
    *("count", "mean", "std"),
)

FEATURES = ("population_mean", "population_std", "count", "height", "duration", INCREMENTS, "failed")
"""Each is the start of its components' names."""

_PerBurst = NonNegative | Annotated[tuple[NonNegative, ...], Field(min_length=BURSTS, max_length=BURSTS)]


class Weights(Record):
    """The weights of the score's components. The first four take one number, or one for each burst 1 to 4."""

    height_median: _PerBurst = 1.0
    height_std: _PerBurst = 0.5
    duration_median: _PerBurst = 1.0
    duration_std: _PerBurst = 0.5
    count_mean: NonNegative = 4.0
    count_std: NonNegative = 2.0
    population_mean: NonNegative = 40.0
    population_std: NonNegative = 4.0
    failed: NonNegative = 80.0
    increments: NonNegative | None = None
    """With a weight, the score has this 22nd component. A study with a reporter or the detector `auto` gives it 10."""
    damped: bool | None = None
    """Keep rare bursts from deciding the score. The default with the detector `auto`, and with a reporter."""

    def names(self) -> tuple[str, ...]:
        return (*COMPONENTS, INCREMENTS) if self.increments else COMPONENTS

    def vector(self) -> np.ndarray:
        """One weight a component."""
        per_burst = [np.broadcast_to(getattr(self, part), BURSTS) for part in _BURST_PARTS]
        return np.concatenate([*per_burst, [getattr(self, name) for name in self.names()[4 * BURSTS :]]])


@dataclass(frozen=True)
class Score:
    """How far a simulation is from the data."""

    values: tuple[float, ...]
    """The weighted components, in the order of `components`."""

    @property
    def total(self) -> float:
        return float(np.square(self.values).sum())

    @functools.cached_property
    def components(self) -> pd.Series:
        """The 21 weighted components, and `increments` if that has a weight. Their squares add up to `total`."""
        return pd.Series(self.values, index=[*COMPONENTS, INCREMENTS][: len(self.values)], name="component")

    @property
    def table(self) -> pd.Series:
        """The twelve columns of the paper's Table 1: squared components, median and std added."""
        squares = np.square(self.values)
        bursts = squares[: 4 * BURSTS].reshape(2, 2, BURSTS).sum(axis=1).ravel()
        count_mean, count_std, mean, std, _, *further = squares[4 * BURSTS :]
        names = [*TABLE_COLUMNS, *[INCREMENTS] * len(further), "total"]
        return pd.Series([*bursts, count_mean + count_std, mean, std, *further, self.total], index=names)

    def __repr__(self) -> str:
        return f"Score(total={self.total:.4g})"
