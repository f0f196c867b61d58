"""Cells of the toy model in closed form, for the tests of each cell's own values."""

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.study.recording import Recording

TIMES = np.arange(0.0, 121, 6)


def rising(k=0.05, d=0.05, times=TIMES, dose=3):
    k, d = np.reshape(k, (-1, 1)), np.reshape(d, (-1, 1))
    return k / d * (dose - (dose - 1) * np.exp(-d * np.maximum(times, 0)))


def factors(cv, normal):
    return np.exp(np.sqrt(np.log1p(cv**2)) * normal) / np.sqrt(1 + cv**2)


def pathway_of(toy):
    return Pathway(toy, {"k": 0.05, "d": 0.05}, {"low": 2.0, "high": 2.0})


def recording_of(toy, values, times=TIMES, name="high", control=None, **more):
    return Recording(name, toy.spec.experiments[name], (Signal("signal", times, values, control),), **more)
