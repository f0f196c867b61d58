"""Settling the constants that all candidates share, by fitting the average first.

The mean of cells that differ is not the course of the average cell: an oscillation fades from it as the cells fall
out of step, and a fit without noise would bend the constants to imitate that. So the model's own values are kept
where they explain the data, and otherwise the fit is repeated with a likely source in place if that moves the mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from burstgen.analysis.calibration.average import average_of
from burstgen.analysis.calibration.average_result import Average
from burstgen.analysis.calibration.constants import free_constants, protocol_of
from burstgen.analysis.calibration.mean_response import MeanResponse
from burstgen.analysis.calibration.recordings import Recordings
from burstgen.analysis.calibration.study import Study
from burstgen.analysis.calibration.study_keys import FIT, Averaging, Reporter
from burstgen.analysis.screening import likelihood
from burstgen.analysis.screening.library import Entry, entries_for, library, scout
from burstgen.analysis.screening.likelihood import EXACT, ROUGHLY, UNCERTAIN, Doubt
from burstgen.analysis.screening.measured import Measured
from burstgen.analysis.screening.moments import Moments
from burstgen.analysis.screening.runner import Runner
from burstgen.analysis.screening.scale import response_of
from burstgen.analysis.screening.setting import Setting, setting_of
from burstgen.analysis.screening.simulation import Pathway, Setup
from burstgen.analysis.screening.sources import Candidate, Source, as_block, correlation_times
from burstgen.analysis.screening.survey import survey
from burstgen.analysis.trajectories import interval
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

_MOST_COURSES, _CELLS_A_COURSE = 24, 6
_SHORTLIST, _REFITS = 6, 2
_KEPT_DISTANCE, _KEPT_LOG_ODDS, _KEPT_MISFIT = 1.6, -3.0, 0.02
"""The model's own values are kept if they pass the first two as exact, or if they leave no more of the mean over."""
_BENT = 0.05
"""Of the response: a source that moves the mean by more than this is put into the fit of the average."""


