"""What methods ssa and cle do for delays: they add each step to the cell's history, and keep in pace with it.

The history is that of the adaptive method, with straight pieces. In method ssa a delayed formula is flat between
the firings that change it, and a step ends one lag after each of those. So every propensity reads exactly what the
cell had. A Langevin step also ends one lag after a jump, and reads no more than three earlier steps, so it
misses nothing that those resolved.
"""

from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import at, call
from burstgen.runtime.run.past import CUBIC
from burstgen.runtime.solvers.history import History, last_node_by, next_jump, time_of
from burstgen.runtime.solvers.particles.propensities import update_y
from burstgen.runtime.solvers.particles.workspace import Particles
from burstgen.runtime.solvers.workspace import state_at

_MOST_PIECES = 3
_STAIRS = 64.0
"""Method ssa follows a sloping piece, which only another method can have left, in this many stairs."""


@internal
def _value(history: History, node: int, k: int) -> float:
    value: float = history.values[(node & (history.capacity - 1)) * history.node_stride + k]
    return value


@internal
def _is_flat(history: History, first: int) -> bool:
    flat = True
    for k in range(history.delays):
        for node in range(first + 1, first + CUBIC):
            flat &= _value(history, node, k) == _value(history, first, k)
    return flat


@internal
def _space_nodes(history: History, first: int, start: float, end: float) -> None:
    times = at(history.times, first & (history.capacity - 1))
    for j in range(CUBIC):
        times[j] = end if j == CUBIC - 1 else start + j / (CUBIC - 1) * (end - start)


@internal
def _add_piece(history: History, start: float, end: float, flat: bool) -> None:
    """From the last node's values to the present ones, or to the same."""
    slot = history.nodes & (history.capacity - 1)
    _space_nodes(history, slot, start, end)
    for j in range(CUBIC):
        values = at(history.values, (slot + j) * history.node_stride)
        for k in range(history.delays):
            old = _value(history, history.nodes - 1, k) if history.nodes else history.inputs[2 * k]
            new = old if flat else history.inputs[2 * k]
            values[k] = new if j == CUBIC - 1 else old + j / (CUBIC - 1) * (new - old)
    history.nodes += CUBIC


@internal
def _hold_until(history: History, t: float) -> None:
    """A flat piece grows, so that only firings take room."""
    first = history.nodes - CUBIC
    start, end = time_of(history, first), time_of(history, history.nodes - 1)
    if t > end:
        if start < end and _is_flat(history, first):
            _space_nodes(history, first, start, t)
        else:
            _add_piece(history, end, t, True)


@internal
def remember(cell: Particles) -> None:
    """Bring the history up to now, after a step, an event or a protocol's change. Leaves the lags in its `inputs`."""
    work, history = cell.work, cell.work.history
    if cell.exact and history.nodes:
        _hold_until(history, cell.now)
    update_y(cell)
    call(history.kernel, state_at(work, cell.now, work.y), work.p, history.inputs, history.inputs)
    since = time_of(history, history.nodes - 1) if history.nodes else cell.now
    changed = since < cell.now or not history.nodes
    for k in range(history.delays if history.nodes else 0):
        changed |= _value(history, history.nodes - 1, k) != history.inputs[2 * k]
    if changed:
        _add_piece(history, since, cell.now, False)
    if history.fault:
        cell.status = history.fault


@internal
def keep_pace(cell: Particles) -> None:
    """Move `end` nearer where the past calls for it."""
    history = cell.work.history
    for k in range(history.delays):
        lag = history.inputs[2 * k + 1]
        if lag > 0.0:
            then = cell.now - lag
            node, until = last_node_by(history, k, then), cell.end - lag
            first = node - node % CUBIC
            if not cell.exact and node + _MOST_PIECES * CUBIC < history.nodes:
                until = min(until, time_of(history, node + _MOST_PIECES * CUBIC))
            elif cell.exact and node >= 0 and not _is_flat(history, first):
                length = time_of(history, first + CUBIC - 1) - time_of(history, first)
                until = min(until, then + length / _STAIRS) if length > 0.0 else until
            jump = next_jump(history, k, then, until)
            if jump >= 0 or until < cell.end - lag:
                end = lag + (time_of(history, jump) if jump >= 0 else until)
                # Rounding must not leave the next step just before the jump.
                cell.end = min(cell.end, end + 4e-16 * (abs(end) + lag))
