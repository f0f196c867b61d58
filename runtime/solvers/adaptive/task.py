"""What the threads of the adaptive method share during one segment."""

from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.output.recording import Recorder
from burstgen.runtime.solvers.workspace import CellTable


class Task(Struct):
    cells: CellTable
    steps: Doubles
    """The step with which each cell goes on, or 0."""
    atol: Doubles
    """(cell, state), or one row for all cells, and then `atol_stride` is 0."""
    atol_stride: int
    fresh: int
    recorder: Recorder
    start: float
    count: int
    stops: Doubles
    columns: Integers
