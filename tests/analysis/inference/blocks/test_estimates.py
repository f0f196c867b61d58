import numpy as np

from burstgen.analysis.inference.blocks.estimates import estimates
from burstgen.analysis.inference.blocks.space import Axis, Space
from burstgen.base.spec import Block

SPACE = Space(Block(), tuple(Axis(name, (), 0.01, 100) for name in "abcd"), np.zeros(4), np.ones(4))


def score(points):
    """It fixes a, and the product of b and c; d does not matter."""
    a, b, c, _ = np.transpose(points)
    return 1 + 1000 * ((a - 0.5) ** 2 + (b + c - 1) ** 2)


def verdicts(*ends):
    return [found.determined for found in estimates(SPACE, np.array(ends), score(ends), 0.01, score)]


def test_neither_a_trade_off_nor_a_chance_agreement_counts_as_determined():
    ends = [0.5, 0.3, 0.7, 0.5], [0.5, 0.5, 0.5, 0.5], [0.5, 0.6, 0.4, 0.5]
    assert verdicts(*ends) == [True, False, False, False]
    assert verdicts(*ends, [0.9, 0.5, 0.5, 0.5]) == [True, False, False, False]


def test_too_few_starts_give_no_verdict_of_yes():
    assert verdicts([0.5, 0.3, 0.7, 0.5]) == [None] * 4
    assert verdicts([0.5, 0.3, 0.7, 0.5], [0.5, 0.5, 0.5, 0.5]) == [None, False, False, None]
