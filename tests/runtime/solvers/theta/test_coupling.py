import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from burstgen.runtime import BurstgenError, BurstgenWarning
from support.models import POOL, counts, simulator

RECEPTORS = np.array([0.5, 1.0, 2.0, 3.0, 8.0])


def written_out(times, on, off, ligand, supply=0.0, uptake=0.2):
    """All cells and the pool as one system."""

    def slope(t, y):
        pool, (free, bound, _) = y[0], y[1:].reshape(3, -1)
        binding = on * pool * free - off * bound
        return np.r_[
            supply - binding.mean(), uptake * bound - binding, binding - uptake * bound, uptake * bound
        ]

    start = np.r_[ligand, RECEPTORS, 0 * RECEPTORS, 0 * RECEPTORS]
    y = solve_ivp(slope, (0, times[-1]), start, "LSODA", times, rtol=1e-10, atol=1e-13).y
    return dict(zip("RCP", y[1:].reshape(3, len(RECEPTORS), -1), strict=True)) | {"L": y[0]}


@pytest.mark.parametrize(
    "values",
    [
        {"on": 1, "off": 0.5, "L": 1},
        {"on": 1e4, "off": 1, "L": 1},
        {"on": 1e6, "off": 0, "L": 1},
        {"on": 1e5, "off": 10, "L": 4},
        {"on": 1e5, "off": 0, "L": 0, "supply": 0.9},
    ],
    ids=["slow", "stiff", "irreversible", "runs out later", "fills up later"],
)
def test_coupled_cells_match_the_system_written_out_in_full(values):
    run = simulator(POOL).run(len(RECEPTORS), set={"R": RECEPTORS, **values})
    exact = written_out(run.time.values, values["on"], values["off"], values["L"], values.get("supply", 0))
    assert run.attrs["method"] == "theta"
    for name, expected in exact.items():
        np.testing.assert_allclose(
            run[name], np.broadcast_to(expected, run[name].shape), atol=2e-3 * max(1, expected.max())
        )


def test_two_stiff_shared_species_that_react_with_each_other():
    sim = simulator(POOL.replace("shared: [L]", "shared: [L, R]"))
    uptake = np.array([0.1, 0.2, 0.9])
    run = sim.run(3, set={"on": 1e4, "off": 10, "uptake": uptake})

    def slope(t, y):
        binding = 1e4 * y[0] * y[1] - 10 * y[2:]
        return np.r_[-binding.mean(), (uptake * y[2:] - binding).mean(), binding - uptake * y[2:]]

    exact = solve_ivp(slope, (0, 10), [1, 2, 0, 0, 0], "LSODA", run.time.values, rtol=1e-10, atol=1e-13).y
    np.testing.assert_allclose(np.vstack([run["L"][0], run["R"][0], run["C"]]), exact, atol=2e-4)


@given(st.integers(0, 2**32), st.integers(1, 40), st.floats(-1, 5))
def test_the_ligand_is_conserved_over_the_dish(seed, cells, log_on):
    run = simulator(POOL).run(cells, block="noisy", seed=seed, set={"on": 10**log_on}, until=3, threads=1)
    np.testing.assert_allclose((run["L"] + run["C"] + run["P"]).mean("cell"), 1, atol=1e-7)
    assert run.to_dataarray().min() >= 0


@pytest.mark.parametrize("values", [{}, {"on": 1e5}])
@pytest.mark.parametrize("coupled", [True, False])
def test_threads_do_not_change_a_bit(values, coupled):
    one, two, three = (
        simulator(POOL).run(
            1100, block="noisy", seed=1, set=values, coupled=coupled, until=1, threads=threads
        )
        for threads in (1, 2, 3)
    )
    assert one.equals(two)
    assert one.equals(three)
    assert one["P"][:, -1].std() > 0.01


def test_uncoupled_cells_are_each_a_dish_of_their_own():
    sim = simulator(POOL)
    for method, tolerance in (("theta", 2e-3), ("adaptive", 1e-12)):
        run = sim.run(len(RECEPTORS), set={"R": RECEPTORS}, coupled=False, method=method)
        for cell, receptors in enumerate(RECEPTORS):
            np.testing.assert_allclose(run["L"][cell], sim.run(set={"R": receptors})["L"][0], atol=tolerance)


def test_an_uncoupled_cell_does_not_depend_on_the_others():
    few, many = (simulator(POOL).run(cells, block="noisy", seed=2, coupled=False) for cells in (3, 50))
    assert few.equals(many.isel(cell=slice(3)))


def test_a_failed_cell_is_marked_and_left_out_of_the_mean():
    sim = simulator(
        POOL.replace("    shared", "      grow: {equation: -> P, rate: g * (1 + P^2)}\n    shared").replace(
            "{on", "{g: 0, on"
        )
    )
    with pytest.warns(BurstgenWarning, match="1 of 3 cells failed.*Cell 1"):
        run = sim.run(3, set={"g": [0, 1000, 0], "R": [2, 50, 2]}, step=1e-3, until=2)
    assert run["failed"].values.tolist() == [False, True, False]
    assert np.isfinite(run["P"][1, 0])
    assert np.isnan(run["P"][1, 1:]).all()
    np.testing.assert_allclose(run["L"][0], sim.run(until=2)["L"][0], atol=0.02)
    assert counts(run)["fallback_steps"] > 0


def test_what_cannot_be_coupled_is_refused():
    with pytest.raises(BurstgenError, match="'L' is shared"):
        simulator(POOL).run(2, set={"L": [1, 2]})
    with pytest.raises(BurstgenError, match="adaptive cannot couple"):
        simulator(POOL).run(2, set={"R": [1, 2]}, method="adaptive")


def test_one_cells_event_sets_off_anothers_through_the_pool():
    model = """
        species: {L: 0}
        parameters: {onset: 1, heard: 0}
        events:
          secrete: {when: time >= onset, set: {L: L + 9}}
          hear: {when: L > 1, set: {heard: time}}
        shared: [L]
        time: {until: 2, every: 1, step: 0.1}
    """
    run = simulator(model).run(3, set={"onset": [0.53, 5, 5]}, record="heard")
    np.testing.assert_allclose(run["heard"][:, -1], [0.53, 0.6, 0.6])
