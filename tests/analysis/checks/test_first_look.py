"""The cells follow closed forms of the model's x = 3 - 2 exp(-t / 20)."""

import numpy as np
import pytest

from burstgen.analysis.checks.first_look import first_look
from burstgen.analysis.checks.likeness import likeness
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment
from burstgen.codegen import build

MODEL = """
species: {x: 1}
parameters: {k: 0.05, d: 0.05, dose: 3}
reactions:
  make: {equation: -> x, rate: k * dose}
  decay: {equation: x ->, mass_action: d}
observables: {pulse: (x - 1) * (3 - x), falling: 4 - x, still: k, wave: 2 + sin(time / 3)}
time: {step: 2, unit: min}
"""
TIMES = np.arange(0, 301, 3.0)
LATE = Experiment.model_validate({"set": {"dose": 1}, "changes": [{"at": 60, "set": {"dose": 3}}]})


def rise(wait=0, speed=1):
    return 3 - 2 * np.exp(-speed * (TIMES - wait).clip(0) / 20)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    (file := tmp_path_factory.mktemp("first-look") / "model.yaml").write_text(MODEL)
    simulator = build(file)

    def made(*curves, observable="x", cells=60, shift=0.0, protocol=None, gain="fit", noise=0.05):
        """An experiment for each curve, or for each (cell, time) array."""
        random, recordings = np.random.default_rng(0), []
        for number, curve in enumerate(curves):
            values = curve * random.lognormal(0, 0.2, (cells, 1)) + random.normal(
                0, noise, (cells, len(TIMES))
            )
            signals = (Signal(observable, TIMES, 100 * values),)
            recordings.append(Recording(f"e{number}", protocol or Experiment(), signals, shift))
        study = as_study({"model": str(file), "data": "cells.csv", "reporter": {"gain": gain}})
        return Problem(simulator, study, tuple(recordings), "min", "h")

    return made


@pytest.mark.parametrize("speed", [0.4, 1, 2])
@pytest.mark.slow
def test_a_model_with_other_rates_is_not_warned_of(problem, speed):
    assert first_look(problem(rise(speed=speed))) == []


def test_few_cells_are_counted_over_all_experiments(problem):
    (text,) = first_look(problem(rise(), cells=30))
    assert text.startswith("With 30 cells") and "22 %" in text
    assert first_look(problem(rise(), rise(), cells=30)) == []


@pytest.mark.parametrize(
    ("wait", "options", "likely"), [(45, {}, 0.75), (45, {"shift": 15.0}, 0.75), (0, {"protocol": LATE}, -1)]
)
def test_a_flat_stretch_gives_the_likely_shift_in_the_unit_of_the_data(problem, wait, options, likely):
    (text,) = first_look(problem(rise(wait), **options))
    assert float(text.split("'shift: ")[1].split(" h'")[0]) == pytest.approx(likely, abs=0.03)


@pytest.mark.parametrize("options", [{"shift": 72.0}, {"shift": None}, {"protocol": LATE}])
def test_a_flat_stretch_that_the_study_or_a_constant_accounts_for(problem, options):
    assert first_look(problem(rise(72), **options)) == []


@pytest.mark.parametrize(("early", "warned"), [(10, True), (2, False)])
def test_a_flat_stretch_counts_if_enough_tracks_have_begun(problem, early, warned):
    curves = np.tile(rise(45), (60, 1))
    curves[early:, TIMES < 45] = np.nan
    assert ("'shift: 0.7" in "".join(first_look(problem(curves, noise=0.01)))) == warned


@pytest.mark.parametrize(("wait", "speed", "protocol"), [(100, 0.55, LATE), (9, 0.3, None), (4, 2, None)])
def test_a_wait_that_slower_rates_make_or_that_is_short(problem, wait, speed, protocol):
    assert first_look(problem(rise(wait, speed), protocol=protocol, noise=0.01)) == []


def test_a_short_wait_of_the_model_alone_is_left_to_its_constants(problem):
    short = Experiment.model_validate({"set": {"dose": 1}, "changes": [{"at": 12, "set": {"dose": 3}}]})
    assert first_look(problem(rise(), protocol=short)) == []


DISTANT = Experiment.model_validate({"set": {"dose": 1}, "changes": [{"at": 20_000, "set": {"dose": 3}}]})


