import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells


@pytest.mark.parametrize("start", ["2024-01-31 23:00", "2024-03-04 23:00"])
@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M %p", "%d-%b-%y %H:%M"]
)
def test_dates_with_the_day_or_the_month_first(tracks, save, start, form):
    dates = pd.date_range(start, periods=20, freq="5min").strftime(form)
    cells = read_cells(save(pd.DataFrame(tracks().T).add_prefix("cell ").assign(Time=dates)))
    np.testing.assert_allclose(cells["time"], 5 * np.arange(20))


def test_a_time_that_counts_gives_way_to_one_with_a_unit(tracks, save):
    cell, frame = np.indices((6, 20)).reshape(2, -1)
    path = save({"Time": frame + 1, "cell": cell, "ratio": tracks().ravel(), "Time_in_min": 5 * frame})
    np.testing.assert_allclose(read_cells(path)["time"], 5 * np.arange(20))


def test_frames_have_no_fractions(tracks, save, heard):
    cells, said = heard(save({"frame": np.arange(20) / 4, "a": tracks()[0]}), every=0.25)
    np.testing.assert_allclose(cells["time"], np.arange(20) / 4)
    assert not said
