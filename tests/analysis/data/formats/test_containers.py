import bz2
import datetime
import gzip
import io
import lzma
import pickle
import struct
import sys
import warnings
import zipfile
import zlib

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.formats import archives as sources
from burstgen.analysis.data.formats import matlab_limits
from burstgen.base.errors import DataError

TIMES = 5.0 * np.arange(20)
DOSES = ["low"] * 3 + ["high"] * 3


@pytest.fixture
def wide(tracks):
    return pd.DataFrame({"time_min": TIMES, **{f"cell {k}": row for k, row in enumerate(tracks())}})


@pytest.fixture
def long(tracks):
    cell, time = np.indices((6, 20)).reshape(2, -1)
    return pd.DataFrame(
        {"cell": cell, "time_min": TIMES[time], "dose": np.array(DOSES)[cell], "ratio": tracks().ravel()}
    )


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_packed_files(tracks, save, wide):
    text, matrix = wide.to_csv(index=False).encode(), io.BytesIO()
    scipy.io.savemat(matrix, {"x": tracks().T})
    files = {
        "a.csv.gz": gzip.compress(text),
        "a.csv.bz2": bz2.compress(text),
        "a.csv.xz": lzma.compress(text),
        "a.mat.gz": gzip.compress(matrix.getvalue()),
        "a.zip": zipped(**{"../d/a.csv": text, "README.txt": "1,2\n3,4", "__MACOSX/d/._a.csv": "x"}),
        "b.zip": zipped(**{"a.mat.gz": gzip.compress(matrix.getvalue())}),
    }
    for name, content in files.items():
        np.testing.assert_array_equal(read_cells(save(content, name), every=5), tracks())
        with pytest.raises(DataError, match=name):
            read_cells(save(content[: len(content) // 2], name), every=5)


def test_a_side_table_names_the_labels(tracks, save, long):
    long["dose"] = (long["dose"] == "high").astype(int)
    path = save(
        zipped(**{"d.csv": long.to_csv(index=False), "doses.csv": "dose,name\n0,none\n1,TNF\n"}), "a.zip"
    )
    np.testing.assert_array_equal(read_cells(path, where={"name": "TNF"}), tracks()[3:])


def test_small_files_cannot_unpack_into_huge_ones(save, monkeypatch):
    monkeypatch.setattr(sources, "MAX_TABLE_BYTES", 10**6)
    monkeypatch.setattr(matlab_limits, "MAX_ARRAY_BYTES", 10**6)
    much, start = b"0\n" * 10**6, io.BytesIO()
    scipy.io.savemat(start, {})
    inflating = start.getvalue() + struct.pack("<II", 15, len(zlib.compress(much))) + zlib.compress(much)
    for name, content in {
        "a.csv.gz": gzip.compress(much),
        "a.zip": zipped(**{"a.csv": much}),
        "a.mat": inflating,
    }.items():
        with pytest.raises(DataError, match="unpacked bytes are more than the limit"):
            read_cells(save(content, name))
    with pytest.raises(DataError, match="packed more than"):
        read_cells(save(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1")))), "a.gz"))
    rows = '<t:table-row t:number-rows-repeated="999999999"><t:table-cell value="1"/></t:table-row>'
    content = f'<t:table xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0">{rows}</t:table>'
    with pytest.raises(DataError, match="limit"):
        read_cells(save(zipped(**{"content.xml": content}), "a.ods"))


def test_nothing_is_unpickled(save, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "a.npy", np.array([Marker()], object))
    for path in (tmp_path / "a.npy", save(pickle.dumps(Marker()), "a.pkl")):
        with pytest.raises(DataError, match="never loaded"):
            read_cells(path)
    assert not (tmp_path / "ran").exists()


def test_numpy(tracks, tmp_path):
    np.save(tmp_path / "a.npy", tracks().T)
    np.savez_compressed(tmp_path / "a.npz", ratio=tracks(), time_min=TIMES, dose=DOSES)
    np.testing.assert_array_equal(read_cells(tmp_path / "a.npy", every=5), tracks())
    np.testing.assert_array_equal(read_cells(tmp_path / "a.npz", where={"dose": "high"}), tracks()[3:])


def test_parquet(tracks, tmp_path, wide, long, monkeypatch):
    pytest.importorskip("pyarrow")
    path = tmp_path / "a.parquet"
    wide.set_index("time_min").to_parquet(path)
    np.testing.assert_array_equal(read_cells(path), tracks())
    for copies in (1, 10):  # a large table is read by columns
        pd.concat([long.assign(cell=long["cell"] + 6 * k) for k in range(copies)]).to_parquet(path)
        cells = read_cells(path, where={"dose": "high"})
        np.testing.assert_array_equal(cells, np.tile(tracks()[3:], (copies, 1)))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DataError, match=r"burstgen\[parquet\]"):
        read_cells(path)


def test_r(tracks, tmp_path, long, monkeypatch):
    rdata = pytest.importorskip("rdata")
    long = long.astype({"dose": object}).set_axis(np.array(long.columns, object), axis=1)
    rdata.write_rds(tmp_path / "a.rds", long)
    np.testing.assert_array_equal(read_cells(tmp_path / "a.rds", where={"dose": "low"}), tracks()[:3])
    rdata.write_rda(tmp_path / "a.RData", {"d": long, "e": {"m": tracks(seed=1).T}})
    np.testing.assert_array_equal(read_cells(tmp_path / "a.RData", variable="e$m", every=5), tracks(seed=1))
    for variable in ("d", "d$ratio", "ratio"):
        cells = read_cells(tmp_path / "a.RData", variable=variable, where={"dose": "low"})
        np.testing.assert_array_equal(cells, tracks()[:3])
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(DataError, match=r"burstgen\[r\]"):
        read_cells(tmp_path / "a.rds")


def test_older_workbooks(tracks, tmp_path, wide, save):
    pytest.importorskip("odf")
    wide.to_excel(tmp_path / "a.ods", index=False)
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet, clock = book.add_sheet("cells"), xlwt.easyxf(num_format_str="h:mm:ss")
    for row, entries in enumerate([["Time", "a", "b"], *zip(np.arange(20) / 8, *tracks()[:2], strict=True)]):
        for column, entry in enumerate(entries):
            sheet.write(row, column, entry, *([clock] if row and not column else []))
    book.save(tmp_path / "a.xls")
    np.testing.assert_array_equal(read_cells(tmp_path / "a.ods"), tracks())
    cells = read_cells(tmp_path / "a.xls")
    np.testing.assert_array_equal(cells, tracks()[:2])
    np.testing.assert_array_equal(cells["time"], 180 * np.arange(20))
    for name in ("a.ods", "a.xls"):
        with pytest.raises(DataError, match="not a readable workbook"):
            read_cells(save((tmp_path / name).read_bytes()[:700], name))


@pytest.mark.parametrize("style", ["h:mm:ss", "[h]:mm", "mm:ss"])
@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_durations_of_several_days(tracks, tmp_path, style, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Time", "a"])
    for k, value in enumerate(tracks()[0]):
        book.active.append([k / 6, value])
        book.active.cell(k + 2, 1).number_format = style
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(read_cells(tmp_path / "a.xlsx")["time"], 240 * np.arange(20))


def cell_array(*entries, shape=(1, -1)):
    array = np.empty(len(entries), object)
    for k, entry in enumerate(entries):
        array[k] = entry
    return array.reshape(shape)


@pytest.fixture(params=["v7", "v7.3"])
def mat(request, tmp_path):
    def write(**variables):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            matio = pytest.importorskip("matio")
            matio.save_to_mat(tmp_path / "a.mat", variables, version=request.param)
        return tmp_path / "a.mat"

    return write


def test_structs_and_cell_arrays(tracks, mat, heard):
    a, b = tracks().T, tracks(4, seed=1).T
    words = np.array([["a note"]], np.dtypes.StringDType())
    path = mat(
        D={"ctrl": {"ratio": a}, "tnf": {"ratio": b}, "time_min": TIMES},
        X=cell_array(a, {"y": b}),
        note=words,
    )
    for variable, expected in {
        "D.tnf.ratio": b,
        "ctrl.ratio": a,
        "X{1}": a,
        "X{2}.y": b,
        "X{1, 2}(1).y": b,
    }.items():
        np.testing.assert_array_equal(read_cells(path, variable=variable, every=5), expected.T)
    cells, said = heard(path, variable="D.*.ratio")
    assert cells["group"].values.tolist() == ["ctrl"] * 6 + ["tnf"] * 4 and "were pooled" in said
    np.testing.assert_array_equal(read_cells(path, variable="D.*.ratio", where={"group": "tnf"}), b.T)
    with pytest.raises(ReadingError, match=r"Did you mean 'D\.tnf\.ratio'"):
        read_cells(path, variable="D.tfn.ratio")


def test_without_mat_io_matrices_and_structs_are_read(tracks, mat, heard, long, monkeypatch):
    path = mat(x=tracks().T, D={"tnf": {"ratio": tracks(4).T}}, T=long)
    monkeypatch.setitem(sys.modules, "matio", None)
    np.testing.assert_array_equal(heard(path, variable="x", every=5)[0], tracks())
    cells, said = heard(path, variable="D.tnf.ratio", every=5)
    np.testing.assert_array_equal(cells, tracks(4))
    assert "pip install mat-io" in said


def test_a_vector_for_each_cell(tracks, mat, heard):
    values = tracks(3)
    values[1, 12:] = np.nan
    vectors = [row[np.isfinite(row)] for row in values]
    np.testing.assert_array_equal(heard(mat(X=cell_array(*vectors)), every=5)[0], values)
    records = np.empty((1, 3), [("ratio", object), ("time_min", object), ("dose", object)])
    for k, vector in enumerate(vectors):
        records[0, k] = vector, TIMES[-len(vector) :], np.array([[10.0 * (k > 0)]])
    cells, _ = heard(mat(S=records), where={"dose": 10})
    np.testing.assert_array_equal(cells, [np.roll(values[1], 8), values[2]])


def test_tables_and_strings(tracks, mat, long):
    np.testing.assert_array_equal(read_cells(mat(T=long), where={"dose": "high"}), tracks()[3:])
    as_chars = mat(T=long.astype({"dose": object}))
    np.testing.assert_array_equal(read_cells(as_chars, where={"dose": "high"}), tracks()[3:])
    path = mat(x=tracks().T, dose=np.array([DOSES], np.dtypes.StringDType()))
    np.testing.assert_array_equal(read_cells(path, every=5, where={"dose": "high"}), tracks()[3:])
    rows = [
        [np.array([name]) for name in ("time_min", "a", "b")],
        *np.vstack([TIMES, tracks()[:2]]).T[:, :, None, None],
    ]
    raw = cell_array(*(entry for row in rows for entry in row), shape=(-1, 3))
    np.testing.assert_array_equal(read_cells(mat(raw=raw)), tracks()[:2])


def test_columns_of_a_matrix_hold_samples_and_labels(tracks, mat):
    path = mat(M=np.column_stack([tracks(), tracks(seed=1), [28, 29, 30] * 2]))
    cells = read_cells(path, layout="rows", columns="1:20", where={41: [29, 30]}, every=6)
    np.testing.assert_array_equal(cells, tracks()[[1, 2, 4, 5]])
    assert cells["column_41"].values.tolist() == [29, 30, 29, 30]


def test_a_long_matrix(tracks, mat):
    path = mat(M=np.column_stack([*np.indices((6, 20)).reshape(2, -1), tracks().ravel()]))
    with pytest.raises(ReadingError, match="long table"):
        read_cells(path, every=5)
    cells = read_cells(path, every=5, time_column="2")
    np.testing.assert_array_equal(cells, tracks())
    np.testing.assert_array_equal(cells["time"], TIMES)


def test_sheets_and_members_as_conditions(tracks, tmp_path, save, wide, heard):
    parts = {"low": wide.iloc[:, :4], "high": wide.iloc[:, [0, 4, 5, 6]]}
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, part in parts.items():
            part.to_excel(book, sheet_name=name, index=False)
    archive = save(
        zipped(**{f"{name}.csv": part.to_csv(index=False) for name, part in parts.items()}), "a.zip"
    )
    for path, label in ((tmp_path / "a.xlsx", "sheet"), (archive, "member")):
        cells, said = heard(path, **{label: "*"})
        np.testing.assert_array_equal(cells, tracks())
        assert cells[label].values.tolist() == DOSES and "were pooled" in said


def test_a_lone_matrix_is_read_whatever_stands_beside_it(tracks, tmp_path, heard):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": tracks().T, "settings": {"mask": np.eye(3)}, "note": "QQQQ"})
    path.write_bytes(path.read_bytes().replace(b"QQQQ", b"\x80QQQ"))
    cells, said = heard(path, every=5)
    np.testing.assert_array_equal(cells, tracks())
    assert "not 'settings.mask'" in said
