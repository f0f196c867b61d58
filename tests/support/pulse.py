"""A pathway of three steps that is cheap to screen, and recordings of it whose sources are known."""

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from burstgen.analysis.inference.budget.estimate import estimate
from burstgen.analysis.inference.budget.setting import candidates_of, with_reporter
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.reading import read_problem
from burstgen.codegen import build

MODEL = """
species: {x: 0, y: 0}
parameters: {make: 0.1, pass: 0.2, clear: 0.03, boost: 1, unused: 1, leak: 0, coupling: 0}
reactions:
  making: {equation: -> x, rate: make * boost^coupling + leak}
  passing: {equation: x -> y, rate: pass * x}
  clearing: {equation: y ->, rate: clear * boost * y}
observables: {signal: y}
time: {until: 150, every: 5, step: 2.5, unit: min}
experiments:
  pulse: {changes: [{at: 90, scale: {make: 0.1}}]}
  coupled: {set: {coupling: 1}}
"""
STUDY = "model: model.yaml\nstep: 5\ndata: {pulse: cells.csv}\n"
CLEARANCE = {"noise": {"clear": {"process": "lognormal", "cv": 0.5, "tau": 20}}, "burn_in": 80}
TIMES = np.arange(31) * 5.0


@pytest.fixture(scope="session")
def pulse(tmp_path_factory):
    file = tmp_path_factory.mktemp("pulse") / "model.yaml"
    file.write_text(MODEL)
    return build(file)


def record(simulator, folder, block=None, *, change=lambda cells: cells, more="", cells=200, **options):
    """A study of cells behind a gain of 40, an offset of 100 and a noise of 2, a third of them cut short."""
    run = simulator.run(cells, block=block, experiment="pulse", seed=2**31 + 5, threads=1, **options)
    noise = 2 * np.random.default_rng(5).normal(size=run["signal"].shape)
    values = 100 + 40 * change(run["signal"].values) + noise
    values[::3, 22:] = np.nan
    folder.mkdir(exist_ok=True)
    pd.DataFrame(values.T, pd.Index(TIMES, name="time (min)")).add_prefix("cell_").to_csv(
        folder / "cells.csv"
    )
    (folder / "model.yaml").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY + more)
    return folder / "study.yaml"


def problem_of(simulator, study):
    return read_problem(simulator, with_reporter(as_study(study)), once=True)


def estimated(simulator, study):
    """The core of a screen, without the planting, the classifier and the files."""
    problem = problem_of(simulator, study)
    with threadpool_limits(1):
        return estimate(Jobs(), problem, candidates_of(problem)[0])
