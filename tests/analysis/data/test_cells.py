import numpy as np
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.cells import read_samples
from burstgen.analysis.data.options import Options
from burstgen.base.errors import BurstgenError, BurstgenWarning, DataError

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


@pytest.fixture
def table(tmp_path):
    def write(name, header, *columns):
        lines = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / name).write_text("\n".join([header, *lines]))
        return tmp_path / name

    return write


def test_the_rule_for_gaps(table):
    tracks = [0, "", "NA", 3, 4, 5], [0, "", "", "", 4, 5], ["", 1, 2, 3, 4, 5], [0, 1, 2, 3, "#N/A", "inf"]
    path = table("a.csv", "time_min,a,b,c,d", range(6), *tracks)
    report = "of 4 tracks, 1 had gaps of up to 2 .* 1 have longer gaps.* 1 start late; 1 end early"
    with pytest.warns(BurstgenWarning, match=report):
        cells = read_cells(path, max_gap=2)
    expected = [[0, 1, 2, 3, 4, 5], [0, NAN, NAN, NAN, 4, 5], [NAN, 1, 2, 3, 4, 5], [0, 1, 2, 3, NAN, NAN]]
    np.testing.assert_array_equal(cells, expected)
    assert "1 start late" in cells.attrs["gaps"]


def test_a_missing_row_is_a_gap(table):
    path = table("a.csv", "cell,time_min,x", [10] * 4 + [9] * 2, [0, 5, 15, 20, 15, 20], [1, 2, 4, 5, 7, 8])
    with pytest.warns(BurstgenWarning, match="1 had gaps.*1 start late"):
        cells = read_cells(path)
    assert cells["cell"].values.tolist() == [9, 10]
    np.testing.assert_array_equal(cells, [[NAN, NAN, NAN, 7, 8], [1, 2, 3, 4, 5]])


@pytest.mark.parametrize("digits", [2, 3, 6, 15])
def test_rounded_hours_give_whole_minutes(table, digits):
    path = table("a.csv", "Time (h),a", np.round(np.arange(289) / 12, digits), np.ones(289))
    if digits == 2:
        with pytest.warns(BurstgenWarning, match="moved by up to"):
            cells = read_cells(path)
    else:
        cells = read_cells(path)
    np.testing.assert_array_equal(cells["time"], 5.0 * np.arange(289))


def test_cells_that_were_imaged_one_after_another_share_a_grid(table):
    cell, frame = np.divmod(np.arange(3000), 100)
    times = 300 * frame + 2 * cell + np.random.default_rng(0).uniform(-3, 3, 3000)
    with pytest.warns(BurstgenWarning, match="moved by up to"):
        cells = read_cells(table("a.csv", "cell,time_s,x", cell, times, frame))
    np.testing.assert_array_equal(cells, frame.reshape(30, 100))
    np.testing.assert_allclose(cells["time"], 5 * np.arange(100), atol=1.1)


def test_pooling_converts_units_and_keeps_cells_apart(table):
    a = table("a.csv", "time_min,x,y", [0, 30, 60], [1, 2, 3], [4, 5, 6])
    b = table("b.csv", "time_h,x", [0.5, 1, 1.5], [7, 8, 9])
    with pytest.warns(BurstgenWarning, match="1 start late; 2 end early"):
        cells = read_cells(a, b, time_unit="hours")
    np.testing.assert_array_equal(cells, [[1, 2, 3, NAN], [4, 5, 6, NAN], [NAN, 7, 8, 9]])
    assert cells["time"].values.tolist() == [0, 0.5, 1, 1.5] and cells["time"].units == "h"
    assert cells["cell"].values.tolist() == ["a:x", "a:y", "b:x"]
    assert cells["file"].values.tolist() == ["a.csv", "a.csv", "b.csv"]


