"""A study's blocks as it wants them, and the names of the values that it fits in each."""

import math

from burstgen.analysis.study.file import Study, entries, study_error
from burstgen.analysis.study.keys import FIT
from burstgen.base.errors import suggest
from burstgen.base.processes import PROCESSES
from burstgen.base.spec import Block, Noise
from burstgen.runtime.simulator import Simulator

Address = tuple[str, ...]
"""The keys that lead to a value in a block."""


def model_values(simulator: Simulator) -> dict[str, float]:
    return simulator.species | simulator.parameters


def mean_of(block: Block, id_: str, own: dict[str, float]) -> float:
    """The value about which a parameter fluctuates or varies, before any experiment changes it."""
    noise = block.noise.get(id_)
    return block.set.get(id_, own[id_]) if noise is None or noise.mean is None else noise.mean


def study_blocks(simulator: Simulator, study: Study) -> dict[str, Block]:
    """The study's blocks, with its choice of process and of means; all of the model's if it names none."""
    known = simulator.spec.blocks
    if not known:
        advice = "Add one under 'blocks' in its spec, or let `codegen screen` propose some."
        raise study_error(study, ("model",), f"the model has no noise block. {advice}")
    for name in study.blocks:
        if name not in known:
            raise study_error(study, ("blocks",), f"unknown block '{name}'. {suggest(name, known)}")
    own = model_values(simulator)
    return {name: _as_wanted(known[name], study, own) for name in study.blocks or known}


def _scale_free(process: str) -> bool:
    """Whether sigma is relative to the mean, so that it means nothing to a process in which it is not."""
    return PROCESSES[process].variance_for(1.0, 1.0) == PROCESSES[process].variance_for(1.0, 2.0)


def _as_wanted(block: Block, study: Study, own: dict[str, float]) -> Block:
    def wanted(id_: str, noise: Noise) -> Noise:
        update: dict[str, object] = {"process": (process := study.process or noise.process)}
        cv, tau = noise.cv_and_tau(mean_of(block, id_, own))
        if (study.hold_means or _scale_free(process) != _scale_free(noise.process)) and math.isfinite(
            cv + tau
        ):
            update |= {"sigma": None, "theta": None, "cv": float(f"{cv:.6g}"), "tau": float(f"{tau:.6g}")}
        if study.hold_means and noise.mean is not None:
            # Stated, or in best.yaml the block's own would show through.
            update["mean"] = block.set.get(id_, own[id_])
        return noise.model_copy(update=update)

    return block.model_copy(update={"noise": {id_: wanted(id_, noise) for id_, noise in block.noise.items()}})


def noise_addresses(block: Block) -> dict[str, Address]:
    """Noise is fitted in the terms that the block states it in."""
    addresses: dict[str, Address] = {
        f"{id_}.{key}": ("noise", id_, key)
        for id_, noise in block.noise.items()
        for key in ("mean", "sigma" if noise.cv is None else "cv", "theta" if noise.tau is None else "tau")
    }
    addresses |= {f"{name}.rate": ("jumps", name, "rate") for name in block.jumps}
    for id_, variation in block.vary.items():
        if variation.cv is not None:
            addresses[f"{id_}.stable_cv" if f"{id_}.cv" in addresses else f"{id_}.cv"] = ("vary", id_, "cv")
        for other in (
            other for other in variation.correlation if f"{other}.{id_}.correlation" not in addresses
        ):
            addresses[f"{id_}.{other}.correlation"] = ("vary", id_, "correlation", other)
    return addresses


def fitted_addresses(study: Study, block: Block) -> dict[str, Address]:
    """Where each fitted value stands in the block. A noisy parameter's value is its mean.

    The score sees a correlation only through the spread that it makes, so one is fitted only if it has bounds.
    """
    addresses = {
        name: address
        for name, address in noise_addresses(block).items()
        if study.fit_noise and (address[2] != "correlation" or name in study.bounds)
    }
    if study.hold_means:
        addresses = {name: address for name, address in addresses.items() if address[2] != "mean"}
    for id_ in study.parameters:
        if id_ in block.noise:
            addresses[f"{id_}.mean"] = ("noise", id_, "mean")
        else:
            addresses[id_] = ("set", id_)
    return {name: address for name, address in addresses.items() if name not in study.hold}


def check_names(simulator: Simulator, study: Study, *, any_constant: bool = False) -> None:
    """Refuse parameters, bounds and holds that nothing answers to. The average can fit `any_constant`."""
    ids, data = model_values(simulator), entries(study, "data")
    for id_ in study.parameters:
        if id_ not in ids:
            raise study_error(study, ("parameters",), f"unknown parameter '{id_}'. {suggest(id_, ids)}")
    names = dict.fromkeys([*study.parameters, *(study.average.parameters or ())])
    for block in simulator.spec.blocks.values():
        names |= dict.fromkeys(
            [*noise_addresses(_as_wanted(block, study, ids)), *(f"{id_}.mean" for id_ in block.vary)]
        )
    averaged = list(ids) if any_constant else []
    shifts = [f"{name}.shift" for name, entry in data.items() if entry.shift == FIT]
    for key, known in (("bounds", [*names, *shifts, *averaged]), ("hold", [*names, *averaged])):
        for name in getattr(study, key):
            if name not in known:
                advice = f"List it under 'parameters', or write {name}.mean." if name in ids else ""
                raise study_error(study, (key,), f"'{name}' is not fitted. {advice or suggest(name, known)}")
    for name, bounds in study.bounds.items():
        if any(isinstance(bound, str) for bound in bounds) and not name.endswith((".tau", ".shift")):
            raise study_error(
                study, ("bounds", name), f"{name} is no time. Write its bounds as plain numbers."
            )
