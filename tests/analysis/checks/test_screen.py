import numpy as np
import pytest

from burstgen.analysis.checks.check import Check
from burstgen.analysis.checks.screen import conclusion_of

GOOD = {
    "noise": False,
    "average": True,
    "constants": True,
    "distance": True,
    "features": True,
    "waveform": True,
}


def conclusion(**passed):
    return conclusion_of(
        [Check.of(name, 1 - one, 0.5) for name, one in (GOOD | passed).items() if one is not None]
    )


@pytest.mark.parametrize("name", ["average", "constants", "distance", "features", "waveform", "strength"])
def test_every_check_can_keep_a_source_from_being_named(name):
    assert (conclusion(**{name: True}), conclusion(**{name: False})) == ("explained", "unexplained")


@pytest.mark.parametrize("name", ["distance", "features", "waveform"])
def test_a_source_that_was_not_checked_is_not_named(name):
    assert conclusion(**{name: None}) == "unexplained"


def test_a_null_model_that_passes_comes_first():
    assert conclusion(noise=True) == conclusion(protocol=True, average=False) == "no_variation"
    assert conclusion(protocol=False) == "explained"


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_what_could_not_be_computed_fails_also_once_it_is_stored(value):
    assert not Check.model_validate_json(Check.of("a", value, 1).model_dump_json()).passed
