"""Ordering a kernel's instructions so that the processor always has something to do.

An LU is a chain of divisions, each of which waits for the last. The processor looks only about a hundred waiting
instructions ahead, so other work must be placed within such chains. Here the kernel is played on a simple model
of a core. Of the instructions whose operands are ready, that one goes first which the source order needs soonest,
and so values do not live much longer than they did. Only the order changes, and no result.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import ir

from burstgen.runtime.native.internals import has_feature, processor
from burstgen.runtime.native.tracing import start_new_block


class _Cost(NamedTuple):
    """In cycles: until the result is there, of the arithmetic units, and of the divider."""

    latency: int
    busy: float
    divider: int = 0


_ZEN_4 = processor()[1] == "znver4"
"""It takes a row in two halves, and divides sooner than a Xeon, whose figures the others are."""
_FREE, _BITWISE, _ARITHMETIC = _Cost(0, 0), _Cost(1, 0.5), _Cost(4, 0.75 if _ZEN_4 else 0.5)
_COSTS = {
    **dict.fromkeys(("fadd", "fsub", "fmul", "fcmp"), _ARITHMETIC),
    **dict.fromkeys(("load", "shufflevector", "insertelement", "bitcast", "fneg"), _FREE),
    "fdiv": _Cost(14, 1, 10) if _ZEN_4 else _Cost(20, 1.5, 16),
    "llvm.sqrt": _Cost(21, 1, 17) if _ZEN_4 else _Cost(32, 1.5, 20),
    "store": _Cost(8, 0),
}
_LOOKAHEAD = 10
"""Cycles by which an instruction may come before its operands."""
_BLOCK = 160
"""Instructions that are not free. LLVM orders each block anew, so short ones keep it near to this order."""


def _cost(instruction: Any) -> _Cost:
    name = instruction.callee.name.rpartition(".")[0] if instruction.opname == "call" else instruction.opname
    return (
        _COSTS.get(name, _BITWISE)
        if name == "store" or isinstance(instruction.type, ir.VectorType)
        else _FREE
    )


def _row(address: Any) -> tuple[int, int]:
    while address.opname == "bitcast":
        address = address.operands[0]
    return id(address.pointer), address.indices[0].constant


def _needs(instructions: list[Any]) -> list[list[int]]:
    """What must come before each: its operands, and for a row of memory its last store and the loads since."""
    numbers = {id(instruction): k for k, instruction in enumerate(instructions)}
    needs, loads = [], defaultdict(list)
    stored: dict[tuple[int, int], int] = {}
    for k, instruction in enumerate(instructions):
        before = [numbers[id(x)] for x in instruction.operands if id(x) in numbers]
        if instruction.opname in ("load", "store"):
            row = _row(instruction.operands[-1])
            before += [stored[row]] if row in stored else []
            if instruction.opname == "load":
                loads[row].append(k)
            else:
                before, stored[row] = before + loads.pop(row, []), k
        needs.append(list(dict.fromkeys(before)))
    return needs


def _deadlines(costs: list[_Cost], users: list[list[int]]) -> list[float]:
    """When each is due in the source order, or earlier if what follows from it would otherwise be late."""
    deadlines, now = [math.inf] * len(costs), 0.0
    for k in reversed(range(len(costs))):
        now -= costs[k].busy
        own = math.inf if costs[k] is _FREE else now
        deadlines[k] = min([own, *(deadlines[user] - costs[k].latency for user in users[k])])
    return [deadline if cost.busy else -math.inf for deadline, cost in zip(deadlines, costs, strict=True)]


def _played(costs: list[_Cost], needs: list[list[int]], users: list[list[int]]) -> Iterator[int]:
    deadlines, missing, ready_at = _deadlines(costs, users), [len(one) for one in needs], [0.0] * len(costs)
    coming = [(0.0, k) for k, count in enumerate(missing) if not count]
    plain: list[tuple[float, int]] = []
    divisions: list[tuple[float, int]] = []
    now = divider_free = 0.0
    while coming or plain or divisions:
        while coming and coming[0][0] <= now + _LOOKAHEAD:
            k = heapq.heappop(coming)[1]
            heapq.heappush(divisions if costs[k].divider else plain, (deadlines[k], k))
        queues = [queue for queue in (plain, divisions if divider_free <= now + _LOOKAHEAD else []) if queue]
        if not queues:
            now += 1
            continue
        k = heapq.heappop(min(queues, key=lambda queue: queue[0]))[1]
        start = max(now, ready_at[k], divider_free if costs[k].divider else 0.0)
        now += costs[k].busy
        if costs[k].divider:
            divider_free = start + costs[k].divider
        yield k
        for user in users[k]:
            ready_at[user], missing[user] = max(ready_at[user], start + costs[k].latency), missing[user] - 1
            if not missing[user]:
                heapq.heappush(coming, (ready_at[user], user))


def scheduling_pays() -> bool:
    """Only where a row is one register of 32. With AVX2 the further spills cost more than the waits."""
    return has_feature("avx512f")


@contextmanager
def scheduled(builder: Any) -> Iterator[None]:
    """Reorder what is traced within. Different pointers must not reach the same memory."""
    block, first = builder.block, len(builder.block.instructions)
    builder.longest_block = math.inf
    yield
    del builder.longest_block
    instructions, block.instructions[first:] = block.instructions[first:], []
    builder.position_at_end(block)
    needs, costs, placed = _needs(instructions), list(map(_cost, instructions)), set()
    users: list[list[int]] = [[] for _ in needs]
    for k, before in enumerate(needs):
        for other in before:
            users[other].append(k)
    for k, before in enumerate(needs):
        products = [other for other in before if instructions[other].opname == "fmul" and users[other] == [k]]
        if products and instructions[k].opname in ("fadd", "fsub"):
            costs[products[0]] = _FREE  # The two become one instruction.

    def place(k: int) -> None:
        """What is free stands just before its first use."""
        if k not in placed:
            placed.add(k)
            for other in needs[k]:
                place(other)
            instructions[k].parent = builder.block
            builder.block.instructions.append(instructions[k])

    for count, k in enumerate((k for k in _played(costs, needs, users) if costs[k] is not _FREE), 1):
        place(k)
        builder.position_at_end(builder.block)
        if count % _BLOCK == 0:
            start_new_block(builder)
