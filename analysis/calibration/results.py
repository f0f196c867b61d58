"""What a fit and a comparison give. The records are stored as JSON, in `fit.json` and `comparison.json`."""

import math
import statistics
from abc import abstractmethod
from typing import Any, Literal

import numpy as np
import pandas as pd

from burstgen.analysis.scoring.distance import Score
from burstgen.base.spec import Block, Record

FORMAT = 1


def standard_error(values: Any) -> float:
    return statistics.stdev(map(float, values)) / math.sqrt(len(values))


class _OverSeeds(Record):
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
    """How one block scores against one experiment, on each of the fresh seeds."""

    experiment: str
    held_out: bool
    components: dict[str, tuple[float, ...]]
    """The weighted components, not squared, with one value a seed."""
    resampled: tuple[float, ...]
    """Each seed's total against its own bootstrap sample of the measured cells."""

    @property
    def totals(self) -> np.ndarray:
        return np.square(list(self.components.values())).sum(axis=0)

    @property
    def columns(self) -> pd.Series:
        """The twelve columns of the paper's Table 1, averaged over the seeds."""
        return Score(tuple(np.sqrt(np.square(list(self.components.values())).mean(axis=1)))).table


class Assessment(_OverSeeds):
    """One block, scored on seeds that took no part in choosing its values."""

    name: str
    block: Block
    seeds: tuple[int, ...]
    scores: tuple[Scores, ...]
    warnings: tuple[str, ...]
    flags: tuple[str, ...]
    """Short forms of the chief warnings, for a table: `Feller`, `failed cells`, `bound`, `step`."""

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

    def __str__(self) -> str:
        flags = f" ({', '.join(self.flags)})" if self.flags else ""
        return f"{self.name}: {self.total:.2f} +/- {self.error:.2f} over {len(self.seeds)} fresh seeds{flags}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"


class Estimate(Record):
    """One fitted value."""

    name: str
    value: float
    low: float
    high: float
    on_bound: Literal["lower", "upper"] | None
    starts: tuple[float, ...]
    """Where the starts ended, without those that scored clearly worse than the best."""
    determined: bool | None
    """Whether the data determine the value to a factor of 2. None where too few starts score alike."""


class Generation(Record):
    """One batch of the search. Its scores are on the search's own seeds, and so flatter the fit."""

    start: int
    evaluations: int
    """How many the whole fit had used by the end of this batch."""
    best: float
    median: float


class Provenance(Record):
    """What is needed to repeat a result."""

    study: dict[str, Any]
    """The study, with every default filled in. Valid as the content of a study file."""
    model: str
    model_hash: str
    observable: str
    data_hash: str
    versions: dict[str, str]


class Fit(Assessment):
    """A fitted block. `total` and `error` come from fresh seeds."""

    format: Literal[1] = 1
    estimates: tuple[Estimate, ...]
    start_totals: tuple[float, ...]
    """Each start's mean total on the seeds that chose between them."""
    history: tuple[Generation, ...]
    max_evaluations: int
    evaluations: int
    penalized: int
    """How many evaluations could not be simulated or scored."""
    provenance: Provenance

    @property
    def values(self) -> dict[str, float]:
        return {estimate.name: estimate.value for estimate in self.estimates}


class Ranked(Assessment):
    """One row of a comparison."""

    parameters: int
    """How many values the study fits for this block."""
    log_likelihood: float
    log_likelihood_error: float

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood


class Difference(Record):
    """By how much one block's total exceeds another's."""

    better: str
    worse: str
    difference: float
    margin: float
    """Half the 95 % confidence interval, from the seeds and from the sampling of measured cells."""

    @property
    def clear(self) -> bool:
        """Whether the two can be told apart."""
        return self.difference > self.margin

    def __str__(self) -> str:
        gap = f"{self.difference:.2f} +/- {self.margin:.2f} (95 %)"
        if self.clear:
            return f"{self.better} is {gap} ahead of {self.worse}."
        return f"{self.better} and {self.worse} cannot be told apart: they differ by {gap}."


class Comparison(Record):
    """Blocks, best first."""

    format: Literal[1] = 1
    ranking: tuple[Ranked, ...]
    differences: tuple[Difference, ...]
    fits: tuple[Fit, ...]
    """In the order of the ranking. Empty unless the blocks were refitted."""
    provenance: Provenance

    @property
    def table(self) -> pd.DataFrame:
        """A row a block: the mean squared components in the columns of the paper's Table 1, and the AIC."""
        least = min(row.aic for row in self.ranking)
        rows = {
            row.name: {
                **row.columns,
                "error": row.error,
                "parameters": row.parameters,
                "log_likelihood": row.log_likelihood,
                "aic": row.aic,
                "aic_error": 2 * row.log_likelihood_error,
                "delta_aic": row.aic - least,
                "flags": ", ".join(row.flags),
            }
            for row in self.ranking
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("block")

    def __str__(self) -> str:
        return "\n".join(map(str, [*self.ranking, *(pair for pair in self.differences if not pair.clear)]))

    def __repr__(self) -> str:
        return f"<Comparison\n{self}>"
