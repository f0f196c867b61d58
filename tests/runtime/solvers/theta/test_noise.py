import json

import numpy as np
import pytest
from scipy import stats

from burstgen.base.processes import PROCESSES
from burstgen.runtime import BurstgenWarning
from support.models import DECAY, DRIVEN, noise, simulator

CELLS = 40_000


def strong_order(sim, names, levels, **options):
    """The slope of the mean largest error against the step, on common Brownian paths."""
    runs = [
        sim.run(halvings=k, record=names, seed=1, rtol=1e-8, **options) for k in (*range(levels), levels + 3)
    ]
    errors = {
        name: [float(abs(run[name] - runs[-1][name]).max("time").mean()) for run in runs[:-1]]
        for name in names
    }
    return {name: -np.polyfit(range(levels), np.log2(error), 1)[0] for name, error in errors.items()}


@pytest.mark.parametrize(
    ("block", "names"),
    [
        ("noisy", ["k", "X", "Y"]),
        (noise("k", "lognormal", cv=0.5, tau=5), ["k", "X", "Y"]),
        (noise("d", cv=0.3, tau=20), ["Y"]),
    ],
)
def test_the_strong_order_is_one_and_a_half_for_the_noise_and_for_species_that_it_drives(block, names):
    orders = strong_order(simulator(DRIVEN), names, 5, cells=400, block=block, step=0.25)
    assert min(orders.values()) >= 1.4


@pytest.mark.parametrize("process", PROCESSES)
def test_cv_and_tau_are_the_stationary_spread_and_correlation_time_at_any_mean(process):
    cv, tau, means = 0.3, 2.0, np.resize([0.5, 4.0], CELLS)
    block = noise("k", process, cv=cv, tau=tau) | {"burn_in": 6 * tau, "set": {"A": 0}}
    k = (
        simulator(DECAY)
        .run(CELLS, block=block, set={"k": means}, step=0.25, times=[0, tau], record="k", seed=7)["k"]
        .values
    )
    for mean in (0.5, 4.0):
        part = k[means == mean] / mean
        np.testing.assert_allclose(part.mean(axis=0), 1, atol=4 * cv / np.sqrt(len(part)))
        np.testing.assert_allclose(part.std(axis=0), cv, rtol=4 / np.sqrt(len(part)))
        gaussian = np.log(part) if process == "lognormal" else part
        assert np.corrcoef(gaussian.T)[0, 1] == pytest.approx(np.exp(-1), abs=4 / np.sqrt(len(part)))


def test_lognormal_has_its_law_at_a_large_cv():
    block = noise("k", "lognormal", mean=0.1, cv=3, tau=2) | {"burn_in": 16}
    k = simulator(DRIVEN).run(CELLS, block=block, times=[0.5], record="k", seed=8)["k"][:, 0]
    assert stats.kstest(k, stats.lognorm(np.sqrt(np.log(10)), scale=0.1 / np.sqrt(10)).cdf).pvalue > 1e-3


def test_a_parameters_path_does_not_depend_on_the_others_in_the_block():
    k, d = noise("k", cv=0.3, tau=5)["noise"], noise("d", cv=0.3, tau=5)["noise"]
    alone, together = (
        simulator(DRIVEN).run(5, block={"noise": n}, record="k", seed=9)["k"] for n in (k, k | d)
    )
    np.testing.assert_allclose(alone, together, rtol=1e-12)


def test_a_block_can_hold_stable_differences_beside_noise():
    block = noise("k", cv=0.1, tau=5) | {"vary": {"d": {"cv": 0.3}}}
    run = simulator(DRIVEN).run(4000, block=block, times=[0, 2], record=["k", "d"], seed=10)
    assert (run["d"][:, 0] == run["d"][:, 1]).all() and run["k"][:, 1].std() > 0
    assert float(run["d"].std() / run["d"].mean()) == pytest.approx(0.3, rel=0.06)


def test_implicit_euler_has_order_one():
    orders = strong_order(simulator(DRIVEN), ["Y"], 4, cells=100, block="noisy", step=0.125, implicitness=1)
    assert 0.9 < orders["Y"] < 1.2


@pytest.mark.parametrize("process", ["cir", "cir_exact", "ou"])
@pytest.mark.parametrize("burn_in", [0, 3])
def test_moments_match_their_closed_forms(process, burn_in):
    mean, sigma, theta = 2.0, 0.4, 0.3
    block = noise("k", process, mean=mean, sigma=sigma, theta=theta) | {"burn_in": burn_in}
    k = simulator(DRIVEN).run(CELLS, block=block, times=[1, 4], record="k", seed=2)["k"]
    variance = (
        sigma**2 * (1 if process == "ou" else mean) / (2 * theta) * -np.expm1(-2 * theta * (k.time + burn_in))
    )
    assert (abs(k.mean("cell") - mean) < 4 * np.sqrt(variance / CELLS)).all()
    assert (abs(k.var("cell") / variance - 1) < 4 * np.sqrt(2.5 / CELLS)).all()


def test_cir_exact_has_the_true_law_where_fellers_condition_fails_and_cir_warns():
    mean, sigma, theta, t = 0.05, 0.5, 0.5, 2.0
    options = {"cells": CELLS, "times": [t], "record": "k", "seed": 3}
    exact = simulator(DRIVEN).run(
        block=noise("k", "cir_exact", mean=mean, sigma=sigma, theta=theta), **options
    )
    c = sigma**2 * -np.expm1(-theta * t) / (4 * theta)
    law = stats.ncx2(4 * theta * mean / sigma**2, mean * np.exp(-theta * t) / c, scale=c)
    assert stats.kstest(exact["k"][:, 0], law.cdf).pvalue > 1e-3
    with pytest.warns(BurstgenWarning, match="'k' breaks Feller.*cir_exact"):
        clipped = simulator(DRIVEN).run(block=noise("k", mean=mean, sigma=sigma, theta=theta), **options)
    assert clipped["k"].min() == 0
    assert clipped["k"].mean() > mean + 5 * law.std() / np.sqrt(CELLS)


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("theta", [0, 0.5])
def test_no_sigma_means_no_noise(process, theta):
    sim = simulator(DRIVEN)
    run = sim.run(3, block=noise("k", process, sigma=0, theta=theta))
    np.testing.assert_allclose(run["Y"], sim.run(3, method="theta")["Y"], rtol=1e-12)


@pytest.mark.parametrize("process", ["cir", "cir_exact"])
def test_the_step_check_sees_the_error_and_not_new_noise(process):
    sim, block = simulator(DRIVEN), noise("k", process, sigma=0.094, theta=0.05)
    coarse, fine = (
        sim.check_step(block=block, step=step, seed=4, record=["Y"]).loc["Y"] for step in (0.2, 0.05)
    )
    assert 0 < fine["rms"] < coarse["rms"] / 3 < 0.005


def test_a_step_is_chosen_that_meets_its_target():
    sim = simulator(DRIVEN.replace(", step: 0.25", ""))
    step = sim.choose_step(block="noisy")
    assert 1e-4 < sim.check_step(block="noisy", seed=5)["relative"].max() < 2e-3
    assert json.loads(sim.run(block="noisy", seed=6).attrs["settings"])["step"] == step


def test_ou_warns_where_it_will_change_sign():
    with pytest.warns(BurstgenWarning, match="turn 'k' negative"):
        run = simulator(DRIVEN).run(
            200, block=noise("k", "ou", sigma=2, theta=8), record="k", until=1, seed=1
        )
    assert run["k"].min() < 0
