"""Settling the constants that all candidates share, by fitting the average first.

The mean of cells that differ is not the course of the average cell: an oscillation fades from it as the cells fall
out of step, and a fit without noise would bend the constants to imitate that. So the model's own values are kept
where they explain the data, and otherwise the fit is repeated with a likely source in place if that moves the mean.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from burstgen.analysis.checks.average import misfit_check, strain_check
from burstgen.analysis.checks.check import Check, all_passed
from burstgen.analysis.inference.screening import likelihood
from burstgen.analysis.inference.screening.library import Entry, entries_for, library, scout
from burstgen.analysis.inference.screening.likelihood import EXACT, ROUGHLY, UNCERTAIN, Discrepancy
from burstgen.analysis.inference.screening.problem import Screening
from burstgen.analysis.inference.screening.scale import spread_of
from burstgen.analysis.inference.screening.setting import Setting
from burstgen.analysis.inference.screening.sources import CV_RATIO, Source
from burstgen.analysis.results.average import Average

_SHORTLIST, _REFITS, _WEAKENINGS = 6, 2, 3
_KEPT_DISTANCE, _KEPT_LOG_ODDS, _KEPT_MISFIT = 1.6, -3.0, 0.02
"""The model's own values are kept if they pass the first two as exact, or if they leave no more of the mean over."""
_HOPELESS_MISFIT = 0.15
"""Where every small population misses the mean by more than this, larger ones are not simulated."""
_BENT = 0.05
"""Of the response: a source that moves the mean by more than this is allowed for in the fit of the average."""
_FADED = 0.85
"""A source that leaves less than this of the mean's rises and falls has put an oscillation out of step."""
_SWINGS = 3
"""A course that rises and falls by more than this many times its range is an oscillation."""


class _Pilot(NamedTuple):
    setting: Setting
    ranked: list[Entry]
    """Small populations, the likeliest first."""
    distance: float


def _pilot(screening: Screening, setting: Setting, taus: Sequence[float]) -> _Pilot:
    entries = scout(screening.jobs, setting.pathway, setting.scale, setting.testable, taus)
    if not entries:
        return _Pilot(setting, [], np.inf)
    scores = likelihood.score(entries, setting.scale, [ROUGHLY], [setting.moments])
    order = np.argsort(-scores.log_likelihood[:, 0, 0], kind="stable")
    return _Pilot(setting, [entries[place] for place in order], float(scores.distance[order[0], 0, 0]))


def _explained_as_published(screening: Screening, pilot: _Pilot) -> bool:
    setting = with_sound_average(pilot.setting)
    shortlist = list(dict.fromkeys(entry.source.candidate for entry in pilot.ranked))[:_SHORTLIST]
    if not shortlist:
        return False
    scouted = scout(screening.jobs, setting.pathway, setting.scale, shortlist, screening.taus)
    if all(_left_over(setting, scouted, place) > _HOPELESS_MISFIT for place in range(len(scouted))):
        return False
    entries = library(screening.jobs, setting.pathway, setting.scale, scouted)
    scores = likelihood.score(entries, setting.scale, [EXACT, UNCERTAIN], [setting.moments])
    exact, uncertain = scores.log_likelihood.max(axis=0)[:, 0]
    if scores.distance[:, 0, 0].min() < _KEPT_DISTANCE and exact - uncertain > _KEPT_LOG_ODDS:
        return True
    return (
        _left_over(setting, entries, int(scores.log_likelihood[:, :, 0].max(axis=1).argmax())) < _KEPT_MISFIT
    )


def _left_over(setting: Setting, entries: Sequence[Entry], place: int) -> float:
    """The share of the measured response that an entry's mean misses, beyond two standard errors, at its best."""
    scale, entry = setting.scale, entries[place]
    near = [entry, *(entries[other] for other, _ in entry.neighbours)]
    own, *others = (
        np.concatenate([part.mean for part in likelihood.as_measured(one.moments, scale)]) for one in near
    )
    left = np.concatenate([part.mean for part in setting.moments]) - own
    if others:
        moves = np.transpose(others) - own[:, None]
        left -= moves @ lsq_linear(moves, left, bounds=(-0.7, 0.7)).x
    sampling = (2 * scale.spread) ** 2 * (1 / min(scale.cells) + 1 / entry.cells)
    return float(
        np.sqrt(max(left @ left / sum(scale.samples) - sampling, 0.0)) / max(scale.response, scale.spread)
    )


def _travel(courses: Sequence[np.ndarray]) -> float:
    """The sum of all rises and falls."""
    return float(sum(abs(np.diff(course)).sum() for course in courses))


def _oscillates(courses: Sequence[np.ndarray]) -> bool:
    return bool(_travel(courses) > _SWINGS * sum(map(np.ptp, courses)))


