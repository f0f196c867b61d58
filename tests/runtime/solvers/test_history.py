"""delay() in both methods, against the method of steps."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning
from burstgen.runtime.run import memory, retention
from burstgen.runtime.solvers.adaptive import delays
from support.models import counts, noise, simulator, with_fast_reactions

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
def test_a_jump_propagates(options, atol, at):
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
    assert counts(finest)["fallback_steps"] == 0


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


def test_a_history_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(BurstgenError, match="histories of this model's delays need"):
        build("hes1").run(20_000, block="transcription", every=720, step=0.01)


WAVE = """
    species: {Sum: 0}
    parameters: {lag: 1, w: 1, x: 0, v: 1, later: 0}
    rate_rules: {x: w * v, v: -w * x, Sum: "delay(x, lag + later)"}
    events: {lengthen: {when: time > 1000, set: {later: 900}}}
"""
FIXED_WAVE = WAVE.partition("    events")[0]


def summed(times, lag, w=1.0):
    """The integral of x = sin(w t) up to the time t - lag."""
    return (1 - np.cos(w * np.maximum(np.asarray(times) - lag, 0))) / w


def test_a_continued_run_may_take_far_finer_steps():
    sim = simulator(LINEAR)
    first = sim.run(9, until=2, step=0.02, keep_state=True)
    for finer in ({"step": 1e-4}, {"halvings": 7}):
        rest = sim.run(after=first, **finer)
        np.testing.assert_allclose(rest["X"][8], exact(rest["time"].values, 1), atol=1e-4)


@pytest.mark.parametrize("changes", [[], [{"at": 45, "add": {"Sum": 0}}]])
def test_many_cells_may_have_a_lag_of_many_steps(changes):
    w = np.where(np.arange(2000) % 1000, 0.0001, 9)
    run = simulator(FIXED_WAVE).run(
        2000, set={"lag": 40, "w": w}, times=[50, 60], experiment={"changes": changes}, record="Sum"
    )
    np.testing.assert_allclose(run["Sum"], summed([50, 60], 40, w[:, None]), atol=1e-5)


@METHODS
def test_a_ring_that_is_too_small_is_replaced(options, atol, monkeypatch):
    """Without spare room, nothing foresees that an event will lengthen the lag."""
    monkeypatch.setattr(retention, "_FOR_MOVING_LAGS", 1)
    monkeypatch.setattr(delays, "_FIRST_CAPACITY", 16)
    options = options and {"step": 0.05}
    run = simulator(WAVE).run(set={"w": 0.1}, times=[1010], record="Sum", **options)
    expected = summed(1000, 1, 0.1) + summed(1010, 901, 0.1) - summed(1000, 901, 0.1)
    assert run["Sum"][0, -1] == pytest.approx(expected, abs=1e-2 if options else 1e-4)


@METHODS
def test_a_protocol_or_a_later_run_may_lengthen_a_lag(options, atol, monkeypatch):
    monkeypatch.setattr(delays, "_FIRST_CAPACITY", 16)
    sim, options = simulator(FIXED_WAVE), options | {"record": "Sum", "set": {"lag": 0.1}}
    expected = summed(12, 0.1) + summed(14, 11) - summed(12, 11)
    whole = sim.run(times=[14], experiment={"changes": [{"at": 12, "set": {"lag": 11}}]}, **options)
    rest = sim.run(after=sim.run(times=[12], keep_state=True, **options), times=[14], set={"lag": 11})
    np.testing.assert_allclose([whole["Sum"], rest["Sum"]], expected, atol=3 * atol)


@pytest.mark.parametrize("methods", [("adaptive", "theta"), ("theta", "adaptive")])
def test_a_run_may_go_on_by_the_other_method(methods):
    sim, lags = simulator(LINEAR), np.array([[0.901], [1.3]])
    first, then = ({"method": m} | ({"step": 0.004} if m == "theta" else {}) for m in methods)
    jump = {"changes": [{"at": 1.7, "add": {"X": 2}}]}
    kept = sim.run(2, set={"lag": lags[:, 0]}, experiment=jump, until=2, keep_state=True, **first)
    rest = sim.run(after=kept, **then)
    t = rest["time"].values
    np.testing.assert_allclose(rest["X"], exact(t, lags) + 2 * exact(t - 1.7, lags, 1), atol=6e-5)


def test_noise_may_be_switched_on_later_and_a_step_is_then_chosen():
    sim = simulator(LINEAR)
    rest = sim.run(after=sim.run(3, until=2, keep_state=True), block=noise("k", cv=1e-6, tau=3))
    np.testing.assert_allclose(rest["X"][2], exact(rest["time"].values, 1), atol=2e-3)
    assert sim.check_step(after=sim.run(3, until=2, keep_state=True)).loc["X", "relative"] < 1e-3


@METHODS
def test_before_the_start_a_fast_reaction_has_not_yet_run(options, atol):
    model = """
        species: {A: 1, B: 0, Sum: 0}
        rules: {seen: "delay(A, 0.93)"}
        reactions: {swap: {equation: A <-> B, rate: 3 * A - B}, count: {equation: -> Sum, rate: seen}}
    """
    sim = with_fast_reactions(model, "swap")
    run = sim.run(2, set={"A": [1, 2]}, times=[0, 0.5, 2], record=["A", "seen", "Sum"], **options)
    for name, values in {"A": 0.25, "seen": [1, 1, 0.25], "Sum": [0, 0.5, 0.93 + 1.07 / 4]}.items():
        np.testing.assert_allclose(run[name] / [[1], [2]], np.broadcast_to(values, (2, 3)), atol=atol)


TIMED_PULSE = """
    rules: {u: "piecewise(10, time > onset and time < onset + 0.1, 0)"}
    parameters: {g: 1, onset: 20.2}
    species: {X: 0}
    reactions: {make: {equation: -> X, rate: "g * delay(u, 10)"}}
