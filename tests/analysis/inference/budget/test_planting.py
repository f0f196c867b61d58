from dataclasses import replace

import numpy as np
import pytest

from burstgen.analysis.forward.heterogeneity import Candidate
from burstgen.analysis.inference.budget import planting
from burstgen.analysis.inference.budget.planting import outcome, reliability, tally
from burstgen.analysis.jobs.runner import Jobs
from burstgen.runtime import BurstgenError
from support.estimates import WAVERING, A, B, C, by_hand, slot, term
from support.pulse import estimated, record

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")

RATES = ("first", "group_first", "first_three", "kind", "unnamed", "named", "claims", "false_claims")
ANSWERS = {
    "right": (by_hand({A: 0.5}), (1, 1, 1, 1, 0, 1, 1, 0)),
    "its twin": (by_hand({B: 0.5}, slot(B, {A: -0.1})), (0, 1, 1, 1, 0, 1, 1, 0)),
    "another": (by_hand({B: 0.5}), (0, 0, 0, 1, 0, 0, 1, 1)),
    "another kind": (by_hand({WAVERING: 0.5}), (0, 0, 0, 0, 0, 0, 1, 1)),
    "one too many": (by_hand({A: 0.5, B: 0.2}), (1, 1, 1, 1, 0, 1, 2, 1)),
    "behind a false one": (by_hand({A: 0.2, B: 0.5}), (0, 0, 1, 1, 0, 1, 2, 1)),
    "in doubt": (by_hand({A: 0.5}, slot(A, empty=-1.0)), (0, 0, 0, 0, 1, 0, 0, 0)),
    "refused": (by_hand({A: 0.5}, failed=["response"]), (0, 0, 0, 0, 1, 0, 0, 0)),
    "failed": (None, (0, 0, 0, 0, 1, 0, 0, 0)),
}


@pytest.mark.parametrize("answer", ANSWERS)
def test_each_answer_to_a_planted_source_counts_as_what_it_is(answer):
    found, expected = ANSWERS[answer]
    counted = tally([outcome([term(A)], [0.5], found)])
    assert {name: getattr(counted, name) for name in RATES} == dict(zip(RATES, expected, strict=True))


def test_the_rates_are_of_all_planted_recordings():
    counted = tally([outcome([term(A)], [0.5], found) for found, _ in ANSWERS.values()])
    sums = np.sum([expected for _, expected in ANSWERS.values()], axis=0)
    assert [getattr(counted, name) for name in RATES] == pytest.approx([*sums[:6] / 9, *sums[6:]])
    assert (counted.planted, counted.confident, counted.confident_right) == (9, 5, pytest.approx(2 / 5))
    assert counted.mean_group_size == pytest.approx(7 / 6)


def test_of_several_sources_the_largest_has_to_come_first_and_a_slight_one_need_not_be_found():
    counted = tally([outcome([term(B), term(A), term(C)], [0.3, 0.5, 0.02], by_hand({A: 0.5}))])
    assert (counted.first, counted.named, counted.false_claims) == (1, 0.5, 0)


@pytest.mark.parametrize(("share", "cv", "covered"), [(0.45, 0.33, 1), (0.7, 0.33, 0.5), (0.3, 0.6, 0)])
def test_an_interval_that_misses_the_truth_counts(share, cv, covered):
    counted = tally([outcome([term(WAVERING, cv)._replace(tau=60.0)], [share], by_hand({WAVERING: 0.5}))])
    assert (counted.covered, counted.cv_factor, counted.tau_factor) == pytest.approx((covered, cv / 0.3, 3))


@pytest.mark.slow
def test_planted_recordings_are_like_the_measured_one_and_go_through_the_whole_estimator(
    pulse, tmp_path, monkeypatch
):
    more = "candidates: [clear]\nother_sources: []\nplanted: 3"
    found = estimated(pulse, record(pulse, tmp_path, {"vary": {"clear": {"cv": 0.3}}}, more=more, cells=100))
    found = replace(
        found, survey=found.survey._replace(terms=[one for one in found.survey.terms if not one.tau])
    )
    estimate, signals, candidates = planting.estimate, [], [Candidate("clear", "stable")]

    def right_wrong_and_failing(jobs, problem, given):
        signals.append(problem.fitted[0].signal)
        if len(signals) == 3:
            raise BurstgenError("The model fails.")
        return estimate(jobs, problem, given) if len(signals) == 1 else by_hand({B: 0.5})

    monkeypatch.setattr(planting, "estimate", right_wrong_and_failing)
    counted = reliability(Jobs(), found, candidates, 1.0)
    assert (counted.planted, counted.claims, counted.false_claims) == (3, 2, 1)
    assert (counted.first, counted.named, counted.unnamed) == pytest.approx([1 / 3] * 3)
    measured = found.local.setting.problem.fitted[0].signal
    assert len({np.nansum(one.values) for one in (measured, *signals)}) == 4
    for one in signals:
        np.testing.assert_array_equal(one.seen, measured.seen)
        np.testing.assert_allclose(
            np.nanmean(one.values, axis=0), np.nanmean(measured.values, axis=0), rtol=0.05
        )
