"""Every candidate, simulated on top of the background at about the strength that the data call for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Candidate, Heterogeneity
from burstgen.analysis.forward.molecules import first_molecules
from burstgen.analysis.forward.pathway import shift_of
from burstgen.analysis.inference.budget.readout import Readout
from burstgen.analysis.inference.budget.setting import Setting, screened
from burstgen.analysis.inference.budget.simulations import Simulated
from burstgen.analysis.inference.budget.stretches import Panel
from burstgen.analysis.inference.budget.terms import Term, size_of, with_terms
from burstgen.analysis.results.screen import Reason

_TAUS = (1 / 32, 1 / 10, 1 / 3)
"""Of the recording."""
_PROBE_CV, _WEAKEST_CV, _STRONGEST_CV = 0.3, 0.15, 1.0
_STRONG_CV = 0.55
"""A step that acts strongly is also tried at this, since its effect may be far from linear."""
_PROBE_CELLS, _CELLS = 16, 192
_SHARE = 0.4
"""Of the measured variance, which an entry is meant to make."""
_MOST_FREE, _NO_EFFECT = 40, 1e-3
_SCALING = 1e-4
"""Of its effect, what a step may do beside scaling the signal, and yet count as acting like the gain."""
_VISIBLE = 0.01
"""Of the measured variance: what a candidate must make at the strongest cv to be tested."""


class Survey(NamedTuple):
    terms: list[Term]
    """What the library holds."""
    effects: dict[Candidate, float]
    """The share of the measured variance that a step makes, for each unit of size."""
    untestable: dict[Candidate, Reason]
    like_gain: list[Candidate]
    """Those that only scale the signal. The row `gain` stands for them."""
    free: list[str]
    """The constants that are fitted: those that matter most, and not as a fitted gain does."""
    no_molecules: str
    """Why molecular noise cannot take part, where the study allows it."""


class Library(NamedTuple):
    terms: list[Term]
    simulated: list[Simulated]
    """One for each term, and last the background alone."""
    base: Heterogeneity


def survey(
    setting: Setting, population: Heterogeneity, candidates: Sequence[Candidate], free: Sequence[str]
) -> Survey:
    """With a few cells each. The effects of the `free` constants are found too."""
    unseen = [one for one in candidates if one.kind == "fluctuating" and setting.few_cells]
    candidates = [one for one in candidates if one not in unseen]
    probed = list(dict.fromkeys([*candidates, *(Candidate(id_, "stable") for id_ in free)]))
    bare, tau = with_terms(population, []).but(background=0.0), _TAUS[1] * setting.duration
    probes = [Term(one, size_of(_PROBE_CV), tau if one.kind == "fluctuating" else None, 1) for one in probed]
    plain, *found = setting.simulate([bare, *(with_terms(bare, [one]) for one in probes)], _PROBE_CELLS)
    changes = {
        one: _change(setting, population, own, plain)
        for one, own in zip(probed, found, strict=True)
        if own and plain
    }
    effects = {one: float(np.mean(change**2)) / size_of(_PROBE_CV) for one, change in changes.items()}
    visible = [one for one in candidates if effects.get(one, 0) * size_of(_STRONGEST_CV) > _VISIBLE]
    scaling = [
        one
        for one in changes
        if one.kind == "stable" and plain and _only_scales(setting, population, changes[one], plain)
    ]
    like_gain = [one for one in scaling if one in visible and setting.allows("gain")]
    if all(screened(setting.problem.reporter_of(one)).known[0] is None for one in population.measurements):
        free = [id_ for id_ in free if (id_, "stable") not in scaling]
    moving = [id_ for id_ in free if effects.get(Candidate(id_, "stable"), 0.0) > _NO_EFFECT]
    moving.sort(key=lambda id_: -effects[Candidate(id_, "stable")])
    signs, terms = _signs({one: changes[one] for one in visible}), []
    for one in (one for one in visible if one not in like_gain):
        for share in _TAUS if one.kind == "fluctuating" else (None,):
            size = _SHARE / effects[one] * (_TAUS[1] / (share or _TAUS[1])) ** 0.5
            size = float(np.clip(size, size_of(_WEAKEST_CV), size_of(_STRONGEST_CV)))
            terms.append(
                Term(one, size, share and max(share * setting.duration, setting.tau_range[0]), signs[one])
            )
            if size < size_of(_STRONG_CV / 2) and share in (None, _TAUS[1]):
                terms.append(terms[-1]._replace(size=size_of(_STRONG_CV)))
    if setting.allows("onset"):
        terms += [
            Term(Candidate("onset", "other"), (share * setting.duration) ** 2) for share in (0.01, 0.04)
        ]
    if setting.allows("non_responders"):
        terms.append(Term(Candidate("non_responders", "other"), 0.125))
    molecules = _molecules(setting, population, bare, plain) if setting.allows("molecules") else ""
    terms += [] if isinstance(molecules, str) else [molecules]
    reasons: dict[Candidate, Reason] = {
        one: "no_effect" if one in effects else "fails" for one in candidates if one not in visible
    }
    return Survey(
        terms,
        effects,
        reasons | dict.fromkeys(unseen, "few_cells"),
        like_gain,
        moving[:_MOST_FREE],
        molecules if isinstance(molecules, str) else "",
    )


def _molecules(
    setting: Setting, population: Heterogeneity, bare: Heterogeneity, plain: Simulated | None
) -> Term | str:
    """Its term, or why there is none."""
    recordings = [replace(one.planned, shift=shift_of(population, one.recording)) for one in setting.panels]
    first = first_molecules(setting.bench.pathway, population.constants, recordings, setting.bench.seed)
    if isinstance(first, str):
        return first
    if not plain or not (own := setting.simulate([bare.but(molecules=first)], _PROBE_CELLS)[0]):
        return "the model cannot be solved with it."
    effect = float(np.mean(_change(setting, population, own, plain) ** 2))
    return Term(Candidate("molecules", "other"), first**2 * min(_SHARE / max(effect, 1e-9), 9.0))


def _change(setting: Setting, population: Heterogeneity, own: Simulated, plain: Simulated) -> np.ndarray:
    """Of each cell and stretch about their mean, in units of the measured spread."""
    parts = []
    for panel, means, before in zip(setting.panels, own.samples, plain.samples, strict=True):
        change = _scaled(panel, population, means.cells - before.cells)
        parts.append(change - change.mean(axis=0))
    return np.hstack(parts).ravel()


def _only_scales(setting: Setting, population: Heterogeneity, change: np.ndarray, plain: Simulated) -> bool:
    """Whether this `_change` is a factor on each cell's whole course: in one signal, or the same in all."""
    shapes = np.hstack(
        [
            _scaled(panel, population, own.cells.mean(axis=0))
            for panel, own in zip(setting.panels, plain.samples, strict=True)
        ]
    )
    signal_of, rows = (
        np.hstack([panel.signal_of for panel in setting.panels]),
        change.reshape(_PROBE_CELLS, -1),
    )
    panel_of = np.repeat(np.arange(len(setting.panels)), [len(panel.signal_of) for panel in setting.panels])
    for shape in [shapes, *(shapes * (signal_of == k) for k in range(signal_of.max() + 1))]:
        own = (shape * (panel_of == number) for number in range(len(setting.panels)))
        if sum(np.sum((rows @ one) ** 2) / (one @ one or 1.0) for one in own) > (1 - _SCALING) * np.sum(
            rows**2
        ):
            return True
    return False


