import datetime

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.formats import table_files as tables
from burstgen.base.errors import DataError

TIMES = 5 * np.arange(20)


def long_table(values, **labels):
    cell, time = np.indices(values.shape).reshape(2, -1)
    columns = {name: np.asarray(label)[cell] for name, label in labels.items()}
    return pd.DataFrame({"cell": cell, "time_min": 5 * time, **columns, "ratio": values.ravel()})


@pytest.mark.parametrize("heading", ["ERK_{}", "ratio.{}", "time_series_ {}", "V{}", "X{}", "{}"])
@pytest.mark.parametrize("shape", [(40, 12), (12, 40)])
@pytest.mark.parametrize("layout", ["columns", "rows"])
def test_the_values_show_what_numbered_headings_count(tracks, save, heard, heading, shape, layout):
    values = tracks(*shape)
    frame = pd.DataFrame(values if layout == "rows" else values.T)
    cells, _ = heard(save(frame.rename(columns=lambda k: heading.format(k + 1))), every=5)
    np.testing.assert_array_equal(cells, values)
    np.testing.assert_array_equal(cells["time"], 5 * np.arange(shape[1]))


def test_cells_sorted_by_size_are_no_time_course(tracks, save, heard):
    values = tracks(60, 10) + np.arange(60)[:, None] / 5
    for frame in (pd.DataFrame(values), pd.DataFrame(values.T)):
        cells, said = heard(save(frame.add_prefix("ratio_")), every=5)
        assert cells.shape == values.shape or "--layout" in said


def test_noise_alone_leaves_the_orientation_in_doubt(save, heard):
    noise = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (30, 12)))
    cells, said = heard(save(noise.add_prefix("ratio_")), every=5)
    assert cells.shape == (12, 30) and "--layout" in said


def test_signals_labels_and_partial_tracks_in_rows(tracks, save, heard):
    erk, akt = tracks(), tracks(seed=1)
    erk[0, :8] = erk[1, 15:] = np.nan
    parts = [pd.DataFrame({"ID": list("uvwxyz"), "class": [0, 0, 1, 1, 2, 2]})]
    path = save(
        pd.concat(
            [*parts, pd.DataFrame(erk).add_prefix("ERK_"), pd.DataFrame(akt).add_prefix("AKT_")], axis=1
        )
    )
    cells, said = heard(path, variable="ERK", every="300 s")
    np.testing.assert_array_equal(cells, erk)
    assert cells["time"].values.tolist() == TIMES.tolist() and "differ in class" in said
    for options in (
        {"variable": "AKT", "where": {"class": [0, 2]}},
        {"columns": "23:42", "where": {2: [0, 2]}},
    ):
        cells, said = heard(path, every=5, **options)
        np.testing.assert_array_equal(cells, akt[[0, 1, 4, 5]])
        assert cells["class"].values.tolist() == [0, 0, 2, 2] and not said


@pytest.mark.parametrize(
    "header",
    [
        "dose,low,low,high,high\nTime (min),a,b,c,d",
        "dose,low,,high,\nTime (min),a,b,c,d",
        "Time (min),a,b,c,d\ndose,low,low,high,high",
        "Time (min),low,,high,\n,a,b,c,d",
        "dose,low,low,high,high\ncell,a,b,c,d\nTime (min),,,,",
        "Monday's plate\n\n,low,,high,\nTime,a,b,c,d\n(min),AU,AU,AU,AU",
        "Time (min),low,low,high,high",
        "Time (min),low,,high,",
        "Time (min),low 1,low 2,high 1,high 2",
    ],
)
def test_conditions_in_the_header(tracks, save, heard, header):
    path = save(header + "\n" + pd.DataFrame(tracks(4).T, TIMES).to_csv(header=False))
    cells, said = heard(path)
    np.testing.assert_array_equal(cells, tracks(4))
    (label,) = set(cells.coords) - {"cell", "time", "file"}
    assert cells[label].values.tolist() == ["low", "low", "high", "high"] and "were pooled" in said
    assert label == "dose" or "dose" not in header
    np.testing.assert_array_equal(read_cells(path, where={label: "high"}), tracks(4)[2:])


