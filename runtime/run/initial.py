"""The state in which a population starts: each cell's parameters and initial values."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from burstgen.base.errors import RunError, suggest
from burstgen.base.spec import Block, Experiment
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.request import Request
from burstgen.runtime.run.state import PopulationState, Values
from burstgen.runtime.run.tolerances import initial_sizes


def subpopulation_numbers(experiment: Experiment, cells: int) -> np.ndarray:
    """Each cell's subpopulation. They are interleaved, so that the first cells already have the right shares."""
    shares = np.array([part.share for part in experiment.subpopulations.values()])
    turns = [(np.arange(int(cells * share / shares.sum()) + len(shares)) + 0.5) / share for share in shares]
    numbers = np.repeat(np.arange(len(shares)), [len(turn) for turn in turns])
    return numbers[np.argsort(np.concatenate(turns), kind="stable")[:cells]]


def check_id(program: Program, id_: str, where: str) -> None:
    if id_ in program.state_index or id_ in program.parameter_row:
        return
    if id_ in program.manifest.quantities or id_ in program.manifest.observables:
        raise RunError(
            f"{where}: '{id_}' is computed by the model. Change the values that it is computed from."
        )
    known = suggest(id_, [*program.state_index, *program.parameter_row])
    raise RunError(f"{where}: the model has no species or parameter '{id_}'. {known}")


def check_noise(program: Program, block: Block, state: PopulationState) -> None:
    for id_, noise in block.noise.items():
        check_id(program, id_, "noise")
        if id_ not in program.manifest.noisy:
            raise RunError(
                f"noise: '{id_}' is a compartment, or a reaction, rule or event changes it. "
                "Put the noise on a constant parameter."
            )
        if not noise.traits.exact and not hasattr(program.module, f"advance_{noise.process}"):
            raise RunError(
                f"noise: this simulator was built by an earlier burstgen, without process {noise.process}. "
                "Build the model again."
            )
    check_signs(program, block, state, "the run starts with")


def check_signs(program: Program, block: Block, state: PopulationState, cause: str) -> None:
    for id_, noise in block.noise.items():
        mean = state.p[program.parameter_row[id_]]
        if noise.traits.non_negative and not np.all((mean >= 0) & (state.noise.get(id_, mean) >= 0)):
            raise RunError(
                f"'{id_}' is negative, which process {noise.process} cannot be: {cause} it below 0"
                f"{' in some cells' * bool(np.any(mean >= 0))}. Scale it instead of adding to it, or use process ou."
            )


def stated_values(block: Block, experiment: Experiment) -> dict[str, Any]:
    means = {id_: noise.mean for id_, noise in block.noise.items() if noise.mean is not None}
    return {**block.set, **means, **experiment.set}


def _replacements(
    program: Program, request: Request, numbers: np.ndarray | None
) -> Callable[[str, Any], Values]:
    """The function that turns the model's own value of an id into each cell's.

    A value comes from the model, then the spec's `set`, the block, the experiment, the run's `set` and the
    subpopulation, each replacing the last. Every `scale`, and the log-normal variation, then multiplies it.
    """
    experiment, cells = request.experiment, request.cells
    values = program.manifest.spec.set | stated_values(request.block, experiment)
    for vary in (request.block.vary, experiment.vary):
        values |= {id_: np.resize(v.values, cells) for id_, v in vary.items() if v.values}
    values |= request.set
    factors: dict[str, Any] = defaultdict(lambda: 1.0, experiment.scale)
    parts = defaultdict(list)
    for number, part in enumerate(experiment.subpopulations.values()):
        for id_, value in part.set.items():
            parts[id_].append((numbers == number, value))
        for id_, value in part.scale.items():
            factors[id_] = factors[id_] * np.where(numbers == number, value, 1.0)
    for stream, vary in (([], experiment.vary), ([1], request.block.vary)):
        for id_, variation in vary.items():
            if variation.cv is not None:
                variance = np.log1p(variation.cv**2)
                generator = np.random.default_rng([request.seed, zlib.crc32(id_.encode()), *stream])
                factors[id_] = factors[id_] * np.exp(
                    np.sqrt(variance) * generator.standard_normal(cells) - variance / 2
                )
    for id_ in (*values, *factors, *parts):
        check_id(program, id_, "set")

    def replaced(id_: str, stated: Any) -> Values:
        value = values.get(id_, stated)
        for members, replacement in parts.get(id_, ()):
            value = np.where(members, replacement, value)
        return np.float64(factors.get(id_, 1.0)) * value

    return replaced


def initial_state(
    program: Program, request: Request, solved: Mapping[str, Values] | None = None
) -> PopulationState:
    """`solved` holds values of the variables of algebraic rules, which are otherwise first guesses."""
    manifest, experiment = program.manifest, request.experiment
    numbers = subpopulation_numbers(experiment, request.cells) if experiment.subpopulations else None
    replaced, ids = _replacements(program, request, numbers), [*program.state_index, *program.parameter_row]
    initial = dict(solved or {})
    y, p = [np.float64(0)] * len(manifest.states), [np.float64(0)] * manifest.rows
    p[TIME_ROW] = np.float64(request.start)
    with np.errstate(all="ignore"):
        program.module.initial(lambda k, stated: initial.setdefault(ids[k], replaced(ids[k], stated)), y, p)
    return PopulationState(
        time=request.start,
        cells=request.cells,
        y=tuple(y),
        p=program.with_constants(p),
        initial=initial,
        sizes=initial_sizes(y, request.cells),
        disturbed=request.start,
        origin=request.start,
        subpopulations=None if numbers is None else np.array([*experiment.subpopulations])[numbers],
    )
