import bisect
import pickle

import numpy as np
import pytest
from scipy import stats

from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning, Simulator
from burstgen.runtime.built.program import Program
from burstgen.runtime.built.reactions import Reactions
from burstgen.runtime.solvers.adaptive import delays
from support.molecules import assert_moments, network, simulate

LANGEVIN = {"cle": {}, "cle_fixed": {"step": 0.1}}
OPTIONS = {"ssa": {}} | LANGEVIN

FEEDBACK = """
counts_molecules: true
species: {X: 4, Copy: 0}
parameters: {level: 4, lag: 1.5, seen: 0, gain: 0}
reactions:
  repressed: {equation: -> X, rate: "2 * level / (1 + (delay(X, lag) / level)^4)"}
  decay: {equation: X ->, mass_action: 1}
  copy: {equation: -> Copy, rate: "delay(gain, lag)"}
observables: {earlier: "delay(X, lag)", now: X, copied: Copy}
"""


def by_hand(times, random, level=4, lag=1.5):
    """FEEDBACK by the direct method, which draws anew whenever a firing of one lag ago takes effect."""
    moments, counts, read, t = [-np.inf], [level], 0, 0.0
    while t < times[-1]:
        birth = 2 * level / (1 + (counts[read] / level) ** 4)
        wait = random.exponential(1 / (birth + counts[-1]))
        if read + 1 < len(moments) and moments[read + 1] + lag < t + wait:
            read, t = read + 1, moments[read + 1] + lag
        else:
            t += wait
            moments.append(t)
            counts.append(counts[-1] + (1 if random.uniform(0, birth + counts[-1]) < birth else -1))
    return [counts[bisect.bisect(moments, time) - 1] for time in times]


def test_ssa_agrees_with_a_plain_simulation_in_its_counts_and_their_memory():
    times, random = [1, 2.5, 4, 6], np.random.default_rng(0)
    plain = np.array([by_hand(times, random) for _ in range(2000)])
    ours = simulate(FEEDBACK, "ssa", 2000, times=times).now.values
    for feature in (lambda x: x, np.square, lambda x: np.diff(x) ** 2):
        assert np.abs(stats.ttest_ind(feature(ours), feature(plain)).statistic).max() < 4.5


@pytest.mark.parametrize("method", OPTIONS)
def test_a_delayed_value_is_what_the_same_cell_had(method):
    run = simulate(FEEDBACK, method, 20, until=8, every=0.5, molecules_per_unit=30, **OPTIONS[method])
    assert (run.earlier[:, :3] == 4).all() and run.now[:, -1].std() > 0.1
    np.testing.assert_allclose(run.earlier[:, 3:], run.now[:, :-3], rtol=1e-12)


@pytest.mark.parametrize("method", LANGEVIN)
@pytest.mark.slow
def test_a_delayed_feedback_has_the_covariance_of_its_linear_noise_spectrum(method):
    level, lag, gaps = 1e5, 0.8, np.array([0, 0.5, 1.2, 2.5])
    options = {"times": 20 + gaps, "set": {"X": level, "level": level, "lag": lag}} | OPTIONS[method]
    x = simulate(FEEDBACK, method, 1500, **options).now.values - level
    omega = np.linspace(0, 2000, 200_001)
    spectrum = 2 * level / abs(1j * omega + 1 + 2 * np.exp(-1j * omega * lag)) ** 2
    covariance = np.trapezoid(spectrum * np.cos(omega * gaps[:, None]), omega) / np.pi
    products = x * x[:, :1]
    assert np.abs((products.mean(axis=0) - covariance) / stats.sem(products)).max() < 4.5
    assert covariance[0] > 1.3 * level / 3 and covariance[2] < 0  # Without the lag: level / 3, and positive.


@pytest.mark.parametrize("method", LANGEVIN)
def test_many_molecules_follow_the_delay_equation(method):
    hes1 = build("hes1")
    run = hes1.run(method=method, molecules_per_unit=1e10, seed=1, **LANGEVIN[method])
    np.testing.assert_allclose(run.Hes1, hes1.run(method="adaptive").Hes1, rtol=1e-4)


@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.slow
def test_a_narrow_pulse_arrives_whole_one_lag_later(method):
    pulse = {"changes": [{"at": 1.013, "set": {"gain": 1e5}}, {"at": 1.014, "set": {"gain": 0}}]}
    options = {"experiment": pulse, "times": [2.5, 4], "set": {"X": 400, "level": 400}} | OPTIONS[method]
    copied = simulate(FEEDBACK, method, 200, **options).copied
    assert not copied[:, 0].any()
    assert_moments(copied[:, 1], 100, 100)


