"""Protocols, and stable differences between cells."""

import numpy as np
import pytest
from scipy import stats

from burstgen.runtime import BurstgenError
from burstgen.runtime.native import kernel
from support.models import DECAY, noise, simulator

METHODS = pytest.mark.parametrize("options", [{}, {"step": 0.01}], ids=["adaptive", "theta"])


@METHODS
def test_a_protocol_matches_its_closed_form(options):
    changes = [
        {"at": 0, "add": {"A": 1}},
        {"at": 1.5, "add": {"A": "k"}, "every": 1, "count": 2},
        {"at": 4, "scale": {"k": 2}},
        {"at": 6, "wash_out": ["A"]},
        {"at": 8, "set": {"A": 5, "k": 0.1}},
        {"at": 99, "set": {"A": 7}},
    ]
    run = simulator(DECAY).run(2, experiment={"changes": changes}, **options)
    t = run.time.values
    spent = 0.3 * t + 0.3 * np.maximum(t - 4, 0)
    early = sum(dose * (t >= at) * np.exp(0.3 * at - spent) for at, dose in ((0, 2), (1.5, 0.3), (2.5, 0.3)))
    np.testing.assert_allclose(
        run["A"][1], early * (t < 6) + (t >= 8) * 5 * np.exp(-0.1 * (t - 8)), rtol=1e-4
    )


def test_steps_are_refined_after_a_change_by_themselves():
    experiment = {"set": {"k": 1e4, "feed": 1e4}, "changes": [{"at": 2.2, "add": {"A": 50}}]}
    run = simulator(DECAY).run(experiment=experiment, step=0.5)
    np.testing.assert_allclose(run["A"], 1, atol=1e-6)


def test_repeats_fall_on_the_output_times_that_they_are_meant_to():
    experiment = {"set": {"k": 0}, "changes": [{"at": 0.1, "add": {"A": 1}, "every": 0.1}]}
    run = simulator(DECAY).run(experiment=experiment, until=3, every=0.1)
    np.testing.assert_array_equal(run["A"][0], np.arange(1, 32))


def test_a_change_to_a_noisy_parameter_moves_its_mean_and_its_value():
    options = {"cells": 4000, "block": noise("k", sigma=0.05, theta=2), "record": "k", "seed": 1, "step": 0.1}
    plain = simulator(DECAY).run(**options)["k"]
    doubled = simulator(DECAY).run(experiment={"changes": [{"at": 3, "scale": {"k": 2}}]}, **options)["k"]
    np.testing.assert_allclose(doubled.sel(time=3), 2 * plain.sel(time=3))
    assert doubled.sel(time=10).mean() == pytest.approx(0.6, abs=0.002)


def test_new_values_and_times_compile_nothing():
    def run(at, sigma):
        experiment = {"set": {"feed": at}, "changes": [{"at": at, "set": {"k": sigma}}]}
        simulator(DECAY).run(4, block=noise("k", sigma=sigma, theta=1), experiment=experiment, step=0.1)
        return {name: len(function.overloads) for name, function in kernel._COMPILED.items()}

    assert run(1, 0.1) == run(2.5, 0.2)


FOLLOWING = DECAY.replace("A: 1", "A: 2 * total").replace("feed: 0", "feed: 0, total: 3")


@METHODS
def test_each_cell_starts_from_its_own_initial_state(options):
    experiment = {"vary": {"total": {"cv": 0.3}, "k": {"values": [0.1, 0.2, 0.4]}}}
    run = simulator(FOLLOWING).run(
        3000, experiment=experiment, seed=1, record=["A", "total"], times=[0, 1], **options
    )
    total, k = run["total"][:, 0].values, np.resize([0.1, 0.2, 0.4], 3000)
    np.testing.assert_allclose(run["A"], 2 * total[:, None] * np.exp(-np.outer(k, [0, 1])), rtol=1e-5)
    assert (
        stats.kstest(total, stats.lognorm(np.sqrt(np.log(1.09)), scale=3 / np.sqrt(1.09)).cdf).pvalue > 1e-3
    )


def test_subpopulations_are_labelled_and_get_their_shares():
    parts = {"wild": {"share": 3}, "low": {"scale": {"total": 0.5}}, "none": {"set": {"A": 0}}}
    run = simulator(FOLLOWING).run(10, experiment={"subpopulations": parts}, set={"total": 4})
    start = run["A"].isel(time=0).groupby("subpopulation")
    assert {name: part.values.tolist() for name, part in start} == {
        "wild": [8] * 6,
        "low": [4] * 2,
        "none": [0] * 2,
    }


@METHODS
def test_a_concentration_is_set_as_such_in_a_growing_compartment(options):
    growing = "{compartments: {cell: 1}, species: {A: 1}, rate_rules: {cell: 1}, time: {until: 3, every: 1}}"
    run = simulator(growing).run(
        experiment={"changes": [{"at": 1, "set": {"A": 3}}]}, record=["A", "amount(A)"], **options
    )
    np.testing.assert_allclose(run["amount(A)"][0], [1, 6, 6, 6])
    np.testing.assert_allclose(run["A"][0], [1, 3, 2, 1.5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"kk": 1}}, "no species or parameter 'kk'. Did you mean 'k'"),
        ({"set": {"decay": 1}}, "computed by the model"),
        ({"set": {"k": [1, 2]}}, "2 values for 1 cells"),
        ({"set": {"k": np.nan}}, "finite numbers"),
        ({"set": {"k": -1}, "block": "noisy"}, "'k' is negative"),
        ({"block": "nosy"}, "Did you mean 'noisy'"),
        ({"block": noise("k", sigma=1, cv=1, theta=1)}, "say the same thing"),
        ({"block": noise("k", sigma=-1, theta=1)}, "sigma"),
        ({"block": "noisy", "method": "adaptive"}, "without noise"),
        ({"experiment": {"changes": [{"at": 1, "set": {"cell": 2}}]}}, "cannot resize"),
        ({"experiment": {"changes": [{"at": 1, "set": {"A": "dose"}}]}}, "'dose' is neither"),
        ({"experiment": {"changes": [{"at": 0, "add": {"A": 1}, "every": 1e-9}]}}, "repeats over"),
        ({"method": "thetta"}, "Did you mean 'theta'"),
        ({"record": ["amount(k)"]}, "nothing called"),
        ({"cells": 0}, "cells must be"),
        ({"seed": -1}, "seed must be"),
        ({"times": [2, 1]}, "increasing"),
        ({"every": 1e-9}, "time points"),
        ({"step": 1e-12}, "longer one"),
        ({"cells": 10**9, "every": 1e-3}, "GB of memory"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(BurstgenError, match=message):
        simulator(DECAY).run(**options)
