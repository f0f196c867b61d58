"""Which steps are named, grouped and ranked, given the evidence."""

import math

import pytest

from burstgen.analysis.inference.budget.shares import GAIN
from support.estimates import ONSET, TAU, WAVERING, A, B, C, by_hand, named, slot


def test_sure_and_large_sources_are_named_the_largest_first_with_their_intervals():
    found = by_hand({B: 0.25, WAVERING: 0.5})
    assert named(found) == [WAVERING, B] and [row.group for row in found.budget] == [1, 2, 3, 4]
    first = found.budget[0]
    assert (first.share_low, first.share, first.share_high) == pytest.approx((0.41, 0.5, 0.59))
    assert (first.cv_low, first.cv, first.cv_high, first.tau) == pytest.approx((0.246, 0.3, 0.354, TAU))


def test_a_step_that_may_well_be_absent_is_not_named():
    found = by_hand({A: 0.5, B: 0.3}, slot(A, empty=-math.log(3)))
    assert named(found) == [B] and found.budget[0].probability == pytest.approx(0.75)


def test_a_sure_step_with_a_slight_share_is_not_named():
    assert named(by_hand({A: 0.5, B: 0.02})) == [A]


@pytest.mark.parametrize(
    "misfit", [{"accounted": 0.2}, {"response": 0.2}, {"accounted": 0.1, "response": 0.1}]
)
def test_a_step_has_to_stand_out_from_what_the_model_misses(misfit):
    assert named(by_hand({A: 0.5, B: 0.2}, **misfit)) == [A]


def test_a_step_is_not_named_if_another_kind_of_row_would_look_the_same():
    found = by_hand({A: 0.5}, slot(A, {ONSET: -0.5}))
    assert not named(found) and found.groups[ONSET] == found.groups[A]
    assert named(by_hand({A: 0.5}, slot(A, {ONSET: -40.0}))) == [A]


def test_a_row_of_the_other_kind_is_never_named():
    assert not named(by_hand({ONSET: 0.8}))


def test_a_step_that_only_scales_is_in_the_group_of_the_gain():
    found = by_hand({A: 0.2}, like_gain=[B])
    assert found.groups[B] == found.groups[GAIN] == 1 and named(found) == [A] and found.ranking[B] == 0


@pytest.mark.parametrize(
    ("check", "names"),
    [("response", []), ("moments", []), ("constants", []), ("accounted", []), ("distance", [A])],
)
def test_only_a_gross_misfit_withholds_a_sure_name(check, names):
    assert named(by_hand({A: 0.5}, failed=[check])) == names


def test_look_alikes_share_a_group_and_the_probability_by_their_evidence():
    found = by_hand({A: 0.5}, slot(A, {B: -math.log(3), C: -40.0}))
    assert named(found) == [A] and found.groups[B] == found.groups[A] and C not in found.groups
    assert list(found.ranking) == [A, B, C]
    assert list(found.ranking.values()) == pytest.approx([0.75, 0.25, 0], abs=1e-9)


def test_a_look_alike_of_two_sources_goes_with_the_nearer():
    found = by_hand({A: 0.5, B: 0.3}, slot(A, {C: -2.0}), slot(B, {C: -1.0}))
    assert found.groups[C] == found.groups[B] != found.groups[A]


def test_the_probability_is_that_of_being_the_largest_source():
    assert by_hand({B: 0.3, A: 0.5}).ranking == pytest.approx({A: 1, B: 0})
    doubtful = by_hand({B: 0.3, A: 0.5}, slot(A, empty=0.0))
    assert doubtful.ranking == pytest.approx({A: 0.5, B: 0.5}, abs=0.12)
