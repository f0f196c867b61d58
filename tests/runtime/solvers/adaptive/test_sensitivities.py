import json

import numpy as np
import pandas as pd
import pytest

from burstgen.codegen import build, export_sbml
from burstgen.runtime import BurstgenError, BurstgenWarning, read_run
from burstgen.runtime.run import memory
from burstgen.runtime.solvers.adaptive.sensitivities import esdirk
from support import ROOT
from support.models import DECAY, POOL, simulator

ONSET = """
    species: {M: 0, P: 2 * k / d}
    parameters: {k: 1.5, d: 0.4, onset: 1.3, lag: 0.6, dose: 3, decay: 0.7}
    reactions:
      lose: {equation: M ->, mass_action: decay}
      make: {equation: -> P, rate: k}
      clear: {equation: P ->, mass_action: d}
    events:
      uptake: {when: time >= onset, delay: lag, set: {M: dose * time}}
    observables: {both: M * P + k}
    time: {until: 6, every: 0.5}
"""


def slopes(run, name, ids):
    return np.array([run[f"sensitivity({name}, {id_})"] for id_ in ids])


def by_complex_step(formula, values, ids):
    """The derivatives of a closed form, to the last digit."""
    return np.array([formula(**values | {id_: values[id_] + 1e-30j}).imag * 1e30 for id_ in ids])


def assert_close(got, expected, share=1e-6):
    size = abs(expected).max(axis=-1, keepdims=True)
    np.testing.assert_array_less(abs(got - expected), np.broadcast_to(share * size + 1e-10, got.shape))


def test_the_method_meets_the_conditions_of_its_orders():
    a, c = esdirk.A, esdirk.A.sum(axis=1)
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    wanted = 1 / np.array([1, 2, 3, 6, 4, 8, 12, 24])
    np.testing.assert_allclose(trees @ a[-1], wanted, rtol=1e-13)
    np.testing.assert_allclose(trees[:4] @ esdirk.EMBEDDED, wanted[:4], rtol=1e-13)


def test_every_cell_matches_the_closed_form_through_an_initial_assignment_and_a_delayed_event():
    sim, random = simulator(ONSET), np.random.default_rng(1)
    values = {id_: x * random.lognormal(0, 0.3, 11) for id_, x in sim.constants.items()}
    values["d"][3] = 1e6
    run = sim.run(11, set=values, sensitivities=list(values), record=["both", "k"])
    t = run["time"].values

    def both(k, d, onset, lag, dose, decay):
        m = dose * onset * np.exp(-decay * (t - onset - lag)) * (t >= (onset + lag).real)
        return m * k / d * (1 + np.exp(-d * t)) + k

    columns = {id_: x[:, None] for id_, x in values.items()}
    assert_close(slopes(run, "both", values), by_complex_step(both, columns, values))
    assert (slopes(run, "k", values) == np.array([id_ == "k" for id_ in values])[:, None, None]).all()
    alone = sim.run(
        set={id_: x[9] for id_, x in values.items()}, sensitivities=list(values), record=["both", "k"]
    )
    np.testing.assert_array_equal(slopes(alone, "both", values)[:, 0], slopes(run, "both", values)[:, 9])


def test_a_value_that_is_set_no_longer_follows_its_assignment_and_steps_follow_the_sensitivity():
    """P rests, so that its own error would allow a single step."""
    run = simulator(ONSET).run(
        set={"P": 1.5 / 0.4, "onset": 99}, times=[5], sensitivities=["k", "P"], record="P", atol=1e-12
    )
    np.testing.assert_allclose(
        slopes(run, "P", "kP").ravel(), [(1 - np.exp(-2)) / 0.4, np.exp(-2)], rtol=1e-6
    )


def test_the_bounces_of_a_ball_move_with_its_height_and_its_constants():
    ball = """
        parameters: {height: 1, speed: 0, g: 2, kept: 0.5}
        rate_rules: {height: speed, speed: -g}
        events: {bounce: {when: height < 0, set: {speed: -kept * speed}}}
    """
    t, values = np.array([0.5, 1.4, 2.2]), {"height": 1.0, "g": 2.0, "kept": 0.5}

    def course(height, g, kept):
        fall = np.sqrt(2 * height / g)
        since = t - fall * np.array([0, 1, 1 + 2 * kept])
        return np.array([height, 0, 0]) + g * fall * np.array([0, kept, kept**2]) * since - g * since**2 / 2

    run = simulator(ball).run(times=t, sensitivities=list(values))
    assert_close(slopes(run, "height", values)[:, 0], by_complex_step(course, values, values))


def test_rates_that_jump_at_a_threshold_or_periodically():
    model = """
        parameters: {x: 0, z: 0, a: 2, level: 3, period: 2, width: 0.6}
        rate_rules:
          x: piecewise(a, x < level, 0.5)
          z: piecewise(a, time - period * floor(time / period) < width, 0)
    """
    ids = ["a", "level", "period", "width"]
    run = simulator(model).run(times=[4.25], sensitivities=ids)
    np.testing.assert_allclose(slopes(run, "x", ids).ravel(), [0.5 * 3 / 4, 0.75, 0, 0], atol=1e-7)
    np.testing.assert_allclose(slopes(run, "z", ids).ravel(), [1.45, 0, -4, 4], atol=1e-7)


