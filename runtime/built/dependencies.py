"""Which species and parameters each formula of a model reads, found by running its kernels on sets of ids."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.native import functions
from burstgen.runtime.native.kernel import kernel

Ids = frozenset[str]
TIME = "<time>"
"""Stands among the ids for time."""


class _Reads:
    """Stands for a value, of which only the ids that it follows from are known."""

    __array_ufunc__ = None

    def __init__(self, *parts: Any) -> None:
        known = [part for part in parts if isinstance(part, _Reads)]
        self.ids: Ids = frozenset().union(*(part.ids for part in known))
        self.divisors: Ids = frozenset().union(*(part.divisors for part in known))

    def _with(self, *others: Any) -> "_Reads":
        return _Reads(self, *others)

    def __truediv__(self, other: Any) -> "_Reads":
        quotient = _Reads(self, other)
        quotient.divisors |= _Reads(other).ids
        return quotient

    def __rtruediv__(self, other: Any) -> "_Reads":
        return _Reads(other) / self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = __pos__ = _with
    __pow__ = __rpow__ = _with


def _named(id_: str) -> _Reads:
    value = _Reads()
    value.ids = frozenset([id_])
    return value


@dataclass(frozen=True)
class Dependencies:
    """The ids are those of states and parameters. Rules are looked through."""

    initial: Mapping[str, Ids]
    """What each initial value is computed from."""
    rates: Mapping[str, Ids]
    """What each state's rate and its algebraic rule or fast reactions read."""
    divisors: Ids
    """What stands in a denominator of any rate."""
    events: Ids
    """What any event's trigger, delay, priority or assignments read."""
    switches: Ids
    """What any trigger, condition or pulse reads, but for delayed values."""
    delayed: tuple[Ids, ...]
    formulas: Mapping[str, Ids]
    """What each observable and each of the manifest's `quantities` reads."""


def downstream(ids: Iterable[str], reads: Mapping[str, Ids]) -> set[str]:
    """These ids, and all that read them, directly or not."""
    reached = set(ids)
    while more := {id_ for id_, read in reads.items() if id_ not in reached and not reached.isdisjoint(read)}:
        reached |= more
    return reached


@functools.lru_cache(maxsize=8)
def dependencies(program: Program) -> Dependencies:
    manifest, ids = program.manifest, [*program.state_index, *program.parameter_row]
    on_sets = {name: _Reads for name in functions.__all__ if callable(getattr(functions, name))}
    y, p = [_named(id_) for id_ in program.state_index], [_Reads()] * manifest.rows
    for id_, row in program.parameter_row.items():
        p[row] = _named(id_)
    p[TIME_ROW] = _named(TIME)

    def run(name: str, *arguments: Any) -> None:
        code = getattr(program.module, name)
        if isinstance(code, kernel):
            code.using(on_sets)(*arguments)
        else:
            FunctionType(code.__code__, code.__globals__ | on_sets)(*arguments)

    def outputs(name: str, count: int) -> list[_Reads]:
        out = [_Reads()] * count
        if count:
            run(name, y, p, out)
        return [_Reads(value) for value in out]

    initial = {}

    def given(k: int, stated: Any) -> _Reads:
        initial[ids[k]] = _Reads(stated).ids
        return _named(ids[k])

    run("initial", given, list(y), list(p))
    run("constants", p)
    run("clock", p)
    rates = outputs("rates", len(y))
    corrections = outputs("corrections", (len(y) + 2) * manifest.constrained) or rates
    switches, effects = outputs("switches", manifest.switches), outputs("effects", manifest.effects)
    return Dependencies(
        initial=initial,
        rates={
            id_: _Reads(*pair).ids
            for id_, *pair in zip(program.state_index, rates, corrections, strict=False)
        },
        divisors=_Reads(*rates).divisors,
        events=_Reads(*switches[: len(manifest.events)], *(effects if manifest.events else ())).ids,
        switches=_Reads(*switches).ids,
        delayed=tuple(value.ids for value in outputs("delays", 2 * len(manifest.delays))[::2]),
        formulas={
            name: value.ids
            for part, names in (("quantities", manifest.quantities), ("observables", manifest.observables))
            for name, value in zip(names, outputs(part, len(names)), strict=True)
        },
    )
