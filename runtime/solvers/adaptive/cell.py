"""The workspace in which one cell is integrated."""

import math
from typing import Any

import numpy as np

from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Kernels, Program
from burstgen.runtime.native.jit import internal
from burstgen.runtime.native.pointers import Pointer, call, doubles, floats, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.solvers.events.queue import Agenda

STAGES = 6


class Drive(Struct):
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


class Cell(Struct):
    kernels: Kernels
    agenda: Agenda
    drive: Drive
    signals: Integers
    key: int
    autonomous: int
    most_attempts: int
    rtol: float
    atol: Doubles
    y: Doubles
    p: Doubles
    memory: Doubles
    """What the agenda remembers of this cell."""
    y_new: Doubles
    between: Doubles
    seen: Doubles
    stages: Doubles
    f_t: Doubles
    matrix: Doubles
    corner: Doubles
    switches: Doubles
    switches_new: Doubles
    effects: Doubles
    sizes: Doubles
    number: int = 0
    timeless: int = 0
    """Hold time at 0 and fire nothing, to relax to a steady state."""
    slack: float = 1.0
    """By which the error of a step may exceed the tolerances."""
    step: float = 0.0
    interrupted: int = 0
    """Set when a switch has changed or an event has fired."""
    steps: int = 0
    rejected: int = 0
    fired: int = 0


def new_drive(program: Program, rows: list[int], lowest: list[float], pooled: int) -> Drive:
    pattern = program.manifest.pattern
    columns = [k for k, column in enumerate(pattern.columns) if column >= len(pattern.order) - pooled]
    return Drive(
        noisy=len(rows),
        rows=integers(rows),
        curves=floats([[0, 0, 0, bound] for bound in lowest]),
        pooled=pooled,
        lines=doubles(3 * pooled),
        columns=integers([*columns, -1]),
    )


def new_cell(
    program: Program, agenda: Agenda, drive: Drive, signals: Pointer, key: int, rtol: float, atol: np.ndarray
) -> Cell:
    manifest, kernels = program.manifest, program.kernels(lanes=False)
    driven = drive.noisy or drive.pooled
    return Cell(
        kernels=kernels,
        agenda=agenda,
        drive=drive,
        signals=signals,
        key=key,
        autonomous=manifest.autonomous and not driven,
        most_attempts=50_000 if driven else 2_000_000,
        rtol=rtol,
        atol=floats(atol),
        p=doubles(manifest.rows),
        memory=doubles(agenda.memory),
        stages=doubles(STAGES * kernels.states),
        matrix=doubles(kernels.entries + 1),
        corner=doubles(manifest.shared**2),
        **{name: doubles(kernels.states) for name in ("y", "y_new", "between", "seen", "f_t")},
        **{name: doubles(manifest.switches) for name in ("switches", "switches_new")},
        **{name: doubles(manifest.effects) for name in ("effects", "sizes")},
    )


@internal
def look(cell: Cell, t: float, y: Any) -> Any:
    """Set `p` for time t, and give the state as the kernels must see it."""
    drive, p = cell.drive, cell.p
    s = (t - drive.start) / drive.length if drive.length > 0.0 else 0.0
    for j in range(drive.noisy):
        start, end, bulge = drive.curves[4 * j], drive.curves[4 * j + 1], drive.curves[4 * j + 2]
        value = start + s * (end - start + (1.0 - s) * bulge)
        p[drive.rows[j]] = value if value > drive.curves[4 * j + 3] else drive.curves[4 * j + 3]
    now = 0.0 if cell.timeless else t
    if now != p[TIME_ROW]:
        p[TIME_ROW] = now
        call(cell.kernels.clock, p, p, p, p)
    if drive.pooled == 0:
        return y
    own = cell.kernels.states - drive.pooled
    for i in range(own):
        cell.seen[i] = y[i]
    for k in range(drive.pooled):
        start, end, added = drive.lines[3 * k], drive.lines[3 * k + 1], drive.lines[3 * k + 2]
        cell.seen[own + k] = start + s * (end - start) + added
    return cell.seen


@internal
def begin(cell: Cell, number: int) -> None:
    """Call after putting another cell's values into `y` and `p`."""
    cell.number = number
    cell.p[TIME_ROW] = math.nan
