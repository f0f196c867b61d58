import numpy as np
import pytest
from scipy import stats

from burstgen.runtime import BurstgenWarning
from support.models import DRIVEN, noise, simulator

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


def test_the_strong_order_is_one_and_a_half_for_cir_and_for_species_that_it_drives():
    orders = strong_order(simulator(DRIVEN), ["k", "X", "Y"], 5, cells=400, block="noisy", step=0.25)
    assert min(orders.values()) >= 1.4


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


@pytest.mark.parametrize("process", ["cir", "cir_exact", "ou"])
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


def test_a_step_is_chosen_that_meets_its_target(monkeypatch):
    sim = simulator(DRIVEN.replace(", step: 0.25", ""))
    step = sim.choose_step(block="noisy")
    assert 1e-4 < sim.check_step(block="noisy", seed=5)["relative"].max() < 2e-3
    assert f'"step": {step}' in sim.run(block="noisy", seed=6).attrs["settings"]


def test_ou_warns_where_it_will_change_sign():
    with pytest.warns(BurstgenWarning, match="turn 'k' negative"):
        run = simulator(DRIVEN).run(
            200, block=noise("k", "ou", sigma=2, theta=8), record="k", until=1, seed=1
        )
    assert run["k"].min() < 0
