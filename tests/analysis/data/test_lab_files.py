"""Public files as labs saved them, against pandas and scipy."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from burstgen.analysis import read_cells
from burstgen.analysis.data.cells import read_samples
from burstgen.analysis.data.options import Options
from support import ROOT, shared

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
ABC = ["cell A", "cell B", "cell C"]


@pytest.mark.parametrize(
    ("name", "options", "expected", "until"),
    [
        ("average.csv", {}, lambda path: pd.read_csv(path)[ABC].T, 25),
        ("background.csv", {}, lambda path: pd.read_csv(path)[ABC].T, 25),
        ("no_and_time.csv", {}, lambda path: pd.read_csv(path)[ABC].T, 25),
        ("imagej_area.csv", {"every": 5}, lambda path: pd.read_csv(path)[["Mean1", "Mean2"]].T, 25),
        ("row_per_cell.csv", {"every": 5}, pd.read_csv, 55),
        ("doses.csv.gz", {}, lambda path: pd.read_csv(path, index_col=[0, 1]), 22),
        ("r_write_table.txt", {}, lambda path: pd.read_csv(path, sep=" ")[ABC].T, 25),
        ("over_a_day.xlsx", {}, lambda path: pd.read_excel(path, index_col=0, engine="openpyxl").T, 1800),
        ("hhmm.csv", {"clock": "h:mm"}, lambda path: pd.read_csv(path, index_col=0).T, 25),
        ("hhmm.csv", {"clock": "m:ss"}, lambda path: pd.read_csv(path, index_col=0).T, 25 / 60),
    ],
)
def test_small_tables(name, options, expected, until):
    path = ROOT / "tests" / "cases" / "tables" / name
    cells = read_cells(path, **options)
    np.testing.assert_allclose(cells, expected(path), rtol=1e-14)
    np.testing.assert_allclose(cells["time"], np.linspace(0, until, cells.shape[1]))


def test_erk_and_akt_in_a_zip():
    path = shared("data/lab/erk-codex/GrowthFactor_ErkAkt_Bivariate.zip")
    with zipfile.ZipFile(path) as archive, archive.open("dataset.csv") as file:
        table = pd.read_csv(file).query("`class` == 2")
    cells = read_cells(path, variable="AKT", every=5, where={"class_name": "EGF"})
    np.testing.assert_allclose(cells, table.filter(like="AKT_"), rtol=1e-14)
    assert cells["cell"].values.tolist() == table["ID"].tolist() and cells["time"][-1] == 2995


@pytest.mark.parametrize("signal", ["RelA_FC", "IKK_spotNumber"])
def test_a_struct_of_protocols(signal):
    path = shared("data/lab/nfkb-d2fc/ExpData.mat")
    cells = read_cells(path, variable=f"ExpData.*.{signal}", every=4)
    for name, protocol in scipy.io.loadmat(path, simplify_cells=True)["ExpData"].items():
        np.testing.assert_array_equal(cells[cells["group"] == name], protocol[signal].T)


def test_trackmate():
    path = shared("data/lab/trackmate/spots.csv")
    table = pd.read_csv(path, skiprows=[1, 2, 3]).pivot(index="TRACK_ID", columns="FRAME", values="AREA")
    cells = read_cells(path, variable="AREA", every=1, max_gap=0)
    np.testing.assert_allclose(cells, table.reindex(columns=range(181)), rtol=1e-14)
    assert cells["cell"].values.tolist() == table.index.tolist()


def test_cellprofiler():
    path, signal = shared("data/lab/cellprofiler/overlap15_embryos.csv"), "TrackObjects_TrajectoryX_15"
    table, cells = pd.read_csv(path), read_cells(path, variable=signal, every=1)
    assert np.isfinite(cells).sum() == len(table)
    labels = np.array([int(name.rstrip("ab")) for name in cells["cell"].values])
    for (image, label), objects in table.groupby(["ImageNumber", "TrackObjects_Label_15"]):
        found = cells.values[labels == label, image - 1]
        np.testing.assert_allclose(np.sort(found[np.isfinite(found)]), np.sort(objects[signal]), rtol=1e-14)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_caspase_at_its_uneven_times():
    path = shared("data/lab/caspase/ExpData.mat")
    for number, entry in enumerate(scipy.io.loadmat(path, simplify_cells=True)["Data"][:8], 1):
        samples = read_samples([path], Options(variable=f"Data{{{number}}}.SCTL.Y(:,3,:)"))
        np.testing.assert_array_equal(samples.sel(time=entry["SCTL"]["time"]), entry["SCTL"]["Y"][:, 2].T)
        assert np.isfinite(samples).sum() == np.isfinite(entry["SCTL"]["Y"][:, 2]).sum()


def test_theophylline_without_its_doses():
    rdata, path = pytest.importorskip("rdata"), shared("data/lab/theophylline/theo_sd.rda")
    table = rdata.read_rda(path)["theo_sd"].query("EVID == 0").pivot(index="ID", columns="TIME", values="DV")
    samples = read_samples([path], Options(time_unit="h"))
    np.testing.assert_array_equal(samples, table)
    np.testing.assert_array_equal(samples["time"], table.columns)


@pytest.mark.parametrize(
    ("folder", "sheet", "header"), [("hes5", "Sheet1", 1), ("two-mrnas", "GFP_corrected", 0)]
)
def test_workbooks(folder, sheet, header):
    (path,) = shared(f"data/lab/{folder}").glob("*.xlsx")
    table = pd.read_excel(path, sheet, header=header, index_col=0, engine="calamine")
    cells = read_cells(path, sheet=sheet, max_gap=0)
    np.testing.assert_allclose(cells, table.T, rtol=1e-14)
    np.testing.assert_allclose(cells["time"], 60 * table.index)
