import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis import Detector, detect_bursts, trend
from burstgen.base.errors import BurstgenWarning, DataError, ModelError
from support import shared
from support.cells import DAY, bursting, cells_of, hills, plain_bursts, smad

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = ["cell", "burst", "start", "end", "peak", "height", "duration"]


def test_the_bursts_of_measured_cells_follow_the_definition():
    cells = smad("Stimulation_100pM_2013")[::8]
    expected = [burst for values in cells.values for burst in plain_bursts(values)[1]]
    np.testing.assert_allclose(detect_bursts(cells)[COLUMNS[2:6]], np.multiply(expected, [5, 5, 5, 1]))


def test_every_reference_burst_is_found():
    expected = pd.read_csv(shared("reference/bursts_100pM_2013.csv"))
    found = detect_bursts(smad("Stimulation_100pM_2013"))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=0, atol=1e-7)


@given(st.integers(0, 999), st.integers(20, 400), st.sampled_from([0.3, 0.7884, 2.5]), st.integers(0, 60))
def test_detection_follows_its_definition(seed, samples, window, distance):
    cells, detector = bursting(3, seed, samples), Detector(window=window, peak_distance=5 * distance)
    found, trends = detect_bursts(cells, detector=detector), trend(cells, detector=detector)
    for row, values in enumerate(cells.values):
        expected_trend, expected = plain_bursts(values, window, distance)
        np.testing.assert_allclose(trends[row], expected_trend, rtol=0, atol=1e-8)
        own = found[found["cell"] == row]
        np.testing.assert_allclose(own[COLUMNS[2:6]], np.reshape(expected, (-1, 4)) * [5, 5, 5, 1])
        assert own["burst"].tolist() == list(range(1, len(expected) + 1))


@pytest.mark.parametrize("every", [2.5, 10])
def test_other_sampling_finds_the_same_bursts(every):
    def sampled(step):
        times = np.arange(0, 1441, step)
        return detect_bursts(cells_of(hills(120, 430, 640, 1100, times=times) + times / 4000, times))

    usual, other = sampled(5), sampled(every)
    assert len(usual) == len(other) == 4
    np.testing.assert_allclose(
        other[["start", "end", "peak"]], usual[["start", "end", "peak"]], atol=max(every, 5)
    )
    np.testing.assert_allclose(other["height"], usual["height"], rtol=0.1)


@pytest.mark.parametrize(("unit", "factor"), [("hours", 1 / 60), ("s", 60)])
def test_a_known_time_unit_changes_only_the_times(unit, factor):
    cells = bursting(45)
    expected, found = detect_bursts(cells), detect_bursts(cells_of(cells, DAY * factor, unit))
    np.testing.assert_allclose(found, expected * [1, 1, factor, factor, factor, 1, factor])


def test_settings_left_out_keep_their_length_of_time():
    detector = Detector(time_unit="hours", min_duration=3)
    assert Detector(**detector.model_dump()) == detector
    cells = bursting(20).assign_coords(time=("time", DAY, {"units": "min"}))
    found = detect_bursts(cells, detector=detector)
    pd.testing.assert_frame_equal(found, detect_bursts(cells, detector={"min_duration": 180}))
    assert found["duration"].min() >= 180 > detect_bursts(cells)["duration"].min()


def test_an_unknown_setting_is_refused():
    with pytest.raises(ModelError, match="Did you mean 'min_height'"):
        detect_bursts(bursting(1), detector={"min_hight": 1})


def test_a_track_is_analysed_only_where_it_was_observed():
    cells = bursting(3)
    ragged = cells.copy(deep=True)
    ragged[0, :50] = ragged[1, 100:130] = ragged[2, :] = np.nan
    with pytest.warns(BurstgenWarning, match="1 have longer gaps.*1 start late; 1 have no values"):
        found = detect_bursts(ragged)
    pieces = pd.concat(map(detect_bursts, [cells[:1, 50:], cells[1:2, :100], cells[1:2, 130:]]))
    assert len(pieces) > 4
    np.testing.assert_allclose(found.drop(columns="burst"), pieces.drop(columns="burst"))
    assert found["burst"].tolist() == (found.groupby("cell").cumcount() + 1).tolist()


def test_a_missed_frame_does_not_split_a_burst():
    values = hills(700)
    values[139] = np.nan
    with pytest.warns(BurstgenWarning, match="interpolated"):
        assert detect_bursts(cells_of(values))["peak"].tolist() == [700]


@pytest.mark.parametrize(
    "values",
    [
        np.ones((3, 289)),
        np.full((2, 289), np.nan),
        np.full((1, 9), np.inf),
        [[1, 2]],
        [[1, 3, 1]],
        np.ones((0, 9)),
    ],
)
def test_degenerate_input_has_no_bursts(values):
    warnings.simplefilter("ignore", BurstgenWarning)
    found = detect_bursts(cells_of(values))
    assert found.empty and list(found) == COLUMNS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (cells_of([[1.0]]), "time course"),
        (cells_of([1, 2, 3, 4], [0, 5, 10, 30]), "resample"),
        (cells_of([1, 2, 3], [10, 5, 0]), "rising"),
        (np.ones((3, 9)), "DataArray"),
        (bursting(2).drop_vars("time"), "'time' coordinate"),
    ],
)
def test_unusable_input_is_refused(data, message):
    with pytest.raises(DataError, match=message):
        detect_bursts(data)


@pytest.mark.parametrize("factor", [1 / 60, 60])
def test_an_unlikely_time_scale_is_pointed_out(factor):
    with pytest.warns(BurstgenWarning, match="time unit"):
        detect_bursts(cells_of(hills(700), DAY * factor))


def test_a_long_series_needs_linear_memory():
    times = np.arange(20_000) * 5.0
    peaks = np.arange(500, 99_900, 500)
    cells = cells_of(hills(*peaks, times=times), times)
    detect_bursts(cells[:, :300])
    tracemalloc.start()
    found = detect_bursts(cells)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found["peak"].tolist() == peaks.tolist()
    assert most < 5000 * len(times)


def test_importing_analysis_stays_light():
    script = "import sys, burstgen.analysis; print({'matplotlib', 'cma', 'dask', 'sympy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
