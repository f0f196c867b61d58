"""The other checks need a fitted population, and are tried in test_estimate.py."""

from types import SimpleNamespace

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.budget.adequacy import resemblance
from burstgen.analysis.inference.budget.stretches import panel_of
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment

TIMES = np.arange(12.0)


def judged(measured, *simulated):
    """Each of `simulated` is for an experiment of its own, and all of those measured the same."""
    panel = panel_of(Recording("it", Experiment(), (Signal("x", TIMES, measured),)), len(TIMES))
    setting = SimpleNamespace(panels=[panel] * len(simulated), bench=SimpleNamespace(seed=0))
    return resemblance(setting, [[one] for one in simulated])


def test_the_classifier_sees_past_cut_tracks_and_the_worst_experiment_counts():
    measured, alike = np.random.default_rng(0).normal(size=(2, 100, 12)).cumsum(axis=2)
    measured[:80, 6:] = np.nan
    assert judged(measured, alike).value < 0.62
    assert not judged(measured, alike, 0.3 * alike).passed


def test_tracks_without_noise_are_not_told_apart_by_a_trifle():
    measured, alike = np.random.default_rng(0).lognormal(0, 0.2, (2, 100, 1)) * TIMES
    assert judged(measured, alike + 1e-4).passed
