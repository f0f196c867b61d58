"""What a screen found. This is the content of screen.json."""

from typing import Literal

import pandas as pd

from burstgen.analysis.checks.check import Check
from burstgen.analysis.checks.screen import Conclusion
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Kind
from burstgen.base.spec import Block, Record

CONFIDENT = 0.8
Reason = Literal["no_effect", "zero", "shared", "fails", "few_cells"]
"""Why a candidate cannot be tested."""
Aspect = Literal[
    "average", "constants", "strength", "spread", "timing", "skew", "memory", "pace", "shape", "waveform"
]


class Reliability(Record):
    """How this screen did on planted sources. Shares are of all of them, and one that was not named is a miss."""

    planted: int
    first: float
    """The true candidate came first."""
    group_first: float
    """It was in the first group."""
    first_three: float
    kind: float
    """The first candidate was rightly called fluctuating or stable."""
    unnamed: float
    """The verdict was not `explained`."""
    mean_group_size: float
    """Of the first group."""
    confident: int
    """How many answers were given with a probability of 0.8 or more."""
    confident_right: float | None
    cv_factor: float | None
    tau_factor: float | None
    """Nine in ten estimates for a rightly named source were within these factors of the truth."""
    temperature: float
    """By which log-likelihoods were divided to make the probabilities hold. It is 1 from format 3 on."""
    named: float | None = None
    """The share of the planted sources that were named, themselves or in their group."""
    claims: int | None = None
    false_claims: int | None = None
    """How many sources were named in all, and how many of those had no planted one in their group."""
    covered: float | None = None
    """The share of the intervals, of share and cv, that held the truth."""


class Finding(Record):
    """One candidate, at the strength and correlation time that suit the data best."""

    parameter: str
    kind: Kind
    probability: float
    cv: float | None
    tau: float | None
    group: int
    distance: float | None
    """Of the population with this source from the data. About 1 for the true one."""
    share: float | None = None
    """Of the variance between cells, if it is a row of the budget."""
    label: str = ""
    reactions: dict[str, str]


class Share(Record):
    """A row of the budget. Its intervals are of 90 %."""

    source: str
    kind: Kind
    share: float
    share_low: float
    share_high: float
    cv: float | None = None
    cv_low: float | None = None
    cv_high: float | None = None
    """Of a constant, `background` and `gain`. The other rows' sizes are in `Screen.population`."""
    tau: float | None = None
    group: int
    """As in the ranking, which has the group's other members."""
    named: bool
    probability: float | None = None
    """That this source or another of its group is at work. None for the rows that always take part."""


class Untestable(Record):
    """A candidate of which the data can say nothing. It is not ruled out."""

    parameter: str
    kind: Kind
    reason: Reason


class Mismatch(Record):
    """A feature in which the nearest simulation differs from the data."""

    aspect: Aspect
    experiment: str
    measured: float | None = None
    simulated: float | None = None
    deviation: float | None = None
    """In standard errors."""


class Suggestion(Record):
    """A recording that could split the first group."""

    experiment: str
    observable: str
    separation: float
    """Between the first candidate and its closest rival, in standard errors."""


class Constant(Record):
    published: float
    fitted: float


class Kinetics(Record):
    """What all candidates shared."""

    refitted: bool
    """False if the model's own values explain the data, and were kept."""
    constants: dict[str, Constant]
    misfit: float
    """Of the average beyond sampling error, as a share of the response."""
    gain: float
    offset: float
    noise: float
    shifts: dict[str, float]
    steps: dict[str, float | None]


class Screen(Record):
    """How the differences between the measured cells divide among their sources, and how far to believe it."""

    format: Literal[1, 2, 3] = 3
    """Format 1 lacks `checks` and `warnings`, and 2 still lacks `budget` and `population`."""
    verdict: Conclusion
    checks: tuple[Check, ...] = ()
    """What the verdict follows from."""
    warnings: tuple[str, ...] = ()
    """From the first look at the data, and the solver's for the fitted population."""
    answer: str = ""
    """In a sentence."""
    sources: tuple[Finding, ...] = ()
    """What is named, the largest share first."""
    budget: tuple[Share, ...] = ()
    """How the differences between the cells divide, the largest share first."""
    stated_variation: bool = False
    """Whether an experiment has `vary` or `subpopulations`. The budget then divides only the further differences."""
    population: Heterogeneity | None = None
    """As it was fitted."""
    ranking: tuple[Finding, ...]
    """By the probability of being the pathway's largest source, which is 0 for `unexplained` and `no_variation`."""
    nearest: tuple[Finding, ...] = ()
    """For `unexplained`: the one or two sources that came nearest."""
    not_testable: tuple[Untestable, ...]
    no_molecules: str = ""
    """Why the noise of single molecules could not take part, where the study allowed it."""
    reliability: Reliability | None
    """None if no source could be planted."""
    distance: float | None
    distance_limit: float | None
    mismatches: tuple[Mismatch, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    reporter_like: bool
    """Whether differences in the reporter's level or background would look like these."""
    spread: float
    """The standard deviation between cells without the measurement noise, in the data's units."""
    kinetics: Kinetics
    blocks: dict[str, Block]
    """The leading candidates, as in best.yaml."""
    cells: dict[str, int]
    model: str
    model_hash: str
    observable: str
    time_unit: str | None
    data_hash: str
    study: dict
    """All settings, with the defaults filled in and the reporter as the screen took it. Valid as a study."""
    versions: dict[str, str]
    """As in `Provenance`."""

    @property
    def table(self) -> pd.DataFrame:
        """The content of ranking.csv."""
        columns = ["parameter", "kind", "probability", "cv", "tau", "group", "distance"]
        rows = [finding.model_dump(include=set(columns)) for finding in self.ranking]
        return pd.DataFrame(rows, columns=columns).astype({"cv": float, "tau": float, "distance": float})

    @property
    def budget_table(self) -> pd.DataFrame:
        """The content of budget.csv."""
        columns = [name for name in Share.model_fields if name != "probability"]
        table = pd.DataFrame([row.model_dump() for row in self.budget], columns=columns)
        return table.astype(dict.fromkeys(["cv", "cv_low", "cv_high", "tau"], float))

    def __str__(self) -> str:
        return self.answer

    def __repr__(self) -> str:
        return f"<Screen of {len(self.ranking)} candidates, {self.verdict}. {self.answer}>"
