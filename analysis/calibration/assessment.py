"""Scoring a block on fresh seeds, and what a reader should be told about it."""

from burstgen.analysis.calibration.objective import Objective, Steps, Trial
from burstgen.analysis.calibration.results import Assessment, Scores
from burstgen.analysis.calibration.session import Session, Use, seed_for
from burstgen.analysis.calibration.storage import write_sample
from burstgen.analysis.scoring.control import add_control_noise
from burstgen.analysis.scoring.distance import COMPONENTS
from burstgen.base.spec import Block


def assess(session: Session, name: str, block: Block, steps: Steps) -> Assessment:
    """Every block of a study gets the same seeds, so that differences between blocks are paired."""
    study, objective = session.study, session.objective
    seeds = [seed_for(study, Use.REPORT, repeat) for repeat in range(study.repeats)]
    trials = [Trial(block, study.cells, seed, steps) for seed in seeds]
    tasks = [(trial, index) for index in range(len(steps)) for trial in trials]
    arriving = session.executor.map(Objective.outcome, objective, tasks)
    scores, notes = [], []
    broken = feller_failures(block, objective.simulator.parameters)
    if broken:
        notes.append(("Feller", _feller_warning(block, broken)))
    for measured in objective.measured:
        outcomes = [next(arriving) for _ in seeds]
        by_component = zip(*(outcome.components for outcome in outcomes), strict=True)
        scores.append(
            Scores(
                experiment=measured.name,
                held_out=measured.held_out,
                components=dict(zip(COMPONENTS, by_component, strict=True)),
                resampled=tuple(outcome.resampled for outcome in outcomes),
            )
        )
        if failed := sum(outcome.failed for outcome in outcomes):
            count = f"{failed} of {len(seeds) * study.cells} cells failed in {measured.name}"
            notes.append(("failed cells", f"{count}. Try a smaller 'step', or narrower bounds."))
        for text in outcomes[0].warnings:
            if "Feller" in text and not broken:  # The experiment has moved a mean.
                notes.append(("Feller", f"In {measured.name}, {text}"))
            elif "Feller" not in text and "cells failed" not in text:
                notes.append(("", text))
    _store_samples(session, name, trials[0])
    return Assessment(
        name=name,
        block=block,
        seeds=tuple(seeds),
        scores=tuple(scores),
        warnings=tuple(dict.fromkeys(text for _, text in notes)),
        flags=tuple(dict.fromkeys(flag for flag, _ in notes if flag)),
    )


def feller_failures(block: Block, parameters: dict[str, float]) -> list[str]:
    """The CIR parameters with 2 theta mean < sigma^2, which keep returning to 0."""
    values = parameters | block.set
    return [
        id_
        for id_, noise in block.noise.items()
        if noise.breaks_feller(values[id_] if noise.mean is None else noise.mean)
    ]


def _feller_warning(block: Block, broken: list[str]) -> str:
    opening = f"Feller's condition (2 theta mean >= sigma^2) fails for {', '.join(broken)}"
    if any(block.noise[id_].process == "cir" for id_ in broken):
        return (
            f"{opening}. Clipping at 0 then biases 'cir' upward: check the result with 'process: cir_exact'."
        )
    return f"{opening}. 'cir_exact' simulates that without bias, but the values keep returning to 0."


def _store_samples(session: Session, name: str, trial: Trial) -> None:
    if session.folder is None:
        return
    objective = session.objective
    for index, measured in enumerate(objective.measured):
        cells = objective.recorded(objective.simulate(trial, index))
        if objective.control is not None:
            cells = add_control_noise(cells, objective.control)
        write_sample(session.folder, name, measured.name, cells)
        write_sample(session.folder, None, measured.name, measured.cells)
