"""Small models of the kinds on which simulators give wrong numbers without a word."""

import json
import warnings

import numpy as np
import pytest
from scipy.integrate import quad

from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning
from support import ROOT, shared
from support.models import DECAY, counts, noise, simulator

pytestmark = pytest.mark.filterwarnings("error::burstgen.runtime.BurstgenWarning")


def case(name):
    return simulator((ROOT / "tests" / "cases" / f"{name}.yaml").read_text())


@pytest.mark.parametrize("options", [{}, {"step": 48}, {"every": 4800}, {"block": None}])
def test_a_periodic_input_does_not_alias_with_the_step(options):
    run = case("daylight").run(**{"block": "faint", "seed": 1} | options)
    assert run["M"][0, -1] == pytest.approx(4800, rel=1e-3)


WAVES = """
    species: {A: 0, B: 0, C: 0}
    parameters: {w: 1, T: 0, t0: 70.3}
    rate_rules: {T: 1}
    reactions:
      noisy_period: {equation: -> A, rate: 1 + cos(2 * pi * w * time)}
      own_clock: {equation: -> B, rate: 1 + cos(2 * pi * T) + exp(-(100 * (T - t0))^2) * 1000}
      noisy_time: {equation: -> C, rate: exp(-(100 * (time - t0))^2)}
    blocks: {faint: {noise: {w: {cv: 1e-9, tau: 100}, t0: {cv: 1e-9, tau: 100}}}}
    time: {until: 100, every: 100}
"""


@pytest.mark.parametrize("options", [{}, {"block": "faint", "step": 4}])
def test_waves_and_pulses_are_found_on_any_clock_and_in_any_cell(options):
    run = simulator(WAVES).run(9, set={"w": [1e-3] * 8 + [32]}, **options).isel(cell=8, time=-1)
    pulse = np.sqrt(np.pi) / 100
    np.testing.assert_allclose([run["A"], run["B"], run["C"]], [100, 100 + 1000 * pulse, pulse], rtol=1e-3)


@pytest.mark.parametrize("place", [0, 8])
def test_a_stiff_cell_is_resolved_wherever_it_stands(place):
    run = case("exchange").run(9, method="theta", set={"k": np.where(np.arange(9) == place, 40, 0.01)})
    assert run["A"].sel(time=1)[place] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(("method", "rtol"), [("adaptive", 1e-6), ("theta", 1e-2)])
@pytest.mark.parametrize("start", [[1, 1e-14], [1e-14, 1], [1] * 20 + [1e-14] + [1] * 20])
def test_a_small_cell_is_as_accurate_as_a_large_one(method, rtol, start):
    run, x0 = case("logistic").run(len(start), set={"X": start}, method=method), np.array(start)[:, None]
    np.testing.assert_allclose(run["X"], 1 / (1 + (1 / x0 - 1) * np.exp(-run["time"].values)), rtol=rtol)


@pytest.mark.parametrize("options", [{}, {"atol": 1e-20}, {"set": {"A": 1e-9 / 2, "v": 1e-22, "d": 1e-13}}])
def test_a_slow_small_species_comes_to_rest(options):
    assert case("rest").run(steady_state=True, **options)["A"][0, 0] == pytest.approx(1e-9, rel=1e-5, abs=0)


TRACE = """
    species: {Big: 1e9, S: 0}
    parameters: {u: 1e-15}
    reactions:
      make: {equation: -> S, rate: "u * piecewise(50, time > 5.1, 0)"}
      pair: {equation: 2 S ->, rate: 25 * S^2 / u}
      idle: {equation: Big ->, mass_action: 1e-6}
    time: {until: 5.2, every: 5.2}
"""


@pytest.mark.parametrize(("options", "rtol"), [({}, 1e-6), ({"step": 0.01}, 1e-4)])
@pytest.mark.parametrize("big", [0, 1e9])
def test_a_trace_species_is_accurate_beside_nothing_or_an_abundant_one(options, rtol, big):
    run = simulator(TRACE).run(set={"Big": big}, record="S", **options)
    assert run["S"][0, -1] == pytest.approx(1e-15 * np.tanh(5), rel=rtol, abs=0)


