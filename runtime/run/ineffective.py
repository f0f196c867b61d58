"""Noise, jumps, stable differences and changes that do not reach the cells.

What the equations show is said before the run, of each by name. What only the values show is said after it.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from burstgen.runtime.built.dependencies import dependencies, downstream
from burstgen.runtime.output.recording import id_of
from burstgen.runtime.run.initial import given_values, stated_values
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, Values
from burstgen.runtime.run.unused_arguments import PARTICLE_METHODS
from burstgen.runtime.solvers.contract import Job

_FORGOTTEN = 1e-4
"""The share of the initial differences below which a steady state has kept nothing of them."""


def _varied(request: Request) -> list[str]:
    """The ids in which cells are meant to differ from the start."""
    block, experiment = request.block, request.experiment
    ids = [id_ for id_, one in (*block.vary.items(), *experiment.vary.items()) if one.cv != 0]
    ids += [id_ for part in experiment.subpopulations.values() for id_ in (*part.set, *part.scale)]
    return [] if request.after else list(dict.fromkeys(ids))


def _noisy(request: Request) -> list[str]:
    return [id_ for id_, noise in request.block.noise.items() if noise.cv or noise.sigma]


def _changed(request: Request) -> list[str]:
    """The ids that get new values once the initial assignments have been made."""
    ids = [id_ for change in request.experiment.changes for id_ in change.ids]
    if earlier := request.after:
        old = stated_values(earlier.block, earlier.experiment) | earlier.settings["set"]
        new = stated_values(request.block, request.experiment) | dict(request.set)
        ids += [id_ for id_, value in new.items() if not np.array_equal(value, old.get(id_, np.nan))]
        ids += [] if request.resumes_protocol else request.experiment.scale
    return list(dict.fromkeys(ids))


class _Uses:
    """What a run makes of each id."""

    def __init__(self, job: Job) -> None:
        program, found = job.program, dependencies(job.program)
        self._program, given = program, given_values(program, job.request)
        self._initial = {id_: read for id_, read in found.initial.items() if id_ not in given}
        # A constant's own record counts only where nothing else is recorded.
        names = [id_of(program, name) for name in job.names]
        names = [name for name in names if name not in program.parameter_row] or names
        self._acting = {id_ for id_ in program.species if id_ in program.state_index}.union(
            found.events,
            *(read - {id_} for id_, read in found.rates.items()),
            *(found.formulas.get(name, [name]) for name in names),
        )

    def acts(self, id_: str) -> bool:
        """Whether its present value matters during the run."""
        return id_ in self._acting and id_ not in self._program.manifest.algebraic

    def computed_from(self, id_: str) -> list[str]:
        """The values that follow from it once, at the start, and act."""
        later = (
            downstream([id_], self._initial) - {id_} if id_ not in self._program.manifest.algebraic else ()
        )
        return sorted(filter(self.acts, later))

    def why_not(self, id_: str) -> str:
        if id_ in self._program.manifest.algebraic:
            return "an algebraic rule determines its value. Use a value that the rule reads."
        if later := self.computed_from(id_):
            return (
                f"'{id_}' acts only at the start, when '{later[0]}' is computed from it. Use '{later[0]}' instead"
                + ("." if later[0] in self._program.state_index else ", or make that a rule.")
            )
        return "no rate, event or recorded formula reads it. Check the id."

    def during_the_run(self, what: str, ids: Iterable[str]) -> Iterator[str]:
        program = self._program
        for id_ in ids:
            if not self.acts(id_):
                yield f"{what} '{id_}' does nothing: {self.why_not(id_)}"
            elif id_ in program.parameter_row:
                constants = [
                    x for x in self.computed_from(id_) if x in program.parameter_row and "(" not in x
                ]
                if constants := [x for x in constants if x not in program.species]:
                    yield (
                        f"{what} '{id_}' does not reach '{constants[0]}', which is computed from it only at the "
                        "start. If that is meant to follow, make it a rule."
                    )


def _differs(value: Values) -> bool:
    return bool(value.ndim and value.min() != value.max())


def _spread(values: Iterable[Values]) -> float:
    """The largest range among the cells, relative to the size of its value, or to the others where that is minute."""
    sizes = [(float(np.ptp(value)), float(np.max(abs(value)))) for value in values]
    floor = 1e-6 * max((size for _, size in sizes), default=0.0)
    return max((width / (size + floor) for width, size in sizes if width > 0), default=0.0)


def _ineffective_variation(job: Job, state: PopulationState, uses: _Uses, id_: str) -> str | None:
    """Why the cells' differences in this id do nothing, if so."""
    request, program = job.request, job.program
    values = [
        x for change in request.experiment.changes for x in (*change.set.values(), *change.add.values())
    ]
    tables = [part.vary[id_].values for part in (request.block, request.experiment) if id_ in part.vary]
    if any(tables) and id_ in request.set:
        return "set replaces its values. Leave one of them out."
    if len(tables) > 1 and all(tables) and tables[0] != tables[1]:
        return "the experiment's values replace the block's. Leave one of them out."
    if id_ in state.factors and not np.any(state.initial[id_]):
        return "its value is 0, which no factor changes. Give it another, or list the cells' values."
    if id_ in values or uses.computed_from(id_):
        return None
    if not uses.acts(id_):
        return uses.why_not(id_)
    if id_ in [*program.state_index][len(state.y) - job.pooled :] and _differs(state.initial[id_]):
        return "it is shared, so the cells get the mean. Give each its own (coupled=False, --uncoupled)."
    if id_ not in program.species or id_ not in program.state_index:
        return None
    if request.comes_to_rest:
        forgotten = _spread(state.y) < _FORGOTTEN * _spread([state.initial[id_]])
        return "the steady state is the same for all of them. Vary a constant instead." if forgotten else None
    for change in request.experiment.changes:
        if change.at == request.start and id_ in (*change.wash_out, *change.set):
            return f"the change at time {change.at:g} overwrites it at once. Scale it there instead."
    return None


