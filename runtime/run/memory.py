"""Refusing a run that cannot fit, before any of it is done."""

from burstgen.base.errors import RunError
from burstgen.base.machine import available_memory
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.request import Request
from burstgen.runtime.solvers.events.table import record_length

_ALWAYS_FITS = 2**26


def check_memory(program: Program, request: Request, variables: int, width: int) -> None:
    """`width` is the number of output times that are held at once."""
    manifest, experiment = program.manifest, request.experiment
    varied = (
        request.block.vary
        or experiment.vary
        or experiment.subpopulations
        or any(value.ndim for value in request.set.values())
    )
    copies = (
        5
        if experiment.changes or width < len(request.times) or request.keep_state
        else 4
        if varied or request.steady_state
        else 3
    )
    doubles = (
        copies * (len(manifest.states) + 2 * len(request.block.noise)) + 16 + (manifest.rows if varied else 0)
    )
    doubles += (copies + 1) * len(manifest.states) * len(request.sensitivities)
    state = (
        8 * request.cells * (doubles + 2 * record_length(program, len(request.block.jumps), request.cells))
    )
    results = 8 * request.cells * variables * width
    if state + results <= _ALWAYS_FITS or state + results <= (room := available_memory()):
        return
    remedy = (
        "Record fewer variables or times, stream to a file (out='run.nc', -o run.nc), "
        "or keep only statistics (summary=True, --summary)."
        if state < room and width == len(request.times)
        else "Use fewer cells."
    )
    raise RunError(
        f"this run needs {(state + results) / 1e9:,.1f} GB of memory ({request.cells:,} cells, "
        f"{len(request.times):,} times, {variables} recorded), and {room / 1e9:,.1f} GB are available. {remedy}"
    )


def check_history_fits(cells: int, doubles: int) -> None:
    """The length of a delay's history depends on the step, and so is known only once a solver is chosen."""
    if (size := 8 * cells * doubles) > _ALWAYS_FITS and size > (room := available_memory()):
        raise RunError(
            f"the histories of this model's delays need {size / 1e9:,.1f} GB of memory for {cells:,} cells, and "
            f"{room / 1e9:,.1f} GB are available. Use fewer cells, or a longer step or larger rtol."
        )
