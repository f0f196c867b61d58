"""Tables of kinds that lab software writes, against pandas."""

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.inspection import inspect_file
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
TABLES = ROOT / "tests" / "cases" / "tables"
GFP = "Intensity_MeanIntensity_GFP"


def table(name, **options):
    return pd.read_csv(TABLES / name, **options)


def check(cells, expected, step):
    np.testing.assert_allclose(cells, expected, rtol=1e-14)
    np.testing.assert_allclose(cells["time"], step * np.arange(cells.shape[1]))


@pytest.mark.parametrize(
    ("name", "options", "expected", "shape", "step"),
    [
        ("first_unnumbered.csv", {"every": 5}, table, (24, 30), 5),
        ("clock_without_heading.csv", {"every": 5}, lambda name: table(name, header=None).T[1:], (6, 30), 5),
        ("gas.csv", {}, lambda name: table(name).T[1:], (20, 30), 5),
        ("r_headings.csv", {"every": 30}, lambda name: table(name, index_col=0), (6, 30), 0.5),
        ("matlab_headings.csv", {}, lambda name: table(name, index_col=0), (6, 30), 0.5),
        ("matlab_dates.csv", {}, lambda name: table(name, index_col=0).T, (6, 30), 5),
        (
            "imaris_untracked.csv",
            {"every": 5},
            lambda name: table(name, skiprows=3).pivot_table("Intensity Mean", "TrackID", "Time"),
            (6, 30),
            5,
        ),
    ],
)
def test_the_cells_and_their_times(name, options, expected, shape, step):
    cells = read_cells(TABLES / name, **options)
    assert cells.shape == shape
    check(cells, expected(name), step)


def test_a_condition_may_be_named_like_a_surrounding():
    assert read_cells(TABLES / "gas.csv")["group"].values.tolist() == ["air"] * 12 + ["CO2"] * 8


def test_one_capital_does_not_lose_a_label():
    path = TABLES / "one_capital.csv"
    assert read_cells(path)["treatment"].values.tolist() == ["control", "control", "drug", "drug"]
    check(
        read_cells(path, where={"treatment": "control"}), table(path)["ratio"].to_numpy().reshape(4, 8)[:2], 5
    )


@pytest.mark.parametrize("channel", [1, 2])
@pytest.mark.parametrize(("form", "layout"), [("long", None), ("wide", None), ("wide", "columns")])
def test_channels_are_neither_more_cells_nor_later_times(form, layout, channel):
    path, options = TABLES / f"imagej_channels_{form}.csv", {"every": 5, "variable": "Mean", "layout": layout}
    with pytest.raises(ReadingError, match=r"differ in Ch \('1', '2'\).*--where"):
        read_cells(path, **options)
    rows = table(path).query(f"{'Ch' if form == 'long' else 'Ch1'} == {channel}")
    expected = rows.filter(like="Mean").to_numpy().reshape(30, 6).T
    check(read_cells(path, where={"Ch": channel}, **options), expected, 5)


@pytest.mark.parametrize(("variable", "column"), [(GFP, 2), (f"Nuclei_{GFP}", 2), (f"Cytoplasm_{GFP}", 9)])
def test_each_kind_of_object_is_a_signal(heard, variable, column):
    cells, said = heard(TABLES / "cellprofiler_two_objects.csv", every=5, variable=variable)
    check(cells, table("cellprofiler_two_objects.csv", skiprows=1).to_numpy()[:, column].reshape(30, 6).T, 5)
    assert (f"and not 'Cytoplasm_{GFP}'" in said) == (variable == GFP)


@pytest.mark.parametrize(
    ("name", "skipped"),
    [(name, 0) for name in "average background no_and_time imagej_area gas one_capital r_headings".split()]
    + [("clock_without_heading", 0), ("imaris_untracked", 3), ("cellprofiler_two_objects", 1)],
)
def test_every_column_has_one_role(name, skipped):
    stated = [one for some in inspect_file(TABLES / f"{name}.csv", {}).roles.values() for one in some]
    filled = table(f"{name}.csv", skiprows=skipped, header=None).notna().any()
    assert len(set(stated)) == len(stated) == filled.sum()
