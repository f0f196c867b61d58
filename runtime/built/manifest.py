"""What a built simulator says about itself: where its kernels keep each value. Stored as simulator.json."""

from itertools import pairwise

from burstgen.base.spec import Record, Spec
from burstgen.runtime.built.reactions import Reactions

SIMULATOR_FORMAT = 2

TIME_ROW, WEIGHT_ROW, FIRST_PARAMETER_ROW = 0, 1, 2
"""The kernels' `p` holds the time, the factor of J in I - weight J, the parameters, one noise term b K for each noisy
parameter, the constants, the values that depend on time, and last these rows for each delay:"""
OFFSET, SLOPE, WEIGHT, EARLY, DELAY_ROWS = range(5)


class Pattern(Record):
    """The Newton matrix with its fill, by rows. Rows and columns are numbered in the order of elimination."""

    order: tuple[int, ...]
    """The state at each place in that order."""
    starts: tuple[int, ...]
    columns: tuple[int, ...]
    unrolled: bool

    def positions(self) -> list[dict[int, int]]:
        """For each row, where each of its columns is stored."""
        return [{self.columns[k]: k for k in range(start, end)} for start, end in pairwise(self.starts)]


class StateEntry(Record):
    id: str
    reacts: bool
    """Whether it is a species that reactions change."""
    as_amount: bool
    """Whether its amount is integrated although its id means a concentration."""
    size: int = -1
    """Where `effects` gives its compartment's size, if it is a concentration and that size changes."""


class SpeciesEntry(Record):
    id: str
    name: str
    compartment: str
    is_amount: bool


class EventEntry(Record):
    id: str
    targets: tuple[int, ...]
    """The states that it assigns."""
    first: int
    """Where `effects` gives its delay, followed by its priority and its assigned values."""
    delayed: bool
    persistent: bool
    initial_value: bool
    values_from_trigger_time: bool


class DelayEntry(Record):
    timed_past: bool
    """Whether the kernels compute its value before the run, which is otherwise constant."""
    fixed_lag: bool


class Manifest(Record):
    name: str
    title: str
    hash: str
    spec: Spec
    species: tuple[SpeciesEntry, ...]
    compartments: tuple[str, ...]
    states: tuple[StateEntry, ...]
    shared: int
    """How many of the states, the last ones, are shared."""
    parameters: tuple[str, ...]
    noisy: tuple[str, ...]
    """The parameters whose noise the kernels are written for."""
    non_negative_processes: tuple[str, ...] = ()
    """Not used. Builds of format 1 hold it."""
    time_unit: str | None = None
    influence: dict[str, tuple[int, ...]] | None = None
    """For each species and parameter, the numbers of the `equations` that it enters, directly or through rules."""
    autonomous: bool
    """Whether the right-hand side does not depend on time."""
    constants: int
    clock: int
    observables: tuple[str, ...]
    quantities: tuple[str, ...]
    """What the `quantities` kernel gives: rules, reaction rates, amounts and concentrations."""
    pattern: Pattern
    events: tuple[EventEntry, ...]
    sharp_switches: int
    """The events' triggers, then the discontinuities."""
    switches: int
    """Those, then the landmarks of smooth pulses."""
    effects: int
    denominators: int = 0
    frequencies: int = 0
    delays: tuple[DelayEntry, ...] = ()
    lag_depth: int = 0
    constrained: bool = False
    """Whether states must be corrected towards algebraic rules or fast equilibria."""
    algebraic: tuple[str, ...] = ()
    """The states that algebraic rules determine. Their stated values are first guesses."""
    labels: dict[str, tuple[str, str]] | None = None
    """The name and the unit that the model gives each species and parameter."""
    cautions: tuple[str, ...] = ()
    """What every run of this model warns of."""
    reactions: Reactions
    equations: tuple[tuple[str, str], ...]
    """The model in words, for display: (what, formula)."""

    @property
    def first_noise_term_row(self) -> int:
        return FIRST_PARAMETER_ROW + len(self.parameters)

    @property
    def first_clock_row(self) -> int:
        return self.first_noise_term_row + len(self.noisy) + self.constants

    @property
    def first_delay_row(self) -> int:
        return self.first_clock_row + self.clock

    @property
    def rows(self) -> int:
        return self.first_delay_row + DELAY_ROWS * len(self.delays)
