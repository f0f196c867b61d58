"""What must hold for every method on every network, through the public interface alone.

This is a quick sample. With BURSTGEN_LONG=1 (`make properties`) it runs many more networks and values.
"""

import functools
import json
import os

import numpy as np
import pytest
from properties.networks import CELLS, DIMENSIONS, END, SPECIES, TIMES, Case, simulator, solution
from scipy import stats

NETWORKS, DRAWS, SAMPLE = (24, 3, 200) if os.environ.get("BURSTGEN_LONG") else (3, 1, 80)
CASES = [Case(network, draw) for network in range(NETWORKS) for draw in range(DRAWS)]
pytestmark = [
    pytest.mark.parametrize("case", CASES, ids=str),
    pytest.mark.filterwarnings("ignore:.*ran out of a species"),
]

MOLECULES = {"ssa": 2.0**13, "tau": 2.0**23, "cle": 2.0**23, "hybrid": 2.0**23}
"""In a concentration of 1, before units are changed."""
ERRORS = {"adaptive": 2e-5, "theta": 1e-2, "tau": 2e-2, "cle": 2e-2, "hybrid": 2e-2}
"""Relative to a species' largest value, or to 1. Method ssa makes none, and differs only by chance."""
DEVIATIONS, FANO = 6.0, 4.0
"""By how many standard deviations a count may stray, and the most that its variance is times its mean."""
ALL = ("adaptive", "theta", *MOLECULES)
METHODS = pytest.mark.parametrize("method", ALL)
NOISY = "theta with noise"
"""With a fixed step, so that the random numbers are the same in all units and on all grids."""


def arguments(case, method, *, coupled=False, units=(1.0, 1.0, 1.0), times=TIMES, cells=slice(None), **more):
    """`units` multiply concentrations, volumes and times. The first two may differ by cell."""
    concentration, volume, time = units
    values = {"cell": np.ones(CELLS) * volume}
    for name, value in case.values.items():
        powers = DIMENSIONS[name.partition("_")[0]]
        values[name] = value * concentration ** powers[0] * time ** powers[1]
    options = {"method": method, "seed": case.draw, "threads": 1, "coupled": coupled, "times": times * time}
    if method == NOISY:
        block = {"noise": {"k_5": {"process": "lognormal", "cv": 0.4, "tau": 2 * time}}}
        options |= {"method": "theta", "block": block, "step": time / 128}
    if method in MOLECULES:
        options["molecules_per_unit"] = more.pop("molecules", MOLECULES[method]) / np.max(
            concentration * volume
        )
    values = {name: value[cells] for name, value in values.items()}
    return options | {"cells": len(values["cell"]), "set": values, "record": [*SPECIES, "refills"]} | more


def simulate(case, method, *, units=(1.0, 1.0, 1.0), cells=slice(None), **options):
    """In the form and the units of `solution`."""
    run = simulator(case.network).run(**arguments(case, method, units=units, cells=cells, **options))
    assert not run.failed.values.any(), run.attrs["warnings"]
    found = np.array([run[name] for name in SPECIES]) / (np.ones(CELLS) * units[0])[cells, None]
    found[SPECIES.index("L")] -= run.refills.values * case.values["dose"][cells, None]
    return found


plain = functools.cache(simulate)


def assert_close(found, expected, tolerance):
    errors = np.abs(found - expected) / np.maximum(np.abs(expected).max(axis=-1, keepdims=True), 1.0)
    species, cell, column = np.unravel_index(np.argmax(errors), errors.shape)
    assert errors.max() <= tolerance, (
        f"{SPECIES[species]} of cell {cell} at output {column}: {errors.max():.2g}"
    )


def close_to_solution(case, method, *, coupled=False, cells=slice(None), columns=slice(None), **options):
    """A run that agrees with scipy.

    With N molecules in a concentration of 1, a concentration x has a standard deviation of √(F x / N). F is 1 where
    molecules come and go independently, and more where noise is handed on. An event also meets its threshold that much
    too early or late, which can move it past a brief pulse. So method ssa is held to the band between the solutions
    with the thresholds moved either way, widened by its noise.
    """
    found = simulate(case, method, coupled=coupled, cells=cells, times=TIMES[columns], **options)
    if method != "ssa":
        assert_close(found, solution(case, coupled)[:, cells][..., columns], ERRORS[method])
        return found
    stray = DEVIATIONS / np.sqrt(MOLECULES[method])
    band = np.array(
        [solution(case, coupled), solution(case, coupled, -stray), solution(case, coupled, stray)]
    )
    band, sizes = band[:, :, cells][..., columns], np.abs(band[:, :, cells]).max(axis=(0, -1))[..., None]
    beyond = np.abs(found - found.clip(band.min(axis=0), band.max(axis=0)))
    assert_close(beyond / np.sqrt(FANO * np.maximum(sizes, 1.0)), np.zeros(1), stray)
    return found


