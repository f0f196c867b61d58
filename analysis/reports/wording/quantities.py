"""Shares, times and names as people read them."""

import re
from collections.abc import Iterable

from burstgen.base.time_units import conversion, known_unit

CV = (
    "cv, the coefficient of variation, is the standard deviation between cells over the mean: 0.3 means 30 %."
)
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_AMOUNT = re.compile(
    r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(?:[ _]?(?:([fpnuµμm]?)(M|g|mol)|(s|sec|min|h|hr|d))(?![a-zA-Z]))?"
)


def percent(share: float) -> str:
    if 0.995 <= share < 1:
        return "over 99 %"
    return "under 1 %" if 0 < share < 0.005 else f"{100 * share:.0f} %"


def percent_range(low: float, high: float) -> str:
    return "under 1 %" if high < 0.005 else f"{100 * low:.0f} to {100 * high:.0f} %"


def rounded(value: float, digits: int = 2) -> str:
    """To so many significant digits, and 120 not as 1.2e+02."""
    return f"{float(f'{value:.{digits}g}'):g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def capitalized(text: str) -> str:
    """The rest stays as it is, since it may hold ids."""
    return text[:1].upper() + text[1:]


def duration(time: float, unit: str | None, digits: int = 2) -> str:
    """In the largest unit in which it is at least 2."""
    if not known_unit(unit):
        return f"{rounded(time, digits)}{f' {unit}' if unit else ''}"
    shown = next((other for other in ("d", "h", "min") if abs(time) * conversion(unit, other) >= 2), "s")
    return f"{rounded(time * conversion(unit, shown), digits)} {shown}"


def suitable_unit(span: float, unit: str | None) -> str | None:
    """For an axis of this length: `unit` if that gives handy numbers, else the largest that goes into it 4 times."""
    if not known_unit(unit) or not span > 0 or 2 <= span <= 300:
        return unit
    return next((other for other in ("d", "h", "min", "s") if span * conversion(unit, other) >= 4), "ms")


def with_name(id_: str, name: str) -> str:
    """The model's name follows the id, unless it says the same."""
    if name.replace("_", " ") in ("", id_.replace("_", " ")):
        return id_
    return f"{id_} ({name.replace('(', '[').replace(')', ']')})"


def by_amount(names: Iterable[str]) -> list[str]:
    """`2.5 pM` before `25 pM` before `1 nM`. Names that differ in their words keep their order."""
    names = list(names)
    words = [_AMOUNT.sub("#", name) for name in names]

    def key(place: int) -> tuple[int, list[float]]:
        amounts = [
            float(number.replace(",", ".")) * _PREFIXES[prefix] * conversion(time, "s")
            for number, prefix, _, time in _AMOUNT.findall(names[place])
        ]
        return words.index(words[place]), amounts

    return [names[place] for place in sorted(range(len(names)), key=key)]