def test_cells_are_numbered_anew_in_each_condition(tracks, save, heard):
    frame = long_table(tracks(), Dosis=[0.5] * 3 + [10] * 3, size=np.arange(6) + 0.5)
    path = save(frame.assign(cell=frame["cell"] % 3).drop(columns="size").sample(frac=1, random_state=0))
    cells, said = heard(path)
    np.testing.assert_array_equal(cells, tracks())
    assert cells["Dosis"].values.tolist() == [0.5] * 3 + [10] * 3 and "differ in Dosis" in said
    np.testing.assert_array_equal(read_cells(path, where={"dosis": "10.0"}), tracks()[3:])
    with pytest.raises(ReadingError, match="no cell has Dosis '7'"):
        read_cells(path, where={"Dosis": [10, 7]})


def test_tracks_of_different_wells_are_not_joined(tracks, save, heard):
    frame = long_table(tracks(2)[:, :10], well=["A1", "B1"])
    cells, _ = heard(save(frame.assign(cell=1, time_min=TIMES)))
    assert cells["cell"].values.tolist() == ["A1:1", "B1:1"]


def test_a_column_that_says_what_was_measured(tracks, save):
    frame = long_table(tracks(), channel=["ERK"] * 3 + ["AKT"] * 3)
    path = save(frame.assign(cell=frame["cell"] % 3))
    with pytest.raises(ReadingError, match="different signals"):
        read_cells(path)
    np.testing.assert_array_equal(read_cells(path, variable="AKT"), tracks()[3:])


@pytest.mark.parametrize("by_time", [False, True])
def test_a_long_table_in_another_language_is_not_read_as_wide(tracks, save, by_time):
    frame = long_table(tracks()).sort_values("time_min" if by_time else "cell", kind="stable")
    path = save(frame.set_axis(["solu", "hetki", "suhde"], axis=1))
    with pytest.raises(ReadingError) as refusal:
        read_cells(path, every=5)
    assert "hetki" in refusal.value.advice[0].values
    np.testing.assert_array_equal(read_cells(path, every=5, time_column="hetki"), tracks())


def test_wide_tables_one_below_the_other(tracks, save):
    blocks = [
        pd.DataFrame(part.T).add_prefix("cell ").assign(time_min=TIMES) for part in np.split(tracks(), 2)
    ]
    path = save(pd.concat([blocks[0].assign(dose=1), blocks[1].assign(dose=5)]))
    np.testing.assert_array_equal(read_cells(path, where={"dose": 5}), tracks()[3:])


def test_selection_spans_files_and_keeps_the_first_frame(tracks, save, heard):
    frame = long_table(tracks(4), dose=[1, 1, 5, 5]).rename(columns={"time_min": "frame"})
    frame = frame.assign(frame=frame["frame"] // 5).query("dose == 1 or frame > 0")
    cells, _ = heard(
        save(frame, "a.csv"), save(frame[frame["dose"] == 1], "b.csv"), where={"dose": 5}, every=5
    )
    assert cells.shape == (2, 19) and cells["time"][0] == 5


START = datetime.datetime(2024, 1, 31, 22)


@pytest.mark.parametrize(
    ("heading", "write", "options"),
    [
        ("Time", lambda m: f"{m // 60}:{m % 60:02}", {"clock": "h:mm"}),
        ("Time", lambda m: f"{m // 60}:{m % 60:02}", {"every": 90}),
        ("Time (hh:mm)", lambda m: f"{m // 60}:{m % 60:02}", {}),
        ("Time [mm:ss]", lambda m: f"{m}:00", {}),
        ("Time", lambda m: f"{m // 60}:{m % 60:02}:00", {}),
        ("Time", lambda m: f"{m // 60 % 24}:{m % 60:02}:00", {}),
        ("Time", lambda m: f"{(m // 60 + 22) % 24}:{m % 60:02}:00", {}),
        ("Time", lambda m: str(pd.Timedelta(minutes=m)), {}),
        ("Time", lambda m: str(START + datetime.timedelta(minutes=m)), {}),
        ("Zeit (Sekunden)", lambda m: 60 * m, {}),
        ("Kesto [h]", lambda m: m / 60, {}),
    ],
)
def test_ways_to_write_times(tracks, save, heard, heading, write, options):
    times = [write(90 * k) for k in range(20)]
    cells, _ = heard(save({heading: times, "a": tracks()[0], "b": tracks()[1]}), **options)
    np.testing.assert_array_equal(cells, tracks()[:2])
    np.testing.assert_allclose(cells["time"], 90 * np.arange(20))


@pytest.mark.parametrize("separator", [" ", "\t", ","])
@pytest.mark.parametrize("layout", ["columns", "rows", "long"])
def test_write_table_of_r(tracks, save, heard, separator, layout):
    frame = {
        "columns": pd.DataFrame({"time_min": TIMES, **{f"cell.{k}": row for k, row in enumerate(tracks())}}),
        "rows": pd.DataFrame(tracks(), list("uvwxyz"), [f"X{time}" for time in TIMES]),
        "long": long_table(tracks()),
    }[layout]
    cells, _ = heard(save(frame, "r.txt", index=True, index_label=False, sep=separator, quoting=2))
    np.testing.assert_array_equal(cells, tracks())
    np.testing.assert_array_equal(cells["time"], TIMES)


CHANGES = {
    "plain": lambda text: text,
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",", " "),
    "title and empty lines": lambda text: "Plate 7\n\n" + text.replace("\n", "\r\n\r\n"),
    "footer": lambda text: text + "Exported on Monday\n",
    "repeated header": lambda text: text + text,
    "missing": lambda text: text + "007,200,y,#N/A\n",
}


