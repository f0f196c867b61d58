import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.average.response import MeanResponse
from burstgen.analysis.study.file import Study
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Block, Experiment
from burstgen.codegen import build

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")


def test_a_source_that_needs_a_shorter_step_than_the_plain_model_gets_it(tmp_path):
    """Without the source nothing moves. With it, a cell turns many times in a sampling interval."""
    (tmp_path / "wheel.yaml").write_text(
        "species: {x: 1, y: 0}\nparameters: {w: 1}\nrate_rules: {x: (w - 1) * y, y: (1 - w) * x}"
    )
    recording = Recording("wheel", Experiment(), (Signal("x", np.arange(0.0, 40, 4), np.ones((3, 10))),))
    problem = Problem(build(tmp_path / "wheel.yaml"), Study(model="wheel", data="unread.csv"), (recording,))
    response = MeanResponse(problem, recording, (0, 0), Block(vary={"w": {"cv": 0.3}}))
    assert "is too long" in response.warnings({})[0]
    assert response.settle_step({}) and response.warnings({}) == []


def test_the_step_is_shortened_until_it_follows_the_closed_form(toy):
    times = np.arange(0.0, 600, 60)
    recording = Recording("high", toy.spec.experiments["high"], (Signal("signal", times, np.ones((3, 10))),))
    response = MeanResponse(
        Problem(toy, Study(model="toy", data="unread.csv"), (recording,)), recording, (0, 0), None
    )

    def error():
        return (
            np.sqrt(np.mean((response.curves([], np.empty((1, 0))) - (3 - 2 * np.exp(-0.05 * times))) ** 2))
            / 2
        )

    assert error() > 2e-3 and response.settle_step({}) and error() < 2e-3
