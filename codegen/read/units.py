"""The two things that are taken from a model's units. No value is ever converted."""

import math
from typing import Any

import libsbml

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def _size(model: Any, unit: str, base: str) -> float | None:
    """How many of the `base` unit this unit is, if it is a multiple of that."""
    definition = model.getUnitDefinition(unit) if unit else None
    if definition is None:
        return 1.0 if unit == base else None
    parts = list(definition.getListOfUnits())
    if len(parts) != 1 or libsbml.UnitKind_toString(parts[0].getKind()) != base:
        return None
    usable = parts[0].getExponentAsDouble() == 1 and abs(parts[0].getScale()) < 100
    return parts[0].getMultiplier() * 10.0 ** parts[0].getScale() if usable else None


def counts_molecules(model: Any) -> bool:
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    used = {species.getSubstanceUnits() or default for species in model.getListOfSpecies()}
    return bool(used) and all(_size(model, unit, "item") == 1 for unit in used)


def time_unit(model: Any) -> str | None:
    """The unit that the file declares, if any. Level 2's silent default of seconds does not count."""
    size = _size(model, model.getTimeUnits() if model.getLevel() > 2 else "time", "second")
    return next((name for name, seconds in SECONDS.items() if size and math.isclose(size, seconds)), None)
