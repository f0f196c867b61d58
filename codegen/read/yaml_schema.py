"""What a whole model in YAML may say, and the JSON Schema of all that a YAML file may say."""

# ruff: noqa: RUF012  (pydantic copies defaults)

import json
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from burstgen.base.spec import Number, Record, Spec

Formula = Annotated[Number | str, Field(union_mode="left_to_right")]
"""A number in quotes is still a number."""


def _short_for(key: str) -> BeforeValidator:
    """Lets a bare value stand for a record with that one key."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


class Quantity(Record):
    """A parameter or a compartment."""

    value: Formula | None = None
    """A number, or a formula that is computed once at the start."""
    name: str = ""


class Substance(Quantity):
    """A species. Its value is its initial concentration."""

    compartment: str | None = None
    """Needed where the model has several."""
    boundary: bool = False
    """Reactions leave it alone."""


class Conversion(Record):
    """A reaction. With `<->`, a pair gives the forward and the backward direction."""

    equation: str
    """Such as `A + 2 B -> C`, `-> A` or `A <-> B`."""
    mass_action: Formula | tuple[Formula, Formula] | None = None
    """The rate constant, which the reactants' concentrations multiply."""
    rate: Formula | tuple[Formula, Formula] | None = None
    """The whole rate, in concentration per time."""
    compartment: str | None = None
    """Whose concentration the rate refers to. Default: that of the reactants, or else of the products."""
    name: str = ""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.mass_action is None) == (self.rate is None):
            raise ValueError("give either 'mass_action', a rate constant, or 'rate', the whole formula")
        return self


class Occurrence(Record):
    """An event: assignments that are made when a condition becomes true."""

    when: str
    set: dict[str, Formula] = Field(min_length=1)
    delay: Formula | None = None
    priority: Formula | None = None
    persistent: bool = True
    """Whether a delayed event still happens if its condition has become false again."""
    fires_at_start: bool = True
    """Whether a condition that holds at time 0 fires."""
    values_from_trigger_time: bool = True
    """Whether the values are computed when the condition becomes true, rather than after the delay."""


class Network(Record):
    """The part of a YAML model that SBML would hold."""

    name: str = ""
    description: str = ""
    counts_molecules: bool = False
    """Whether amounts are numbers of molecules."""
    compartments: dict[str, Annotated[Quantity, _short_for("value")]] = {}
    """Default: one of size 1."""
    species: dict[str, Annotated[Substance, _short_for("value")]] = {}
    parameters: dict[str, Annotated[Quantity, _short_for("value")]] = {}
    functions: dict[str, Formula] = {}
    """Such as `hill(x, K, n): x^n / (K^n + x^n)`."""
    reactions: dict[str, Conversion] = {}
    rules: dict[str, Formula] = {}
    """Values that follow a formula at all times. A new id declares a parameter."""
    rate_rules: dict[str, Formula] = {}
    """Time derivatives."""
    algebraic_rules: dict[str, Formula] = {}
    """Formulas that are 0 at all times, each under the id that it determines. A new id declares a parameter."""
    events: dict[str, Occurrence] = {}


class ModelFile(Network, Spec):  # type: ignore[misc]
    """A burstgen spec file, or with `species` or `parameters` a whole model."""


def json_schema() -> str:
    """The schema of the files, which allows the short forms that the records never see."""
    schema: dict[str, Any] = ModelFile.model_json_schema()
    for section in ("compartments", "species", "parameters"):
        entry = schema["properties"][section]
        entry["additionalProperties"] = {
            "anyOf": [{"type": ["number", "string"]}, entry["additionalProperties"]]
        }
    schema["$defs"]["Variation"]["properties"] |= {
        "table": {
            "type": "string",
            "description": "A CSV file within the spec's folder that holds `values`.",
        },
        "column": {"type": "string", "description": "The header of the table's column."},
    }
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1) + "\n"