def test_different_sampling_needs_resampling(table):
    a = table("a.csv", "time_min,x", [0, 10, 20], [0, 10, 20])
    b = table("b.csv", "time_min,y", [0, 4, 8, 12, 16, 20], [0, 8, 16, 24, 32, 40])
    with pytest.raises(DataError, match=r"a\.csv.*b\.csv.*--resample"):
        read_cells(a, b)
    np.testing.assert_allclose(read_cells(a, b, resample=5), [[0, 5, 10, 15, 20], [0, 10, 20, 30, 40]])


def test_resampling_does_not_bridge_long_gaps(table):
    times = [0, 1, 2, 3, 4, 20, 21, 22]
    with pytest.warns(BurstgenWarning, match="longer gaps"):
        cells = read_cells(table("a.csv", "time_min,x", times, times), resample=4)
    np.testing.assert_array_equal(cells, [[0, 4, NAN, NAN, NAN, 20]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": 0}, "every"),
        ({"every": NAN}, "every"),
        ({"layout": "wide"}, "layout"),
        ({"time_unit": "x"}, "unit"),
    ],
)
def test_bad_options_are_named(table, options, message):
    with pytest.raises(BurstgenError, match=message):
        read_cells(table("a.csv", "x", [1, 2, 1]), **options)


def test_bad_paths_are_named(tmp_path):
    for paths, message in (([], "one or more"), ([tmp_path], "not a file"), (["absent.csv"], "no such file")):
        with pytest.raises(DataError, match=message):
            read_cells(*paths)


def test_samples_keep_each_cell_at_its_own_times(table):
    times = [0, 0.3, 1, 7, 0, 0.45, 2, 7]
    path = table("a.csv", "cell,dose,time_min,x", [1] * 4 + [2] * 4, [3] * 4 + [3] * 4, times, range(8))
    samples = read_samples([path], Options())
    np.testing.assert_array_equal(samples["time"], [0, 0.3, 0.45, 1, 2, 7])
    np.testing.assert_array_equal(samples, [[0, 1, NAN, 2, NAN, 3], [4, NAN, 5, NAN, 6, 7]])
    assert samples["dose"].values.tolist() == [3, 3]


def test_samples_leave_gaps_and_pool_different_grids(table):
    a = table("a.csv", "time_min,x", [0, 6, 12, 18], [1, "inf", 3, 4])
    b = table("b.csv", "time_h,y", [0, 0.3, 0.6], [5, 6, 7])
    np.testing.assert_array_equal(read_samples([a], Options()), [[1, NAN, 3, 4]])
    samples = read_samples([a, b], Options())
    np.testing.assert_allclose(samples["time"], [0, 6, 12, 18, 36])
    np.testing.assert_array_equal(samples, [[1, NAN, 3, 4, NAN], [5, NAN, NAN, 6, 7]])


def test_resampling_bridges_the_steps_of_a_cell_among_the_times_of_others(table):
    columns = [[k if k % 10 == cell else "" for k in range(40)] for cell in range(2)]
    with pytest.warns(BurstgenWarning, match="end early"):
        cells = read_cells(table("a.csv", "time_min,a,b", range(40), *columns), resample=5)
    np.testing.assert_array_equal(cells[0, :7], 5 * np.arange(7))


def test_a_time_is_moved_by_a_quarter_of_the_interval_at_most(table):
    times = 10.0 * np.arange(30)
    with pytest.warns(BurstgenWarning, match="moved by up to"):
        read_cells(table("a.csv", "time_min,x", times + 2.3 * (times == 150), np.sin(times)))
    with pytest.raises(DataError, match="not evenly spaced"):
        read_cells(table("a.csv", "time_min,x", times + 3 * (times == 150), np.sin(times)))


def test_files_that_are_out_of_step_share_no_grid(table):
    a, b = (table(f"{start}.csv", "time_min,x", start + 10 * np.arange(3), [1, 3, 2]) for start in (0, 2))
    with pytest.raises(DataError, match="from 2"):
        read_cells(a, b)
    assert read_samples([a, b], Options())["time"].values.tolist() == [0, 2, 10, 12, 20, 22]
