import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from burstgen.runtime import BurstgenWarning
from support.models import counts, simulator

MIXED = """
    species: {A: 1, B: 0, C: 0}
    parameters: {fast: 1, onset: 2, level: 0.4, lag: 0.5, blow: 0}
    reactions:
      feed: {equation: -> A, rate: "piecewise(0, time < onset, 1 + sin(3 * time) / 2) + blow * A^2"}
      bind: {equation: A <-> B, rate: fast * (A - B^1.5)}
      make: {equation: B -> C, mass_action: 0.7}
    events:
      empty: {when: C > level, delay: lag, set: {C: 0}}
    observables: {signal: exp(-A) + B + C}
    time: {until: 8, every: 1}
"""


def population(cells):
    random = np.random.default_rng(3)
    return {
        "fast": 10 ** random.uniform(-1, 5, cells),
        "onset": random.uniform(0, 5, cells),
        "level": random.uniform(0.2, 1, cells),
        "A": random.uniform(0.5, 2, cells),
    }


def by_scipy(times, fast, onset, level, A):
    def slope(t, y):
        bound = fast * (y[0] - abs(y[1]) ** 1.5)
        return [(t >= onset) * (1 + np.sin(3 * t) / 2) - bound, bound - 0.7 * y[1], 0.7 * y[1]]

    # Nothing depends on C, so its resets only subtract from the total that was made.
    options = {"rtol": 1e-11, "atol": 1e-13, "dense_output": True}
    first = solve_ivp(slope, (0, onset), [A, 0, 0], "LSODA", **options)
    second = solve_ivp(slope, (onset, 9), first.y[:, -1], "LSODA", **options)

    def course(t):
        return (first if t < onset else second).sol(t)

    resets, taken = [0.0], [0.0]
    while course(8)[2] > taken[-1] + level:
        resets.append(brentq(lambda t: course(t)[2] - taken[-1] - level, 0, 8, xtol=1e-13) + 0.5)
        taken.append(course(resets[-1])[2])
    a, b, c = np.transpose([course(t) for t in times])
    return np.exp(-a) + b + c - np.array(taken)[np.searchsorted(resets, times, "right") - 1]


def test_stiff_and_other_cells_with_events_of_their_own_match_scipy():
    values = population(11)
    run = simulator(MIXED).run(11, set=values)
    expected = [by_scipy(run["time"].values, *own) for own in zip(*values.values(), strict=True)]
    np.testing.assert_allclose(run["signal"], expected, rtol=1e-6)
    assert 0 < counts(run)["explicit_steps"] < counts(run)["steps"]


def test_a_cell_is_the_same_to_the_bit_whatever_its_neighbours_and_the_threads():
    sim, values = simulator(MIXED), population(37) | {"blow": 3.0 * (np.arange(37) % 9 == 4)}

    def run(chosen, threads=1):
        own = {id_: x[chosen] for id_, x in values.items()}
        return sim.run(len(chosen), set=own, threads=threads)["signal"].values

    order = np.random.default_rng(0).permutation(37)
    with pytest.warns(BurstgenWarning, match="cells failed"):
        whole, shuffled = run(np.arange(37)), run(order, threads=3)
    assert 0 < np.isnan(whole[:, -1]).sum() <= 4
    np.testing.assert_array_equal(shuffled, whole[order])
    for chosen in ([0], [36], [20, 7, 3]):
        np.testing.assert_array_equal(run(chosen), whole[chosen])


def test_a_run_in_two_parts_keeps_each_cell_with_its_method():
    sim, values = simulator(MIXED), population(11)
    first = sim.run(11, set=values, until=3, keep_state=True)
    np.testing.assert_array_equal(sim.run(after=first)["signal"], sim.run(11, set=values)["signal"][:, 3:])


def test_only_a_stiff_cell_leaves_the_explicit_method():
    mild, stiff = (counts(simulator(MIXED).run(set={"fast": fast}, rtol=1e-5)) for fast in (1, 1e7))
    assert mild["explicit_steps"] == mild["steps"]
    assert stiff["explicit_steps"] < 50 < stiff["steps"] < 1000


@pytest.mark.parametrize(("fast", "order"), [(0, 5), (1e9, 4)])
def test_each_method_has_its_order(fast, order):
    sim = simulator(
        "{parameters: {x: 1, z: 1, fast: 0}, rate_rules: {x: -2 * time * x^2, z: fast * (1 - z)}}"
    )
    runs = [sim.run(set={"fast": fast}, times=[10], rtol=rtol) for rtol in (1e-8, 1e-12)]
    assert runs[1]["x"].item() == pytest.approx(1 / 101, rel=1e-10)
    assert 4 / np.log10(counts(runs[1])["steps"] / counts(runs[0])["steps"]) == pytest.approx(order, abs=0.8)


def test_comparisons_are_not_turned_by_packed_arithmetic():
    """A fused multiply-add finds 0.1 * 10 - 1 above 0."""
    model = """
        parameters: {k: 0.1, n: 10, fired: 0}
        rate_rules: {n: 0, k: 0}
        events: {late: {when: time >= 1 + 1e16 * (k * n - 1), set: {fired: 1}}}
        observables: {rest: k * n - 1}
    """
    run = simulator(model).run(times=[1], record=["fired", "rest"])
    assert (run["fired"].item(), run["rest"].item()) == (1, 0)


def test_a_faint_or_failing_neighbour_does_not_change_a_cells_tolerances():
    sim = simulator(
        "{parameters: {x: 0, dose: 1, blow: 0}, rate_rules: {x: dose * (1 + sin(time)) - x + blow * x^2}}"
    )
    doses, t = np.array([1, 1e-7, 1e-15, 1]), np.array([0.7, 30.0])
    with pytest.warns(BurstgenWarning, match="1 of 4 cells failed"):
        run = sim.run(4, set={"dose": doses, "blow": [0, 0, 0, 9]}, times=t)["x"].values
    exact = 1 + (np.sin(t) - np.cos(t) - np.exp(-t)) / 2
    np.testing.assert_allclose(run[:3], doses[:3, None] * exact, rtol=1e-7)
    for own, dose in zip(run[:3], doses, strict=False):
        np.testing.assert_array_equal(sim.run(set={"dose": dose}, times=t)["x"][0], own)
