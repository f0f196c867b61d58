"""Which of a model's constants and initial amounts a fit of the average may move."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from burstgen.analysis.study.file import study_error
from burstgen.analysis.study.keys import Averaging
from burstgen.analysis.study.problem import Problem
from burstgen.base.errors import suggest
from burstgen.base.spec import Block, Experiment
from burstgen.base.yaml_parsing import Keys
from burstgen.runtime.simulator import Simulator


def set_by(experiment: Experiment) -> set[str]:
    """The ids whose values an experiment replaces."""
    return {*experiment.set, *(id_ for id_, variation in experiment.vary.items() if variation.values)}


def cells_differ(block: Block, experiment: Experiment) -> bool:
    return bool(block.noise or block.jumps or block.vary or experiment.vary or experiment.subpopulations)


def check_not_set(problem: Problem, keys: Keys, ids: Iterable[str]) -> None:
    for id_ in ids:
        if all(id_ in set_by(one.protocol) for one in problem.fitted):
            message = f"every fitted experiment sets {id_}, so its value cannot matter. Use 'scale' there."
            raise study_error(problem.study, keys, message)


def derived_ids(simulator: Simulator, values: Mapping[str, float]) -> set[str]:
    """Those of `values` that the model computes from others at the start, as a resting state from the rates.

    Setting one would cut that link. The ids are split in two by each bit of their number, so that any two are
    apart in some split; one half is moved, and whatever follows in the other half is derived.
    """
    ids, found = list(values), set()
    factors = np.random.default_rng(0).uniform(1.01, 1.05, len(ids))

    def initial(changes: dict[str, float]) -> np.ndarray:
        run = simulator.run(set=changes, times=[0.0], record=ids, method="theta", step=1.0, threads=1)
        return np.array([run[name].values[0, 0] for name in run.data_vars if "time" in run[name].dims])

    plain = initial({})
    for bit in range(max(len(ids) - 1, 0).bit_length()):
        for side in (0, 1):
            moved = (np.arange(len(ids)) >> bit & 1) == side
            changed = initial({ids[k]: values[ids[k]] * factors[k] for k in np.flatnonzero(moved)})
            found |= {ids[k] for k in np.flatnonzero(~moved & ~np.isclose(changed, plain, rtol=1e-9, atol=0))}
    return found


def free_constants(problem: Problem) -> dict[str, float]:
    """The study's choice; or else all that are not 0, held, derived from others, or part of a protocol."""
    simulator, study = problem.simulator, problem.study
    values, protocols = simulator.parameters | simulator.species, [one.protocol for one in problem.fitted]
    held = {*study.hold, *study.average.hold}
    for id_ in study.average.hold:
        if id_ not in values:
            raise study_error(
                study, ("average", "hold"), f"unknown parameter '{id_}'. {suggest(id_, values)}"
            )
    always_set = set.intersection(*map(set_by, protocols))
    if study.average.parameters is None and not study.parameters:
        # A dose is known. A rate that a knock-out sets to 0 is still unknown in the other experiments.
        doses = {
            id_
            for one in (*protocols, *simulator.spec.experiments.values())
            for id_, value in one.set.items()
            if value
        }
        usable = {id_: value for id_, value in values.items() if value and np.isfinite(value)}
        barred = always_set | doses | held | derived_ids(simulator, usable)
        barred |= simulator.parameters.keys() - simulator.constants.keys()
        return {id_: value for id_, value in usable.items() if id_ not in barred}
    keys = ("parameters",) if study.average.parameters is None else ("average", "parameters")
    chosen = study.parameters if study.average.parameters is None else study.average.parameters
    check_not_set(problem, keys, chosen)
    for id_ in chosen:
        if id_ not in values:
            raise study_error(study, keys, f"unknown parameter '{id_}'. {suggest(id_, values)}")
        if not values[id_]:
            raise study_error(
                study,
                keys,
                f"{id_} is 0, which no factor moves. Give it a first value under 'set' in a spec.",
            )
    return {id_: values[id_] for id_ in chosen if id_ not in held}


def background_constants(problem: Problem) -> dict[str, float]:
    """Those that may differ a little in every cell, whether or not the study lets the average move them."""
    unrestricted = problem.study.model_copy(update={"average": Averaging(), "parameters": (), "hold": ()})
    values = free_constants(replace(problem, study=unrestricted))
    return {id_: value for id_, value in values.items() if id_ not in problem.simulator.spec.shared}