@pytest.mark.parametrize("speed", [0.5, 1, 2])
def test_a_long_wait_that_the_shift_skips_changes_nothing(problem, speed):
    pulse = 3 + 3 * (rise(0, speed) - 1) * (3 - rise(0, speed))
    skipped = problem(pulse, observable="pulse", protocol=DISTANT, shift=-20_000.0)
    assert first_look(skipped) == []
    assert likeness(skipped)["pulse"] == pytest.approx(1, abs=0.01)


def test_a_large_shift_is_told_as_exactly_as_its_lag(problem):
    (text,) = first_look(problem(rise(45), protocol=DISTANT, shift=-20_000.0))
    assert float(text.split("'shift: ")[1].split(" h'")[0]) == pytest.approx(-19_955 / 60, abs=0.03)


def test_a_small_first_pulse_is_no_flat_stretch(problem):
    early = 0.7 * np.exp(-(((TIMES - 15) / 6) ** 2))
    assert first_look(problem(rise(45) + early)) == []


def test_noise_about_a_flat_mean_says_nothing(problem):
    flat = problem(np.ones(len(TIMES)), noise=1, protocol=LATE)
    assert first_look(flat) == [] and likeness(flat) == {}


@pytest.mark.parametrize("observable", ["pulse", "still", "falling"])
def test_a_wrong_observable_is_named_with_the_right_one_and_no_shift(problem, observable):
    wrong = problem(rise(30), observable=observable)
    (text,) = first_look(wrong)
    assert f"{observable} does not move" in text and "x does." in text
    assert next(iter(likeness(wrong).items())) == ("x", pytest.approx(1, abs=0.01))


def test_a_negative_gain_turns_the_observable_over(problem):
    assert "negative gain" in first_look(problem(rise(), observable="falling"))[0]
    assert "negative gain" not in first_look(problem(rise(), observable="still"))[0]
    assert first_look(problem(rise(), observable="falling", gain=-100)) == []


def test_a_mean_that_nothing_in_the_model_follows(problem):
    (text,) = first_look(problem(2 + np.sin(TIMES / 8)))
    assert "nor does any species" in text


def test_a_mean_that_the_observable_follows_only_roughly_but_best(problem):
    rough = problem(rise() + 0.6 * np.sin(TIMES / 8))
    assert 0.3 < likeness(rough)["x"] < 0.7 and first_look(rough) == []


def test_an_oscillation_may_die_away_in_the_mean(problem):
    mean = 2 + np.mean([np.sin(TIMES * speed / 3) for speed in np.linspace(0.7, 1.3, 200)], axis=0)
    assert likeness(problem(mean, observable="wave", noise=0.01))["wave"] > 0.9


def test_a_model_that_hardly_responds(problem):
    weak = Experiment(set={"dose": 1.005})
    assert likeness(problem(rise(), protocol=weak))["x"] == 0
    (text,) = first_look(problem(np.exp(-TIMES / 600), protocol=weak))
    assert "bleaching" in text


def test_a_plateau_that_fades(problem):
    (text,) = first_look(problem(rise() * np.exp(-TIMES / 1500)))
    assert "bleaching" in text and "10 % in e0" in text


def test_a_pulse_that_ends_below_its_baseline(problem):
    pulse = 3 + 3 * (rise() - 1) * (3 - rise())
    assert first_look(problem(pulse, observable="pulse")) == []
    assert first_look(problem(3 + 3 * (rise(0, 0.5) - 1) * (3 - rise(0, 0.5)), observable="pulse")) == []
    slow = problem(pulse * np.exp(-TIMES.clip(0, 150) / 1000), observable="pulse")
    assert ["bleaching" in text for text in first_look(slow)] == [True]


def test_a_fall_that_the_model_has_too_is_no_fading(problem):
    assert first_look(problem(4 - rise(), observable="falling")) == []


def test_a_fall_in_one_experiment_of_two_is_no_bleaching(problem):
    assert first_look(problem(rise() * np.exp(-TIMES / 1500), rise())) == []


def test_bright_tracks_that_end_early_are_no_fading(problem):
    curves = np.tile(rise(), (60, 1))
    curves[:30] = np.where(np.linspace(150, 280, 30)[:, None] > TIMES, 2 * curves[:30], np.nan)
    assert first_look(problem(curves)) == []


def test_one_cell_that_dies_away_is_no_fading(problem):
    curves = np.tile(rise(), (60, 1))
    curves[0] *= 20 * (1 - TIMES / 300)
    assert first_look(problem(curves)) == []
