"""What a fit and a comparison give. The records are stored as JSON, in `fit.json` and `comparison.json`.

Format 1 lacks the fields that have a default: the verdicts, the rivals and the reporter among them. Format 3 adds
several observables and correlated differences. A result without either is still written in format 2.
"""

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from burstgen.analysis.reports.wording import fit as wording
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.provenance import Provenance
from burstgen.base.spec import Record


def oldest_format(assessed: Iterable[Assessment]) -> Literal[2, 3]:
    """The oldest that can hold these."""
    return (
        3
        if any(
            one.scores[0].observable or any(own.correlation for own in one.block.vary.values())
            for one in assessed
        )
        else 2
    )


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
    cells: int | None = None
    step: float | None = None
    """Of the first experiment."""


class Fit(Assessment):
    """A fitted block. `total` and `error` come from fresh seeds."""

    format: Literal[1, 2, 3] = 3
    estimates: tuple[Estimate, ...]
    start_totals: tuple[float, ...]
    """Each start's mean total on the seeds that chose between them."""
    history: tuple[Generation, ...]
    max_evaluations: int
    evaluations: int
    penalized: int
    """How many evaluations could not be simulated or scored."""
    provenance: Provenance
    rivals: tuple[Assessment, ...] = ()
    """The model without noise, and the block as the spec has it, on the same seeds."""

    @property
    def conclusion(self) -> str:
        """The verdict in plain words."""
        return wording.of_fit(self)

    def __str__(self) -> str:
        return f"{self.conclusion}\n{self.line}"

    @property
    def can_fit(self) -> bool:
        """A search that falls short of the block's own starting values does not speak against the block."""
        return self.adequate or any(rival.adequate for rival in self.rivals if rival.name != wording.NO_NOISE)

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
        return wording.of_difference(self)


class Comparison(Record):
    """Blocks, best first."""

    format: Literal[1, 2, 3] = 3
    ranking: tuple[Ranked, ...]
    differences: tuple[Difference, ...]
    fits: tuple[Fit, ...]
    """In the order of the ranking. Empty unless the blocks were refitted."""
    provenance: Provenance
    rivals: tuple[Assessment, ...] = ()
    """The model without noise, on the same seeds. Each fit also has its block's starting values."""

    @property
    def conclusion(self) -> str:
        """The verdict in plain words."""
        return wording.of_comparison(self)

    @property
    def contenders(self) -> list[str]:
        """The best adequate block, and those that cannot be told apart from it. Empty if none can be the source."""
        able = {fit.name for fit in self.fits if fit.can_fit} | {
            row.name for row in self.ranking if row.adequate
        }
        best = next((row.name for row in self.ranking if row.name in able), None)
        if best is None or any(rival.adequate for rival in self.rivals):
            return []
        pairs = [{pair.better, pair.worse} for pair in self.differences if not pair.clear]
        return [best, *(row.name for row in self.ranking if row.name != best and {best, row.name} in pairs)]

    @property
    def source(self) -> str | None:
        """The one block that is within sampling error and ahead of the others, if the data need noise at all."""
        names = self.contenders
        return names[0] if len(names) == 1 else None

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

    def _lines(self) -> str:
        return "\n".join(map(str, [*self.ranking, *(pair for pair in self.differences if not pair.clear)]))

    def __str__(self) -> str:
        return f"{self.conclusion}\n{self._lines()}"

    def __repr__(self) -> str:
        return f"<Comparison\n{self._lines()}>"
