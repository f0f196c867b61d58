"""What a spec file may say. The same records can be passed to `Simulator.run` as dicts."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_boolean)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_no_boolean)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_no_boolean)]


class Record(BaseModel):
    """A frozen record that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)


class Refinement(Record):
    """A stretch of time with finer steps."""

    start: NonNegative = 0.0
    until: Positive
    step: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.until <= self.start:
            raise ValueError("'until' must be later than 'start'")
        return self


class Time(Record):
    """The default output grid and step, in the model's time unit."""

    until: Positive | None = None
    every: Positive | None = None
    step: Positive | None = None
    """The longest step of the fixed-step methods. Chosen by trial when absent."""
    unit: str | None = None
    refine: tuple[Refinement, ...] = ()
    """Stretches of finer steps that hold in every experiment."""


class Noise(Record):
    """How one parameter fluctuates."""

    process: Literal["cir", "cir_exact", "ou"] = "cir"
    mean: Number | None = None
    """Replaces the parameter's value everywhere, in the initial state too. Default: that value."""
    sigma: NonNegative
    theta: NonNegative
    """The rate of return to the mean, per unit of time."""

    def breaks_feller(self, mean: float) -> bool:
        """Whether a CIR process with this mean keeps returning to 0."""
        return self.process != "ou" and 0 <= 2 * self.theta * mean < self.sigma * self.sigma

    @model_validator(mode="after")
    def _positive_mean(self) -> Self:
        if self.process != "ou" and self.mean is not None and self.mean < 0:
            raise ValueError(f"'mean' cannot be negative for process {self.process}; only ou allows that")
        return self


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


class Block(Record):
    """One hypothesis about the source of the noise."""

    description: str = ""
    burn_in: NonNegative = 0.0
    """How long the noisy parameters, and only they, run from their means before time 0."""
    noise: dict[str, Noise] = {}
    jumps: dict[str, Jump] = {}
    set: dict[str, Number] = {}
    """Values that hold whenever this block is chosen."""


class Change(Record):
    """A timed step of a protocol. In `set` and `add`, a parameter's id stands for its initial value."""

    at: NonNegative
    wash_out: tuple[str, ...] = ()
    """Species to set to 0."""
    set: dict[str, Number | str] = {}
    scale: dict[str, Number] = {}
    add: dict[str, Number | str] = {}
    every: Positive | None = None
    """Repeat at this interval."""
    count: Annotated[int, Field(ge=1, strict=True)] | None = None
    """How often in all, with `every`. Default: until the run ends."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.wash_out or self.set or self.scale or self.add):
            raise ValueError("a change needs one of 'set', 'add', 'scale' or 'wash_out'")
        if self.count is not None and self.every is None:
            raise ValueError("'count' needs 'every', the interval between repeats")
        return self


class Variation(Record):
    """Stable differences between cells in one parameter or initial value."""

    cv: NonNegative | None = None
    """Log-normal with this coefficient of variation; the mean stays the value."""
    values: tuple[Number, ...] | None = Field(default=None, min_length=1)
    """A table: cell i takes entry i, and the table repeats if there are more cells."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.cv is None) == (self.values is None):
            raise ValueError("give either 'cv' or 'values'")
        return self


class Subpopulation(Record):
    """A named part of the dish."""

    share: Positive = 1.0
    """Relative to the other subpopulations' shares."""
    set: dict[str, Number] = {}
    scale: dict[str, Number] = {}


class Experiment(Record):
    """What is done to the dish, and how its cells differ."""

    description: str = ""
    set: dict[str, Number] = {}
    scale: dict[str, Number] = {}
    changes: tuple[Change, ...] = ()
    refine: tuple[Refinement, ...] = ()
    vary: dict[str, Variation] = {}
    subpopulations: dict[str, Subpopulation] = {}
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
    set: dict[str, Number] = {}
    """Values that replace the model's own in every run."""
    shared: tuple[str, ...] = ()
    """Species that all cells have in common."""
    observables: dict[str, str] = {}
    time: Time = Time()
    particles: Particles = Particles()
    blocks: dict[str, Block] = {}
    experiments: dict[str, Experiment] = {}
