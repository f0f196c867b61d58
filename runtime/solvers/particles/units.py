"""How many molecules a model's numbers stand for."""

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.run.state import PopulationState, by_cell
from burstgen.runtime.solvers.contract import Job

ENOUGH = 0.01
"""A model in which no cell is due this many molecules of any species does not count molecules."""
_REMEDY = (
    "Say how many molecules make one unit of amount (6.022e23 for moles, 1 for molecules): pass "
    "molecules_per_unit, or put 'particles: {molecules_per_unit: ...}' in the spec."
)


def sizes(job: Job, population: PopulationState) -> np.ndarray:
    """The amount in one unit of each state, as (work, state), or with one row where the cells agree."""
    program, rows = job.program, []
    for state in program.manifest.states:
        species = program.species[state.id] if state.reacts and not state.as_amount else None
        size = (
            population.p[program.parameter_row[species.compartment]]
            if species and not species.is_amount
            else 1.0
        )
        if not np.all((size > 0) & (size < np.inf)):
            raise RunError(f"'{state.id}' cannot be counted: its compartment needs a positive size.")
        rows.append(np.asarray(size))
    return by_cell(rows, population.cells if any(row.ndim for row in rows) else 1)


def is_guessed(job: Job) -> bool:
    return not (job.request.molecules_per_unit or job.program.manifest.reactions.counts_molecules)


def molecules_per_unit(job: Job, population: PopulationState) -> float:
    """As stated, or else 1 where the model's amounts look like numbers of molecules."""
    manifest = job.program.manifest
    if not is_guessed(job):
        return job.request.molecules_per_unit or 1.0
    for state, value, size in zip(manifest.states, population.y, sizes(job, population).T, strict=True):
        amounts = np.atleast_1d(value * size)
        if state.reacts and (odd := amounts[~np.isclose(amounts, np.rint(amounts), rtol=1e-12, atol=0)]).size:
            raise RunError(
                f"method {job.request.method} counts molecules, but '{state.id}' starts at an amount of "
                f"{odd[0]:g}. {_REMEDY}"
            )
    return 1.0


def wrong_guess(job: Job, supply: np.ndarray) -> list[str]:
    """A start at 0 is a whole amount in any unit, so only the run can show that a guess of 1 was wrong.

    `supply` is about how many molecules of each state a cell was due. Where all are minute, the run is refused.
    """
    reacting = {
        state.id: x for state, x in zip(job.program.manifest.states, supply, strict=True) if state.reacts
    }
    minute = {id_: x for id_, x in reacting.items() if 0 < x < ENOUGH}
    if not minute:
        return []
    id_ = min(minute, key=minute.__getitem__)
    problem = (
        f"method {job.request.method} counts molecules, but a cell is due an amount of only about "
        f"{minute[id_]:.0e} of '{id_}' in the whole run"
    )
    if max(reacting.values()) < ENOUGH:
        raise RunError(f"{problem}. {_REMEDY}")
    return [f"{problem}, so it stays at 0. {_REMEDY}"] if minute[id_] < 0.1 * ENOUGH else []


def check_amounts(job: Job, amounts: np.ndarray, t: float, largest: float) -> None:
    """`amounts` are in molecules, as (work, state)."""
    for state, column in zip(job.program.manifest.states, amounts.T, strict=True):
        if state.reacts and (odd := column[~((column > -1e-12) & (column < largest))]).size:
            remedy = (
                "Lower molecules_per_unit, or use method cle or hybrid."
                if odd[0] > 0
                else "Make it 0 or more."
            )
            raise RunError(
                f"at time {t:g}, '{state.id}' is {odd[0]:g} molecules, which method {job.request.method} "
                f"cannot count. {remedy}"
            )
