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


TIMES = np.arange(0.0, 40, 4)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    """A wheel that turns at the speed w - 1, and so stands still as the model has it."""
    path = tmp_path_factory.mktemp("wheel") / "wheel.yaml"
    path.write_text("species: {x: 1, y: 0}\nparameters: {w: 1}\nrate_rules: {x: (w - 1) * y, y: (1 - w) * x}")
    recording = Recording("wheel", Experiment(), (Signal("x", TIMES, np.ones((3, 10))),))
    return Problem(build(path), Study(model="wheel", data="unread.csv"), (recording,))


def test_a_source_that_needs_a_shorter_step_than_the_plain_model_gets_it(problem):
    response = MeanResponse(problem, *problem.recordings, (0, 0), Block(vary={"w": {"cv": 0.3}}))
    assert "is too long" in response.warnings({})[0]
    assert response.settle_step({}) and response.warnings({}) == []


def test_the_step_is_shortened_until_it_follows_the_closed_form(problem):
    response = MeanResponse(problem, *problem.recordings, (0, 0), None)

    def error():
        return np.sqrt(np.mean((response.curves(["w"], np.array([[1.1]])) - np.cos(0.1 * TIMES)) ** 2)) / 2

    assert error() > 2e-3 and response.settle_step({"w": 1.1}) and error() < 2e-3
