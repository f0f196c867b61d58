import numpy as np
import pytest

from burstgen.analysis.inference.screening.simulation import Draw, Pathway, Setup, courses, warnings_in
from burstgen.analysis.inference.screening.sources import Source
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