def _scaled(panel: Panel, population: Heterogeneity, values: np.ndarray) -> np.ndarray:
    """Values of the model by stretch, in units of the measured spread."""
    return (
        values
        * Readout(panel, population).gain
        / np.array([part.typical_spread for part in panel.parts])[panel.signal_of]
    )


def _signs(changes: Mapping[Candidate, np.ndarray]) -> dict[Candidate, int]:
    """With these on their paths, steps that act alike move each cell the same way, as synthesis and decay would not."""
    signs: dict[Candidate, int] = {}
    units: list[np.ndarray] = []
    for candidate, change in changes.items():
        unit = change / np.linalg.norm(change)
        signs[candidate] = -1 if max(np.dot(units or [unit], unit), key=abs) < 0 else 1
        units.append(signs[candidate] * unit)
    return signs


def library(setting: Setting, population: Heterogeneity, terms: Sequence[Term]) -> Library:
    """Without the terms that cannot be simulated."""
    base = with_terms(population, []).but(background=min(population.background, 0.1))
    *found, plain = setting.simulate([*(with_terms(base, [one]) for one in terms), base], _CELLS)
    kept = [(term, own) for term, own in zip(terms, found, strict=True) if own and plain]
    rows = [own for _, own in kept] + [plain or next(filter(None, setting.simulate([population])))]
    return Library([term for term, _ in kept], rows, base)