def test_a_langevin_step_does_not_pass_over_what_earlier_steps_resolved():
    text = """
    species: {A: 1, B: 0, Sum: 0}
    reactions:
      rise: {equation: A -> B, mass_action: 5}
      fall: {equation: B ->, mass_action: 5}
      count: {equation: -> Sum, rate: "5 * delay(B, 30)"}
    """.replace("\n    ", "\n")
    late = {"changes": [{"at": 5, "set": {"A": 1}}]}
    with pytest.warns(match="ran out"):
        run = simulate(text, "cle", 1, times=[90], experiment=late, molecules_per_unit=1e8)
    assert run.Sum.item() == pytest.approx(2, rel=2e-3)


@pytest.mark.parametrize("method", OPTIONS)
def test_neither_threads_nor_a_cut_nor_a_small_ring_change_a_run(method, monkeypatch):
    options = {"every": 1, "molecules_per_unit": 30} | OPTIONS[method]
    whole = simulate(FEEDBACK, method, 6, until=8, **options)
    first = simulate(FEEDBACK, method, 6, until=3, keep_state=True, **options)
    np.testing.assert_array_equal(network(FEEDBACK).run(after=first, until=8).now, whole.now[:, 3:])
    monkeypatch.setattr(delays, "_FIRST_CAPACITY", 16)
    cramped = simulate(FEEDBACK, method, 6, until=8, threads=2, **options)
    assert cramped.equals(whole) and cramped.attrs["counts"] == whole.attrs["counts"]


@pytest.mark.parametrize(("first", "second"), [("adaptive", "ssa"), ("ssa", "adaptive"), ("cle", "theta")])
@pytest.mark.slow
def test_another_method_goes_on_with_the_same_past(first, second):
    model, values = network(FEEDBACK), {"X": 0, "level": 1e4}
    expected = model.run(method="adaptive", set=values, times=[2, 3, 4]).now
    before = model.run(method=first, set=values, times=[2], seed=1, keep_state=True)
    after = model.run(after=before, method=second, times=[2, 3, 4], step=0.01 if second == "theta" else None)
    np.testing.assert_allclose(after.now, expected, atol=400)


RAMP = """
species: {A: 0, Sum: 0}
parameters: {rise: 100}
reactions:
  ramp: {equation: -> A, rate: rise}
  count: {equation: -> Sum, rate: "delay(A, 1)"}
"""


@pytest.mark.slow
def test_ssa_follows_a_sloping_past_that_another_method_left():
    before = network(RAMP).run(200, method="adaptive", times=[1], keep_state=True)
    after = network(RAMP).run(after=before, method="ssa", times=[2], set={"rise": 0}, seed=1)
    assert_moments(after.Sum, 50, 50)


def test_a_negative_lag_fails_its_cell():
    with pytest.warns(BurstgenWarning, match=r"1 of 2 cells failed.*lag of a delay"):
        simulate(FEEDBACK, "ssa", 2, until=2, set={"lag": [1, -1]})


@pytest.mark.parametrize(
    ("text", "method", "words"),
    [
        (FEEDBACK, "tau", "Use method ssa or cle"),
        (FEEDBACK, "hybrid", "Use method ssa or cle"),
        (FEEDBACK + "shared: [Copy]", "ssa", "coupled=False"),
        (FEEDBACK.replace("delay(gain, lag)", "delay(X * time, lag)"), "ssa", "depends on time"),
        (FEEDBACK.replace("delay(gain, lag)", "delay(X, time / 2)"), "ssa", "depends on time"),
    ],
    ids=["tau", "hybrid", "shared", "formula", "lag"],
)
def test_what_cannot_be_followed_is_refused_by_name(text, method, words):
    with pytest.raises(BurstgenError, match=words):
        simulate(text, method, 2, until=1)


def test_an_earlier_build_is_refused_until_it_is_built_again():
    program = network(FEEDBACK)._program
    reactions = Reactions(refusal="it uses delay(). Use method theta or adaptive.")
    old = Simulator(Program(program.source, program.manifest.model_copy(update={"reactions": reactions})))
    with pytest.raises(BurstgenError, match="Build it again"):
        pickle.loads(pickle.dumps(old)).run(method="ssa")
