"""Random jumps, within the lanes and in the fallback."""

import numpy as np
import pytest
from scipy import stats

from support.models import POOL, counts, simulator

VESICLES = """
    compartments: {surface: 1, inside: 4}
    species: {R: {value: 8, compartment: surface}, E: {value: 0, compartment: inside}}
    blocks:
      vesicle: {jumps: {budding: {rate: 0.7, moves: [{source: R, target: E, share: 0.25}]}}}
    time: {until: 5, every: 2.5, step: 1}
"""


def test_jumps_come_at_poisson_times_and_conserve_the_amount():
    run = simulator(VESICLES).run(5000, block="vesicle", seed=1)
    np.testing.assert_allclose(run["R"] + 4 * run["E"], 8)
    jumps = np.log(run["R"].values[:, -1] / 8) / np.log(0.75)
    np.testing.assert_allclose(jumps, jumps.round(), atol=1e-9)
    observed = np.bincount(jumps.round().astype(int).clip(max=9))
    expected = np.diff(np.r_[0, stats.poisson(3.5).cdf(range(9)), 1])
    assert stats.chisquare(observed, 5000 * expected).pvalue > 1e-3


def bursts_of(source, target, rate=2):
    return {"jumps": {"burst": {"rate": rate, "moves": [{"source": source, "target": target, "share": 0.6}]}}}


def by_the_fallback(block):
    """With any noise, each step that holds a jump goes to the adaptive solver."""
    return block | {"noise": {"uptake": {"sigma": 1e-12, "theta": 1}}}


@pytest.mark.parametrize("coupled", [True, False])
@pytest.mark.parametrize("on", [1, 300])
def test_cells_in_their_lanes_converge_to_what_the_adaptive_solver_gives(on, coupled):
    sim, block = simulator(POOL), bursts_of("R", "P")
    options = {"cells": 13, "seed": 1, "set": {"on": on, "supply": 0.1}, "coupled": coupled, "until": 3}
    exact = sim.run(block=by_the_fallback(block), step=0.02, halvings=6, rtol=1e-7, **options)
    runs = [sim.run(block=block, step=0.02, halvings=k, rtol=1e-7, **options) for k in (0, 2)]
    coarse, fine = (max(abs(run[id_] - exact[id_]).max() for id_ in "LRCP") for run in runs)
    assert coarse < 5e-3 and fine < coarse / 4
    assert counts(runs[0])["fallback_steps"] < counts(runs[0])["events"] / 2 < counts(exact)["careful_steps"]


def test_the_pool_is_conserved_and_threads_change_nothing():
    options = {"cells": 70, "block": bursts_of("R", None), "seed": 2, "set": {"on": 30}}
    one, two = (simulator(POOL).run(threads=threads, **options) for threads in (1, 2))
    np.testing.assert_allclose((one["L"] + one["C"] + one["P"]).mean("cell"), 1, rtol=1e-12)
    assert one.equals(two)


def test_a_cell_does_not_feel_its_neighbours_jumps():
    options = {"block": bursts_of("R", "P"), "seed": 3, "coupled": False}
    assert simulator(POOL).run(8, **options).isel(cell=[0]).equals(simulator(POOL).run(1, **options))


@pytest.mark.parametrize(
    "block", [bursts_of("L", "P"), bursts_of("R", "P", rate=25)], ids=["shared", "dense"]
)
def test_other_jumps_go_to_the_fallback(block):
    run = simulator(POOL).run(8, block=block, seed=1, until=2)
    assert counts(run)["fallback_steps"] > counts(run)["events"] / 4
