"""What a spec file may say. The same records can be passed to `Simulator.run` as dicts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_serializer,
    model_validator,
)

from burstgen.base.correlations import Stated, correlated_groups
from burstgen.base.processes import PROCESSES, ProcessTraits
from burstgen.base.time_units import as_time

_TIME_UNIT: ContextVar[str | None] = ContextVar("time unit", default=None)


@contextmanager
def in_time_unit(unit: str | None) -> Iterator[None]:
    """Records that are made meanwhile convert times such as `90 min` to this unit."""
    token = _TIME_UNIT.set(unit)
    try:
        yield
    finally:
        _TIME_UNIT.reset(token)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_boolean)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_no_boolean)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_no_boolean)]
_WITH_UNIT = BeforeValidator(
    lambda value: as_time(value, _TIME_UNIT.get()), json_schema_input_type=float | str
)
Moment = Annotated[Number, _WITH_UNIT]
Duration = Annotated[NonNegative, _WITH_UNIT]
Interval = Annotated[Positive, _WITH_UNIT]
if TYPE_CHECKING:
    Process = str
else:
    Process = Literal[tuple(PROCESSES)]


class Record(BaseModel):
    """A frozen record that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle of an earlier release lacks the fields that were added since. They get their defaults."""
        super().__setstate__(state)
        for name, field in type(self).model_fields.items():
            if name not in self.__dict__:
                self.__dict__[name] = field.get_default(call_default_factory=True)


class Extended(Record):
    """A record with fields that are stored only where they are used, so that earlier releases read the rest."""

    _LATER: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unused(self, serialize: Any) -> dict[str, Any]:
        return {name: value for name, value in serialize(self).items() if value or name not in self._LATER}


class Refinement(Record):
    """A stretch of time with finer steps."""

    start: Moment = 0.0
    until: Moment
    step: Interval

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.until <= self.start:
            raise ValueError("'until' must be later than 'start'")
        return self


class Time(Record):
    """The default output grid and step, in the model's time unit."""

    until: Interval | None = None
    every: Interval | None = None
    start: Moment | None = None
    """When runs start, unless their experiment starts at another time than 0."""
    record_from: Moment | None = None
    """The first output, from which `every` counts. A run that ends no later is recorded from its start."""
    step: Interval | None = None
    """The longest step of the fixed-step methods. Chosen by trial when absent."""
    unit: str | None = None
    refine: tuple[Refinement, ...] = ()
    """Stretches of finer steps that hold in every experiment."""


class Noise(Record):
    """How one parameter fluctuates."""

    process: Process = "cir"
    mean: Number | None = None
    """Replaces the parameter's value everywhere, in the initial state too. Default: that value."""
    sigma: NonNegative | None = None
    """The strength of the noise. Give this or `cv`."""
    theta: NonNegative | None = None
    """The rate of return to the mean, per unit of time. Give this or `tau`."""
    cv: NonNegative | None = None
    """The stationary coefficient of variation."""
    tau: Interval | None = None
    """The correlation time, 1 / theta."""

    @property
    def traits(self) -> ProcessTraits:
        return PROCESSES[self.process]

    @property
    def reversion_rate(self) -> float:
        """theta, however it was given."""
        return 1 / self.tau if self.tau else self.theta or 0.0

    def sigma_and_theta(self, mean: Any) -> tuple[Any, float]:
        """`mean` may have an entry for each cell, and then sigma may too."""
        theta = self.reversion_rate
        if self.cv is None:
            return self.sigma, theta
        return (2 * theta * self.traits.variance_for(self.cv, mean)) ** 0.5, theta

    def cv_and_tau(self, mean: float) -> tuple[float, float]:
        """Both are infinite for a process that never returns to its mean."""
        theta, cv = self.reversion_rate, self.cv
        if cv is None:
            with np.errstate(all="ignore"):
                cv = (
                    self.traits.cv_for(np.float64(self.sigma) ** 2 / (2 * theta), mean) if self.sigma else 0.0
                )
        return float(cv), self.tau or (1 / theta if theta else math.inf)

    def path_name(self, id_: str) -> str:
        """What its random numbers follow from, beside the seed."""
        return id_

    def breaks_feller(self, mean: float) -> bool:
        """Whether the process, with this mean, keeps returning to 0."""
        return self.traits.reaches_zero and mean >= 0 and self.cv_and_tau(mean)[0] > 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for one, other in (("sigma", "cv"), ("theta", "tau")):
            if getattr(self, one) is None and getattr(self, other) is None:
                raise ValueError(f"'{one}' is missing. Give 'sigma' and 'theta', or 'cv' and 'tau'")
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"'{one}' and '{other}' say the same thing. Keep one")
        if self.cv and not self.reversion_rate:
            raise ValueError(
                "with 'theta' at 0 nothing is stationary, so there is no 'cv'. Give 'tau' instead"
            )
        if self.traits.non_negative and self.mean is not None and self.mean < 0:
            raise ValueError(f"'mean' cannot be negative for process {self.process}; only ou allows that")
        return self


class CommonNoise(Noise):
    """Noise on common random numbers, so that sources in different parameters can be compared closely."""

    path: int
    """The number of its Brownian path. A negative one stands for the mirror image."""

    def sigma_and_theta(self, mean: Any) -> tuple[Any, float]:
        sigma, theta = super().sigma_and_theta(mean)
        return math.copysign(1, self.path) * sigma, theta

    def path_name(self, id_: str) -> str:
        return str(abs(self.path))


