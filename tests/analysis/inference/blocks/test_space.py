import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis import Study
from burstgen.analysis.inference.blocks.space import Axis, make_space


def internalization(tgfb, block=None, **changes):
    study = Study(model="tgfb", data="unread.mat", **changes)
    return make_space(tgfb, study, block or tgfb.spec.blocks["internalization"], 1440, 5)


@given(st.floats(-1e3, 0) | st.floats(1e-12, 1e3), st.floats(1e-6, 1e6), st.floats(0, 1))
def test_values_stay_within_bounds_and_lead_back(low, width, position):
    axis = Axis("k", ("set", "k"), low, low + width)
    value = axis.value(position)
    assert axis.low <= value <= axis.high
    assert axis.position(value) == pytest.approx(position, abs=1e-4)


def test_the_scale_is_logarithmic_for_positive_bounds():
    assert Axis("k", (), 0.01, 100).value(0.75) == 10
    assert Axis("k", (), -1, 3).value(0.75) == 2


def test_default_bounds_hold_the_published_fit_with_room_to_spare(tgfb):
    space = internalization(tgfb, search={"start_from": "block"})
    assert len(space.axes) == 9
    assert ((space.start > 0.2) & (space.start < 0.8)).all()
    assert space.block(space.start) == tgfb.spec.blocks["internalization"]


def test_the_default_search_knows_nothing_of_the_blocks_values(tgfb):
    block = tgfb.spec.blocks["internalization"]
    noise = {
        id_: one.model_copy(update={"mean": 9, "sigma": 9, "theta": 9}) for id_, one in block.noise.items()
    }
    published, other = internalization(tgfb), internalization(tgfb, block.model_copy(update={"noise": noise}))
    assert published.axes == other.axes
    assert published.block(published.start) == other.block(other.start)
    assert published.block(published.start).noise["k_in_1"].mean == tgfb.parameters["k_in_1"]


def test_named_parameters_and_holds(tgfb):
    space = internalization(
        tgfb, fit_noise=False, parameters=["k_medium", "k_in_1"], bounds={"k_in_1": [1, 4]}
    )
    block, published = space.block(np.full(2, 0.5)), tgfb.spec.blocks["internalization"]
    assert block.set == {"k_medium": 2018}
    assert block.noise == published.noise | {
        "k_in_1": published.noise["k_in_1"].model_copy(update={"mean": 2})
    }
    assert "k_in_2.theta" not in [axis.name for axis in internalization(tgfb, hold=["k_in_2.theta"]).axes]
