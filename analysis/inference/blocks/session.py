"""A study at work: its data, its executor, its folder and its random seeds."""

import enum
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from burstgen.analysis.features.distance.yardstick import Chance
from burstgen.analysis.inference.average.fit import average_of
from burstgen.analysis.inference.blocks.objective import Objective, Steps, Trial
from burstgen.analysis.jobs.executors import Executor, executor, side_by_side
from burstgen.analysis.jobs.folder import Checkpoint, claim, digest
from burstgen.analysis.results.fit import Provenance
from burstgen.analysis.results.fit_files import outputs_in
from burstgen.analysis.results.provenance import identity_of, provenance_of
from burstgen.analysis.study.file import Study, complaint, inputs_of
from burstgen.base.errors import BurstgenWarning, ModelError, RunError
from burstgen.base.files import PathLike, protect_inputs
from burstgen.base.spec import Block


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


def choose_steps(objective: Objective, block: Block, shifts: Sequence[float]) -> Steps:
    """The study's step for each experiment. Methods other than theta choose their own, as they do in a run."""
    if objective.step or objective.method not in (None, "theta"):
        return (objective.step,) * len(objective.experiments)
    return tuple(
        objective.simulator.choose_step(
            block=block,
            experiment=one.experiment,
            record=[objective.recordings.observable],
            until=float(one.times[-1] - shift),
            implicitness=objective.implicitness,
        )
        for one, shift in zip(objective.experiments, shifts, strict=True)
    )


def first_shifts(objective: Objective, study: Study, block: Block) -> tuple[float, ...]:
    """The study's shifts. Those that it leaves open align the block's population mean with the measured one."""
    found = {}
    if any(one.shift is None for one in objective.experiments):
        found = average_of(objective.simulator, study, objective.recordings, constants={}, block=block).shifts
    return tuple(
        float(f"{found[one.name]:.6g}") if one.shift is None else one.shift for one in objective.experiments
    )


@dataclass(frozen=True)
class Session:
    study: Study
    objective: Objective
    executor: Executor
    checkpoint: Checkpoint
    folder: Path | None
    provenance: Provenance

    @cached_property
    def chances(self) -> list[Chance]:
        """The yardstick of each experiment."""
        tasks = [
            (index, self.study.cells, self.study.repeats) for index in range(len(self.objective.targets))
        ]
        return list(self.executor.map(Objective.chance, self.objective, tasks))

    def key(self, trial: Trial, *more: Any) -> str:
        """Format 1 knew no shifts, and scored partial tracks otherwise. Its other keys still hold."""
        if any(trial.shifts) or not all(one.seen.all() for one in self.objective.recordings.fitted):
            more = (*more, trial.shifts)
        return digest(
            trial.block.model_dump(exclude_defaults=True), trial.cells, trial.seed, trial.steps, *more
        )

    def remembered(
        self, keys: list[str], compute: Callable[[], Sequence[float | None]]
    ) -> list[float | None]:
        if not all(key in self.checkpoint.scores for key in keys):
            for key, value in zip(keys, compute(), strict=True):
                self.checkpoint.add(key, value)
        return [self.checkpoint.scores[key] for key in keys]

    def totals(self, trials: Sequence[Trial]) -> Iterator[tuple[float | None, bool]]:
        """Each trial's total, and whether it was remembered. A new one is remembered as it arrives."""
        keys, scores = list(map(self.key, trials)), self.checkpoint.scores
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
    folder = None if out is None else Path(out)
    if folder:
        protect_inputs(inputs_of(study), *outputs_in(folder))
    with (
        side_by_side(),
        executor(**where) as pool,
        claim(folder, identity_of(objective, study, command, blocks)) as checkpoint,
    ):
        yield Session(study, objective, pool, checkpoint, folder, provenance_of(objective, study, blocks))


def try_out(objective: Objective, study: Study, blocks: dict[str, Block]) -> None:
    """A mistake in the study must stop it here, where it cannot pass for a candidate that fails."""
    count = len(objective.experiments)
    for name, block in blocks.items():
        for index, one in enumerate(objective.experiments):
            options = objective.run_options(
                Trial(block, 1, 0, (objective.step,) * count, (one.times[0],) * count), index
            )
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", BurstgenWarning)
                    objective.simulator.run(**options | {"times": options["times"][:2]})
            except (RunError, ModelError) as error:
                raise complaint(study, (), f"block {name}, experiment {one.name}: {error}") from error