def noise_warnings(id_: str, noise: Noise, mean: float, duration: float) -> Iterator[str]:
    """What deserves a warning where this noise runs for so long."""
    sigma, theta = noise.sigma_and_theta(mean)
    if noise.breaks_feller(mean) and not noise.traits.exact:
        yield (
            f"'{id_}' breaks Feller's condition (2 theta mean = {2 * theta * mean:.3g} is below sigma^2 = "
            f"{sigma * sigma:.3g}). Where it reaches 0, process {noise.process} biases it upward; "
            "cir_exact does not, and lognormal never reaches 0."
        )
    spread = sigma * min(duration, 0.5 / theta if theta else duration) ** 0.5
    if not noise.traits.non_negative and 0 < mean < 3 * spread:
        yield (
            f"process {noise.process} will turn '{id_}' negative in some cells (mean {mean:.3g}, standard deviation "
            f"up to {spread:.3g}), and species may follow it below 0. If it is a rate, use cir or lognormal."
        )


class Move(Record):
    """What one jump does to one species. The amount is conserved."""

    source: str
    target: str | None = None
    """Where the share goes. Without one it is removed."""
    share: Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_boolean)]


class Jump(Record):
    """At random times, a share of several species moves at once."""

    rate: NonNegative
    """Jumps per unit of time in each cell."""
    moves: tuple[Move, ...] = Field(min_length=1)


class Variation(Extended):
    """Stable differences between cells in one parameter or initial value."""

    _LATER = ("correlation",)

    cv: NonNegative | None = None
    """Log-normal with this coefficient of variation; the mean stays the value."""
    values: tuple[Number, ...] | None = Field(default=None, min_length=1)
    """A table: cell i takes entry i, and the table repeats if there are more cells."""
    correlation: dict[str, Annotated[float, Field(ge=-1, le=1), BeforeValidator(_no_boolean)]] = {}
    """Of its logarithm with those of other ids that have a cv in the same `vary`. State each pair under either id."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.cv is None) == (self.values is None):
            raise ValueError("give either 'cv' or 'values'")
        if self.correlation and self.cv is None:
            raise ValueError("'correlation' needs a 'cv'. Listed values go together row by row already")
        return self


def stated_correlations(vary: dict[str, Variation]) -> Stated:
    return {id_: one.correlation for id_, one in vary.items() if one.cv is not None}


def _can_correlate(vary: dict[str, Variation]) -> dict[str, Variation]:
    correlated_groups(stated_correlations(vary))
    return vary


Variations = Annotated[dict[str, Variation], AfterValidator(_can_correlate)]


class Block(Record):
    """One hypothesis about the source of the noise."""

    description: str = ""
    burn_in: Duration = 0.0
    """How long the noisy parameters, and only they, run from their means before the run starts."""
    noise: dict[str, Noise] = {}
    jumps: dict[str, Jump] = {}
    vary: Variations = {}
    """Stable differences between cells, as part of the hypothesis."""
    set: dict[str, Number] = {}
    """Values that hold whenever this block is chosen."""


class Change(Record):
    """A timed step of a protocol. In `set` and `add`, a parameter's id stands for its initial value."""

    at: Moment
    wash_out: tuple[str, ...] = ()
    """Species to set to 0."""
    set: dict[str, Number | str] = {}
    scale: dict[str, Number] = {}
    add: dict[str, Number | str] = {}
    every: Interval | None = None
    """Repeat at this interval."""
    count: Annotated[int, Field(ge=1, strict=True)] | None = None
    """How often in all, with `every`. Default: until the run ends."""

    @property
    def ids(self) -> tuple[str, ...]:
        """All that it changes."""
        return (*self.wash_out, *self.set, *self.scale, *self.add)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.ids:
            raise ValueError("a change needs one of 'set', 'add', 'scale' or 'wash_out'")
        if self.count is not None and self.every is None:
            raise ValueError("'count' needs 'every', the interval between repeats")
        return self


class Subpopulation(Record):
    """A named part of the population."""

    share: Positive = 1.0
    """Relative to the other subpopulations' shares."""
    set: dict[str, Number] = {}
    scale: dict[str, Number] = {}


class Experiment(Record):
    """What is done to the cells, and how they differ."""

    description: str = ""
    set: dict[str, Number] = {}
    scale: dict[str, Number] = {}
    changes: tuple[Change, ...] = ()
    refine: tuple[Refinement, ...] = ()
    vary: Variations = {}
    subpopulations: dict[str, Subpopulation] = {}
    start: Moment = 0.0
    """When the run starts. Before time 0, cells reach their noisy resting state ahead of a stimulus."""
    steady_state: bool = False
    """Start each cell from the steady state that its initial state relaxes to, with time held at 0."""


class Particles(Record):
    """How the particle methods count molecules."""

    molecules_per_unit: Positive | None = None
    """Molecules in one unit of amount, which is one unit of concentration in a compartment of size 1."""
    rare_below: Annotated[float, Field(ge=10, allow_inf_nan=False)] = 100.0
    """Method hybrid counts a species once it has fewer molecules than this, until it has twice as many."""


class Spec(Record):
    """Everything that burstgen adds to a reaction network."""

    format: Literal[1] = 1
    parameters: dict[str, Number] = {}
    """New constants, for observables and protocols to use."""
    set: dict[str, Number] = {}
    """Values that replace the model's own in every run."""
    shared: tuple[str, ...] = ()
    """Species that all cells have in common."""
    observables: dict[str, str] = {}
    time: Time = Time()
    particles: Particles = Particles()
    blocks: dict[str, Block] = {}
    experiments: dict[str, Experiment] = {}
