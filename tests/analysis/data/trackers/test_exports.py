import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError
from burstgen.base.errors import DataError

NAN = np.nan
FAMILY = [[1, 2, NAN, NAN, NAN], [NAN, NAN, 13, 14, 15], [NAN, NAN, 23, 24, 25], [31, 32, 33, 34, 35]]


def trackmate(unit="(sec)", step=120):
    """Track 0 divides after frame 1, and its daughters swap places in the list. One spot is in no track."""
    spots = [(0, 0, 0, 1), (0, 1, 0, 2), (0, 2, -1, 13), (0, 2, 2, 23), (0, 3, 3, 24), (0, 3, -2, 14)]
    spots += [(0, 4, -3, 15), (0, 4, 4, 25), *((1, k, 50, 31 + k) for k in range(5)), ("", 2, 9, 99)]
    header = [
        "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_T,FRAME,RADIUS,MEAN_INTENSITY_CH1",
        "Label,Spot ID,Track ID,Quality,X,Y,T,Frame,Radius,Mean intensity ch1",
        "Label,Spot ID,Track ID,Quality,X,Y,T,Frame,R,Mean ch1",
        f",,,(quality),(micron),(micron),{unit},,(micron),(counts)",
    ]
    rows = [
        f"ID{k},{k},{track},{k}.5,{x},0,{step * frame}.0,{frame},2.5,{mean}"
        for k, (track, frame, x, mean) in enumerate(spots)
    ]
    return "\n".join(header + rows)


def test_trackmate(save, heard):
    cells, said = heard(save(trackmate()), variable="Mean intensity ch1")
    np.testing.assert_array_equal(cells, FAMILY)
    assert cells["cell"].values.tolist() == ["0", "0a", "0b", "1"]
    assert cells["parent"].values.tolist() == ["", "0", "0", ""]
    assert cells["time"].values.tolist() == [0, 2, 4, 6, 8]
    assert "split 1 times" in said and "1 objects belong to no track" in said


def test_an_uncalibrated_movie(save, heard):
    with pytest.raises(ReadingError, match="--every"):
        heard(save(trackmate("(frame)", 1)), variable="MEAN_INTENSITY_CH1")
    path = save(trackmate("(sec)", 1))
    assert "uncalibrated" in heard(path, variable="MEAN_INTENSITY_CH1")[1]
    assert heard(path, variable="MEAN_INTENSITY_CH1", every=3)[0]["time"][-1] == 12


def cellprofiler(first=1):
    rows = [(0, 1, 1, 0, 1), (0, 2, 2, 0, 31), (1, 1, 2, 2, 32), (1, 2, 1, 1, 2)]
    rows += [
        (2, 1, 1, 2, 13),
        (2, 2, 1, 2, 23),
        (2, 3, 2, 1, 33),
        (3, 1, 1, 2, 24),
        (3, 2, 2, 3, 34),
        (3, 3, 1, 1, 14),
    ]
    rows += [(4, 1, 1, 3, 15), (4, 2, 1, 1, 25), (4, 3, 2, 2, 35)]
    names = "ImageNumber ObjectNumber TrackObjects_Label_50 TrackObjects_ParentObjectNumber_50 Intensity_GFP"
    frame = pd.DataFrame(rows, columns=names.split())
    frame["TrackObjects_ParentImageNumber_50"] = np.where(
        frame["ImageNumber"], frame["ImageNumber"] + first - 1, 0
    )
    return frame.assign(ImageNumber=frame["ImageNumber"] + first)


def test_cellprofiler_follows_the_parents(save, heard):
    cells, _ = heard(save(cellprofiler()), every=10)
    np.testing.assert_array_equal(cells, FAMILY)
    assert cells["cell"].values.tolist() == ["1", "1a", "1b", "2"] and cells["time"][-1] == 40


@pytest.mark.parametrize("label", ["Metadata_Well", "movie"])
def test_cellprofiler_numbers_its_images_through_all_movies(save, heard, label):
    frame = pd.concat([cellprofiler().assign(Metadata_Well="A1"), cellprofiler(6).assign(Metadata_Well="B1")])
    cells, said = heard(save(frame if label in frame else frame.drop(columns="Metadata_Well")), every=10)
    np.testing.assert_array_equal(cells, FAMILY + FAMILY)
    assert len(set(cells[label].values)) == 2 and "were pooled" in said


@pytest.mark.parametrize("form", ["{}{}", "{}(0001-0{})", "{}(cell {})"])
@pytest.mark.parametrize("more", [(), ("Min", "Max", "IntDen")])
def test_multi_measure_with_a_row_for_each_slice(tracks, save, heard, form, more):
    columns = {" ": np.arange(1, 21), "Label": [f"movie.tif:t:{k}/20" for k in range(20)]}
    for k, track in enumerate(tracks(3), 1):
        columns |= {form.format("Area", k): 50 + k + np.arange(20) % 3, form.format("Mean", k): track}
        columns |= {form.format(name, k): track * (n + 2) for n, name in enumerate(more)}
    path = save(columns)
    if more:
        with pytest.raises(ReadingError, match=r"Mean, Min, Max, IntDen, Area.*--variable"):
            heard(path, every=5)
    cells, _ = heard(path, every=5, variable="Mean" if more else None)
    np.testing.assert_array_equal(cells, tracks(3))
    assert cells["time"][0] == 0 and cells.name == "Mean"


