import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.options import Options
from burstgen.analysis.reports.csv_tables import csv_text
from burstgen.base.yaml_parsing import parse_yaml

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
DOSES = [-1, 0, 0.1, 2.5, 10, 100]


def long(values, **labels):
    cell, sample = np.indices(values.shape).reshape(2, -1)
    columns = {name: np.asarray(label)[cell] for name, label in labels.items()}
    return pd.DataFrame({"cell": cell, "time_min": 5 * sample, **columns, "ratio": values.ravel()})


@pytest.mark.parametrize("layout", ["long", "rows"])
@pytest.mark.parametrize(
    ("wanted", "cells"),
    [
        ("0.1:10", [2, 3, 4]),
        (slice(0.1, 10), [2, 3, 4]),
        (":0", [0, 1]),
        (slice(3, None), [4, 5]),
        (["-2:-1", 100], [0, 5]),
    ],
)
def test_a_range_includes_both_ends(tracks, save, layout, wanted, cells):
    rows = pd.DataFrame(tracks()).add_prefix("t").assign(cell=list("uvwxyz"), dose=DOSES)
    path = save(long(tracks(), dose=DOSES) if layout == "long" else rows)
    np.testing.assert_array_equal(read_cells(path, every=5, where={"dose": wanted}), tracks()[cells])


def test_a_range_on_the_command_line_and_in_a_study(tracks, save, cli):
    path = save(long(tracks(), dose=DOSES))
    assert "cells     3: 2, 3, 4" in cli("inspect", path, "--where", "dose=0.1:10")[1]
    written = Options(**parse_yaml("where: {dose: 1:10}", "study").data)
    assert written == Options.model_validate_json(Options(where={"dose": slice(1, 10)}).model_dump_json())
    with pytest.raises(ReadingError, match="no cell has dose '3:9'"):
        read_cells(path, where={"dose": "3:9"})


def test_a_label_that_is_spelled_like_a_range_comes_first(tracks, save):
    path = save(long(tracks(3), dilution=["1:10", "5", "1:100"]))
    np.testing.assert_array_equal(read_cells(path, where={"dilution": "1:10"}), tracks(3)[:1])


@pytest.mark.parametrize("samples", [20, 200])  # a large table is read by columns
def test_what_we_write_is_no_formula_and_reads_back(tracks, save, samples):
    name, entries = '=HYPERLINK("a,b")', ["+Dox", "-Dox", "@1", "'=x", 'a "b", c', "'tis"]
    text = csv_text(long(tracks(samples=samples), **{name: entries}))
    fields = pd.read_csv(save(text), header=None, dtype=str)[2]
    assert not fields.str.match("[-=+@]").any()
    assert read_cells(save(text))[name].values.tolist() == entries


def test_a_saved_run_has_no_formula_in_its_headings(tracks, tmp_path):
    import xarray as xr

    from burstgen.runtime.output.results import save_run

    run = xr.Dataset({"-a, b": (("cell", "time"), tracks())}, {"cell": range(6), "time": 5.0 * np.arange(20)})
    save_run(run, tmp_path / "run.csv")
    assert pd.read_csv(tmp_path / "run.csv").columns[-1] == "'-a, b"
    np.testing.assert_array_equal(read_cells(tmp_path / "run.csv", variable="-a, b"), tracks())


def test_a_mistyped_label_is_pointed_out(tracks, save, heard):
    frame = long(tracks(), drug=list("aaabbb"))
    frame.loc[0, "drug"] = "x"
    cells, said = heard(save(frame))
    assert cells["drug"].values.tolist() == list("aaabbb") and "line 2, column 3: 'drug' changes" in said
    assert (
        "phase" not in heard(save(frame.assign(phase=np.where(frame["time_min"] > 20, "S", "G1"))))[0].coords
    )


@pytest.mark.parametrize("entries", [list("aaabbb"), [1, 1, 1, 5, 5, 5]])
def test_a_label_may_stand_only_in_the_first_row_of_each_cell(tracks, save, entries):
    frame = long(tracks(), drug=entries)
    frame["drug"] = frame["drug"].where(frame["time_min"] == 0)
    assert read_cells(save(frame))["drug"].values.tolist() == entries


def test_labels_of_whole_cells_keep_their_case(tracks, save):
    genotypes = ["AA", "Aa", "aa", "aa", "aa", "aa"]
    assert read_cells(save(long(tracks(), genotype=genotypes)))["genotype"].values.tolist() == genotypes


def test_a_mistyped_dose_does_not_lose_the_label(tracks, save, heard):
    cell, frame = np.indices((6, 20)).reshape(2, -1)
    dose = 10 * (cell % 2)
    dose[25] = 100
    cells, said = heard(save({"cell": cell, "time_min": frame, "dose": dose, "ratio": tracks().ravel()}))
    assert cells["dose"].values.tolist() == [0, 10] * 3 and "'dose' changes within a cell" in said


def test_an_id_beside_a_unique_one_is_a_label(tracks, save, heard):
    cell, frame = np.indices((6, 20)).reshape(2, -1)
    columns = {"unique_id": cell, "id": np.where(cell % 2, "wt", "ko"), "time_min": frame}
    cells, _ = heard(save(columns | {"ratio": tracks().ravel()}))
    assert cells["id"].values.tolist() == ["ko", "wt"] * 3
