"""The other checks need a fitted population, and are tried in test_estimate.py."""

from types import SimpleNamespace

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.budget.adequacy import resemblance
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment


def test_the_classifier_sees_past_cut_tracks_and_the_worst_experiment_counts():
    random = np.random.default_rng(0)
    measured, alike = random.normal(size=(2, 100, 12)).cumsum(axis=2)
    measured[:80, 6:] = np.nan
    recording = Recording("it", Experiment(), (Signal("x", np.arange(12.0), measured),))
    setting = SimpleNamespace(problem=SimpleNamespace(fitted=[recording] * 2), bench=SimpleNamespace(seed=0))
    assert resemblance(setting, [[alike]]).value < 0.62
    assert not resemblance(setting, [[alike], [0.3 * alike]]).passed