"""
SET_PULSE = """
    parameters: {g: 1, u: 0, dose: 0, onset: 20.2, clock: 0}
    species: {X: 0}
    rate_rules: {clock: 1}
    reactions: {make: {equation: -> X, rate: "g * delay(u + dose, 10)"}}
    events:
      on: {when: clock > onset, set: {u: 10}}
      off: {when: clock > onset, delay: 0.1, set: {u: 0}}
"""
FAINT = {"block": noise("g", cv=1e-6, tau=50), "seed": 1, "record": "X"}
PULSES = pytest.mark.parametrize("model", [TIMED_PULSE, SET_PULSE], ids=["rule", "events"])


@PULSES
@pytest.mark.parametrize(
    "options", [{}, {"step": 1}, {"step": 1, "cells": 40, "threads": 2}, {"set": {"onset": 20}}]
)
@pytest.mark.filterwarnings("error::burstgen.runtime.BurstgenWarning")
def test_a_pulse_within_one_step_comes_through_a_delay(model, options):
    run = simulator(model).run(**FAINT, **options)
    np.testing.assert_allclose(run["X"], np.broadcast_to(run["time"] > 30.5, run["X"].shape), atol=1e-4)


def test_so_does_a_pulse_of_the_protocol():
    changes = [{"at": 20.2, "set": {"dose": 10}}, {"at": 20.3, "set": {"dose": 0}}]
    run = simulator(SET_PULSE).run(**FAINT, step=1, set={"onset": 1e3}, experiment={"changes": changes})
    assert run["X"][0, -1] == pytest.approx(1, abs=1e-4)


@PULSES
def test_pulses_at_each_cells_own_time_are_resolved_or_warned_of(model):
    options = FAINT | {"cells": 3, "set": {"onset": [20.21, 22.57, 25.33]}, "until": 40, "every": 1}
    np.testing.assert_allclose(simulator(model).run(**options)["X"][:, -1], 1, atol=0.02)
    with pytest.warns(BurstgenWarning, match="too long.* of a delayed value"):
        simulator(model).run(**options, step=1)


def test_a_smooth_pulse_within_one_step_comes_through_a_delay():
    smooth = TIMED_PULSE.replace(
        "piecewise(10, time > onset and time < onset + 0.1, 0)", "exp(-(30 * (time - onset))^2)"
    )
    run = simulator(smooth).run(**FAINT, until=40, every=1)
    assert run["X"][0, -1] == pytest.approx(np.sqrt(np.pi) / 30, rel=0.01)


def test_so_does_a_fast_species_that_follows_a_pulse():
    model = TIMED_PULSE.replace("delay(u, 10)", "delay(Y, 10)").replace("X: 0", "X: 0, Y: 0")
    run = simulator(model + "    rate_rules: {Y: 100 * (u - Y)}").run(**FAINT, until=40, every=1)
    assert run["X"][0, -1] == pytest.approx(1, abs=0.01)


CHAIN = """
    species: {X: 0}
    parameters: {y: 1, z: 0, met: 0, seen: 0}
    rate_rules: {X: 1, z: "delay(y, 0.5)"}
    algebraic_rules: {y: "y + y^3 - 2 * delay(X, 1.5)"}
    events: {passing: {when: "delay(X, 1.5) > 1", set: {met: time, seen: "delay(X, 0.7)"}}}
"""


@METHODS
def test_rules_and_events_read_the_past_in_a_run_that_is_cut_where_a_signal_arrives(options, atol):
    """z is the integral of y up to y = 1, where the delayed X is (y + y³) / 2."""
    sim = simulator(CHAIN)
    first = sim.run(times=[2], record=["z", "met", "seen"], keep_state=True, **options)
    rest = sim.run(after=first, times=[3])
    np.testing.assert_allclose([rest[x].item() for x in ("z", "met", "seen")], [5 / 8, 2.5, 1.8], atol=atol)


def test_a_past_that_the_kernels_cannot_give_is_warned_of():
    model = """
        species: {X: 2 + time}
        parameters: {y: 1, z: 0}
        rate_rules: {X: 1 - X, z: "delay(X, 1) + delay(y, 1) - z"}
        algebraic_rules: {y: y + y^3 - time}
    """
    rule, assignment = "'y' to be constant", "'X' from its initial assignment"
    for options, expected in [
        ({}, [rule]),
        ({"set": {"X": 5}}, [assignment, rule]),
        ({"steady_state": True}, [assignment]),
    ]:
        with pytest.warns(BurstgenWarning) as caught:
            simulator(model).run(until=1, **options)
        assert all(text in str(one.message) for text, one in zip(expected, caught, strict=True))
