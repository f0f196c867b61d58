from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Drift, Heterogeneity, Measurement, Source
from burstgen.analysis.inference.cells.tables import single_cells
from burstgen.analysis.jobs.runner import Jobs, open_jobs
from burstgen.analysis.study.problem import Problem
from support.single_cells import TIMES, factors, pathway_of, recording_of, rising

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
NOISE = 0.1


def population_of(*sources, **measurement):
    measurement = {"noise": (NOISE**2, 0, 0)} | measurement
    return Heterogeneity(sources=sources, measurements={"signal": Measurement(**measurement)})


def fitted(toy, population, *recordings, named=(), jobs=None):
    return single_cells(Problem(toy, None, recordings), pathway_of(toy), population, named, jobs or Jobs())


def held(table, name, truth):
    return np.mean(abs(table[name] - truth) < 1.645 * table[f"{name}_sd"])


def test_a_strong_source_agrees_with_its_posterior_by_quadrature(toy):
    random, normal = np.random.default_rng(0), np.linspace(-5, 5, 4001)
    values = random.normal(rising(d=0.05 * factors(0.8, random.normal(size=40))), NOISE)
    values[random.random(values.shape) < 0.5] = np.nan
    cells, tracks = fitted(toy, population_of(Source("d", 0.8)), recording_of(toy, values))

    grid = 0.05 * factors(0.8, normal)
    cost = np.nansum((values[:, None] - rising(d=grid)) ** 2, axis=2) / NOISE**2 + normal**2
    weights = np.exp(-(cost - cost.min(axis=1, keepdims=True)) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    mean, sd = weights @ grid, np.sqrt(weights @ grid**2 - (weights @ grid) ** 2)
    assert np.quantile(abs(cells["d"] - mean) / sd, 0.9) < 0.3 and max(abs(cells["d"] / mean - 1)) < 0.02
    assert np.median(cells["d_sd"] / sd) == pytest.approx(1, abs=0.1)
    assert np.std(tracks["signal_fitted"] - (weights @ rising(d=grid))[np.isfinite(values)]) < 0.15 * NOISE
    assert cells["misfit"].median() == pytest.approx(0.95, abs=0.1)
    assert list(cells) == ["experiment", "cell", "samples", "misfit", "note", "d", "d_sd"]


@pytest.mark.parametrize("beside", ["drift", "control", "background"])
def test_what_else_differs_widens_the_intervals(toy, beside):
    random = np.random.default_rng(1)
    k, d = 0.05 * factors(0.3, random.normal(size=150)), 0.05 * factors(0.15, random.normal(size=150))
    covariance = Drift(60, 0.5, "nothing").covariance(TIMES, TIMES)
    slow = random.multivariate_normal(0 * TIMES, covariance, 550)
    values = random.normal(rising(k, d) if beside == "background" else rising(k) + slow[:150], NOISE)
    population = {
        "drift": population_of(Source("k", 0.3), unexplained=(Drift(60, 0.5, "nothing"),)),
        "control": population_of(Source("k", 0.3), control=1.0),
        "background": population_of(Source("k", 0.3)).but(background=0.15),
    }[beside]
    cells, _ = fitted(toy, population, recording_of(toy, values, control=slow[150:]))
    assert 0.82 < held(cells, "k", k) < 0.97


def test_a_named_source_is_followed_through_each_cells_own_delay(toy):
    random, fine = np.random.default_rng(2), np.arange(0, 121, 0.5)
    block = {"noise": {"k": {"process": "lognormal", "cv": 0.4, "tau": 20}}, "burn_in": 60}
    run = toy.run(100, block=block, experiment="high", times=fine, record=["signal", "k"], seed=2, step=0.5)
    onset = random.gamma(2, 12 / np.sqrt(2), 100)
    values, k = (
        np.array([np.interp(TIMES - by, fine, own) for by, own in zip(onset, run[name].values, strict=True)])
        for name in ("signal", "k")
    )
    population = population_of(Source("k", 0.4, 20), Source("d", 1e-3, 20), noise=(0.03**2, 0, 0)).but(
        onset=12
    )
    cells, tracks = fitted(toy, population, recording_of(toy, random.normal(values, 0.03)), named=["k"])
    assert list(tracks) == ["experiment", "cell", "time", "signal", "signal_fitted", "k", "k_sd"]
    assert np.corrcoef(tracks["k"], k.ravel())[0, 1] > 0.85 and 0.8 < held(tracks, "k", k.ravel()) < 0.95
    assert np.corrcoef(cells["onset"], onset)[0, 1] > 0.9 and held(cells, "onset", onset) > 0.8


def test_two_signals_at_their_own_times_give_gains_offsets_and_non_responders(toy):
    random, later = np.random.default_rng(3), np.array([3.0, 50, 200])
    gain, offset, idle = 5 * factors(0.2, random.normal(size=80)), random.normal(7, 2, 80), np.arange(80) < 20
    first = Signal(
        "signal", TIMES, random.normal(gain[:, None] * np.where(idle[:, None], 1, rising()), NOISE)
    )
    second = Signal("dose", later, random.normal(3 + offset[:, None], NOISE, (80, 3)))
    population = population_of(gain=5, gain_cv=0.2).but(non_responders=0.25)
    population.measurements["dose"] = Measurement(offset=7, offset_sd=2, noise=(NOISE**2, 0, 0))
    cells, tracks = fitted(toy, population, replace(recording_of(toy, None), signals=(first, second)))
    assert list(cells)[5:] == [
        "signal_gain",
        "signal_gain_sd",
        "dose_offset",
        "dose_offset_sd",
        "non_responder",
    ]
    assert held(cells, "signal_gain", gain) > 0.8 and np.median(abs(cells["signal_gain"] - gain)) < 0.02
    assert np.std(cells["dose_offset"] - offset) < 0.08
    assert np.mean(abs(cells["non_responder"] - idle)) < 0.01
    own = tracks[tracks["cell"] == "79"].set_index("time")
    np.testing.assert_array_equal(own["dose"].dropna(), pd.Series(second.values[79], later))
    np.testing.assert_array_equal(own["signal_fitted"].dropna().index, TIMES)


def test_doubtful_cells_keep_their_rows_and_threads_change_nothing(toy):
    random = np.random.default_rng(4)
    values = random.normal(rising(), NOISE, (4, len(TIMES)))
    values[1], values[2] = np.nan, 3 + 2 * np.sin(TIMES)
    recordings = recording_of(toy, values), recording_of(toy, 1 + 0 * values[:1], name="low", number=1)
    cells, tracks = fitted(toy, population_of(Source("k", 0.2)), *recordings)
    assert cells["experiment"].tolist() == ["high"] * 4 + ["low"] and cells["misfit"].idxmax() == 2
    assert [note[:10] for note in cells["note"]] == ["", "not fitted", "unlike all", "", ""]
    assert cells["k"].isna().tolist() == [False, True, False, False, False] and len(tracks) == 4 * len(TIMES)
    with open_jobs(threads=3) as jobs:
        again = fitted(toy, population_of(Source("k", 0.2)), *recordings, jobs=jobs)
    assert again[0].equals(cells) and again[1].equals(tracks)


def test_a_population_that_diverges_leaves_rows_that_say_so(toy):
    population = population_of(Source("k", 0.2)).but(constants={"d": -0.5})
    cells, tracks = fitted(toy, population, recording_of(toy, rising()))
    assert "the solver lost" in cells["note"][0] and cells["k"].isna().all()
    assert tracks["signal"].notna().all() and tracks["signal_fitted"].isna().all()


def test_names_and_labels_reach_the_tables_and_replace_no_column(toy):
    labels = {"fate": np.array(["died", "lived"]), "k": np.array([1, 2])}
    recording = recording_of(toy, rising([0.04, 0.06]), cells=np.array(["a", "b"]), labels=labels)
    cells, tracks = fitted(toy, population_of(Source("k", 0.2)), recording)
    assert list(cells)[:5] == ["experiment", "cell", "fate", "label_k", "samples"]
    assert cells["fate"].tolist() == ["died", "lived"] and tracks["cell"].unique().tolist() == ["a", "b"]
    np.testing.assert_allclose(cells["k"], [0.04, 0.06], rtol=0.01)


@pytest.mark.slow
def test_a_long_track_of_quick_fluctuations_is_followed_throughout(toy):
    block, times = {"noise": {"k": {"process": "lognormal", "cv": 0.3, "tau": 20}}}, np.arange(0.0, 3000, 10)
    exact = toy.run(20, block=block, experiment="high", times=times, seed=5, step=2)["signal"].values
    recording = recording_of(toy, np.random.default_rng(5).normal(exact, NOISE), times)
    _, tracks = fitted(toy, population_of(Source("k", 0.3, 20)), recording)
    assert np.std(tracks["signal_fitted"] - exact.ravel()) < NOISE


def test_a_cell_that_is_earlier_than_any_can_be_gets_no_negative_onset(toy):
    cells, _ = fitted(toy, population_of().but(onset=10), recording_of(toy, rising(times=TIMES + 10)))
    assert cells["onset"].tolist() == [0]
