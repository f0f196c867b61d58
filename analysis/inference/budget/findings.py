"""From an estimate to the record that is stored, and the cells that the fitted population would show."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.checks.screen import conclusion_of
from burstgen.analysis.features.signal import spread_over
from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity, Source, as_block
from burstgen.analysis.forward.microscope import film
from burstgen.analysis.forward.pathway import Pathway, correlation_root, shift_of
from burstgen.analysis.forward.simulation import once_each
from burstgen.analysis.inference.budget.adequacy import missed_response, resemblance
from burstgen.analysis.inference.budget.advice import suggestions
from burstgen.analysis.inference.budget.estimate import Budget
from burstgen.analysis.inference.budget.mismatches import mismatches
from burstgen.analysis.inference.budget.readout import Readout
from burstgen.analysis.inference.budget.rivals import Rival
from burstgen.analysis.inference.budget.shares import GAIN, OFFSET
from burstgen.analysis.inference.budget.terms import Term, size_of, terms_of
from burstgen.analysis.jobs.seeds import Use, sibling
from burstgen.analysis.reports.wording import screen as wording
from burstgen.analysis.results.provenance import provenance_of
from burstgen.analysis.results.screen import (
    Constant,
    Finding,
    Kinetics,
    Reason,
    Reliability,
    Screen,
    Untestable,
)
from burstgen.analysis.study.constants import cells_differ
from burstgen.base.errors import RunError
from burstgen.base.spec import Block

SIMULATED_CELLS = 375
_BLOCKS = 5

Filmed = list[list[np.ndarray]]
"""For each recording, held-out ones too, and each signal: (cell, time)."""


def filmed(found: Budget) -> Filmed:
    setting, population = found.local.setting, found.population
    pathway, seed = setting.bench.pathway, setting.jobs.seed(Use.REPORT)
    shortest = dict.fromkeys((one.name for one in setting.problem.recordings), min(pathway.steps.values()))
    pathway = replace(pathway, steps=shortest | dict(pathway.steps))
    return [
        film(pathway, population, one, SIMULATED_CELLS, sibling(seed, one.number))
        for one in setting.problem.recordings
    ]


def simulated_table(found: Budget, cells: Filmed) -> pd.DataFrame:
    """Where the measured cells have times of their own, each simulated cell has those of one of them."""
    parts = []
    for recording, tracks in zip(found.local.setting.problem.recordings, cells, strict=True):
        columns = {}
        for signal, own in zip(recording.signals, tracks, strict=True):
            seen = (
                signal.seen[spread_over(len(signal.seen), len(own))]
                if signal.own_times
                else np.ones(own.shape, bool)
            )
            cell, time = np.nonzero(seen)
            columns[signal.observable] = pd.Series(
                own[seen], pd.MultiIndex.from_arrays([cell, signal.times[time]], names=["cell", "time"])
            )
        parts.append(pd.concat(columns, axis=1).sort_index().reset_index())
        parts[-1].insert(0, "experiment", recording.name)
    return pd.concat(parts, ignore_index=True)


def result_of(
    found: Budget,
    cells: Filmed,
    reliability: Reliability | None,
    untestable: Mapping[Candidate, Reason],
    warnings: Sequence[str],
) -> Screen:
    setting, population = found.local.setting, found.population
    problem, checks = setting.problem, (*found.checks, resemblance(setting, cells))
    verdict = conclusion_of(checks, named=any(row.named for row in found.budget))
    ranking, (distance,) = _ranking(found, verdict), (one for one in checks if one.name == "distance")
    by_candidate = {(one.parameter, one.kind): one for one in ranking}
    steps = [(row, by_candidate[row.source, row.kind]) for row in found.budget if row.kind != "other"]
    shares = {row: float(values[0]) for row, values in found.shares.shares.items()}
    result = Screen(
        verdict=verdict,
        checks=checks,
        warnings=(*warnings, *_solver_warnings(found)),
        sources=tuple(finding for row, finding in steps if row.named),
        budget=tuple(found.budget),
        stated_variation=any(cells_differ(Block(), one.protocol) for one in problem.fitted),
        population=population.but(sources=tuple(one._replace(path=0) for one in population.sources)),
        ranking=ranking,
        nearest=tuple(finding for _, finding in steps[:2]) if verdict == "unexplained" else (),
        not_testable=tuple(
            Untestable(parameter=parameter, kind=kind, reason=reason)
            for (parameter, kind), reason in {**found.survey.untestable, **untestable}.items()
        ),
        no_molecules=found.survey.no_molecules,
        reliability=reliability,
        distance=distance.value,
        distance_limit=distance.limit,
        mismatches=()
        if verdict == "no_variation"
        else tuple(mismatches(problem.fitted, cells, setting.bench.seed)),
        suggestions=tuple(suggestions(found)),
        reporter_like=verdict != "no_variation" and shares.get(GAIN, 0) + shares.get(OFFSET, 0) > 0.5,
        spread=0.0 if verdict == "no_variation" else found.shares.spread,
        kinetics=_kinetics(found),
        blocks={} if verdict == "no_variation" else _blocks(found, ranking, verdict != "unexplained"),
        cells={one.name: len(one.signals[0].values) for one in problem.fitted},
        **provenance_of(problem).model_dump(include=set(Screen.model_fields)),
    )
    return result.model_copy(update={"answer": wording.answer(result)})


def _solver_warnings(found: Budget) -> list[str]:
    setting = found.local.setting
    pathway, seed = setting.bench.pathway, setting.bench.seed
    return once_each(
        {
            one.recording.name: pathway.simulate(found.population, one.planned, 256, seed).warnings
            for one in setting.panels
        }
    )


def _described(found: Budget) -> dict[Candidate, Rival]:
    """A candidate is described as it would be in the place that it comes nearest to."""
    distance = found.local.distance(found.local.own)
    leaders = {number: row for row, number in reversed(found.groups.items())}
    best: dict[Candidate, Rival] = {
        one.candidate: Rival(one, 0.0, distance) for one in terms_of(found.population)
    }
    best |= {
        one: Rival(Term(one, size_of(found.shares.cvs[GAIN][0])), 0.0, distance)
        for one in found.survey.like_gain
    }
    for slot in found.slots:
        best |= {
            one.term.candidate: one
            for one in slot.rivals
            if leaders.get(found.groups.get(one.term.candidate, 0), ()) == slot.leader
        }
    for rival in sorted((one for slot in found.slots for one in slot.rivals), key=lambda one: -one.evidence):
        best.setdefault(rival.term.candidate, rival)
    return best


def _ranking(found: Budget, verdict: str) -> tuple[Finding, ...]:
    simulator, best = found.local.setting.problem.simulator, _described(found)
    groups, findings = dict(found.groups), []
    for candidate, chance in found.ranking.items():
        rival, reactions, silent = best[candidate], {}, verdict == "no_variation"
        with suppress(RunError):  # A simulator that an earlier release built does not know them.
            reactions = simulator.reactions_of(candidate.parameter)
        findings.append(
            Finding(
                **candidate._asdict(),
                probability=0.0 if silent or verdict == "unexplained" else chance,
                cv=None if silent else rival.term.cv,
                tau=None if silent else rival.term.tau,
                group=groups.setdefault(candidate, max(groups.values()) + 1),
                distance=None if silent else rival.distance,
                share=float(found.shares.shares[candidate][0]) if candidate in found.shares.shares else None,
                label=simulator.label_of(candidate.parameter)[0],
                reactions=reactions,
            )
        )
    return tuple(findings)


def _kinetics(found: Budget) -> Kinetics:
    local, population = found.local, found.population
    setting, first = local.setting, next(iter(population.measurements.values()))
    values, panel = (
        setting.problem.simulator.parameters | setting.problem.simulator.species,
        setting.panels[0],
    )
    noise = Readout(panel, population).noise(local.own.simulated.samples[0])[panel.signal_of == 0]
    moved = sorted(
        population.constants, key=lambda id_: -abs(np.log(population.constants[id_] / values[id_]))
    )
    return Kinetics(
        refitted=bool(moved),
        constants={id_: Constant(published=values[id_], fitted=population.constants[id_]) for id_ in moved},
        misfit=missed_response(local),
        gain=first.gain,
        offset=first.offset,
        noise=float(np.sqrt(noise.mean())),
        shifts={one.name: shift_of(population, one) for one in setting.problem.fitted},
        steps=dict(setting.bench.pathway.steps),
    )


def _blocks(found: Budget, ranking: Sequence[Finding], explained: bool) -> dict[str, Block]:
    """The leading candidates each by itself, and `population`."""
    blocks, processes = {}, {one: rival.term.process for one, rival in _described(found).items()}
    for one in ranking[:_BLOCKS]:
        block = as_block(
            [
                _rounded(
                    Source(
                        one.parameter,
                        one.cv or 0.0,
                        one.tau,
                        process=processes[Candidate(one.parameter, one.kind)],
                    )
                )
            ]
        )
        name = re.sub(r"\W", "_", f"{one.parameter}_{one.kind}")
        blocks[name] = block.model_copy(update={"description": wording.block_description(explained)})
    return blocks | {"population": _population_block(found.population, found.local.setting.bench.pathway)}


def _population_block(population: Heterogeneity, pathway: Pathway) -> Block:
    background = [Source(id_, population.background) for id_ in pathway.values if population.background]
    content: dict[str, Any] = as_block(map(_rounded, [*background, *population.sources])).model_dump(
        exclude_defaults=True
    )
    linked = list(dict.fromkeys(id_ for pair in population.correlations for id_ in pair[:2]))
    root = correlation_root(population, linked)
    for k, row in enumerate((root @ root.T)[:-1]):
        content["vary"][linked[k]]["correlation"] = dict(
            zip(linked[k + 1 :], row[k + 1 :].round(9).tolist(), strict=True)
        )
    return Block.model_validate(content | {"description": wording.POPULATION_BLOCK})


def _rounded(source: Source) -> Source:
    return source._replace(
        cv=float(f"{source.cv:.3g}"), tau=source.tau and float(f"{source.tau:.3g}"), path=0
    )
