"""Which further recording would tell the members of a group apart."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement
from burstgen.analysis.forward.pathway import shift_of
from burstgen.analysis.inference.budget.estimate import Budget
from burstgen.analysis.inference.budget.gauge import gauge_of
from burstgen.analysis.inference.budget.local import Hypothesis, Local
from burstgen.analysis.inference.budget.planting import like
from burstgen.analysis.inference.budget.setting import Setting
from burstgen.analysis.inference.budget.stretches import panel_of, root_mean_square
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.results.screen import Suggestion
from burstgen.analysis.study.recording import Recording
from burstgen.base.errors import BurstgenError

_MOST_RIVALS, _MOST_EXPERIMENTS, _MOST_REPORTERS = 3, 6, 4
_CELLS, _STRETCHES = 64, 12


def suggestions(found: Budget) -> list[Suggestion]:
    """For the largest named source that has a group; the best first. Each is for as many cells as the first
    experiment has. A further reporter is filmed in the same cells, with a brightness of its own and as much noise.
    """
    by_leader = {slot.leader: slot for slot in found.slots}
    groups = [by_leader[row.source, row.kind] for row in found.budget if row.named]  # type: ignore[index]
    if not (slot := next((one for one in groups if len(one.group) > 1), None)):
        return []
    rivals = [
        one.hypothesis.population
        for one in slot.rivals
        if one.hypothesis and one.term.candidate in slot.group
    ]
    setting, population, advice = found.local.setting, found.population, []
    for recording, measured in _designs(setting, population, rivals[:_MOST_RIVALS]):
        try:
            separation = _separation(setting, recording, measured, rivals[:_MOST_RIVALS])
        except BurstgenError:
            continue
        advice.append(
            Suggestion(
                experiment=recording.name, observable=recording.signals[-1].observable, separation=separation
            )
        )
    return sorted(advice, key=lambda one: -one.separation)


def _designs(
    setting: Setting, population: Heterogeneity, rivals: Sequence[Heterogeneity]
) -> Iterator[tuple[Recording, Heterogeneity]]:
    """The spec's other experiments, and the further reporters in which the rivals' cells differ most from these."""
    simulator, first = setting.problem.simulator, setting.problem.fitted[0]
    first = replace(first, shift=shift_of(population, first))
    others = [
        (name, one)
        for name, one in simulator.spec.experiments.items()
        if all(one != used.protocol for used in setting.problem.fitted)
    ]
    for name, protocol in others[:_MOST_EXPERIMENTS]:
        yield replace(first, name=name, protocol=protocol), population
    ids = [*simulator.spec.observables, *simulator.species]
    ids = [id_ for id_ in dict.fromkeys(ids) if id_ not in (*population.measurements, *simulator.spec.shared)]
    pathway, seed, known = setting.bench.pathway, setting.bench.seed, len(first.signals)
    own, *theirs = (
        pathway.simulate(one, first, _CELLS, seed, ids).exact[known:] for one in (population, *rivals)
    )
    sizes = [root_mean_square(np.nan_to_num(one)) for one in own]
    gaps = [
        min(np.nanstd(other[k] - own[k], axis=0).mean() for other in theirs) / (sizes[k] or np.inf)
        for k in range(len(ids))
    ]
    signal, template = first.signals[0], next(iter(population.measurements.values()))
    level = root_mean_square(setting.panels[0].parts[0].mean - template.offset)
    for k in [k for k in np.argsort(gaps)[::-1] if gaps[k] > 0][:_MOST_REPORTERS]:
        measurement = Measurement(gain=level / sizes[k], gain_cv=template.gain_cv, noise=template.noise)
        yield (
            replace(first, signals=(*first.signals, Signal(ids[k], signal.times, signal.values))),
            population.but(measurements=population.measurements | {ids[k]: measurement}),
        )


def _separation(
    setting: Setting, recording: Recording, population: Heterogeneity, rivals: Sequence[Heterogeneity]
) -> float:
    """How far the closest rival stays from what this population would show, once all sizes are fitted."""
    bench = setting.bench
    pathway = replace(bench.pathway, steps={recording.name: min(bench.pathway.steps.values())})
    recording = like(pathway, population, recording, setting.jobs.seed(Use.REPORT))
    bench = replace(bench, pathway=pathway, panels=[panel_of(recording, _STRETCHES)])
    setting = replace(setting, problem=replace(setting.problem, recordings=(recording,)), bench=bench)
    own, *theirs = setting.simulate([population, *rivals])
    if not own or not all(theirs):
        return 0.0
    local = Local(gauge_of(setting, population, own, fine=True), population, own)
    # Each rival is judged against the population's own moments, which have no sampling error.
    misfits = local.gauge.misfits(population, [own, *filter(None, theirs)])
    none, *left = (
        local.judge(Hypothesis(population, own, one, local.own.own, local.own.slopes), ())[1].squares
        for one in misfits - misfits[0]
    )
    return float(np.sqrt(max(min(left) - none, 0.0)))
