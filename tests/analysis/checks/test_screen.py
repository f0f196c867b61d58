import numpy as np
import pytest

from burstgen.analysis.checks.check import Check
from burstgen.analysis.checks.screen import classifier_check, conclusion_of, limited, may_name

REFUSING, QUALIFYING = (
    ["response", "moments", "constants", "accounted"],
    ["average", "remainder", "distance", "classifier"],
)


def checks(**passed):
    """Of cells that differ, and that the population matches."""
    passed = {"noise": False} | dict.fromkeys(REFUSING + QUALIFYING, True) | passed
    return [Check.of(name, 1 - one, 0.5) for name, one in passed.items()]


def test_a_population_that_passes_explains_the_cells_if_a_step_is_named():
    assert may_name(checks())
    assert [conclusion_of(checks(), named=one) for one in (True, False)] == ["explained", "diffuse"]


@pytest.mark.parametrize("name", REFUSING)
def test_a_gross_misfit_keeps_any_source_from_being_named(name):
    failed = checks(**{name: False})
    assert not may_name(failed) and conclusion_of(failed, named=False) == "unexplained"


@pytest.mark.parametrize("name", QUALIFYING)
def test_a_lesser_misfit_leaves_what_can_still_be_said(name):
    failed = checks(**{name: False})
    assert may_name(failed)
    assert {conclusion_of(failed, named=one) for one in (True, False)} == {"partly_explained"}


def test_cells_that_do_not_differ_come_first():
    for passed in (checks(noise=True), checks(noise=True, response=False, distance=False)):
        assert not may_name(passed) and conclusion_of(passed, named=False) == "no_variation"


@pytest.mark.parametrize(
    ("name", "harmless", "harmful"),
    [
        ("noise", 2, 50),
        ("average", 0.01, 0.1),
        ("response", 0.06, 0.4),
        ("constants", 0.7, 5),
        ("remainder", 0.05, 0.35),
        ("accounted", 0.3, 0.7),
        ("distance", 1.2, 5),
        ("moments", 4, 50),
    ],
)
def test_each_limit_lies_between_what_is_plainly_harmless_and_plainly_not(name, harmless, harmful):
    assert limited(name, harmless).passed and not limited(name, harmful).passed


def test_the_classifier_may_be_luckier_with_few_cells():
    assert classifier_check(0.65, 375).passed and not classifier_check(0.8, 375).passed
    assert classifier_check(0.8, 12).passed and not classifier_check(0.95, 12).passed


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_what_could_not_be_computed_fails_also_once_it_is_stored(value):
    assert not Check.model_validate_json(Check.of("a", value, 1).model_dump_json()).passed