def _refit(screening: Screening, pilot: _Pilot, start: dict[str, float]) -> Average | None:
    """The average with the likeliest source allowed for, or None if that would change nothing.

    What the source adds to the mean is taken off the data. That fails for a fading oscillation, which is fitted
    with noisy populations instead, at many times the cost. Only that is tried from the model's own values.
    """
    if not pilot.ranked:
        return None
    setting, source = pilot.setting, pilot.ranked[0].source
    pathway, scale = setting.pathway, setting.scale
    noisy, plain = entries_for(screening.jobs, pathway, scale, [(source,), (source._replace(cv=1e-6),)])
    if noisy is None or plain is None:
        return None
    with_source, without = (
        [basis @ part.mean for basis, part in zip(pathway.bases, one.moments, strict=True)]
        for one in (noisy, plain)
    )
    changes = [one - other for one, other in zip(with_source, without, strict=True)]
    if np.concatenate(changes).std() <= _BENT * max(
        np.concatenate(without).std(), spread_of(noisy.moments, scale.samples)
    ):
        return None
    if _travel(with_source) < _FADED * _travel(without) and _oscillates(without):
        return screening.average(start, source)
    if not setting.average.constants:
        return None
    gain = scale.overall_reporter(noisy.moments)[0]
    corrected = []
    for one, own, change in zip(screening.problem.fitted, screening.measured, changes, strict=True):
        values = one.signal.values - gain * np.interp(one.signal.times, own.times, change)
        corrected.append(replace(one, signals=(replace(one.signal, values=values),)))
    problem = replace(screening.problem, recordings=tuple(corrected))
    return replace(screening, problem=problem).average(screening.fitted.published)


def _refitted(
    screening: Screening, pilot: _Pilot, start: dict[str, float], taus: Sequence[float]
) -> list[_Pilot]:
    """Once, and once more if that brought another source clearly nearer to the data."""
    pilots: list[_Pilot] = []
    while len(pilots) < _REFITS and (average := _refit(screening, pilot, start)):
        source, before = pilot.ranked[0].source, pilot.distance
        average = replace(average, published=screening.fitted.published)
        pilots.append(pilot := _pilot(screening, screening.setting(average), taus))
        if not 1 < pilot.distance < 0.8 * before or pilot.ranked[0].source.candidate == source.candidate:
            break
    return pilots


def _with_weaker_source(screening: Screening, source: Source) -> Setting | None:
    """Under a wrong period the source seems stronger than it is, and no constants then keep the cells in step."""
    published = screening.fitted.published
    for _ in range(_WEAKENINGS):
        source = source._replace(cv=source.cv / CV_RATIO)
        setting = screening.setting(replace(screening.average(published, source), published=published))
        if not is_unsound(setting):
            return setting
    return None


def average_checks(setting: Setting) -> tuple[Check, Check]:
    average = setting.average
    return misfit_check(setting.scale.misfit_share, average.adequate), strain_check(average.table["factor"])


def is_unsound(setting: Setting) -> bool:
    return not all_passed(average_checks(setting))


def with_sound_average(setting: Setting) -> Setting:
    """Where a source explains the data's mean too, the misfit of the model without noise means nothing."""
    return replace(setting, scale=replace(setting.scale, misfit=0.0))


def settle(screening: Screening, published: Setting) -> tuple[Setting, tuple[Discrepancy, ...]]:
    """The constants to screen with, and how wrong they may be."""
    taus = screening.taus[1::2]
    pilots = [_pilot(screening, published, taus)]
    if pilots[0].ranked and any(setup.shift_fitted for setup in published.pathway.setups):
        pilots[0] = _pilot(
            screening, screening.setting(screening.average({}, pilots[0].ranked[0].source)), taus
        )
    if _explained_as_published(screening, pilots[0]):
        return with_sound_average(pilots[0].setting), (EXACT, UNCERTAIN)
    plain = _pilot(screening, screening.setting(screening.fitted), taus)
    screening.jobs.progress.note = "with a likely source in place"
    refitted = _refitted(screening, pilots[0], screening.fitted.published, taus)
    if all(one.distance > 1 for one in refitted):
        refitted += _refitted(screening, plain, screening.fitted.constants, taus)
    best = min([plain, *refitted], key=lambda one: one.distance)
    courses = [one.to_numpy() for _, one in best.setting.average.curves["published"].groupby("experiment")]
    if is_unsound(best.setting) and pilots[0].ranked and _oscillates(courses):
        return _with_weaker_source(screening, pilots[0].ranked[0].source) or best.setting, (UNCERTAIN,)
    return best.setting, (UNCERTAIN,)
