"""The memory in which a thread works on one cell at a time, and the loading of cells into it."""

import math
from typing import Any

import numpy as np

from burstgen.runtime.built.dependencies import dependencies
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Kernels, Program
from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import Pointer, at, call, doubles, floats, integers, invoke
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.run.state import PopulationState, by_cell, of_first_cell
from burstgen.runtime.solvers.events.table import PENDING, EventTable, event_records
from burstgen.runtime.solvers.history import History, new_history

STAGES = 6


class Prescribed(Struct):
    """What the θ-scheme prescribes during one of its steps: the noisy parameters and the shared species.

    A parameter follows the parabola that has the scheme's values at both ends and its integral over the step.
    A shared species follows a line, while the cell's own row of it sums up what the cell does to the pool.
    """

    noisy: int
    rows: Integers
    curves: Doubles
    """Four numbers for each parameter: start, end, the parabola's bulge, and the lowest value."""
    pooled: int
    lines: Doubles
    """Three numbers for each shared species: start, end, and what the cell's events have added."""
    columns: Integers
    """The matrix entries in the shared species' columns, ending with -1."""
    start: float = 0.0
    length: float = 0.0


class CellWorkspace(Struct):
    """One cell's values, and scratch space for the adaptive solver and for events."""

    kernels: Kernels
    events: EventTable
    prescribed: Prescribed
    history: History
    fire_due: int
    corrections: int
    """This, `fire_due` and `make_consistent` are addresses, or 0 in a model that needs none."""
    make_consistent: int
    algebraic: int
    """How many states, the first ones, algebraic rules determine."""
    newton: Doubles
    latest_end: int
    """This and `sample_step` are addresses where the adaptive method keeps a history, or 0."""
    sample_step: int
    shortest_lag: float
    """A shorter lag does not shorten the steps, and is interpolated within them."""
    signals: Integers
    key: int
    autonomous: int
    states_switch: int
    """Whether any switch may depend on a state."""
    most_attempts: int
    rtol: float
    atol: Doubles
    divides: Integers
    """1 for each state that a rate divides by, so that a pole may lie just below 0."""
    y: Doubles
    p: Doubles
    record: Doubles
    """This cell's triggers and pending events."""
    y_new: Doubles
    between: Doubles
    seen: Doubles
    stages: Doubles
    bends: Doubles
    """How the last attempt departs from a straight line: two rows for `adaptive.control.on_curve`."""
    f_t: Doubles
    matrix: Doubles
    corner: Doubles
    switches: Doubles
    switches_new: Doubles
    effects: Doubles
    sizes: Doubles
    peaks: Doubles
    """The largest size that each state has had."""
    regrown: Doubles
    """1 for each state that has multiplied while it lay below its absolute tolerance, and so is not accurate."""
    allowance: Doubles
    """The error that a state may have beyond its tolerance. This and the next four serve `adaptive.onsets`."""
    y_guessed: Doubles
    onset_rtol: float = 0.0
    """The allowance as a share of the size that a state is guessed to reach, or 0 to make no guess."""
    guessed_at: float = 0.0
    guessed_until: float = math.inf
    number: int = 0
    timeless: int = 0
    """Hold time at `held_at` and fire nothing, to relax to a steady state."""
    held_at: float = 0.0
    slack: float = 1.0
    """By which the error of a step may exceed the tolerances."""
    span: float = 0.0
    """Where `latest_end` and `sample_step` leave their answers."""
    step: float = 0.0
    time: float = 0.0
    moved: int = 0
    """Whether the last attempt was accepted."""
    limit: float = math.inf
    """Where the next attempt must end, just before a switch."""
    creeping: int = 0
    """Whether the last step ended there, without the switch having changed."""
    forced: int = 0
    """How many steps have lately been accepted only because time has no shorter ones."""
    unresolved: int = 0
    """How often a transient was too fast for time to resolve."""
    jumped: float = -math.inf
    """When a switch last changed or an event fired, or else the last stop."""
    frequency: int = 0
    """This and `drift` are addresses of the kernels of `adaptive.forcing`, or 0."""
    drift: int = 0
    interrupted: int = 0
    """Set when a switch has changed or an event has fired."""
    stops: int = 0
    """How many stops this thread's cells have passed."""
    steps: int = 0
    explicit: int = 0
    rejected: int = 0
    fired: int = 0


def new_prescribed(program: Program, rows: list[int], lowest: list[float], pooled: int) -> Prescribed:
    pattern = program.manifest.pattern
    columns = [k for k, column in enumerate(pattern.columns) if column >= len(pattern.order) - pooled]
    return Prescribed(
        noisy=len(rows),
        rows=integers(rows),
        curves=floats([[0, 0, 0, bound] for bound in lowest]),
        pooled=pooled,
        lines=doubles(3 * pooled),
        columns=integers([*columns, -1]),
    )


