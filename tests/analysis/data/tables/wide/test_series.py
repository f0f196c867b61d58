import numpy as np
import pandas as pd
import pytest
import scipy.io

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError

TIMES = 5 * np.arange(20)
NAMES = "anna bert carl dora emil fritz greta hans ida jan karl lena mia nina otto paul".split()
STATISTICS = {
    "mean": lambda x: x.mean(axis=0),
    "median": lambda x: np.median(x, axis=0),
    "sum": lambda x: x.sum(axis=0),
    "sd": lambda x: x.std(axis=0, ddof=1),
    "sem": lambda x: x.std(axis=0, ddof=1) / np.sqrt(len(x)),
    "min": lambda x: x.min(axis=0),
    "max": lambda x: x.max(axis=0),
    "n": lambda x: np.full(x.shape[1], len(x)),
}
WORDS = dict(
    zip(STATISTICS, "keskiarvo mediaani yhteensä hajonta virhe pienin suurin määrä".split(), strict=True)
)
HEADINGS = {"numbered": lambda k: f"Solu {k + 1}", "named": NAMES.__getitem__}


def table(values, headings, extra=(), random=None):
    columns = [(HEADINGS[headings](k), row) for k, row in enumerate(values)]
    for column in extra:
        columns.insert(len(columns) if random is None else random.integers(len(columns) + 1), column)
    return pd.DataFrame({"Time (min)": TIMES, **dict(columns)})


@pytest.mark.parametrize(
    ("count", "headings"), [(4, "named"), (15, "named"), (5, "numbered"), (90, "numbered")]
)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_summary_is_found_by_its_values_anywhere(tracks, save, heard, statistic, count, headings):
    exact = tracks(count, seed=count, digits=12)
    summary = WORDS[statistic], STATISTICS[statistic](exact).round(3)
    cells, said = heard(save(table(exact.round(3), headings, [summary], np.random.default_rng(count))))
    np.testing.assert_array_equal(cells, exact.round(3))
    assert said.count("' is ") == 1


@pytest.mark.parametrize(("count", "headings"), [(4, "named"), (15, "named"), (30, "numbered")])
@pytest.mark.parametrize("layout", ["columns", "rows"])
@pytest.mark.parametrize("scattered", [False, True])
def test_all_summaries_at_once(tracks, save, heard, count, headings, layout, scattered):
    values = tracks(count)
    extra = [(WORDS[name], statistic(values)) for name, statistic in STATISTICS.items()]
    frame = table(values, headings, extra, np.random.default_rng(1) if scattered else None)
    path = (
        save(frame)
        if layout == "columns"
        else save(frame.set_index("Time (min)").T.rename_axis("cell"), index=True)
    )
    np.testing.assert_array_equal(heard(path)[0], values)


def test_each_group_may_have_its_own_mean(tracks, save, heard):
    values = tracks(12)
    frame = table(values, "named")
    frame.insert(7, "erste", values[:6].mean(axis=0))
    frame["zweite"] = values[6:].mean(axis=0)
    np.testing.assert_array_equal(heard(save(frame))[0], values)


def test_summaries_of_tracks_that_end_early(tracks, save, heard):
    values = tracks(8)
    values[:3, 12:], values[5, :4] = np.nan, np.nan
    extra = [("keskiarvo", np.nanmean(values, axis=0)), ("määrä", np.isfinite(values).sum(axis=0))]
    np.testing.assert_array_equal(heard(save(table(values, "named", extra)))[0], values)


@pytest.mark.parametrize("headings", HEADINGS)
@pytest.mark.parametrize(
    "column",
    [("Nro", np.arange(1, 21)), ("tunnit", (TIMES / 60).round(3)), ("tausta", np.full(20, 0.1))],
    ids=lambda column: column[0],
)
def test_counters_and_constants_are_left_out_and_can_be_kept(tracks, save, heard, headings, column):
    path = save(table(tracks(), headings, [column]))
    cells, said = heard(path)
    np.testing.assert_array_equal(cells, tracks())
    assert column[0] in said and len(heard(path, keep=column[0])[0]) == 7


def test_another_scale_is_left_out_or_asked_about(tracks, save, heard):
    warmth = "lämpö", 37 + np.random.default_rng(0).normal(0, 0.1, 20)
    cells, said = heard(save(table(tracks(), "numbered", [warmth])))
    assert len(cells) == 6 and "'lämpö' is on another scale" in said
    with pytest.raises(ReadingError, match=r"'lämpö'.*--drop 'lämpö'.*--keep 'lämpö'"):
        read_cells(save(table(tracks(), "named", [warmth])))


