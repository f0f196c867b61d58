import sys

import numpy as np
import pytest

from burstgen.analysis.inference.blocks.optimizers import OPTIMIZERS
from burstgen.base.errors import RunError

each_optimizer = pytest.mark.parametrize("name", OPTIMIZERS)


def search(name, evaluate, dimensions, budget, seed=1):
    return OPTIMIZERS[name](evaluate, np.full(dimensions, 0.5), np.full(dimensions, 0.1), budget, seed, None)


class Bowl:
    """Least at `centre`. A draw moves the bowl, as a seed moves the best fit."""

    def __init__(self, centre, noise=0.0):
        self.centre, self.noise, self.calls = np.array(centre), noise, []

    def __call__(self, points, draw):
        self.calls.append((np.array(points), draw))
        shift = self.noise * np.random.default_rng(draw).standard_normal(len(self.centre))
        return np.square(np.array(points) - self.centre - shift).sum(axis=1)


@each_optimizer
@pytest.mark.parametrize("centre", [[0.8], [0.2, 0.7, 0.9], [0.0, 1.0]])
def test_finds_the_least(name, centre):
    finalists = search(name, Bowl(centre), len(centre), 600)
    np.testing.assert_allclose(finalists[0], centre, atol=0.02)


@each_optimizer
@pytest.mark.parametrize("budget", [1, 7, 8, 33, 100])
def test_keeps_to_budget_and_bounds(name, budget):
    bowl = Bowl([2.0, -1.0])
    finalists = search(name, bowl, 2, budget)
    points = np.concatenate([points for points, _ in bowl.calls])
    assert budget - 8 < len(points) <= budget
    assert np.ptp([0, 1, *points.ravel(), *np.ravel(finalists)]) == 1


@each_optimizer
def test_depends_on_its_seed_alone_and_leaves_numpy_alone(name):
    def meddling(points, draw):
        np.random.random()  # noqa: NPY002
        return Bowl([0.3, 0.6])(points, draw)

    before = np.random.get_state()  # noqa: NPY002
    first = search(name, Bowl([0.3, 0.6]), 2, 80, 5)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
    np.testing.assert_array_equal(search(name, meddling, 2, 80, 5), first)
    assert not np.array_equal(search(name, meddling, 2, 80, 6), first)


def test_cma_averages_over_draws():
    """On any one draw the least is about 0.1 from the true one."""
    bowl = Bowl([0.3, 0.4, 0.6, 0.7], noise=0.05)
    finalists = search("cma", bowl, 4, 1600)
    assert [draw for _, draw in bowl.calls] == list(range(len(bowl.calls)))
    assert np.linalg.norm(finalists[0] - bowl.centre) < 0.04


@pytest.mark.parametrize("seed", range(5))
def test_cma_leaves_a_plateau_for_a_valley_far_from_its_start(seed):
    def landscape(points, draw):
        x = np.array(points)[:, 0]
        return np.where(x < 0.7, 10 + np.exp(30 * (x - 0.7)), 1 + (x - 0.85) ** 2)

    finalists = OPTIMIZERS["cma"](landscape, np.full(3, 0.4), np.full(3, 0.03), 900, seed, None)
    assert abs(finalists[0][0] - 0.85) < 0.03


def test_scatter_search_keeps_one_draw():
    bowl = Bowl([0.3, 0.4])
    search("scatter", bowl, 2, 100)
    assert {draw for _, draw in bowl.calls} == {0}


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscat", None)
    with pytest.raises(RunError, match=r"pip install 'burstgen\[scatter\]'"):
        search("scatter", Bowl([0.5]), 1, 10)