@dataclass(frozen=True)
class Inquiry:
    """What a screen is asked, and where it simulates."""

    runner: Runner
    simulator: Simulator
    study: Study
    recordings: Recordings
    measured: Sequence[Measured]
    candidates: Sequence[Candidate]

    @property
    def taus(self) -> tuple[float, ...]:
        return correlation_times(
            max(float(np.ptp(one.times)) for one in self.measured),
            min(interval(one.times) for one in self.recordings.fitted),
        )

    @cached_property
    def fitted(self) -> Average:
        """The fit of the average without noise."""
        return self.average(None)

    @cached_property
    def free(self) -> list[str]:
        """The constants that may be wrong, whether or not the study lets the average move them."""
        unrestricted = self.study.model_copy(update={"average": Averaging(), "parameters": ()})
        return list(free_constants(self.simulator, unrestricted, self.recordings))

    def average(self, constants: dict[str, float] | None, source: Source | None = None) -> Average:
        """With no `constants`, only the reporter and the shifts are fitted; with None, the study's choice."""
        block = None if source is None else as_block([source])
        return average_of(self.simulator, self.study, self.recordings, constants=constants, block=block)

    def setting(self, average: Average) -> Setting:
        setups = tuple(self._setup(number, average) for number in range(len(self.measured)))
        pathway = Pathway(self.simulator, average.constants, setups, self.study.implicitness)
        most = _MOST_COURSES if len(setups) < 3 else 2 * _MOST_COURSES // 3
        sizes = [min(len(one.times), most, max(3, int(one.worth / _CELLS_A_COURSE))) for one in self.measured]
        found = survey(
            self.runner, pathway, self.candidates, self.free, self.taus[len(self.taus) // 2], sizes
        )
        return setting_of(found, self.measured, self.study.reporter or Reporter(), average)

    def _setup(self, number: int, average: Average) -> Setup:
        """With the longest step that follows the model without noise to 0.2 % of its range."""
        recording, observable = self.recordings.fitted[number], self.recordings.observable
        shift, step = average.shifts[recording.name], self.recordings.time(self.study.step)
        if step is None:
            response = MeanResponse(
                self.simulator, observable, recording, (shift, shift), Block(), self.study.implicitness
            )
            response.settle_step(average.constants)
            step = response.step
        protocol, times = protocol_of(self.simulator, recording), self.measured[number].times
        return Setup(protocol, observable, times, shift, recording.shift is None, step)


def with_reporter(study: Study) -> Study:
    """Without a `reporter` nothing is assumed of it, and its noise is estimated unless it is stated."""
    reporter = study.reporter or Reporter(gain=FIT, offset=FIT)
    return study.model_copy(update={"reporter": reporter.model_copy(update={"noise": reporter.noise or FIT})})


class _Glance(NamedTuple):
    setting: Setting
    ranked: list[Entry]
    """Small populations, the likeliest first."""
    distance: float


def _glance(inquiry: Inquiry, setting: Setting, taus: Sequence[float]) -> _Glance:
    entries = scout(inquiry.runner, setting.pathway, setting.scale, setting.testable, taus)
    if not entries:
        return _Glance(setting, [], np.inf)
    scores = likelihood.score(entries, setting.scale, [ROUGHLY], [setting.moments])
    order = np.argsort(-scores.log_likelihood[:, 0, 0], kind="stable")
    return _Glance(setting, [entries[place] for place in order], float(scores.distance[order[0], 0, 0]))


def _explained_as_published(inquiry: Inquiry, glance: _Glance) -> bool:
    setting = with_sound_average(glance.setting)
    shortlist = list(dict.fromkeys(entry.source.candidate for entry in glance.ranked))[:_SHORTLIST]
    if not shortlist:
        return False
    scouted = scout(inquiry.runner, setting.pathway, setting.scale, shortlist, inquiry.taus)
    entries = library(inquiry.runner, setting.pathway, setting.scale, scouted)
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


def _bends_the_mean(inquiry: Inquiry, glance: _Glance) -> bool:
    pathway, scale, source = glance.setting.pathway, glance.setting.scale, glance.ranked[0].source
    noisy, plain = entries_for(inquiry.runner, pathway, scale, [(source,), (source._replace(cv=1e-6),)])
    if noisy is None or plain is None:
        return False
    change = [
        Moments(one.mean - other.mean, one.covariance)
        for one, other in zip(noisy.moments, plain.moments, strict=True)
    ]
    return response_of(change, scale.samples, None) > _BENT * response_of(plain.moments, scale.samples, None)


def with_sound_average(setting: Setting) -> Setting:
    """Where a source explains the data's mean too, the misfit of the model without noise means nothing."""
    return replace(setting, scale=replace(setting.scale, misfit=0.0))


def settle(inquiry: Inquiry, published: Setting) -> tuple[Setting, tuple[Doubt, ...]]:
    """The constants to screen with, and how wrong they may be."""
    taus = inquiry.taus[1::2]
    glances = [_glance(inquiry, published, taus)]
    if glances[0].ranked and any(setup.shift_fitted for setup in published.pathway.setups):
        glances[0] = _glance(inquiry, inquiry.setting(inquiry.average({}, glances[0].ranked[0].source)), taus)
    if _explained_as_published(inquiry, glances[0]):
        return with_sound_average(glances[0].setting), (EXACT, UNCERTAIN)
    inquiry.runner.stage("Fitting the average with a likely source in place")
    fitted = inquiry.fitted
    refitted = [_glance(inquiry, inquiry.setting(fitted), taus)]
    for glance, start in ((glances[0], fitted.published), (refitted[0], fitted.constants)):
        for _ in range(_REFITS):
            if not (glance.ranked and _bends_the_mean(inquiry, glance)):
                break
            source = glance.ranked[0].source
            average = replace(inquiry.average(start, source), published=fitted.published)
            glance = _glance(inquiry, inquiry.setting(average), taus)
            refitted.append(glance)
            if glance.distance < 1 or (
                glance.ranked and glance.ranked[0].source.candidate == source.candidate
            ):
                break
        if min(one.distance for one in refitted[1:] or [glances[0]._replace(distance=np.inf)]) < 1:
            break
    return min(refitted, key=lambda one: one.distance).setting, (UNCERTAIN,)
