"""delay() in both methods, against the method of steps."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning
from burstgen.runtime.run import memory
from support.models import counts, noise, simulator

LINEAR = """
    species: {X: 1}
    parameters: {k: 1, lag: 1, pull: 0}
    rate_rules: {X: "-k * delay(X, lag + pull * X^2)"}
    time: {until: 6, every: 0.5}
"""
METHODS = pytest.mark.parametrize(("options", "atol"), [({}, 1e-6), ({"step": 0.004}, 2e-5)])


def exact(times, lag, power=0):
    """The solution of X' = -X(t - lag) after X = 1, or with power=1 the answer to a unit jump at time 0."""
    terms = [(n, times - (n - 1 + power) * lag) for n in range(40)]
    return sum((-1) ** n * np.maximum(t, 0) ** n / math.factorial(n) * (t >= 0) for n, t in terms)


def by_steps(slope, lag, start, times, shortest):
    pieces, y = [], start

    def past(t):
        return next((piece(t) for piece in pieces if t <= piece.t_max + 1e-12), None) if t > 0 else start

    for t in np.arange(0, times[-1], shortest):
        solved = solve_ivp(
            lambda t, y: slope(y, past(t - lag(y))),
            (t, t + shortest),
            y,
            "DOP853",
            dense_output=True,
            rtol=1e-11,
            atol=1e-12,
        )
        pieces, y = [*pieces, solved.sol], solved.y[:, -1]
    return np.array([past(t) for t in times]).T


@METHODS
def test_each_cell_may_have_its_own_lag(options, atol):
    lags = np.array([1, 0.3, 1.37, 10, 1, 1, 1, 1, 0.77])
    run = simulator(LINEAR).run(9, set={"lag": lags}, **options)
    np.testing.assert_allclose(run["X"], exact(run["time"].values, lags[:, None]), atol=atol)


@METHODS
@pytest.mark.parametrize("lag", [0, 1e-6])
def test_a_lag_far_below_the_step_is_none(options, atol, lag):
    run = simulator(LINEAR).run(set={"lag": lag}, **options)
    np.testing.assert_allclose(run["X"][0], np.exp(-run["time"]), atol=atol)


@METHODS
@pytest.mark.parametrize("at", [0, 1.3])
def test_a_jump_echoes(options, atol, at):
    run = simulator(LINEAR).run(
        set={"lag": 0.901}, experiment={"changes": [{"at": at, "add": {"X": 2}}]}, **options
    )
    t = run["time"].values
    np.testing.assert_allclose(run["X"][0], exact(t, 0.901) + 2 * exact(t - at, 0.901, 1), atol=3 * atol)


@METHODS
def test_a_lag_may_depend_on_the_state(options, atol):
    run = simulator(LINEAR).run(set={"pull": 0.5}, **options)
    expected = by_steps(
        lambda y, past: -past, lambda y: 1 + 0.5 * y[0] ** 2, np.ones(1), run["time"].values, 0.5
    )
    np.testing.assert_allclose(run["X"], expected, atol=atol)


def test_hes1_matches_the_method_of_steps():
    def slope(y, past):
        return [1 / (1 + (past[1] / 100) ** 5) - 0.03 * y[0], y[0] - 0.03 * y[1]]

    run = build("hes1").run()
    expected = by_steps(slope, lambda y: 18.5, np.array([3.0, 100.0]), run["time"].values, 18.5)
    np.testing.assert_allclose(run["Hes1"][0], expected[1], rtol=1e-6)


def test_with_noise_the_strong_order_stays_one_and_a_half():
    options = {"cells": 200, "block": "transcription", "seed": 1, "step": 2.5, "until": 240, "rtol": 1e-8}
    *runs, finest = (build("hes1").run(halvings=k, **options) for k in (0, 1, 2, 3, 6))
    errors = [float(abs(run["Hes1"] - finest["Hes1"]).max("time").mean()) for run in runs]
    assert -np.polyfit(range(4), np.log2(errors), 1)[0] >= 1.4
    assert counts(finest)["careful_steps"] == 0


@pytest.mark.parametrize("options", [{}, {"block": noise("lag", cv=0.1, tau=3), "step": 0.01}])
def test_a_run_goes_on_with_its_history_on_any_number_of_threads(options):
    sim = simulator(LINEAR)
    options = options | {"cells": 70, "seed": 2, "experiment": {"vary": {"k": {"cv": 0.1}}}}
    rest = sim.run(after=sim.run(until=2.5, keep_state=True, threads=1, **options), threads=3)
    xr.testing.assert_equal(rest["X"], sim.run(threads=2, **options)["X"].sel(time=slice(2.5, None)))


def test_cells_that_share_a_pool_see_its_past():
    model = """
        species: {L: 1, C: 0}
        shared: [L]
        parameters: {k: 1}
        reactions: {take: {equation: L -> C, rate: "k * delay(L, 1)"}}
    """
    run = simulator(model).run(2, set={"k": [0.5, 1.5]}, until=1.5, every=0.5, step=0.004, record="L")
    np.testing.assert_allclose(run["L"][0], exact(run["time"].values, 1), atol=2e-5)


@pytest.mark.parametrize("options", [{}, {"step": 0.1}])
def test_a_negative_lag_fails_its_cell(options):
    with pytest.warns(BurstgenWarning, match=r"1 of 2 cells failed.*lag of a delay"):
        simulator(LINEAR).run(2, set={"lag": [1, -1]}, **options)


def test_a_history_that_cannot_fit_is_refused_and_so_are_particles(monkeypatch):
    with pytest.raises(BurstgenError, match=r"ssa cannot run hes1: it uses delay\(\)"):
        build("hes1").run(method="ssa")
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(BurstgenError, match="histories of this model's delays need"):
        build("hes1").run(20_000, block="transcription", every=720, step=0.01)