def test_an_odd_heading_on_the_same_scale_is_pointed_out(tracks, save, heard):
    cells, said = heard(save(table(tracks(), "numbered", [("tausta", tracks(1, seed=9)[0])])))
    assert len(cells) == 7 and "'tausta': headed unlike the rest" in said


def test_flat_and_bright_cells_stay(tracks, save, heard):
    values = tracks(10)
    values[2], values[5], values[9] = 1.0, 40 * values[5], 1 + np.random.default_rng(0).normal(0, 1e-3, 20)
    cells, said = heard(save(table(values, "numbered")))
    np.testing.assert_array_equal(cells, values)
    assert "'Solu 3': constant, but kept" in said and "'Solu 6': on another scale" in said


@pytest.mark.parametrize("seed", range(40))
def test_no_cell_of_a_plain_table_is_lost(tracks, save, heard, seed):
    random = np.random.default_rng(seed)
    values = tracks(random.integers(2, 17), seed=seed, digits=random.integers(1, 5))
    if seed % 4 == 0:  # cells that differ only by a constant are each the mean of two others
        values = values[0] + 0.25 * np.arange(len(values))[:, None]
    cells, said = heard(save(table(values, "named" if seed % 2 else "numbered")))
    np.testing.assert_array_equal(cells, values)
    assert not said


@pytest.mark.parametrize("corner", ["keskiarvo", ""])
def test_summaries_over_time_are_no_samples(tracks, save, heard, corner):
    values = tracks()
    text = table(values, "numbered").to_csv(index=False)
    for name in ("mean", "sd"):
        text += ",".join([corner, *map(str, STATISTICS[name](values.T))]) + "\n"
    cells, said = heard(save(text))
    np.testing.assert_array_equal(cells, values)
    assert "left out" in said


def test_a_bare_matrix_loses_its_times_summaries_and_labels(tracks, tmp_path, heard):
    values, path = tracks(12), tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": np.vstack([TIMES, values, values.mean(axis=0), values.std(axis=0)]).T})
    cells, _ = heard(path)
    np.testing.assert_array_equal(cells, values)
    np.testing.assert_array_equal(cells["time"], TIMES)
    scipy.io.savemat(path, {"x": np.column_stack([values, values.mean(axis=1), np.repeat([29, 30], 6)])})
    cells, said = heard(path, every=5)
    np.testing.assert_array_equal(cells, values)
    assert "column 22 holds labels" in said and set(cells["column_22"].values) == {29, 30}


def test_a_long_table_may_list_its_mean_as_a_cell(tracks, save, heard):
    frame = table(tracks(), "numbered", [("keskiarvo", tracks().mean(axis=0))])
    cells, said = heard(save(frame.melt("Time (min)", var_name="cell")))
    np.testing.assert_array_equal(cells, tracks())
    assert "'keskiarvo' is the mean" in said


@pytest.mark.parametrize("heading", ["Background", "Mean", "Area", "CO2"])
def test_a_heading_alone_is_asked_about(tracks, save, heard, heading):
    values = tracks(9)
    path = save(table(values[1:], "numbered", [(heading, values[0])]))
    with pytest.raises(ReadingError, match=f"'{heading}' is headed as another quantity.*--drop.*--keep"):
        read_cells(path)
    steady = 1.6 + np.random.default_rng(0).normal(0, 0.02, 20)
    cells, said = heard(save(table(values, "numbered", [(heading, steady)])))
    assert len(cells) == 9 and "and unlike the cells" in said


@pytest.mark.parametrize(("scale", "count"), [(1, 9), (0.3, 6)])
def test_blanks_are_a_condition_unless_they_are_dark(tracks, save, heard, scale, count):
    blanks = [(f"blank {k}", scale * row) for k, row in enumerate(tracks(3, seed=1))]
    assert len(heard(save(table(tracks(), "numbered", blanks)))[0]) == count


def test_what_only_rises_is_no_cell_unless_cells_do(tracks, save, heard):
    path = 1 + np.cumsum(np.random.default_rng(0).uniform(0.001, 0.1, 20))
    cells, said = heard(save(table(tracks(), "numbered", [("matka", path)])))
    assert len(cells) == 6 and "'matka' only ever rises" in said
    assert "'matka': only ever rises, but kept" in heard(save(table(tracks(), "named", [("matka", path)])))[1]
    assert len(heard(save(table(np.cumsum(tracks() ** 4, axis=1), "named")))[0]) == 6


