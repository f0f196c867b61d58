import pickle

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import fit_average, screen
from burstgen.analysis.inference.budget import estimate
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.reading import read_problem
from burstgen.base.errors import BurstgenError
from support.cells import bursting

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@pytest.fixture
def read(toy, tmp_path):
    """Six cells at two doses, from half an hour before the stimulus. The first misses a frame."""
    rows = [
        (cell, 1 + 2 * (cell > 3), "ab"[cell % 2], frame / 2 - 0.5, 10 * cell + frame**2)
        for cell in range(6)
        for frame in range(8)
        if (cell, frame) != (0, 3)
    ]
    pd.DataFrame(rows, columns=["cell", "dose", "day", "time (h)", "value"]).to_csv(
        tmp_path / "a.csv", index=False
    )

    def reading(data, **more):
        entries = {
            name: {"files": tmp_path / "a.csv", "variable": "value"} | entry for name, entry in data.items()
        }
        return read_problem(toy, as_study({"model": "toy", "data": entries} | more))

    return reading


def test_entries_choose_their_cells_and_come_in_the_models_unit(read):
    found = read(
        {
            "low": {"where": {"dose": 1}, "replicates": "day"},
            "high": {"where": {"dose": 3}, "shift": "-0.5 h"},
        }
    )
    low, high = pickle.loads(pickle.dumps(found)).recordings
    np.testing.assert_allclose(low.signal.times, np.arange(0, 181, 30))
    np.testing.assert_allclose(high.signal.times, np.arange(-30, 181, 30))
    assert (len(low.signal.values), len(high.signal.values), high.shift, found.unit) == (4, 2, -30, "min")
    assert np.argwhere(np.isnan(low.signal.values)).tolist() == [[0, 2]]
    assert low.replicates.tolist() == list("abab")


def test_windows_and_written_out_experiments_take_units(read):
    protocol = {"changes": [{"at": "1 h", "set": {"dose": 2}}]}
    (one,) = read({"pulse": {"experiment": protocol}}, window={"start": "-30 min", "until": "1 h"}).recordings
    assert one.signal.times.tolist() == [-30, 0, 30, 60] and one.protocol.changes[0].at == 60


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"shift": "9 h"}, "before the model's time 0"),
        ({"shift": "soon"}, "not a time"),
        ({"replicates": "days"}, "Did you mean 'day'"),
        ({"experiment": "hig"}, "Did you mean 'high'"),
        ({"experiment": {"sett": {}}}, "Did you mean 'set'"),
        ({"wher": {}}, "Did you mean 'where'"),
        ({"cell_column": "cel"}, "reading: {cell_column"),
    ],
)
def test_mistakes_in_an_entry_are_named(read, entry, message):
    with pytest.raises(BurstgenError, match=message):
        read({"low": entry})


def test_averages_and_screens_take_each_cell_once(toy, tmp_path, monkeypatch):
    cells = bursting(30, 0, 60).values
    cells[20:, :25] = cells[:10, :25]
    studies = {}
    for name, values in {"once": cells, "twice": np.vstack([cells, cells])}.items():
        np.save(tmp_path / f"{name}.npy", values)
        entry = {"files": tmp_path / f"{name}.npy", "layout": "rows", "experiment": "default"}
        studies[name] = {"model": "toy", "every": 5, "data": {"all": entry}, "reporter": {}}
    study = as_study(studies["twice"])
    assert len(read_problem(toy, study).fitted[0].signal.values) == 60
    assert read_problem(toy, study).data_hash != read_problem(toy, study, once=True).data_hash
    once, twice = (fit_average(one, toy, parameters=[]) for one in studies.values())
    pd.testing.assert_frame_equal(once.curves, twice.curves)

    def stop(jobs, problem, candidates):
        raise InterruptedError(problem.fitted[0].signal.values)

    monkeypatch.setattr(estimate, "estimate", stop)
    with pytest.raises(InterruptedError) as caught:
        screen(study, toy)
    (observed,) = caught.value.args
    np.testing.assert_array_equal(np.sort(observed[np.isfinite(observed)]), np.unique(cells))


def test_an_experiment_that_starts_early_keeps_the_samples_before_time_0(read):
    (one,) = read({"early": {"experiment": {"start": -60}}}).recordings
    assert one.signal.times[0] == -30


def test_own_times_that_were_rounded_onto_a_grid_are_still_uneven(toy, tmp_path):
    """As in an export with a row for every minute, of which each cell fills a few."""
    times = np.arange(100.0)
    values = np.where(
        times % np.arange(9, 15)[:, None] == 2, np.random.default_rng(0).random((6, 100)), np.nan
    )
    pd.DataFrame(values.T, pd.Index(times, name="time (min)")).add_prefix("cell ").to_csv(tmp_path / "a.csv")
    signal = (
        read_problem(toy, as_study({"model": "toy", "data": {"low": tmp_path / "a.csv"}}))
        .recordings[0]
        .signal
    )
    assert signal.own_times and signal.every == 10 and signal.noise_variance > 0
    assert signal.seen.any(axis=0).all() and signal.seen.sum() == np.isfinite(values).sum()
