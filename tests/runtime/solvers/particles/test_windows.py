import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from support.molecules import DRIVEN, assert_distribution, assert_moments, master_equation, simulate

GROWING = """
compartments: {cell: 1}
species: {A: 12}
rules: {cell: 1 + time}
reactions:
  loss: {equation: 2 A ->, mass_action: 0.05}
"""


def poisson_means(t):
    wave = quad(lambda s: (1 + np.sin(3 * s)) * np.exp((s * s - t * t) / 10), 0, t)[0]
    return {"Wave": wave, "Pulse": 2 * np.sqrt(np.pi), "Late": 2 * (t - 4.1)}


def test_waves_pulses_and_steps_between_two_outputs_are_exact():
    run = simulate(DRIVEN, "ssa", 4000, times=[6], set={"size": 2}).isel(time=0)
    for name, mean in poisson_means(6).items():
        assert_distribution(run[name], stats.poisson.pmf(np.arange(30), 2 * mean))
    assert_distribution(run.Mixed, master_equation(0, 20, 6, (1, lambda n, t: np.maximum(0, 2 * t - n))))


@pytest.mark.parametrize("method", ["tau", "cle"])
def test_leaps_follow_them_too(method):
    run = simulate(DRIVEN, method, 300, times=[6], set={"size": 1e4}).isel(time=0)
    for name, mean in poisson_means(6).items():
        assert_moments(run[name], 1e4 * mean, 1e4 * mean)


def test_so_do_the_equations_of_the_hybrid():
    run = simulate(DRIVEN, "hybrid", 1, times=[6], set={"size": 1e8}).isel(time=0, cell=0)
    for name, mean in poisson_means(6).items():
        assert run[name] == pytest.approx(1e8 * mean, rel=1e-4)


def test_growth_slows_a_reaction_of_second_order():
    run = simulate(GROWING, "ssa", 5000, times=[3], record="amount(A)")
    expected = master_equation(12, 13, 3, (-2, lambda n, t: 0.05 * n * n / (1 + t)))
    assert_distribution(run.drop_vars("failed").to_dataarray().values.ravel(), expected)
