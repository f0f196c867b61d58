"""The tables of a model's events and of a block's random jumps, and the record that each cell keeps of them.

A cell's record is a row of doubles: the number of pending events, the number of random draws made, each
trigger's last value, each jump's next time, and then the pending events as (event, time, assigned values).
"""

import functools
from collections.abc import Iterable

import numpy as np

from burstgen.base.errors import RunError, suggest
from burstgen.base.spec import Jump
from burstgen.runtime.built.program import Program
from burstgen.runtime.native.pointers import floats, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.run.state import PopulationState

PENDING, DRAWS, TRIGGERS = range(3)
_MEMORY_FOR_DELAYS = 2**23
"""Doubles for all cells' delayed events together."""


class EventTable(Struct):
    count: int
    effects: int
    """The address of the kernel."""
    effect_count: int
    first_effect: Integers
    first_target: Integers
    targets: Integers
    persistent: Integers
    early_values: Integers
    """Whether an event's values are those at the time of its trigger."""
    size_of: Integers
    as_amount: Integers
    jumps: int
    jump_rates: Doubles
    first_move: Integers
    moves: Integers
    """Four numbers a move: source, target, and the rows of `p` with their volumes; -1 for none."""
    shares: Doubles
    queue: int
    """Where the pending events start in a cell's record."""
    width: int
    record_length: int


def _volume_row(program: Program, id_: str | None) -> int:
    if id_ is None:
        return -1
    if id_ not in program.state_index or id_ not in program.species:
        movable = [name for name in program.state_index if name in program.species]
        raise RunError(
            f"a jump cannot move '{id_}': it is not a species that can change. {suggest(id_, movable)}"
        )
    species, state = program.species[id_], program.manifest.states[program.state_index[id_]]
    if species.is_amount or state.as_amount:
        return -1
    if species.compartment not in program.parameter_row:
        raise RunError(f"a jump cannot move '{id_}', which follows a rate rule in a changing compartment.")
    return program.parameter_row[species.compartment]


def _record_layout(program: Program, jumps: int, cells: int) -> tuple[int, int, int]:
    events = program.manifest.events
    queue = TRIGGERS + len(events) + jumps
    width = 2 + max((len(event.targets) for event in events), default=0)
    places = 4 * len(events)
    if any(event.delayed for event in events):
        places += int(np.clip(_MEMORY_FOR_DELAYS // (cells * width), 8, 20_000))
    return queue, width, queue + places * width


def record_length(program: Program, jumps: int, cells: int) -> int:
    """In doubles. A cell without events and jumps remembers nothing."""
    return _record_layout(program, jumps, cells)[2] if jumps or program.manifest.events else 0


def new_event_table(program: Program, jumps: Iterable[Jump], cells: int) -> EventTable:
    jumps = list(jumps)
    return _table(program, jumps, cells) if jumps or program.manifest.events else _empty_table(program)


@functools.lru_cache(maxsize=8)
def _empty_table(program: Program) -> EventTable:
    return _table(program, [], 1)


def _table(program: Program, jumps: list[Jump], cells: int) -> EventTable:
    events, states = program.manifest.events, program.manifest.states
    moves = [move for jump in jumps for move in jump.moves]
    volumes = [(_volume_row(program, move.source), _volume_row(program, move.target)) for move in moves]
    ends = [
        (program.state_index[move.source], program.state_index.get(move.target or "", -1)) for move in moves
    ]
    queue, width, length = _record_layout(program, len(jumps), cells)
    return EventTable(
        count=len(events),
        effects=program.address("effects", lanes=False) if events else 0,
        effect_count=program.manifest.effects,
        first_effect=integers([event.first for event in events]),
        first_target=integers(np.cumsum([0, *(len(event.targets) for event in events)])),
        targets=integers([target for event in events for target in event.targets]),
        persistent=integers([event.persistent for event in events]),
        early_values=integers([event.values_from_trigger_time for event in events]),
        size_of=integers([state.size for state in states]),
        as_amount=integers([state.as_amount for state in states]),
        jumps=len(jumps),
        jump_rates=floats([jump.rate for jump in jumps]),
        first_move=integers(np.cumsum([0, *(len(jump.moves) for jump in jumps)])),
        moves=integers([end + volume for end, volume in zip(ends, volumes, strict=True)]),
        shares=floats([move.share for move in moves]),
        queue=queue,
        width=width,
        record_length=length,
    )


def event_records(program: Program, table: EventTable, state: PopulationState, cells: int) -> np.ndarray:
    """A copy of the first cells' records, or new ones, in which a jump's time is NaN until it is first drawn."""
    records = np.zeros((cells, table.record_length if table.count or table.jumps else 0))
    if state.events is None or not records.size:
        records[:, TRIGGERS : TRIGGERS + table.count] = [
            event.initial_value for event in program.manifest.events
        ]
        records[:, TRIGGERS + table.count : table.queue] = np.nan
        return records
    used = table.queue + int(state.events[:, PENDING].max()) * table.width
    if used > table.record_length:
        raise RunError(
            "too many delayed events are waiting for this method to take over. Keep the earlier method."
        )
    records[:, :used] = state.events[:cells, :used]
    return records
