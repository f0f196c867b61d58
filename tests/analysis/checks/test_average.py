import numpy as np
import pytest

from burstgen.analysis.checks.average import means_check, misfit_check, strain_check


def test_a_true_model_fails_one_time_in_a_hundred():
    squares = np.square(np.random.default_rng(0).normal(size=(100_000, 7))).sum(axis=1)
    assert np.mean(squares > means_check(0, 7).limit) == pytest.approx(0.01, rel=0.15)


def test_constants_may_move_as_far_as_the_manual_says():
    assert strain_check([1 / 3.3]).passed and strain_check([1.45] * 9).passed and strain_check([]).passed
    assert not strain_check([3.4]).passed and not strain_check([1.55] * 9).passed


def test_a_misfit_counts_only_beyond_sampling_error():
    assert [misfit_check(*given).passed for given in [(0.07, False), (0.09, False), (0.5, True)]] == [
        True,
        False,
        True,
    ]
