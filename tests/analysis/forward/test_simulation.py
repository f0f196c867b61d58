import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Population, Reporter, read_out
from burstgen.analysis.forward.simulation import Numerics, model_times, once_each, simulate
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Block
from burstgen.codegen import build
from burstgen.runtime.simulator import Simulator
from support.studies import at_own_times

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
ADAPTIVE = Numerics("adaptive")


def rising(times, k=0.05, d=0.05):
    """The toy model at three times the dose."""
    return k / d * (3 - 2 * np.exp(-d * np.maximum(times, 0)))


def recording_of(toy, *signals, **more):
    return Recording("high", toy.spec.experiments["high"], signals, **more)


def test_data_before_the_stimulus_show_the_initial_value():
    times, columns = model_times(np.arange(0.0, 50, 10), 15)
    assert times[columns].tolist() == [0, 0, 5, 15, 25] and (np.diff(times) > 0).all()


def test_several_signals_are_each_seen_at_their_own_times_behind_their_own_reporter(toy):
    times, seen = at_own_times(5)
    first = Signal("signal", times, np.where(seen, 1.0, np.nan))
    second = Signal("dose", np.array([3.0, 7, 500]), np.ones((5, 3)))
    k = np.linspace(0.04, 0.08, 5)
    population = Population(constants={"k": k, "dose": 99}, reporters={"signal": Reporter(gain=2, offset=10)})
    tracks = simulate(toy, population, recording_of(toy, first, second, shift=15), 5, 0, ADAPTIVE).tracks()
    np.testing.assert_allclose(
        tracks[0], np.where(seen, 10 + 2 * rising(times - 15, k[:, None]), np.nan), rtol=1e-6
    )
    np.testing.assert_array_equal(tracks[1], np.full((5, 3), 3))


def test_each_signal_and_each_recording_has_noise_of_its_own(toy):
    signals = [Signal(name, np.arange(200.0), np.ones((1, 200))) for name in ("signal", "x")]
    population = Population(reporters=dict.fromkeys(("signal", "x"), Reporter(noise=0.3)))
    runs = [simulate(toy, population, recording_of(toy, *signals, number=k), 50, 0, ADAPTIVE) for k in (0, 1)]
    errors = [
        (shown - exact).ravel() for run in runs for shown, exact in zip(run.shown(), run.exact, strict=True)
    ]
    np.testing.assert_allclose(np.cov(errors), 0.09 * np.eye(4), atol=0.005)


def test_controls_are_clipped_only_without_a_reporter_and_hide_no_failure():
    values, control = np.array([[1.0, 1], [1, 1], [-np.inf, 1]]), np.array([[-2.0, 2], [0, 0]])
    assert read_out(values, None, control).tolist() == [[0, 3], [1, 1], [-np.inf, 3]]
    assert read_out(values, Reporter(), control)[0].tolist() == [-1, 3]


def test_the_tolerance_follows_the_data(toy, monkeypatch):
    asked, run, times = [], Simulator.run, np.arange(0.0, 100, 2)
    monkeypatch.setattr(
        Simulator, "run", lambda self, **options: asked.append(options["rtol"]) or run(self, **options)
    )
    for noise in (0, 1e-3, 0.3):
        signal = Signal("signal", times, rising(times) + np.random.default_rng(0).normal(0, noise, (100, 50)))
        (found,) = simulate(toy, Population(), recording_of(toy, signal), 1, 0, ADAPTIVE).exact
        assert abs(found - rising(times)).max() < 0.1 * noise / np.sqrt(100) + 1e-6
    assert asked[0] == 1e-8 < asked[1] < 1e-6 < asked[2] <= 1e-4


def test_warnings_that_differ_only_in_their_numbers_are_told_once():
    told = once_each(
        {
            "a": ["3 of 1,000 cells: 'k1' is -2.5e-03", "'k2' is 1"],
            "b": ["4 of 9 cells: 'k1' is 7", "'k3' is 1"],
        }
    )
    assert told == [
        "While simulating a and b: 3 of 1,000 cells: 'k1' is -2.5e-03",
        "While simulating a: 'k2' is 1",
        "While simulating b: 'k3' is 1",
    ]


def test_a_step_that_is_too_long_is_recognised_and_halving_mends_it():
    p53, times = build("p53"), np.arange(0.0, 12)
    recording = Recording("damage", p53.spec.experiments["damage"], (Signal.planned("signal", times),))
    given = p53, Population(p53.spec.blocks["mdm2_turnover"]), recording, 16, 0
    coarse, refined = (simulate(*given, Numerics(step=1, halvings=halvings)) for halvings in (None, 4))
    fine = simulate(*given, Numerics(step=1, halvings=7)).exact[0]
    assert coarse.step_too_long and not refined.step_too_long
    assert abs(refined.exact[0] - fine).max() < 0.3 * abs(coarse.exact[0] - fine).max()


def test_what_the_block_sets_wins_over_the_constants(toy):
    times, population = np.arange(0.0, 50, 10), Population(Block(set={"k": 0.2}), {"k": 9, "d": 0.1})
    (found,) = simulate(
        toy, population, recording_of(toy, Signal.planned("signal", times)), 1, 0, ADAPTIVE
    ).exact
    np.testing.assert_allclose(found[0], rising(times, 0.2, 0.1), rtol=1e-6)
