"""How many molecules a model's numbers stand for."""

import numpy as np

from burstgen.base.errors import RunError
from burstgen.runtime.run.state import PopulationState, by_cell
from burstgen.runtime.solvers.contract import Job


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


def molecules_per_unit(job: Job, population: PopulationState) -> float:
    """As stated, or else 1 where the model's amounts look like numbers of molecules."""
    manifest = job.program.manifest
    if job.request.molecules_per_unit or manifest.reactions.counts_molecules:
        return job.request.molecules_per_unit or 1.0
    for state, value, size in zip(manifest.states, population.y, sizes(job, population).T, strict=True):
        amounts = np.atleast_1d(value * size)
        if state.reacts and (odd := amounts[~np.isclose(amounts, np.rint(amounts), rtol=1e-12, atol=0)]).size:
            raise RunError(
                f"method {job.request.method} counts molecules, but '{state.id}' starts at an amount of "
                f"{odd[0]:g}. Say how many molecules make one unit of amount: pass molecules_per_unit, "
                "or put 'particles: {molecules_per_unit: ...}' in the spec."
            )
    return 1.0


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