def new_workspace(
    program: Program,
    table: EventTable,
    prescribed: Prescribed,
    signals: Pointer,
    key: int,
    rtol: float,
    atol: np.ndarray,
) -> CellWorkspace:
    manifest, kernels = program.manifest, program.kernels(lanes=False)
    driven = prescribed.noisy or prescribed.pooled
    # The states of constraints pass 0 before they are corrected, and the row of a pool only sums up.
    divisors = () if manifest.constrained else dependencies(program).divisors
    own = kernels.states - prescribed.pooled
    return CellWorkspace(
        kernels=kernels,
        events=table,
        prescribed=prescribed,
        history=new_history(program),
        corrections=program.address("corrections", lanes=False) if manifest.constrained else 0,
        algebraic=len(manifest.algebraic),
        newton=doubles(3 * kernels.states + 2),
        **dict.fromkeys(("fire_due", "make_consistent", "latest_end", "sample_step", "shortest_lag"), 0),
        signals=signals,
        key=key,
        autonomous=manifest.autonomous and not driven,
        states_switch=bool(manifest.delays)
        or not dependencies(program).switches.isdisjoint(program.state_index),
        most_attempts=50_000 if driven else 2_000_000,
        rtol=rtol,
        atol=floats(atol),
        divides=integers([id_ in divisors and k < own for id_, k in program.state_index.items()]),
        p=doubles(manifest.rows),
        record=doubles(table.record_length),
        stages=doubles(STAGES * kernels.states),
        bends=doubles(2 * kernels.states),
        matrix=doubles(kernels.entries + 1),
        corner=doubles(manifest.shared**2),
        **{
            name: doubles(kernels.states)
            for name in ("y", "y_new", "between", "seen", "f_t", "peaks", "regrown", "allowance", "y_guessed")
        },
        **{name: doubles(manifest.switches) for name in ("switches", "switches_new")},
        **{name: doubles(manifest.effects) for name in ("effects", "sizes")},
    )


@internal
def state_at(work: CellWorkspace, t: float, y: Any) -> Any:
    """Set `p` for time t, and give the state as the kernels must see it."""
    prescribed, p = work.prescribed, work.p
    s = (t - prescribed.start) / prescribed.length if prescribed.length > 0.0 else 0.0
    for j in range(prescribed.noisy):
        start = prescribed.curves[4 * j]
        end = prescribed.curves[4 * j + 1]
        bulge = prescribed.curves[4 * j + 2]
        value = start + s * (end - start + (1.0 - s) * bulge)
        p[prescribed.rows[j]] = (
            value if value > prescribed.curves[4 * j + 3] else prescribed.curves[4 * j + 3]
        )
    now = work.held_at if work.timeless else t
    if now != p[TIME_ROW]:
        p[TIME_ROW] = now
        call(work.kernels.clock, p, p, p, p)
    own = work.kernels.states - prescribed.pooled
    for i in range(own if prescribed.pooled else 0):
        work.seen[i] = y[i]
    for k in range(prescribed.pooled):
        start, end, added = prescribed.lines[3 * k], prescribed.lines[3 * k + 1], prescribed.lines[3 * k + 2]
        work.seen[own + k] = start + s * (end - start) + added
    seen = work.seen if prescribed.pooled else y
    if work.history.delays:
        invoke(work.history.fill_rows, (work.history, t, seen, p))
    return seen


@internal
def begin_cell(work: CellWorkspace, number: int) -> None:
    """Call after putting another cell's values into `y` and `p`."""
    work.number = number
    work.p[TIME_ROW] = math.nan


@internal
def copy_record(work: CellWorkspace, source: Any, target: Any) -> None:
    table = work.events
    if table.count + table.jumps > 0:
        for k in range(table.queue + int(source[PENDING]) * table.width):
            target[k] = source[k]


class CellTable(Struct):
    """A population laid out cell by cell, for the methods that take one cell at a time."""

    count: int
    y: Doubles
    p: Doubles
    varying: int
    varying_rows: Integers
    varying_values: Doubles
    records: Doubles
    record_length: int
    status: Integers


def new_cell_table(program: Program, table: EventTable, state: PopulationState, count: int) -> CellTable:
    """A copy of the first `count` cells. The arrays of `y`, `records` and `status` are the solver's to change."""
    records, rows = event_records(program, table, state, count), state.varying_rows
    return CellTable(
        count=count,
        y=Pointer(by_cell(state.y, count)),
        p=floats(of_first_cell(state.p)),
        varying=len(rows),
        varying_rows=integers(rows),
        varying_values=Pointer(by_cell([state.p[row] for row in rows], count)),
        records=Pointer(records),
        record_length=records.shape[1],
        status=integers(np.resize(state.status, count)),
    )


@internal
def load_cell(cells: CellTable, number: int, work: CellWorkspace) -> None:
    for row in range(work.kernels.rows):
        work.p[row] = cells.p[row]
    for k in range(cells.varying):
        work.p[cells.varying_rows[k]] = cells.varying_values[number * cells.varying + k]
    for i in range(work.kernels.states):
        work.y[i] = cells.y[number * work.kernels.states + i]
    copy_record(work, at(cells.records, number * cells.record_length), work.record)
    begin_cell(work, number)


@internal
def store_cell(cells: CellTable, number: int, work: CellWorkspace) -> None:
    for i in range(work.kernels.states):
        cells.y[number * work.kernels.states + i] = work.y[i]
    copy_record(work, work.record, at(cells.records, number * cells.record_length))
