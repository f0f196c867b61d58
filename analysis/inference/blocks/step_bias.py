"""The longest step that leaves a population's statistics as they are.

A step is tried against its half on the same Brownian paths. Single cells may change a good deal; what matters to
a score is whether the mean, the spread or the cells' roughness change by more than their sampling error.
"""

import math
from dataclasses import replace

import numpy as np

from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.moments import moments
from burstgen.analysis.inference.blocks.objective import Objective, Trial
from burstgen.analysis.trajectories import at_times
from burstgen.base.errors import RunError
from burstgen.base.processes import PROCESSES
from burstgen.base.spec import Block

TRIAL_CELLS = 64
_ERROR_IN_CHANGES = 1.5
"""At order 1.5, a step's error is this many times the change that halving it makes."""
_BIAS = 0.5
"""In standard errors of the study's cells."""
_CELL_CHANGE, _ROUGHNESS_BIAS = 0.35, 0.06
"""As shares of the measured cells' standard deviation, and of their mean squared change from sample to sample."""


def longest_step(objective: Objective, task: tuple[Trial, int, list[float]]) -> float | None:
    """A whole part of the sampling interval, or else the trial's own step. The numbers are the observables' gains."""
    trial, index, gains = task
    fine, targets = trial.steps[index], objective.targets[index]
    every = min(one.every for one in targets)
    few, parts = trial._replace(cells=TRIAL_CELLS, block=_on_paths(trial.block)), 1
    while fine and every / parts > 1.4 * fine:
        try:
            tried = few._replace(steps=(every / parts,) * len(trial.steps))
            coarse, halved = (objective.simulate(tried, index, halvings).exact for halvings in (0, 1))
        except RunError:
            break
        with np.errstate(all="ignore"):
            if all(
                _agree(target, gain * _on_grid(target, ours), gain * _on_grid(target, theirs), trial.cells)
                for target, gain, ours, theirs in zip(targets, gains, coarse, halved, strict=True)
            ):
                return every / parts
        parts += max(1, parts // 2)
    return fine


def _on_grid(target: Target, values: np.ndarray) -> np.ndarray:
    """Changes from sample to sample compare with the measured ones only at the same interval."""
    return at_times(values, target.signal.times, target.grid.times)


def _on_paths(block: Block) -> Block:
    """An exact process follows no Brownian path, so its stepwise twin stands in for it."""
    names = {traits: name for name, traits in PROCESSES.items()}
    noise = {
        id_: one.model_copy(update={"process": names[replace(one.traits, exact=False)]})
        for id_, one in block.noise.items()
    }
    return block.model_copy(update={"noise": noise})


def _agree(target: Target, coarse: np.ndarray, halved: np.ndarray, cells: int) -> bool:
    spread = math.sqrt(np.nanmean(target.summary.std**2))
    rough = float(np.mean(moments(np.diff(target.values))[2] ** 2))
    kept = np.isfinite(halved).all(axis=1)
    if not kept.any() or not np.isfinite(coarse[kept]).all():
        return False
    coarse, halved = coarse[kept], halved[kept]
    ours, theirs = coarse - coarse.mean(axis=0), halved - halved.mean(axis=0)
    scale = 2 * np.maximum(halved.std(axis=0), spread)
    bias = max(_bias(coarse - halved), _bias((ours**2 - theirs**2) / scale))
    roughness = abs(np.mean(np.diff(ours) ** 2 - np.diff(theirs) ** 2))
    return bool(
        _ERROR_IN_CHANGES * bias <= _BIAS * spread / math.sqrt(cells)
        and _ERROR_IN_CHANGES * roughness
        <= max(_ROUGHNESS_BIAS * rough, _ROUGHNESS_BIAS * np.mean(np.diff(theirs) ** 2))
        and np.sqrt(np.mean((coarse - halved) ** 2)) <= _CELL_CHANGE * max(spread, theirs.std())
    )


def _bias(changes: np.ndarray) -> float:
    """The root mean square over time of the cells' mean change, less twice what so few cells give by chance."""
    return math.sqrt(max(np.mean(changes.mean(axis=0) ** 2 - 2 * changes.var(axis=0) / len(changes)), 0))
