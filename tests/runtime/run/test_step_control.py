"""A step that suits the trial cells does not suit every cell, nor a later stimulus."""

import json
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from burstgen.runtime import BurstgenWarning, read_run
from burstgen.runtime.output import sinks
from support.models import noise, simulator

pytestmark = pytest.mark.filterwarnings("error::burstgen.runtime.BurstgenWarning")

LOOP = """
    species: {A: 0.1, B: 0.1, C: 0.1}
    parameters: {g: 1, u: 0.1, burst: 0}
    rules: {gate: g^20 / (2^20 + g^20)}
    reactions:
      a: {equation: -> A, rate: (u + burst * gate) / (1 + C^12)}
      ab: {equation: A -> B, mass_action: 1}
      bc: {equation: B -> C, mass_action: 1}
      c: {equation: C ->, mass_action: 1}
"""
FAINT = noise("g", cv=1e-6, tau=50)
RARE = {
    "cells": 300,
    "block": noise("g", "lognormal", cv=0.3, tau=50) | {"burn_in": 150},
    "set": {"burst": 5},
    "until": 100,
    "every": 1,
    "record": "C",
    "seed": 1,
}


def settings(run):
    return json.loads(run.attrs["settings"])


def loop_by_scipy(start, times, u):
    def rates(t, y):
        return [u / (1 + y[2] ** 12) - y[0], y[0] - y[1], y[1] - y[2]]

    return solve_ivp(rates, times[[0, -1]], start, t_eval=times, rtol=1e-10, atol=1e-12).y[2]


@pytest.fixture(scope="module")
def bursting():
    return simulator(LOOP).run(**RARE)


def test_rare_bursts_are_resolved(bursting):
    fine = simulator(LOOP).run(**RARE, step=settings(bursting)["step"], halvings=8)
    assert (fine["C"].max("time") > 1).sum() >= 10
    assert abs(bursting["C"] - fine["C"]).max() < 0.01
    assert not bursting.attrs["step_too_long"]
    assert bursting.attrs["added_halvings"] == settings(bursting)["halvings"] > 0


def test_the_recorded_settings_repeat_a_refined_run(bursting):
    assert simulator(LOOP).run(**settings(bursting)).equals(bursting)


def test_halvings_and_the_step_check_come_on_top_of_those_needed(bursting):
    finer = simulator(LOOP).run(**RARE, halvings=1)
    assert settings(finer)["halvings"] == bursting.attrs["added_halvings"] + 1
    checked = simulator(LOOP).check_step(**RARE).loc["C"]
    assert checked["worst_cell"] == abs(finer["C"] - bursting["C"]).max()
    assert checked["step"] == settings(bursting)["step"] / 2 ** settings(bursting)["halvings"]


def test_a_streamed_run_and_a_summary_are_refined_too(bursting, tmp_path, monkeypatch):
    monkeypatch.setattr(sinks, "_BUFFER_BYTES", 2**16)
    simulator(LOOP).run(**RARE, out=tmp_path / "run.nc").close()
    np.testing.assert_array_equal(read_run(tmp_path / "run.nc")["C"], bursting["C"])
    np.testing.assert_allclose(simulator(LOOP).run(**RARE, summary=True)["C"][0], bursting["C"].mean("cell"))


def test_quiet_cells_are_run_once():
    assert simulator(LOOP).run(**RARE | {"set": {"burst": 1e-3}}).attrs["added_halvings"] == 0


def test_errors_that_do_not_reach_the_record_are_not_pursued(monkeypatch):
    """Halving takes long to resolve `Side`, on which nothing depends."""
    monkeypatch.setattr("burstgen.runtime.run.step_control._MOST_STEPS", 800)
    model = simulator("""
        species: {C: 1, Side: 0}
        parameters: {g: 1, burst: 1}
        rate_rules: {C: 0.001 * (g - C), Side: burst * g^20 / (2^20 + g^20) * sin(40 * g)^2 - Side}
    """)
    assert model.run(**RARE).attrs["added_halvings"] == 3
    with pytest.warns(BurstgenWarning, match="too long.* of Side"):
        model.run(**RARE | {"record": "Side"})


def test_a_stated_step_is_kept_and_warned_of_whatever_the_threads():
    notes = []
    for threads in (1, 2):
        with pytest.warns(BurstgenWarning, match=r"the step, 1, is too long: in cell \d+ at time .* of A\."):
            run = simulator(LOOP).run(**RARE, step=1, threads=threads)
        notes += json.loads(run.attrs["warnings"])
    assert settings(run)["halvings"] == 0
    assert notes[0] == notes[1] == run.attrs["step_too_long"]


def test_noise_that_halving_would_redraw_is_warned_of():
    block = noise("g", "cir_exact", cv=0.3, tau=50) | {"burn_in": 150}
    with pytest.warns(BurstgenWarning, match="too long"):
        run = simulator(LOOP).run(**RARE | {"block": block})
    assert run.attrs["added_halvings"] == 0


def test_a_stimulus_in_a_continued_run_gets_a_step_of_its_own():
    resting = simulator(LOOP).run(block=FAINT, until=100, every=1, seed=1, keep_state=True)
    same, stimulated = (simulator(LOOP).run(after=resting, until=200, set={"u": u}) for u in (0.1, 5))
    assert settings(same)["step"] == settings(resting)["step"] == 1
    np.testing.assert_allclose(
        stimulated["C"][0], loop_by_scipy([0.1] * 3, same["time"].values, 5), atol=2e-3
    )


def test_a_continued_run_keeps_a_stated_step_and_says_that_it_is_too_long():
    resting = simulator(LOOP).run(block=FAINT, until=100, every=1, step=1, seed=1, keep_state=True)
    with pytest.warns(BurstgenWarning, match="too long"):
        assert settings(simulator(LOOP).run(after=resting, until=200, set={"u": 50}))["step"] == 1


def test_a_continued_run_keeps_only_the_halvings_that_were_asked_for():
    first = simulator(LOOP).run(**RARE | {"until": 50}, halvings=1, keep_state=True)
    assert first.attrs["added_halvings"] > 0
    quiet = simulator(LOOP).run(after=first, until=51, set={"burst": 0})
    assert settings(quiet)["halvings"] == quiet.attrs["added_halvings"] + 1


def test_a_burn_in_is_the_same_in_both_trials():
    model = simulator("""
        species: {X: 0}
        parameters: {k: 2}
        reactions: {a: {equation: -> X, rate: k}, d: {equation: X ->, mass_action: 0.1}}
        time: {until: 10, every: 1}
    """)
    block = noise("k", "cir_exact", cv=0.3, tau=2)
    with_burn_in, without = (model.choose_step(block=block | {"burn_in": t}) for t in (6, 0))
    assert with_burn_in == pytest.approx(without, rel=0.6)


def test_what_the_choice_of_a_step_warns_of_stays_with_the_run(monkeypatch, tmp_path):
    monkeypatch.setenv("BURSTGEN_CACHE", str(tmp_path))
    monkeypatch.setattr("burstgen.runtime.run.step_size._MOST_STEPS", 200)
    with warnings.catch_warnings(action="ignore"):
        run = simulator(LOOP).run(block=FAINT, set={"u": 5}, until=101, every=1, record="C")
    assert "halving it still changes C" in run.attrs["warnings"]