@pytest.mark.parametrize("first", [np.cumsum(np.arange(20) % 7 + 1) / 40 + 0.5, np.tile(np.arange(10), 2)])
def test_uneven_or_restarting_times_without_a_heading_are_asked_about(tracks, save, first):
    with pytest.raises(ReadingError, match=r"only rise.*--time-column 1"):
        read_cells(save(pd.DataFrame([first, *tracks()]).T, header=False), every=5, layout="columns")


def test_cells_that_decay_slowly_are_no_clocks(save, heard):
    values = (np.arange(20, 26)[:, None] * np.exp(-np.arange(20) / np.geomspace(20, 400, 6)[:, None])).round(
        3
    )
    for courses in (values, 50 - values):
        np.testing.assert_array_equal(heard(save(table(courses, "named")))[0], courses)


def test_signals_that_take_turns(tracks, save, heard):
    frame = pd.DataFrame(np.stack([tracks().T, 5 + tracks(seed=1).T], axis=1).reshape(40, 6)).add_prefix(
        "cell "
    )
    cells, _ = heard(save(frame.assign(väri=["a", "b"] * 20)), every=5, where={"väri": "a"})
    np.testing.assert_array_equal(cells, tracks())


def test_a_sample_under_an_odd_heading_is_pointed_out(tracks, save, heard):
    frame = pd.DataFrame(tracks(), columns=["basal", *(f"{time} min" for time in TIMES[1:])])
    assert "'basal' is no time, but its values look like samples" in heard(save(frame))[1]
    assert not heard(save(frame.assign(basal=50 * frame["basal"])))[1]


def test_a_cell_may_be_several_times_brighter_than_the_rest(tracks, save, heard):
    values = tracks()
    values[2] = 6 * values[values.max(axis=1).argmax()]
    cells, said = heard(save(table(values, "named")))
    assert len(cells) == 6 and not said


@pytest.mark.parametrize(("first", "samples"), [(1, 20), (100, 20), (29, 19)])
def test_a_normalised_first_sample_is_no_label(tracks, tmp_path, heard, first, samples):
    np.save(tmp_path / "a.npy", np.column_stack([np.full(6, first), 3 + tracks()[:, 1:]]))
    assert heard(tmp_path / "a.npy", every=5, layout="rows")[0].shape == (6, samples)


def test_groups_on_different_scales_may_be_different_quantities(tracks, save):
    path = save(
        table(tracks(3), "numbered", [(f"koko {k}", 12 * row) for k, row in enumerate(tracks(3, seed=1))])
    )
    with pytest.raises(ReadingError, match=r"different scales.*--variable"):
        read_cells(path)
    np.testing.assert_array_equal(read_cells(path, variable="Solu"), tracks(3))


@pytest.mark.parametrize("steps", [np.tile([290, 700, 310], 7), np.tile([0.09, 0.07, 0.09], 7)])
def test_a_clock_after_the_cells_in_a_bare_table(tracks, save, heard, steps):
    path = save(pd.DataFrame([*tracks(), steps[:20].cumsum()]).T, header=False)
    cells, said = heard(path, every=5, layout="columns")
    np.testing.assert_array_equal(cells, tracks())
    assert "as a clock does" in said


def test_a_background_just_below_all_cells(tracks, save, heard):
    values = 5 + tracks()
    values[0] = 6.5 + (values[0] - values[0].mean()) / 4
    cells, _ = heard(save(table(values, "numbered", [("BG", values.min(axis=0) - 0.2)])))
    np.testing.assert_array_equal(cells, values)


def test_cells_may_all_be_straight_lines(save, heard):
    values = np.arange(1, 4)[:, None] / 10 + np.arange(20) / 100
    np.testing.assert_allclose(heard(save(table(values, "numbered")))[0], values)


def test_a_column_without_a_heading_is_dropped_by_its_number(tracks, save, heard):
    frame = table(tracks(), "numbered").iloc[:, 1:].set_axis(np.cumsum(np.arange(20) % 7 + 300) ** 2)
    with pytest.raises(ReadingError, match="--drop 0"):
        read_cells(save(frame, index=True), every=5)
    cells, said = heard(save(frame, index=True), every=5, drop="0")
    assert len(cells) == 6 and not said
