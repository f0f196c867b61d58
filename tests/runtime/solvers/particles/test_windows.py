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


RHYTHM = """
counts_molecules: true
species: {Up: 0, Down: 0, Train: 0, Gated: 0, Saturated: 0, Still: 4}
parameters: {a: 2, b: 2, c: 0, depth: 1, period: 24, n: 2, dawns: 0}
reactions:
  peak_first: {equation: -> Up, rate: a * (1 + depth * cos(2 * pi * time / period))}
  trough_first: {equation: -> Down, rate: b * (1 - cos(2 * pi * time / period))}
  train: {equation: -> Train, rate: c * 500 * exp(-(sin(pi * (time - 7) / period) / 0.002)^n)}
  gated: {equation: -> Gated, rate: "piecewise(c * 100, abs(time - period * floor(time / period) - 5) < 0.01, 0)"}
  saturated: {equation: -> Saturated, rate: c * Still / (Still + 3 * (1 + cos(2 * pi * time / period)))}
  never: {equation: Still ->, rate: 0}
events:
  dawn: {when: Still * sin(2 * pi * time / period) > 3.9999, set: {dawns: dawns + 1}}
time: {until: 96, every: 48, unit: h}
"""
METHODS = pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])


def rhythm_means(a, b, c):
    train = 500 * quad(lambda s: np.exp(-((np.sin(np.pi * s / 24) / 0.002) ** 2)), -0.2, 0.2)[0]
    return {
        "Up": 96 * a,
        "Down": 96 * b,
        "Train": 4 * c * train,
        "Gated": 8 * c,
        "Saturated": c * 384 / 40**0.5,
    }


@pytest.mark.parametrize(
    ("method", "size"), [("ssa", 1), ("tau", 1), ("hybrid", 0.5), ("tau", 1e5), ("cle", 1e5)]
)
@pytest.mark.filterwarnings("ignore:.*ran out of a species")
def test_rhythms_that_are_recorded_in_step_with_them(method, size):
    values = {"a": 2 * size, "b": 2 * size, "c": size}
    run = simulate(RHYTHM, method, 100, set=values, record=[*rhythm_means(1, 1, 1), "dawns"]).isel(time=-1)
    for name, mean in rhythm_means(**values).items():
        assert_moments(run[name], mean, mean)
    assert (run.dawns == 4).all()


@pytest.mark.parametrize(
    ("method", "size"), [("tau", 1e12), ("cle", 1e12), ("hybrid", 1e12), ("hybrid", 1e23)]
)
def test_a_faint_ripple_is_averaged_and_not_sampled(method, size):
    values = {"a": size, "b": size, "c": size, "depth": 0.003}
    run = simulate(RHYTHM, method, 1, set=values).isel(time=-1, cell=0)
    for name, mean in rhythm_means(size, size, size).items():
        assert run[name] == pytest.approx(mean, rel=3e-4)


def test_the_exact_path_is_the_same_however_often_it_is_recorded():
    coarse, fine = (simulate(RHYTHM, "ssa", 20, every=every, set={"c": 1}) for every in (48, 0.1))
    assert coarse.equals(fine.sel(time=coarse.time))


def test_a_rhythm_far_faster_than_the_firings_costs_nothing():
    fast = DRIVEN.replace("sin(3 * time)", "sin(3e9 * time)").replace("Wave * time / 5", "0")
    assert_moments(simulate(fast, "ssa", 2000, times=[6]).Wave, 6, 6)


@METHODS
def test_a_rate_that_dips_below_zero_between_outputs_fails_its_cell(method):
    with pytest.warns(match="reaction 'peak_first'|20 of 20 cells failed"):
        assert simulate(RHYTHM, method, 20, set={"a": 0.1, "b": 0, "depth": 1.1}).failed.all()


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