@pytest.mark.parametrize("labelled", [True, False])
def test_multi_measure_with_a_row_for_each_region(tracks, save, heard, labelled):
    frame, region = np.indices((20, 3)).reshape(2, -1)
    label = (
        {"Label": [f"m.tif:roi{k}:{t + 1}" for k, t in zip(region, frame, strict=True)]} if labelled else {}
    )
    columns = {
        " ": np.arange(1, 61),
        **label,
        "Area": 50 + region,
        "Mean": tracks(3).T.ravel(),
        "Slice": frame + 1,
    }
    np.testing.assert_array_equal(heard(save(columns), every=5, variable="Mean")[0], tracks(3))


def test_the_measurements_of_one_region_are_not_cells(tracks, save):
    path = save(
        {" ": np.arange(1, 21), "Area": 50, "Mean": tracks()[0], "Min": tracks()[1], "Max": tracks()[2]},
        "Results.xls",
        sep="\t",
    )
    with pytest.raises(ReadingError, match="--variable"):
        read_cells(path, every=5)
    np.testing.assert_array_equal(read_cells(path, every=5, variable="Mean"), tracks()[:1])


def test_cellprofiler_with_times_of_its_own(save, heard):
    frame = cellprofiler()
    cells, _ = heard(save(frame.assign(Metadata_Time=10 * frame["ImageNumber"])), every=10)
    assert cells["time"].values.tolist() == [10, 20, 30, 40, 50]


def test_cellprofiler_without_parents_starts_a_movie_where_lifetimes_do(tracks, save, heard):
    image, label = np.indices((40, 3)).reshape(2, -1)
    columns = {
        "ImageNumber": image + 1,
        "TrackObjects_Label": label + 1,
        "TrackObjects_Lifetime": image % 20 + 1,
    }
    values = np.hstack(np.split(tracks(), 2))
    cells, _ = heard(save(columns | {"GFP": values.T.ravel()}), every=5, variable="GFP")
    np.testing.assert_array_equal(cells, tracks())


def test_a_second_movie_of_trackmate_is_no_division(save, heard):
    first = pd.read_csv(save(trackmate()), skiprows=[1, 2, 3]).dropna()
    second = first.assign(POSITION_Y=1)
    with pytest.raises(DataError, match="second value"):
        heard(save(pd.concat([first, second.assign(MEAN_INTENSITY_CH1=0)])), variable="MEAN_INTENSITY_CH1")
    both = pd.concat([first.assign(image="a.tif"), second.assign(image="b.tif")])
    np.testing.assert_array_equal(heard(save(both), variable="MEAN_INTENSITY_CH1")[0], FAMILY + FAMILY)


def test_imagej_labels_name_movies_and_planes(tracks, save, heard):
    movie, frame, region = np.indices((2, 20, 3)).reshape(3, -1)
    values = tracks().reshape(2, 3, 20).transpose(0, 2, 1).ravel()
    labels = [f"{m}.tif:roi{k}:{t + 1}" for m, t, k in zip(movie, frame, region, strict=True)]
    cells, _ = heard(save({"Label": labels, "Mean": values}), every=5)
    np.testing.assert_array_equal(cells, tracks())
    assert cells["movie"].values.tolist() == ["0.tif"] * 3 + ["1.tif"] * 3
    with pytest.raises(ReadingError, match="differ in Plane"):
        heard(save({"Mean": values, "Slice": movie + 1, "Frame": frame + 1}), every=5)


def test_imagej_summarize(tracks, save, heard):
    frame = pd.DataFrame(tracks().T).add_prefix("Mean")
    frame = pd.concat([frame, frame.agg(["mean", "std", "min", "max"])])
    frame.insert(0, "Label", ["a.tif"] * 20 + ["Mean", "SD", "Min", "Max"])
    np.testing.assert_array_equal(heard(save(frame), every=5)[0], tracks())


@pytest.mark.parametrize("marks", [{"EVID": 1}, {"MDV": 1}, {}])
def test_doses_are_no_samples(tracks, save, heard, marks):
    person, sample = np.indices((6, 20)).reshape(2, -1)
    seen = pd.DataFrame(
        {"ID": person, "TIME": sample, "AMT": 0, "DV": tracks().ravel(), **dict.fromkeys(marks, 0)}
    )
    doses = pd.DataFrame({"ID": range(6), "TIME": 0, "AMT": 100, "DV": 0, **marks})
    cells, said = heard(save(pd.concat([doses, seen])))
    np.testing.assert_array_equal(cells, tracks())
    assert "6 rows are doses" in said
    np.testing.assert_array_equal(heard(save(seen.assign(AMT=100)))[0], tracks())


def test_the_track_minus_one_is_no_track(save, heard):
    cells, said = heard(save("trackId,frame,x\n1,0,1\n1,1,3\n-1,1,9\n1,2,2\n"), every=5)
    assert cells.values.tolist() == [[1, 3, 2]] and "belong to no track" in said
