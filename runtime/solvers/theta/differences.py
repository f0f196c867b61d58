"""What a step must do for each tile because its cells have parameters of their own, and what it can leave out."""

import functools
from typing import NamedTuple

from burstgen.runtime.built.program import Program
from burstgen.runtime.native.graph import Graph, Node
from burstgen.runtime.native.kernel import kernel
from burstgen.runtime.output.recording import id_of

_AT_BOTH_ENDS = ("clock", "switches", "denominators", "delays")
_FOR_PARTICLES = ("rate_coefficients", "rate_laws")


class Differences(NamedTuple):
    rows: list[int]
    """Those of `p` that each tile keeps."""
    at_both_ends: int
    """How many of them, the first ones, are also read at the step's start."""
    own_rates: bool
    """Whether any enters the equations, and not only events or what is recorded."""
    own_clock: bool
    """Whether any enters a value that depends on time."""
    own_pulses: bool
    """Whether smooth pulses may come at different times."""
    own_outputs: bool
    """Whether what is recorded may need any."""


@functools.lru_cache(maxsize=64)
def _rows_of_kernels(program: Program) -> dict[str, frozenset[int]]:
    """The rows of `p` that each kernel names."""
    scope = vars(program.module)
    numbers = [name for name, value in scope.items() if isinstance(value, int)]
    rows = set(numbers[len(program.manifest.states) :])
    return {
        title: frozenset(scope[name] for name in code.names if name in rows)
        for title, code in scope.items()
        if isinstance(code, kernel) and title not in _FOR_PARTICLES
    }


def clock_is_read(program: Program) -> bool:
    """The kernels of `any_constant` compute for themselves what depends on both time and a constant."""
    timed = range(program.manifest.first_clock_row, program.manifest.first_delay_row)
    return any(
        not rows.isdisjoint(timed) for name, rows in _rows_of_kernels(program).items() if name != "clock"
    )


@functools.lru_cache(maxsize=64)
def _reached_by_clock(program: Program, rows: frozenset[int]) -> frozenset[int]:
    """The values that depend on time and on one of these rows."""
    graph, manifest = Graph(), program.manifest
    p = [graph.load(0, row, fast=row in rows) for row in range(manifest.rows)]
    graph.recording(program.module.clock)(p)
    timed = range(manifest.first_clock_row, manifest.first_delay_row)
    return frozenset(row for row in timed if isinstance(p[row], Node) and p[row].fast)


def differences(
    program: Program, varying: list[int], noisy: list[int], recorded: tuple[str, ...]
) -> Differences:
    """`varying` are all the rows that differ between cells. The `noisy` ones are kept with the states."""
    named, manifest = _rows_of_kernels(program), program.manifest

    def read_by(*kernels: str) -> set[int]:
        return {row for name in kernels for row in named.get(name, ())}

    unread = set(range(manifest.first_noise_term_row, manifest.first_clock_row)) - read_by(*named)
    kept = set(varying) - set(noisy) - unread
    shares_rows = manifest.pattern.unrolled and not program.any_noise  # as `FusedStep` does between the ends
    both = kept & read_by(*_AT_BOTH_ENDS, *(() if shares_rows else ("explicit",)))
    timed = _reached_by_clock(program, frozenset(kept & read_by("clock"))) & read_by(*set(named) - {"clock"})
    pulses = manifest.switches > manifest.sharp_switches
    ids = {id_of(program, name) for name in recorded}
    formulas = [kind for kind in ("observables", "quantities") if not ids.isdisjoint(getattr(manifest, kind))]
    outputs = read_by(*formulas) | {program.parameter_row[id_] for id_ in ids & program.parameter_row.keys()}
    return Differences(
        rows=[*sorted(both), *sorted(kept - both)],
        at_both_ends=len(both),
        own_rates=not read_by("rates", "jacobian", "explicit").isdisjoint(kept | timed),
        own_clock=bool(timed),
        own_pulses=pulses and not read_by("switches").isdisjoint({*varying, *timed}),
        own_outputs=bool(manifest.delays) or not outputs.isdisjoint(kept | timed),
    )