def test_a_species_that_dies_down_and_grows_again_is_followed_or_warned_of():
    sim = simulator('{species: {X: 1}, rate_rules: {X: "X * piecewise(-1, time < 35, 1)"}}')
    assert sim.run(times=[70])["X"][0, 0] == pytest.approx(1, rel=1e-5)
    with pytest.warns(BurstgenWarning, match="'X' multiplied while it was below"):
        sim.run(times=[70], atol=1e-12)


SPELLINGS = [
    "T^n / (K^n + T^n)",
    "1 / (1 + (K / T)^n)",
    "1 - (K / T)^n / (1 + (K / T)^n)",
    "1 / (1 + K^n / T^n)",
    "1 / (1 + (T / K)^-n)",
    "1 / (1 + ratio^n)",
    "1 / (1 + exp(n * ln(K / T)))",
    "1 / (1 + sqrt(K / T)^5)",
    "T^n / (K^n + T^n) + exp(-1e3 / T)",
    "total^n / (K^n + total^n)",
    "1 / (1 + (B / T)^n)",
]
HILLS = f"""
    species: {{T: 1, U: 0, B: 0.5, {", ".join(f"G{k}: 0" for k in range(len(SPELLINGS)))}}}
    parameters: {{d: 10, K: 0.5, n: 2.5}}
    rules: {{ratio: K / T, total: T + U}}
    rate_rules: {{U: -U, B: 0}}
    reactions:
      decay: {{equation: T ->, mass_action: d}}
      {"; ".join(f"g{k}: {{equation: -> G{k}, rate: {rate}}}" for k, rate in enumerate(SPELLINGS))}
    time: {{until: 1440, every: 10}}
""".replace("; ", "\n      ")


@pytest.mark.parametrize(
    ("options", "rtol"), [({}, 1e-6), ({"step": 0.5}, 1e-2), ({"steady_state": True}, 1e-6)]
)
def test_every_spelling_of_a_hill_function_gives_the_same(options, rtol):
    run = simulator(HILLS).run(**options)
    exact = quad(lambda t: 1 / (1 + (0.5 * np.exp(10 * t)) ** 2.5), 0, 3)[0]
    np.testing.assert_allclose([run[f"G{k}"][0, -1] for k in range(len(SPELLINGS))], exact, rtol=rtol)


def test_a_fractional_hill_coefficient_costs_about_what_a_whole_one_does():
    steps = [counts(case("hill").run(set={"n": n}))["steps"] for n in (2, 2.5)]
    assert steps[1] < 1.5 * steps[0]


def test_a_change_cannot_push_a_cir_parameter_below_0():
    unused = pytest.warns(BurstgenWarning, match="'z' does nothing")
    with unused, pytest.raises(BurstgenError, match=r"'z' is negative.*change at time 2"):
        case("exchange").run(block="n", experiment={"changes": [{"at": 2, "add": {"z": -3}}]})


def test_an_implicit_step_does_not_settle_beyond_a_pole():
    model = """
        species: {P: 0}
        parameters: {v: 1}
        reactions: {on: {equation: -> P, rate: v * (1 - P) / (1.001 - P)}}
        time: {until: 20, every: 5}
    """
    np.testing.assert_allclose(simulator(model).run(step=0.7)["P"][0, 1:], 1, atol=2e-3)


def test_an_event_fires_when_a_state_creeps_past_its_threshold():
    model = """
        species: {P: 12.03, Fired: 0}
        reactions: {creep: {equation: -> P, rate: 1e-13 * time}}
        events: {up: {when: P > 12.03, delay: 1, set: {Fired: 1}}}
        time: {until: 10, every: 1}
    """
    run = simulator(model).run(record="Fired")
    assert run["Fired"][0, -1] == 1 and counts(run)["steps"] < 200