def random_units(case, purpose, *, by_cell=False):
    """Powers of 2, which change no digit. Concentrations run from 1e-15 to 1e9, and a cell's amounts stay alike."""
    random = case.random(purpose)
    concentration = 2.0 ** random.integers(-50, 31, CELLS if by_cell else None)
    return concentration, 2.0 ** random.integers(-80, 10) / concentration, 2.0 ** random.integers(-12, 17)


@METHODS
def test_it_agrees_with_scipy(case, method):
    close_to_solution(case, method)


@pytest.mark.parametrize("method", [method for method in ALL if method != "adaptive"])
def test_so_it_does_with_a_shared_species_in_any_units_on_a_coarse_grid(case, method):
    options = {"coupled": True, "units": random_units(case, 1), "columns": slice(None, None, 12)}
    found = close_to_solution(case, method, **options)
    rounding = 3 / MOLECULES[method] if method in MOLECULES else 1e-4
    assert_close(found[[-2]] + found[-1].mean(axis=0), np.ones(1), rounding)


@METHODS
def test_cells_of_any_magnitude_may_come_in_any_order(case, method):
    order = case.random(2).permutation(CELLS)
    options = {"units": random_units(case, 3, by_cell=True), "cells": order}
    close_to_solution(case, method, **options)


@pytest.mark.parametrize("method", ["adaptive", NOISY, *MOLECULES])
def test_a_cell_is_the_same_without_the_others(case, method):
    tolerance = {"adaptive": 1e-6, NOISY: 1e-3}.get(method, 0.0)
    assert_close(simulate(case, method, cells=slice(2)), plain(case, method)[:, :2], tolerance)


@pytest.mark.parametrize("method", [*ALL, NOISY])
def test_units_change_nothing(case, method):
    concentration, volume, time = random_units(case, 4)
    same_path = {"adaptive": 1e-6, NOISY: 1e-3, "ssa": 1e-12}
    # The first window of method ssa is one unit of time long, so another such unit gives it another path.
    found = simulate(case, method, units=(concentration, volume, 1.0 if method == "ssa" else time))
    assert_close(found, plain(case, method), same_path.get(method) or 1.5 * ERRORS[method])


@pytest.mark.parametrize("method", [*ALL, NOISY])
def test_a_coarser_grid_changes_nothing(case, method):
    same_path = {"adaptive": 1e-6, NOISY: 1e-3, "ssa": 1e-12}
    found = simulate(case, method, times=TIMES[-1:])
    assert_close(found, plain(case, method)[..., -1:], same_path.get(method) or 1.5 * ERRORS[method])


@pytest.mark.parametrize("method", [*ALL, NOISY])
def test_totals_are_kept(case, method):
    """Method hybrid rounds a species when it starts to count it, which may cost a fraction of a molecule."""
    a, b, c, ab, *_, ligand, taken = plain(case, method)
    for total in (a + b + c + 2 * ab, ligand + taken):
        grain = 1 / MOLECULES[method] if method in MOLECULES else 0.0
        np.testing.assert_allclose(total, np.broadcast_to(total[:, :1], total.shape), 1e-8, 20 * grain)
    assert plain(case, method)[:-2].min() >= (0 if method in MOLECULES else -1e-3)


@pytest.mark.parametrize("method", [*ALL, NOISY])
def test_settings_replay_and_a_run_in_two_parts_is_the_same(case, method):
    options = {"molecules": 300} if method in MOLECULES else {}
    options = arguments(case, method, coupled=method != "adaptive", units=random_units(case, 5), **options)
    sim = simulator(case.network)
    whole = sim.run(**options)
    settings = json.loads(whole.attrs["settings"])
    assert sim.run(**settings).equals(whole)
    first = sim.run(**settings | {"times": options["times"][:10], "keep_state": True})
    assert sim.run(after=first, times=options["times"][9:]).equals(whole.isel(time=slice(9, None)))


@pytest.mark.parametrize(("method", "molecules"), [("tau", 10), ("hybrid", 10), ("tau", 300), ("cle", 300)])
def test_the_approximate_methods_have_the_noise_of_the_exact_one(case, method, molecules):
    """By rank tests of location and spread, at a level that the long run fails by chance once in 200 times.

    The Langevin equation does not hold for a species of a few molecules, and says so.
    """
    options = {"cells": (0,) * SAMPLE, "times": (END / 2, END), "molecules": molecules}
    exact, found = _sample(case, "ssa", 10, **options), _sample(case, method, 11, **options)
    valid = np.abs(np.median(exact, axis=1)) >= (20 if method == "cle" else 0)
    spreads = [np.abs(x - np.median(x, axis=1, keepdims=True)) for x in (exact, found)]
    for samples in ((exact, found), spreads):
        assert stats.mannwhitneyu(*samples, axis=1).pvalue[valid].min() > 5e-7


@functools.cache
def _sample(case, method, seed, cells, times, molecules):
    """In whole molecules, each spread evenly over its unit, so that no two are tied."""
    found = simulate(case, method, seed=seed, cells=list(cells), times=np.array(times), molecules=molecules)
    return np.rint(found * molecules) + case.random(seed).random(found.shape)