def test_changes_of_the_protocol_carry_the_derivatives_of_what_they_use():
    changes = [
        {"at": 2, "scale": {"k": 3}, "add": {"A": "A"}},
        {"at": 4, "set": {"feed": "k", "k": 0.1}},
        {"at": 7, "wash_out": ["A"]},
    ]
    run = simulator(DECAY).run(times=[3, 5, 8], experiment={"changes": changes}, sensitivities=["k", "A"])

    def course(k, A):
        second, rest = A * (np.exp(-2 * k) + 1), 10 * k
        third = rest + (second * np.exp(-6 * k) - rest) * np.exp(-0.1)
        return np.array([second * np.exp(-3 * k), third, rest * (1 - np.exp(-0.1))])

    assert_close(slopes(run, "A", "kA")[:, 0], by_complex_step(course, {"k": 0.3, "A": 1.0}, "kA"))


def test_events_that_coincide_and_move_apart_leave_no_derivative():
    model = """
        parameters: {x: 1, a: 2, b: 2, k: 1}
        rate_rules: {x: -k * x}
        events: {one: {when: time > a, set: {x: 2 * x}}, two: {when: time > b, set: {x: x + 1}}}
    """
    with pytest.warns(BurstgenWarning, match="to 'a' are NaN from some time on in 1 of 2 cells"):
        run = simulator(model).run(2, set={"b": [2, 2.5]}, times=[1, 3], sensitivities=["a", "k"])
    assert np.isnan(slopes(run, "x", "ak")).tolist() == [[[False, True], [False, False]], [[False] * 2] * 2]


def test_tgfb_matches_difference_quotients_of_libroadrunner(tgfb, tmp_path):
    roadrunner = pytest.importorskip("roadrunner")
    ids, times = ["k_in_1", "kf_trimmer", "S2_total", "dose"], np.linspace(0, 600, 7)
    run = tgfb.run(times=times, record="pSMAD2_nucleus", sensitivities=ids)
    peer = roadrunner.RoadRunner(str(export_sbml("tgfb", tmp_path / "tgfb.xml")))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-13

    def course(id_, value):
        peer.resetAll()
        peer[id_] = value
        peer.reset()
        return peer.simulate(times=times, selections=["[pSMAD2_nucleus]"])[:, 0]

    for id_, got in zip(ids, slopes(run, "pSMAD2_nucleus", ids)[:, 0], strict=True):
        x = tgfb.constants[id_]
        assert_close(got, (course(id_, 1.0005 * x) - course(id_, 0.9995 * x)) / (0.001 * x), 1e-5)


def test_they_are_saved_summarised_and_repeated_like_any_variable(tmp_path):
    sim, options = simulator(DECAY), {"set": {"k": [0.2, 0.4]}, "sensitivities": ["k", "A"]}
    run = sim.run(2, out=tmp_path / "run.nc", **options)
    assert sim.run(**json.loads(read_run(tmp_path / "run.nc").attrs["settings"])).equals(
        read_run(tmp_path / "run.nc")
    )
    sim.run(2, out=tmp_path / "run.csv", **options)
    got = run["sensitivity(B, k)"]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "run.csv")[got.name], got.values.ravel(), rtol=1e-12)
    np.testing.assert_allclose(sim.run(2, summary=True, **options)[got.name][0], got.mean("cell"))


@pytest.mark.parametrize(
    ("model", "options", "name"),
    [
        (DECAY, {"block": "noisy"}, "method theta"),
        (DECAY, {"method": "ssa"}, "method ssa"),
        (POOL, {"cells": 2, "set": {"on": [1, 2]}, "sensitivities": "on"}, "coupled=False"),
        (DECAY, {"steady_state": True}, "steady_state"),
        (DECAY, {"keep_state": True}, "keep_state"),
        (DECAY, {"sensitivities": ["kk"]}, "no species or parameter 'kk'"),
        (DECAY, {"sensitivities": ["decay"]}, "computed by the model"),
        (DECAY, {"sensitivities": True}, "list of ids"),
        ("{parameters: {k: 1}, rate_rules: {k: '-delay(k, 1)'}}", {}, "delay"),
        (
            "{compartments: {c: 1}, species: {k: 1}, rate_rules: {c: 1}, events: {e: {when: time > 1, set: {k: 2}}}}",
            {},
            "'k' in a changing compartment",
        ),
    ],
)
def test_what_has_no_sensitivities_is_refused_by_name(model, options, name):
    with pytest.raises(BurstgenError, match=name):
        simulator(model).run(**{"sensitivities": ["k"]} | options)


def test_so_are_fast_reactions_and_continued_runs():
    with pytest.raises(BurstgenError, match="fast reactions"):
        build(ROOT / "tests/cases/titration.xml").run(sensitivities="A")
    with pytest.raises(BurstgenError, match="continued run"):
        simulator(DECAY).run(after=simulator(DECAY).run(until=1, keep_state=True), sensitivities="k")


def test_their_memory_is_counted_before_the_run(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 3 * 10**8)
    with pytest.raises(BurstgenError, match="GB of memory"):
        simulator(DECAY).run(10**6, times=[1], record=[], sensitivities=["k", "feed", "A", "B"])
