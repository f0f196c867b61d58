"""What is taken from a model's units. No value is ever converted."""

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


_SYMBOLS = {"second": "s", "mole": "mol", "litre": "L", "liter": "L", "metre": "m", "meter": "m", "gram": "g"}
_PREFIXES = {3: "k", 0: "", -2: "c", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f"}


def _symbol(unit: Any) -> str | None:
    kind = libsbml.UnitKind_toString(unit.getKind())
    size = unit.getMultiplier() * 10.0 ** max(-99, min(unit.getScale(), 99))
    choices = {prefix + _SYMBOLS.get(kind, kind): 10.0**scale for scale, prefix in _PREFIXES.items()}
    choices |= SECONDS if kind == "second" else {}
    return next((name for name, factor in choices.items() if math.isclose(size, factor)), None)


def unit_text(model: Any, unit: str) -> str:
    """A declared unit as people write it, such as `nmol/(L min)`, or else its name."""
    definition = model.getUnitDefinition(unit) if unit else None
    if definition is None:
        return "" if unit == "dimensionless" else _SYMBOLS.get(unit, unit)
    sides: tuple[list[str], list[str]] = [], []
    for part in definition.getListOfUnits():
        name, power = _symbol(part), part.getExponentAsDouble()
        if name is None:
            return str(definition.getName() or unit)
        if name != "dimensionless":
            sides[power < 0].append(name if abs(power) == 1 else f"{name}^{abs(power):g}")
    above, below = map(" ".join, sides)
    return f"{above or 1}/{f'({below})' if len(sides[1]) > 1 else below}" if below else above
