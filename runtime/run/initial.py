"""The state in which a population starts: each cell's parameters and initial values."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from burstgen.base.correlations import correlated
from burstgen.base.errors import RunError, suggest
from burstgen.base.spec import Block, Experiment, stated_correlations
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


def stable_differences(
    block: Block, experiment: Experiment, seed: int, cells: int
) -> tuple[dict[str, Values], dict[str, Values]]:
    """`factors` and `fixed` of a `PopulationState`."""
    factors: dict[str, Values] = {}
    fixed: dict[str, Values] = {}
    numbers = subpopulation_numbers(experiment, cells) if experiment.subpopulations else None
    for number, part in enumerate(experiment.subpopulations.values()):
        for id_, value in part.set.items():
            fixed[id_] = np.where(numbers == number, value, fixed.get(id_, np.nan))
        for id_, value in part.scale.items():
            factors[id_] = np.where(numbers == number, value, factors.get(id_, 1.0))
    for stream, vary in (([], experiment.vary), ([1], block.vary)):
        cvs = {id_: variation.cv for id_, variation in vary.items() if variation.cv is not None}
        normals = {
            id_: np.random.default_rng([seed, zlib.crc32(id_.encode()), *stream]).standard_normal(cells)
            for id_ in cvs
        }
        for id_, normal in correlated(normals, stated_correlations(vary)).items():
            variance = np.log1p(cvs[id_] ** 2)
            factors[id_] = factors.get(id_, 1.0) * np.exp(np.sqrt(variance) * normal - variance / 2)
    return factors, fixed


def in_each_cell(id_: str, value: Any, factors: Mapping[str, Values], fixed: Mapping[str, Values]) -> Values:
    """What the cells' stable differences make of a value that is given for all."""
    if id_ in fixed:
        value = np.where(np.isnan(fixed[id_]), value, fixed[id_])
    return np.float64(factors.get(id_, 1.0)) * value


def given_values(program: Program, request: Request) -> dict[str, Any]:
    """Those that replace the model's own: the spec's `set`, the block, the experiment and the run's `set`, in turn."""
    values = program.manifest.spec.set | stated_values(request.block, request.experiment)
    for vary in (request.block.vary, request.experiment.vary):
        values |= {id_: np.resize(v.values, request.cells) for id_, v in vary.items() if v.values}
    return values | dict(request.set)


def initial_state(
    program: Program, request: Request, solved: Mapping[str, Values] | None = None
) -> PopulationState:
    """`solved` holds values of the variables of algebraic rules, which are otherwise first guesses."""
    manifest, experiment = program.manifest, request.experiment
    numbers = subpopulation_numbers(experiment, request.cells) if experiment.subpopulations else None
    values, ids = given_values(program, request), [*program.state_index, *program.parameter_row]
    factors, fixed = stable_differences(request.block, experiment, request.seed, request.cells)
    for id_ in (*values, *experiment.scale, *factors, *fixed):
        check_id(program, id_, "set")

    def replaced(id_: str, stated: Any) -> Values:
        return experiment.scale.get(id_, 1.0) * in_each_cell(id_, values.get(id_, stated), factors, fixed)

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
        factors=factors,
        fixed=fixed,
    )
