"""A study at work: its data, its executor, its folder and its random seeds."""

import enum
import importlib.metadata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from burstgen.analysis.calibration.checkpoint import Checkpoint, claim, digest
from burstgen.analysis.calibration.executors import Executor, executor
from burstgen.analysis.calibration.objective import Objective, Steps, Trial
from burstgen.analysis.calibration.results import Provenance
from burstgen.analysis.calibration.study import Study, complaint
from burstgen.base.errors import BurstgenWarning, ModelError, RunError
from burstgen.base.files import PathLike
from burstgen.base.spec import Block
from burstgen.runtime import load
from burstgen.runtime.simulator import Simulator

_PLACES = {"model", "spec", "data", "held_out", "control", "every", "reading", "control_reading", "blocks"}
"""Keys that say where things are found. What is found there identifies a study, so files may move."""


class Use(enum.IntEnum):
    """What a seed is for."""

    START = 0
    SEARCH = 1
    SELECTION = 2
    REPORT = 3


def seed_for(study: Study, use: Use, *numbers: int) -> int:
    """A 31-bit seed. Its two lowest bits are its use, so that no search can meet a seed that is reported."""
    sequence = np.random.SeedSequence(study.seed, spawn_key=(use, *numbers))
    return int(sequence.generate_state(1)[0]) >> 3 << 2 | use


def simulator_of(study: Study, simulator: Simulator | None) -> Simulator:
    if simulator is not None:
        return simulator
    if study.spec or not Path(study.model).is_dir():
        advice = "Pass simulator=burstgen.codegen.build(study.model, spec=study.spec)."
        raise complaint(study, ("model",), f"'{study.model}' has to be built first. {advice}")
    return load(study.model)


def choose_steps(objective: Objective, study: Study, block: Block) -> Steps:
    """One step an experiment. A search keeps them, since a change of step changes the random numbers."""
    if study.step or study.method in ("adaptive", "ssa", "tau"):
        return (study.step,) * len(objective.measured)
    return tuple(
        objective.simulator.choose_step(
            block=block,
            experiment=measured.experiment,
            until=float(measured.target.times[-1]),
            implicitness=study.implicitness,
        )
        for measured in objective.measured
    )


@dataclass(frozen=True)
class Session:
    study: Study
    objective: Objective
    executor: Executor
    checkpoint: Checkpoint
    folder: Path | None
    provenance: Provenance

    def totals(self, trials: Sequence[Trial]) -> Iterator[tuple[float | None, bool]]:
        """Each trial's total, and whether it was remembered. A new one is remembered as it arrives."""
        keys = [
            digest(trial.block.model_dump(exclude_defaults=True), trial.cells, trial.seed, trial.steps)
            for trial in trials
        ]
        scores = self.checkpoint.scores
        missing = {key: trial for key, trial in zip(keys, trials, strict=True) if key not in scores}
        arriving = iter(())
        if missing:
            arriving = self.executor.map(Objective.total, self.objective, list(missing.values()))
        for key in keys:
            remembered = key in scores
            if not remembered:
                self.checkpoint.add(key, next(arriving))
            yield scores[key], remembered


@contextmanager
def open_session(
    objective: Objective,
    study: Study,
    command: str,
    blocks: dict[str, Block],
    out: PathLike | None,
    where: dict[str, Any],
) -> Iterator[Session]:
    """The warnings of single runs are held back while it is open: the result has those that matter."""
    simulator = objective.simulator
    provenance = Provenance(
        study=study.model_dump(mode="json"),
        model=simulator.name,
        model_hash=simulator.hash,
        observable=objective.observable,
        data_hash=objective.data_hash(),
        versions=_versions(study),
    )
    # Without defaults and versions, so that a later release, which may have more settings, can continue.
    identity = study.model_dump(mode="json", exclude=_PLACES, exclude_defaults=True)
    identity.setdefault("search", {}).pop("max_evaluations", None)
    identity |= {
        "command": command,
        "model": simulator.hash,
        "blocks": list(blocks),
        "observable": objective.observable,
        "data": provenance.data_hash,
        "experiments": [(measured.name, measured.held_out) for measured in objective.measured],
    }
    folder = None if out is None else Path(out)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BurstgenWarning)
        _try_out(objective, study, blocks)
        with executor(**where) as pool, claim(folder, identity) as checkpoint:
            yield Session(study, objective, pool, checkpoint, folder, provenance)


def _try_out(objective: Objective, study: Study, blocks: dict[str, Block]) -> None:
    """A mistake in the study must stop it here, where it cannot pass for a candidate that fails."""
    for name, block in blocks.items():
        for measured in objective.measured:
            try:
                objective.simulator.run(
                    cells=1,
                    block=block,
                    experiment=measured.experiment,
                    seed=0,
                    times=measured.target.times[:2],
                    record=[objective.observable],
                    method=study.method,
                    step=study.step,
                    implicitness=study.implicitness,
                    threads=1,
                )
            except (RunError, ModelError) as error:
                raise complaint(study, (), f"block {name}, experiment {measured.name}: {error}") from error


def _versions(study: Study) -> dict[str, str]:
    wanted = ["burstgen", "numpy", "numba", "pyscat" if study.search.optimizer == "scatter" else "cma"]
    found = {name: next(iter(importlib.metadata.distributions(name=name)), None) for name in wanted}
    return {name: package.version for name, package in found.items() if package}
