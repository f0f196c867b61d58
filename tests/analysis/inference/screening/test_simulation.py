import numpy as np
import pytest

from burstgen.analysis.inference.screening.simulation import (
    Draw,
    Pathway,
    Setup,
    courses,
    responses,
    warnings_in,
)
from burstgen.analysis.inference.screening.sources import Source
from burstgen.base.spec import Experiment
from burstgen.codegen import build


@pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")
@pytest.mark.parametrize("stated", [False, True])
def test_the_screens_own_step_is_refined_and_the_studys_is_warned_of(stated):
    p53 = build("p53")
    setup = Setup(p53.spec.experiments["damage"], "signal", np.arange(12.0), 0.0, False, 1.0)
    found = courses(
        Pathway(p53, {}, (setup,), step_stated=stated), Draw((Source("alpha_y", 0.4, 5.0),), 64, 0)
    )
    assert any("is too long" in text for text in warnings_in(found)) == stated


def test_an_error_of_the_shift_moves_uneven_times_all_alike(tmp_path):
    (tmp_path / "ramp.yaml").write_text("species: {x: 0}\nparameters: {k: 3}\nrate_rules: {x: k}")
    setup = Setup(Experiment(), "x", np.array([0.0, 1, 3, 5, 13]), 0.0, True, 1.0)
    pathway = Pathway(build(tmp_path / "ramp.yaml"), {}, (setup,), bases=(np.eye(5),))
    found = responses(pathway, Draw((Source("k", 1e-6),), 8, 0))
    np.testing.assert_allclose(found["shifts0"], np.full((1, 5), 3 * 2), rtol=1e-5)
