import numpy as np
import pytest
import scipy.io

from burstgen.analysis.features import classifier
from burstgen.analysis.features.classifier import accuracy
from support import shared


@pytest.fixture
def small_forest(monkeypatch):
    monkeypatch.setattr(classifier, "_TREES", 12)


def walks(random, cells):
    return random.normal(size=(cells, 48)).cumsum(axis=1)


def gaps(random, cells):
    return np.where(random.random((cells, 48)) < 0.6, np.nan, 0)


@pytest.mark.usefixtures("small_forest")
@pytest.mark.parametrize("same_gaps", [True, False])
def test_gaps_neither_help_nor_mislead(same_gaps):
    """The tracks are all 0, so a forest has only their gaps to go by."""
    measured = gaps(np.random.default_rng(0), 100)
    simulated = measured[::-1] if same_gaps else np.zeros((100, 48))
    assert accuracy([measured], [simulated]) == 0.5


@pytest.mark.usefixtures("small_forest")
def test_few_cells_against_many_of_one_population_are_at_chance():
    random, found = np.random.default_rng(1), []
    for seed in range(6):
        lost = gaps(random, 15)
        found.append(
            accuracy([walks(random, 15) + lost], [walks(random, 375) + np.tile(lost, (25, 1))], seed)
        )
    assert abs(np.mean(found) - 0.5) < 3 * 0.4 / np.sqrt(15 * 6)


@pytest.mark.usefixtures("small_forest")
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_difference_in_the_second_signal_is_found_in_any_unit(unit):
    random = np.random.default_rng(2)
    measured = [walks(random, 80), unit * walks(random, 80)]
    simulated = [walks(random, 80), unit * (walks(random, 80) + np.arange(48))]
    assert accuracy(measured, simulated, 3) == accuracy(measured, simulated, 3) > 0.9


def test_what_cannot_be_classified():
    assert np.isnan(accuracy([np.ones((1, 5))], [np.ones((9, 5))]))
    with pytest.raises(ValueError, match="same signals and times"):
        accuracy([np.ones((9, 5))], [np.ones((9, 6))])


@pytest.mark.slow
def test_halves_of_the_smad_cells_are_alike_and_two_doses_are_not():
    low, high = (
        scipy.io.loadmat(shared(f"data/smad/Stimulation_{dose}pM_2014.mat"))["DataOI_r"].T
        for dose in (5, 100)
    )
    first, second = np.array_split(np.random.default_rng(0).permutation(high), 2)
    assert abs(accuracy([first], [second]) - 0.5) < 3 * 0.4 / np.sqrt(len(first))
    assert accuracy([first], [low]) > 0.8
