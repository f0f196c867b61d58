"""How one block scores on fresh seeds: the part that the results of fits and comparisons have in common."""

import math
import statistics
from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from burstgen.analysis.checks.sampling_error import Verdict
from burstgen.analysis.features.distance.components import Score
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.reports.wording.average import course_name
from burstgen.analysis.reports.wording.fit import score_line
from burstgen.base.spec import Block, Extended, Record


def standard_error(values: Any) -> float:
    return statistics.stdev(map(float, values)) / math.sqrt(len(values))


class _OverSeeds(Extended):
    @property
    @abstractmethod
    def totals(self) -> np.ndarray:
        """One a seed."""

    @property
    def total(self) -> float:
        return float(self.totals.mean())

    @property
    def error(self) -> float:
        """The standard error of `total` over the seeds."""
        return standard_error(self.totals)


class Scores(_OverSeeds):
    """How one block scores against one observable in one experiment, on each of the fresh seeds."""

    _LATER = ("observable",)

    experiment: str
    held_out: bool
    components: dict[str, tuple[float, ...]]
    """The weighted components, not squared, with one value a seed."""
    resampled: tuple[float, ...]
    """Each seed's total against its own bootstrap sample of the measured cells."""
    verdict: Verdict | None = None
    shift: float = 0.0
    """The data's time at the model's time 0, in the model's unit."""
    observable: str | None = None
    """Where the study has several."""

    @property
    def name(self) -> str:
        return course_name(self.experiment, self.observable)

    @property
    def totals(self) -> np.ndarray:
        return np.square(list(self.components.values())).sum(axis=0)

    @property
    def columns(self) -> pd.Series:
        """The twelve columns of the paper's Table 1, averaged over the seeds."""
        return Score(tuple(np.sqrt(np.square(list(self.components.values())).mean(axis=1)))).table


class SourceEstimate(Record):
    """How one parameter differs between the cells of a block."""

    id: str
    process: str | None
    """None for stable differences."""
    mean: float
    model_value: float
    cv: float | None
    tau: float | None
    """In the model's unit. Both are None for a process that never returns to its mean."""


class Assessment(_OverSeeds):
    """One block, scored on seeds that took no part in choosing its values."""

    _LATER = ("reporters",)

    name: str
    block: Block
    seeds: tuple[int, ...]
    scores: tuple[Scores, ...]
    warnings: tuple[str, ...]
    flags: tuple[str, ...]
    """Short forms of the chief warnings, for a table: `Feller`, `failed cells`, `bound`, `step`, `gain`."""
    verdict: Verdict | None = None
    """On the experiments that are not held out."""
    reporter: Reporter | None = None
    sources: tuple[SourceEstimate, ...] = ()
    reporters: dict[str, Reporter] = Field(default_factory=dict)
    """By observable, in place of `reporter` where the study has several."""

    @property
    def adequate(self) -> bool:
        return self.verdict is not None and self.verdict.adequate

    @property
    def fitted(self) -> list[Scores]:
        """The scores of the experiments that are not held out."""
        return [scores for scores in self.scores if not scores.held_out]

    @property
    def totals(self) -> np.ndarray:
        """One total a seed, summed over the experiments that are not held out."""
        return np.sum([scores.totals for scores in self.fitted], axis=0)

    @property
    def columns(self) -> pd.Series:
        """The twelve columns of the paper's Table 1, summed over the experiments that are not held out."""
        return pd.DataFrame([scores.columns for scores in self.fitted]).sum()

    @property
    def line(self) -> str:
        return score_line(self)

    def __str__(self) -> str:
        return self.line

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.line}>"