@pytest.mark.parametrize("change", CHANGES)
def test_large_tables_are_read_by_columns_with_the_same_result(tracks, save, heard, monkeypatch, change):
    frame = long_table(tracks(30, 40, digits=17), well=list("xy") * 15).sample(frac=0.95, random_state=0)
    frame["cell"] = frame["cell"].map("{:03}".format)
    path = save(CHANGES[change](frame.to_csv(index=False)))
    taken = []
    quickly = tables._quickly
    monkeypatch.setattr(tables, "_quickly", lambda *given: taken.append(quickly(*given)) or taken[0])
    cells, _ = heard(path, variable="ratio")
    assert (taken[0] is None) == (change in ("footer", "repeated header"))
    monkeypatch.setattr(tables, "_quickly", lambda *given: None)
    assert cells.identical(heard(path, variable="ratio")[0]) and "007" in cells["cell"]


def test_a_fault_far_down_a_large_table_has_its_line(tracks, save):
    lines = long_table(tracks(30, 40)).to_csv(index=False).splitlines()
    for fault, message in (
        (lines[-1] + "x", "not a number"),
        (lines[-1] + ",7", "no heading"),
        (lines[1] + "1", "second"),
    ):
        with pytest.raises(DataError, match=f"line 1203.*{message}"):
            read_cells(save("\n".join([*lines, "", fault])))


@pytest.mark.parametrize("order", ["cell", "time_min"])
def test_very_long_sorted_tables(tracks, save, order):
    values = tracks(400, 260, digits=2)
    cells = read_cells(save(long_table(values, plate=np.ones(400, int)).sort_values(order, kind="stable")))
    np.testing.assert_array_equal(cells, values)


@pytest.mark.parametrize(
    "spell", [lambda t: f"X{t:g}".replace("-", "."), lambda t: f"x{t:g}".replace("-", "_").replace(".", "_")]
)
def test_times_as_r_and_matlab_turn_them_into_names(tracks, save, heard, spell):
    times = np.arange(-3, 17) / 2
    cells, _ = heard(save(pd.DataFrame(tracks(), columns=list(map(spell, times)))))
    np.testing.assert_array_equal(cells, tracks())
    np.testing.assert_array_equal(cells["time"], times)


def test_a_second_movie_needs_a_label(tracks, save):
    frame = pd.DataFrame(np.vstack([tracks().T, tracks(seed=1).T])).add_prefix("cell ")
    with pytest.raises(DataError, match=r"line 22.*occurs twice.*movie"):
        read_cells(save(frame.assign(time_min=np.tile(TIMES, 2))))
