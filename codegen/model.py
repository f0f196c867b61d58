"""The frozen model: what every reader produces, with SBML's meaning and none of its syntax.

Formulas are built with `algebra`. Function definitions are expanded, `comp` is flattened, and a reaction's
local parameter is an ordinary parameter with the id `reaction.parameter`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from burstgen.base.spec import Spec
from burstgen.codegen.algebra import Expr


@dataclass(frozen=True)
class Parameter:
    """Any named number that is not a species."""

    id: str
    name: str
    kind: Literal["parameter", "compartment", "stoichiometry"]
    value: float | None
    """None where the file gives none; then a rule or an initial assignment does, or nothing uses it."""


@dataclass(frozen=True)
class Species:
    id: str
    name: str
    compartment: str
    value: float | None
    value_is_amount: bool
    """Whether `value` is an initial amount rather than an initial concentration."""
    symbol_is_amount: bool
    """Whether the id stands for an amount in formulas: only substance units, or a 0-D compartment."""
    boundary: bool
    """Reactions leave it alone. True of constant species too."""
    conversion_factor: str | None
    """The parameter that turns reaction extent into its amount: its own, or else the model's."""


@dataclass(frozen=True)
class Reaction:
    id: str
    name: str
    rate: Expr
    """Extent per time."""
    reactants: Mapping[str, Expr]
    """Species id to stoichiometry, summed where a species is listed twice."""
    products: Mapping[str, Expr]
    reversible: bool
    fast: bool = False
    """Whether it is taken to be at equilibrium at all times."""


@dataclass(frozen=True)
class Event:
    id: str
    trigger: Expr
    delay: Expr | None
    priority: Expr | None
    persistent: bool
    initial_value: bool
    values_from_trigger_time: bool
    assignments: Mapping[str, Expr]


@dataclass(frozen=True)
class Model:
    name: str
    """The file's stem, which names the build."""
    title: str
    parameters: tuple[Parameter, ...]
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    initial_assignments: Mapping[str, Expr]
    assignment_rules: Mapping[str, Expr]
    rate_rules: Mapping[str, Expr]
    events: tuple[Event, ...]
    observables: Mapping[str, Expr]
    """The spec's observables, parsed."""
    spec: Spec
    """Checked against the model: every id in it exists and may be used as it is."""
    counts_molecules: bool = False
    """Whether the model states that its amounts are numbers of molecules (substance unit `item`)."""
    algebraic_rules: Mapping[str, Expr] = field(default_factory=dict)
    """Formulas that are 0 at all times, each under the id that it determines."""
    time_unit: str | None = None
    """The spec's, or else the one that the file declares."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The units that the file declares, as short texts for people."""