@pytest.mark.parametrize("rate", [1, 1e6, 1e12])
def test_a_switch_in_time_is_crossed_at_tight_tolerances(rate):
    steps = "".join(f"\n          r{k}: {{equation: X{k} -> X{k + 1}, mass_action: k}}" for k in range(8))
    model = f"""
        species: {{{", ".join(f"X{k}: 0" for k in range(9))}}}
        parameters: {{k: 1}}
        reactions:
          feed: {{equation: -> X0, rate: "piecewise(1e3 * k, time > 500, 0)"}}{steps}
    """
    run = simulator(model).run(times=[1000], rtol=1e-9, atol=1e-15, set={"k": rate}, record="X7")
    assert run["X7"][0, 0] == pytest.approx(1e3, rel=1e-7)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (
            DECAY,
            {"experiment": {"changes": [{"at": 11, "set": {"A": 1}}]}},
            "time 11 comes after the run's end",
        ),
        (DECAY, {"set": {"A": -1, "k": 0}}, "'A' starts at -1"),
        (DECAY, {"set": {"feed": -1, "k": 0}}, "'A' ends below 0"),
        (DECAY + "    events: {half: {when: A == 0.5, set: {B: 0}}}", {}, "waits for A == 0.5.*never fire"),
        (DECAY + "    observables: {root: sqrt(A - 0.5)}", {}, "'root' is NaN"),
        (TRACE, {"until": 5, "record": "S"}, "'S' is flat.*about time 5.1"),
    ],
)
def test_a_slip_gets_a_word(model, options, message):
    with pytest.warns(BurstgenWarning, match=message):
        run = simulator(model).run(**options)
    assert json.loads(run.attrs["warnings"])


def test_check_prints_triggers_and_warns_of_slips(cli, tmp_path):
    text = (
        DECAY.replace("B: 0", "B: -1")
        + '    events: {half: {when: "A == 0.5 && time > 2", delay: 1, set: {B: 2 * A}}}'
    )
    (tmp_path / "m.yaml").write_text(text)
    with warnings.catch_warnings(action="default"):
        code, printed, warned = cli("check", tmp_path / "m.yaml")
    assert code == 0 and "when A == 0.5 and time > 2  after 1, sets B = 2 * A" in printed
    assert "'B' starts at a negative value" in warned and "may never fire" in warned


def test_no_command_writes_over_a_file_of_its_model(cli, tmp_path):
    table, model = tmp_path / "cells.csv", tmp_path / "m.yaml"
    table.write_text("k\n1\n2\n")
    model.write_text(DECAY + "    experiments: {mixed: {vary: {k: {table: cells.csv}}}}")
    (tmp_path / "link.csv").hardlink_to(table)
    for command, output in (("simulate", table), ("simulate", tmp_path / "link.csv"), ("export", model)):
        code, _, error = cli(command, model, "-o", output)
        assert code == 2 and "already reads" in error
    assert table.read_text() == "k\n1\n2\n"


@pytest.mark.parametrize(
    ("number", "options", "rtol"),
    [(493, {}, 1e-6), (618, {}, 1e-6), (826, {"block": noise("EGF", cv=1e-9, tau=10)}, 3e-3)],
)
def test_published_models_agree_with_libroadrunner(number, options, rtol):
    path = str(shared(f"cases/biomodels/BIOMD{number:010d}.xml"))
    sim, peer = build(path), pytest.importorskip("roadrunner").RoadRunner(path)
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
    expected = np.array(peer.simulate(0, 100, 101, [f"[{id_}]" for id_ in sim.species]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run = sim.run(record=[f"concentration({id_})" for id_ in sim.species], **options)
    found = run.drop_vars("failed").to_array().values[:, 0].T
    assert (abs(found - expected) <= rtol * abs(expected).max(axis=0)).all()