def before_run(job: Job, state: PopulationState) -> Iterator[str]:
    request, program = job.request, job.program
    for name, jump in request.block.jumps.items():
        if all(move.source == move.target for move in jump.moves):
            yield f"jump '{name}' does nothing: its target is its source. To remove a share, give no target."
    noisy, varied, changed = _noisy(request), _varied(request), _changed(request)
    moved = [move.source for jump in request.block.jumps.values() for move in jump.moves if not move.target]
    if not (noisy or varied or changed or moved):
        return
    uses = _Uses(job)
    yield from uses.during_the_run("the noise on", noisy)
    yield from uses.during_the_run("a jump of", filter(program.state_index.__contains__, moved))
    yield from uses.during_the_run("the change of", changed)
    for id_ in noisy:
        noise, mean = request.block.noise[id_], state.p[program.parameter_row[id_]]
        if (noise.cv or noise.traits.non_negative) and not (
            np.any(mean) or id_ in changed or request.keep_state
        ):
            yield f"the noise on '{id_}' does nothing: its mean is 0. Give it one, or use process ou with sigma."
    for id_ in varied:
        if reason := _ineffective_variation(job, state, uses, id_):
            yield f"the cells' differences in '{id_}' do nothing: {reason}"


def _overwritten(job: Job, state: PopulationState) -> Iterator[str]:
    """The varied parameters that have one value in the end. Switching one off in all cells is taken to be meant."""
    program, earlier = job.program, job.request.after

    def value(of: PopulationState, id_: str) -> Values:
        return (
            of.p[program.parameter_row[id_]]
            if id_ in program.parameter_row
            else of.y[program.state_index[id_]]
        )

    ids = [*earlier.block.vary, *earlier.experiment.vary, *state.factors] if earlier else _varied(job.request)
    for id_ in dict.fromkeys(ids):
        if id_ in program.state_index and (id_ in program.species or id_ in program.manifest.algebraic):
            continue
        before, now = value(earlier.state, id_) if earlier else state.initial[id_], value(state, id_)
        if _differs(before) and not _differs(now) and np.any(now):
            yield (
                f"the cells' differences in '{id_}' are gone by the end: set, a change or an event has given all of "
                f"them {np.max(now):g}. To keep the differences, scale the value instead."
            )


def after_run(job: Job, state: PopulationState, differing: Iterable[str]) -> Iterator[str]:
    """`differing` are the recorded variables in which any two cells differed at some time."""
    request, program = job.request, job.program
    if state.cells == 1 or not request.duration or np.any(state.status):
        return
    varied, notes = _varied(request), list(_overwritten(job, state))
    for name, jump in request.block.jumps.items():
        ids = [move.source for move in jump.moves]
        if not any(np.any(state.initial[x]) or np.any(state.y[program.state_index[x]]) for x in ids):
            notes.append(
                f"jump '{name}' may have had nothing to move: '{ids[0]}' is 0 in all cells at the start and the end."
            )
    yield from notes
    sources = [f"the noise on '{id_}'" for id_ in _noisy(request)] + [f"varying '{id_}'" for id_ in varied]
    sources += [f"jump '{name}'" for name, jump in request.block.jumps.items() if jump.rate]
    sources += [f"method {request.method}"] * (request.method in PARTICLE_METHODS)
    own = {*request.block.noise, *varied} & program.parameter_row.keys()
    alike = own.issuperset(differing) and not own.issuperset(job.names) and not any(map(_differs, state.y))
    if sources and alike and not (notes or request.keep_state or any(before_run(job, state))):
        remedy = (
            "No species was rare enough to be counted; raise rare_below, or use method tau."
            if request.method == "hybrid"
            else "Look for a rate or an amount that is 0 throughout, or a value that is overwritten."
        )
        yield f"no cell differs from another, in spite of {', '.join(sources[:3])}. {remedy}"
