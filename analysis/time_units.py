"""Units of time, as people spell them."""

from burstgen.runtime.errors import DataError

_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
_SYMBOLS = {spelling: symbol for symbol, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def known_unit(spelling: str | None) -> str | None:
    """The symbol of a unit of time, or None for anything else."""
    return _SYMBOLS.get(str(spelling).strip().rstrip(".").casefold())


def required_unit(spelling: str) -> str:
    if symbol := known_unit(spelling):
        return symbol
    raise DataError(f"'{spelling}' is not a unit of time. Choose from: {', '.join(_SECONDS)}.")


def conversion(source: str | None, target: str | None) -> float:
    """The factor from times in `source` to times in `target`; 1 if either is unknown."""
    old, new = known_unit(source), known_unit(target)
    return _SECONDS[old] / _SECONDS[new] if old and new else 1.0
