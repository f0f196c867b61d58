import numpy as np
import pandas as pd
import pytest

from burstgen.analysis.inference.screening import kinetics
from burstgen.analysis.inference.screening.measured import measured_of
from burstgen.analysis.inference.screening.problem import Screening, with_reporter
from burstgen.analysis.inference.screening.sources import Candidate, Source
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.reading import read_problem
from burstgen.codegen import build

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")


@pytest.mark.slow
def test_an_oscillation_that_a_strong_source_would_fade_is_fitted_with_a_weaker_one(tmp_path):
    sim, slower = build("p53"), {"alpha_y": 0.64}
    block = {"vary": {"alpha_0": {"cv": 0.2}}}
    run = sim.run(200, block=block, set=slower, seed=2**31, until=30, every=0.5, threads=1)
    values = run["signal"].values + 0.03 * np.random.default_rng(1).normal(size=run["signal"].shape)
    pd.DataFrame(values.T, run.indexes["time"]).add_prefix("cell_").to_csv(cells := tmp_path / "cells.csv")
    content = {"model": "p53", "observable": "signal", "data": {"damage": str(cells)}}
    study = with_reporter(as_study(content | {"average": {"parameters": ["alpha_y"]}}))
    problem, overrated = read_problem(sim, study), Source("alpha_0", 0.6)
    measured = [measured_of(study, one) for one in problem.fitted]
    screening = Screening(Jobs(), problem, measured, [Candidate("alpha_0", "stable")])
    assert kinetics.is_unsound(screening.setting(screening.average(screening.fitted.published, overrated)))
    setting = kinetics._with_weaker_source(screening, overrated)
    assert setting.average.constants == pytest.approx(slower, rel=0.05)
