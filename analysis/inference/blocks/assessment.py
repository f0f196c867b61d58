"""Scoring a block on fresh seeds, and what a reader should be told about it."""

import numpy as np

from burstgen.analysis.checks.sampling_error import verdict_on
from burstgen.analysis.features.noise import Readout
from burstgen.analysis.inference.blocks.objective import Objective, Outcome, Steps, Trial
from burstgen.analysis.inference.blocks.session import Session, Use, choose_steps, first_shifts, seed_for
from burstgen.analysis.results.assessment import Assessment, FittedReporter, Scores, Source
from burstgen.analysis.results.fit_files import write_sample
from burstgen.analysis.study.blocks import mean_of, model_values
from burstgen.analysis.study.constants import protocol_of
from burstgen.base.spec import Block, Noise, noise_doubts

_REPORTER_SEEDS = 4
_Notes = list[tuple[str, str]]
"""Warnings, each after its flag."""


def assess_as_given(session: Session, name: str, block: Block, *, rival: bool = False) -> Assessment:
    shifts = first_shifts(session.objective, session.study, block)
    return assess(session, name, block, choose_steps(session.objective, block, shifts), shifts, rival=rival)


def assess(
    session: Session, name: str, block: Block, steps: Steps, shifts: tuple[float, ...], *, rival: bool = False
) -> Assessment:
    """Every block of a study gets the same seeds, so that differences between blocks are paired."""
    study, objective = session.study, session.objective
    readout, notes = _readout(session, Trial(block, study.cells, 0, steps, shifts))
    seeds = [seed_for(study, Use.REPORT, repeat) for repeat in range(study.repeats)]
    trials = [Trial(block, study.cells, seed, steps, shifts, readout) for seed in seeds]
    tasks = [(trial, index) for index in range(len(steps)) for trial in trials]
    arriving = session.executor.map(Objective.outcome, objective, tasks)
    outcomes = [[next(arriving) for _ in seeds] for _ in steps]
    components = [np.array([outcome.components for outcome in own]) for own in outcomes]
    evidence = [
        (chance, np.square(values).mean(axis=0), own[0].ratios)
        for chance, values, own in zip(session.chances, components, outcomes, strict=True)
    ]
    scores = [
        Scores(
            experiment=one.name,
            held_out=one.held_out,
            components=dict(zip(objective.weights.names(), components[index].T.tolist(), strict=True)),
            resampled=tuple(outcome.resampled for outcome in outcomes[index]),
            verdict=verdict_on(*zip(evidence[index])),
            shift=shifts[index],
        )
        for index, one in enumerate(objective.experiments)
    ]
    notes += _noise_notes(session, block, shifts, outcomes)
    if session.folder and not rival:
        _store_samples(session, name, trials[0])
    return Assessment(
        name=name,
        block=block,
        seeds=tuple(seeds),
        scores=tuple(scores),
        warnings=tuple(dict.fromkeys(text for _, text in notes)),
        flags=tuple(dict.fromkeys(flag for flag, _ in notes if flag)),
        verdict=verdict_on(*zip(*evidence[: len(objective.fitted)], strict=True)),
        reporter=FittedReporter(**readout._asdict()) if readout else None,
        sources=tuple(_sources(block, model_values(objective.simulator))),
    )


def _readout(session: Session, trial: Trial) -> tuple[Readout | None, _Notes]:
    """Settled on other seeds than those that are reported."""
    if session.objective.reporter is None:
        return None, []
    trials = [trial._replace(seed=seed_for(session.study, Use.SELECTION, k)) for k in range(_REPORTER_SEEDS)]
    matches = list(session.executor.map(Objective.match, session.objective, trials))
    readout = Readout(
        *(float(f"{value:.10g}") for value in np.mean([match.readout for match in matches], axis=0))
    )
    if readout.gain == 0:
        return readout, [
            ("gain", "The fitted gain is 0: the observable does not rise where the data do. Check both.")
        ]
    if np.mean([match.from_means for match in matches]) < 0.5:
        text = (
            "The mean response is too flat to determine the gain, so a larger gain can stand in for stronger noise. "
            "Give the reporter's gain or offset before you interpret a cv."
        )
        return readout, [("gain", text)]
    return readout, []


def _sources(block: Block, own: dict[str, float]) -> list[Source]:
    found = []
    for id_, noise in block.noise.items():
        mean = mean_of(block, id_, own)
        cv, tau = (value if np.isfinite(value) else None for value in noise.cv_and_tau(mean))
        found.append(Source(id=id_, process=noise.process, mean=mean, model_value=own[id_], cv=cv, tau=tau))
    for id_, variation in block.vary.items():
        mean, cv = mean_of(block, id_, own), variation.cv
        if variation.values:
            mean = float(np.mean(variation.values))
            cv = float(np.std(variation.values) / abs(mean)) if mean else None
        found.append(Source(id=id_, process=None, mean=mean, model_value=own[id_], cv=cv, tau=None))
    return found


def _noise_notes(
    session: Session, block: Block, shifts: tuple[float, ...], outcomes: list[list[Outcome]]
) -> _Notes:
    """What the runs would warn of, worked out from the block so that each thing is said once."""
    objective, notes = session.objective, []
    own = model_values(objective.simulator)
    broken = {
        id_: noise for id_, noise in block.noise.items() if noise.breaks_feller(mean_of(block, id_, own))
    }
    if broken:
        notes.append(("Feller", _feller_warning(broken)))
    for one, shift, found in zip(objective.experiments, shifts, outcomes, strict=True):
        protocol = protocol_of(objective.simulator, one)
        for id_, noise in block.noise.items():
            mean = protocol.set.get(id_, mean_of(block, id_, own)) * protocol.scale.get(id_, 1.0)
            if id_ not in broken:
                flag, place = ("Feller", f"In {one.name}, ") if noise.breaks_feller(mean) else ("", "")
                notes += [
                    (flag, place + text)
                    for text in noise_doubts(id_, noise, mean, block.burn_in + one.times[-1] - shift)
                ]
        if failed := sum(outcome.failed for outcome in found):
            count = f"{failed} of {len(found) * session.study.cells} cells failed in {one.name}"
            notes.append(("failed cells", f"{count}. Try a smaller 'step', or narrower bounds."))
        elif not notes:
            notes += [("", text) for text in found[0].warnings]
    return notes


def _feller_warning(broken: dict[str, Noise]) -> str:
    opening = f"Feller's condition (2 theta mean >= sigma^2, or cv <= 1) fails for {', '.join(broken)}"
    if not all(noise.traits.exact for noise in broken.values()):
        advice = "check the result with 'process: cir_exact' or 'lognormal'"
        return f"{opening}. Clipping at 0 then biases 'cir' upward: {advice}."
    return f"{opening}. 'cir_exact' simulates that without bias, but the values keep returning to 0."


def _store_samples(session: Session, name: str, trial: Trial) -> None:
    assert session.folder
    objective, recordings = session.objective, session.objective.recordings
    samples = session.executor.map(Objective.sample, objective, [(trial, k) for k in range(len(trial.steps))])
    for one, values in zip(objective.experiments, samples, strict=True):
        write_sample(session.folder, name, one.name, recordings.labelled(values, one, in_data_unit=True))
        write_sample(session.folder, None, one.name, recordings.labelled(one.values, one, in_data_unit=True))
