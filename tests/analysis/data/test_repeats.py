import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError

NAMES = [f"cell {k}" for k in range(6)]


@pytest.mark.parametrize("turns", [2, 3, 4])
def test_channels_that_take_turns_unnamed(tracks, save, turns):
    channels = [5 * k + tracks(seed=k) for k in range(turns)]
    rows = np.stack([one.T for one in channels], axis=1).reshape(-1, 6)[:-1]
    path = save(pd.DataFrame(rows, columns=NAMES))
    with pytest.raises(ReadingError, match=f"return every {turns}.*--where.*--clock frames"):
        read_cells(path, every=5)
    cells = read_cells(path, every=5, where={"repeat": 1})
    np.testing.assert_array_equal(cells, channels[0])
    np.testing.assert_array_equal(cells["time"], 5 * np.arange(20))
    np.testing.assert_array_equal(read_cells(path, every=5, clock="frames"), rows.T)


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_the_same_names_twice(tracks, save, layout):
    frame = pd.DataFrame(tracks(12), pd.Index(2 * NAMES, name="cell"), [f"{5 * k} min" for k in range(20)])
    path = save(frame if layout == "rows" else frame.T.rename_axis("time"), index=True)
    with pytest.raises(ReadingError, match=r"is there 2 times.*--where repeat=1:2"):
        read_cells(path)
    np.testing.assert_array_equal(read_cells(path, where={"repeat": 2}), tracks(12)[6:])
    np.testing.assert_array_equal(read_cells(path, where={"repeat": "1:2"}), tracks(12))


@pytest.mark.parametrize("names", [NAMES + NAMES[:4], ["wt", "ko"] * 5])
def test_names_of_movies_and_conditions_may_repeat(tracks, save, heard, names):
    frame = pd.DataFrame(tracks(10), pd.Index(names, name="cell"), [f"{5 * k} min" for k in range(20)])
    cells, said = heard(save(frame, index=True))
    assert len(cells) == 10 and "the same name" in said


@pytest.mark.parametrize("heading", ["movie", "Kanal"])
def test_a_second_block_without_times_is_not_later(tracks, save, heading):
    frame = pd.DataFrame(np.hstack([tracks(), tracks(seed=1)]).T, columns=NAMES)
    path = save(frame.assign(**{heading: np.repeat([1, 2], 20)}))
    np.testing.assert_array_equal(read_cells(path, every=5, where={heading: 2}), tracks(seed=1))


@pytest.mark.parametrize("heading", ["ROI{1} Ch{0}", "Channel{0}_ROI{1}"])
def test_channels_in_the_headings(tracks, save, heading):
    names = [heading.format(channel, k) for channel in (1, 2) for k in range(6)]
    path = save(pd.DataFrame(tracks(12).T, columns=names))
    with pytest.raises(ReadingError, match="are channels") as asked:
        read_cells(path, every=5)
    np.testing.assert_array_equal(
        read_cells(path, every=5, variable=asked.value.advice[0].values[1]), tracks(12)[6:]
    )


@pytest.mark.parametrize("width", [1, 8])
def test_pulses_on_a_flat_baseline_take_no_turns(tmp_path, width):
    frames, size = np.arange(289)[:, None], np.linspace(0.2, 0.8, 12)
    first, second = (np.exp(-(((frames - at) / width) ** 2)) for at in (11, 96))
    np.save(tmp_path / "cells.npy", values := 0.4 + size * first + (1 - size) * second)
    np.testing.assert_array_equal(read_cells(tmp_path / "cells.npy", every=5), values.T)
