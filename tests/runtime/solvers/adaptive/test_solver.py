import gzip
import os

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning
from support import shared
from support.models import DECAY, POOL, counts, simulator

ROBERTSON = """
    species: {A: 1, B: 0, C: 0}
    reactions:
      slow: {equation: A -> B, rate: 0.04 * A}
      fast: {equation: 2 B -> B + C, rate: 3e7 * B^2}
      back: {equation: B + C -> A + C, rate: 1e4 * B * C}
"""

WAVE = """
    parameters: {x: 1, w: 1, blow: 0}
    rate_rules: {x: x * cos(w * time) + blow * x^2}
"""


def test_a_stiff_problem_matches_scipy():
    def slope(t, y):
        slow, fast, back = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [back - slow, slow - fast - back, fast]

    times = np.logspace(-4, 6, 11)
    exact = solve_ivp(slope, (0, 1e6), [1, 0, 0], "LSODA", times, rtol=1e-11, atol=1e-18).y
    run = simulator(ROBERTSON).run(times=times)
    np.testing.assert_allclose([run[name][0] for name in "ABC"], exact, rtol=1e-6, atol=1e-11)
    assert counts(run)["steps"] < 2000


def test_the_error_follows_the_tolerance_at_fourth_order():
    runs = [simulator(WAVE).run(times=[10], rtol=rtol) for rtol in (1e-5, 1e-9)]
    errors = [abs(run["x"].item() / np.exp(np.sin(10)) - 1) for run in runs]
    assert errors[0] < 1e-4
    assert errors[1] < 1e-8
    assert counts(runs[1])["steps"] < 12 * counts(runs[0])["steps"]


@pytest.mark.parametrize("options", [{}, {"step": 0.1}])
def test_a_solution_that_blows_up_fails_instead_of_passing_the_pole(options):
    with pytest.warns(BurstgenWarning, match="failed"):
        run = simulator(WAVE).run(set={"w": 0, "blow": 1}, times=[0.3, 0.8, 3], **options)
    assert run["x"][0, 0] == pytest.approx(1 / (2 * np.exp(-0.3) - 1), rel=0.02)
    assert np.isnan(run["x"][0, 1:]).all()


@pytest.mark.parametrize("options", [{}, {"step": 0.5}])
def test_a_single_moment_without_a_value_is_passed(options):
    sim = simulator("{parameters: {x: 0, off: 0}, rate_rules: {x: 1 + off / (time - 3)^2}}")
    assert sim.run(times=[3, 5], **options)["x"].values.ravel() == pytest.approx([3, 5])


def test_a_ball_bounces_at_the_closed_form_times():
    ball = """
        parameters: {height: 1, speed: 0, last: 0}
        rate_rules: {height: speed, speed: -2}
        events:
          bounce: {when: height < 0, set: {speed: -0.5 * speed, last: time}}
    """
    run = simulator(ball).run(times=[1.5, 2.25, 2.6], record="last")
    np.testing.assert_allclose(run["last"][0], [1, 2, 2.5], rtol=1e-9)


def test_events_without_end_fail_by_name():
    circle = """
        parameters: {x: 0}
        events:
          up: {when: x < 0.5, set: {x: 1}}
          down: {when: x > 0.5, set: {x: 0}}
    """
    with pytest.warns(BurstgenWarning, match="without end"):
        assert simulator(circle).run(until=1)["failed"].all()


def test_each_cell_starts_from_its_own_steady_state():
    off = np.array([0.1, 1.0, 10.0])
    run = simulator(POOL).run(3, set={"uptake": 0, "off": off}, coupled=False, steady_state=True)
    bound = (3 + off - np.sqrt((3 + off) ** 2 - 8)) / 2
    np.testing.assert_allclose(run["C"], np.repeat(bound[:, None], run.sizes["time"], axis=1), rtol=1e-6)


def test_a_steady_state_that_does_not_exist_is_refused():
    with pytest.raises(BurstgenError, match="does not come to rest"):
        simulator(DECAY).run(set={"feed": 1}, steady_state=True)
    with pytest.raises(BurstgenError, match="another level of a shared species"):
        simulator(POOL).run(2, set={"uptake": 0, "off": [1, 2]}, steady_state=True)


LATE_RAMP = """
    parameters: {x: 0, height: 2e7, on: 1800, w: 157}
    rules: {ramp: "piecewise(0, time < on, sin(w * (time - on)), time < on + 0.01, 1)"}
    rate_rules: {x: height * ramp}
"""


def test_a_late_ramp_is_followed_at_a_tolerance_that_the_rounding_of_time_cannot_meet():
    run = simulator(LATE_RAMP).run(times=[1800.005, 1801], rtol=1e-10, atol=1e-16)
    exact = 2e7 * ((1 - np.cos([157 * 0.005, 157 * 0.01])) / 157 + [0, 0.99])
    np.testing.assert_allclose(run["x"][0], exact, rtol=1e-8)
    assert counts(run)["steps"] < 2000  # The sine's period would allow no fewer than 180,000.


def test_a_pole_in_time_is_not_passed():
    sim = simulator("{parameters: {x: 0, off: 0}, rate_rules: {x: 1 + off / (time - 3)^2}}")
    with pytest.warns(BurstgenWarning, match="failed"):
        assert np.isnan(sim.run(times=[5], set={"off": 1})["x"]).all()


@pytest.mark.skipif(not os.environ.get("BURSTGEN_LONG"), reason="takes 30 s; set BURSTGEN_LONG=1")
def test_the_erbb_model_of_500_species_matches_libroadrunner_at_tight_tolerances(tmp_path):
    roadrunner, packed = pytest.importorskip("roadrunner"), shared("cases/petab/Chen_MSB2009.xml.gz")
    (path := tmp_path / "erbb.xml").write_bytes(gzip.decompress(packed.read_bytes()))
    sim, times = build(path), np.linspace(0, 9000, 31)
    run = sim.run(times=times, record=list(sim.species), rtol=1e-9, atol=1e-15)
    peer = roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-9, 1e-10
    expected = np.array(peer.simulate(times=times, selections=[f"[{id_}]" for id_ in sim.species])).T
    error = abs(run[list(sim.species)].to_dataarray().values[:, 0] - expected)
    assert (error <= 1e-5 * abs(expected).max(axis=1, keepdims=True) + 1e-8).all()


@pytest.mark.parametrize(
    "options",
    [
        {
            "rtol": 1e-3,
            "block": {"vary": {id_: {"cv": 0.5} for id_ in ("beta_x", "alpha_k", "k", "beta_y", "alpha_y")}},
        },
        {"step": 0.25, "block": {"noise": {"beta_x": {"process": "lognormal", "cv": 1, "tau": 2}}}},
    ],
)
@pytest.mark.filterwarnings("ignore:the step")
def test_no_step_leaps_over_the_pole_of_a_saturated_rate(options):
    assert build("p53").run(200, every=2, seed=1, **options)["signal"].min() > -1e-6


def test_a_state_in_a_denominator_passes_0_only_where_its_equations_take_it():
    sim = simulator("{parameters: {x: 1, K: 1e-6}, rate_rules: {x: -x / (K + x)}}")
    assert sim.run(times=[3], rtol=1e-3)["x"].item() == pytest.approx(0, abs=1e-6)
    wave = simulator("{parameters: {x: 0, z: 0}, rate_rules: {x: cos(time), z: 1 / (2 + x)}}").run(
        times=[4, 2 * np.pi]
    )
    np.testing.assert_allclose(
        [wave["x"][0, 0], wave["z"][0, 1]], [np.sin(4), 2 * np.pi / np.sqrt(3)], rtol=1e-7
    )
