import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis import read_cells
from burstgen.analysis.data.formats import workbooks
from burstgen.analysis.data.tables import sheets
from burstgen.base.errors import BurstgenWarning, DataError

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [[1.5, 0.25, 2.0, 1.0], [3.0, 4.5, 0.5, 7.0]]
WIDE = "Time (min),a,b\n0,1.5,3\n30,0.25,4.5\n60,2,0.5\n90,1,7\n"
ROWS = "cell,0 min,30 min,60 min,90 min\na,1.5,0.25,2,1\nb,3,4.5,0.5,7\n"
LONG = "cell,time_min,ratio\n" + "".join(
    f"{cell},{30 * k},{value}\n"
    for cell, row in zip("ab", VALUES, strict=True)
    for k, value in enumerate(row)
)
BARE = "1.5,3\n0.25,4.5\n2,0.5\n1,7\n"


@pytest.fixture
def read(tmp_path):
    def call(content, name="cells.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_cells(tmp_path / name, **options)

    return call


def assert_usual(cells):
    np.testing.assert_array_equal(cells, VALUES)
    np.testing.assert_array_equal(cells["time"], [0, 30, 60, 90])


SAVED_AS = {
    "plain": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Experiment 7,,\nExported,2024\n\n" + text,
    "comment": lambda text: "# imaged on Monday, 20x\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": lambda text: "," + text.replace("\n", ",\n,"),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines()),
    "capitals": lambda text: text.replace("cell", "CELL").replace("time", "TIME").replace("min", "MIN"),
}


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("text", [WIDE, ROWS, LONG], ids=["columns", "rows", "long"])
def test_tables_as_people_save_them(read, text, form):
    cells = read(SAVED_AS[form](text))
    assert_usual(cells)
    assert cells["cell"].values.tolist() == ["a", "b"] and cells["time"].attrs == {"units": "min"}


@given(st.permutations(LONG.splitlines()[1:]), st.permutations(WIDE.splitlines()[1:]))
def test_the_order_of_rows_does_not_matter(tmp_path_factory, long_rows, wide_rows):
    path = tmp_path_factory.getbasetemp() / "shuffled.csv"
    for text, rows in ((LONG, long_rows), (WIDE, wide_rows)):
        path.write_text("\n".join([text.splitlines()[0], *rows]))
        assert_usual(read_cells(path))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Time (h),a,b\n0,1.5,3\n0.5,0.25,4.5\n1,2,0.5\n1.5,1,7", {}),
        ("t,a,b\n(sec),AU,AU\n0,1.5,3\n1800,0.25,4.5\n3600,2,0.5\n5400,1,7", {}),
        ("time,a,b\n0:00:00,1.5,3\n0:30:00,0.25,4.5\n1:00:00,2,0.5\n1:30:00,1,7", {}),
        ("frame,a,b\n1,1.5,3\n2,0.25,4.5\n3,2,0.5\n4,1,7", {"every": 30}),
        (",time,0,1\n0,0,1.5,3\n1,30,0.25,4.5\n2,60,2,0.5\n3,90,1,7", {"time_unit": "min"}),
        ("time,0,30,60,90\na,1.5,0.25,2,1\nb,3,4.5,0.5,7", {"time_unit": "min"}),
        (",0,30,60,90\na,1.5,0.25,2,1\nb,3,4.5,0.5,7", {"time_unit": "min"}),
        ("cell,0,30,60,90\n7,1.5,0.25,2,1\n8,3,4.5,0.5,7", {"time_unit": "min"}),
        ("0,1.5,3\n30,0.25,4.5\n60,2,0.5\n90,1,7", {"layout": "columns", "time_unit": "min"}),
        ("# time_min a b\n0 1.5  3\n30 0.25 4.5\n60 2 0.5\n90 1 7", {}),
        ("a,b\n" + BARE, {"every": 30}),
        ("a,b\n" + BARE.replace("3\n", "3\n\n"), {"every": 30}),
        (BARE, {"every": 30, "layout": "columns"}),
        ("1.5,0.25,2,1\n3,4.5,0.5,7", {"every": 30, "layout": "rows"}),
        ("a,1.5,0.25,2,1\nb,3,4.5,0.5,7", {"every": 30, "layout": "rows"}),
        (
            LONG.replace("cell,time_min", "Zelle,Zeit (min)"),
            {"cell_column": "Zelle", "time_column": "Zeit (min)"},
        ),
        (LONG.replace("\nb,0", "\ncell,time_min,ratio\nb,0"), {}),
        (LONG.replace("\n", ",1\n").replace("ratio,1", "ratio,x"), {"variable": "Ratio"}),
        (WIDE.replace(",b", ",T"), {}),
        ("frame,time_s,a,b\n1,0,1.5,3\n2,1800,0.25,4.5\n3,3600,2,0.5\n4,5400,1,7", {}),
        (WIDE + "Exported by the microscope\n", {}),
    ],
)
def test_other_ways_to_write_the_same_cells(read, text, options):
    assert_usual(read(text, **options))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BARE, {"every": 30}, "--layout"),
        (",0,1,2\n0,5,3,4\n1,2,7,1\n2,6,1,9", {"every": 30}, "--layout"),
        ("time,0,30,60,90\n0,1.5,0.25,2,1\n1,3,4.5,0.5,7\n2,1,1,1,1\n3,2,1,2,1", {}, "--layout"),
        ("a,b\n" + BARE, {}, "--every"),
        ("a,b\n1,2\n,\n3,1\n2,2", {"every": 5}, "line 4.*missed frame"),
        (WIDE.replace("Time (min)", "Zeit"), {}, "--time-column"),
        (WIDE.replace("(min)", "(m)"), {}, "--time-unit"),
        (WIDE.replace("4.5", "4.5x"), {}, "line 3, column 3: '4.5x' is not a number"),
        (WIDE.replace("4.5", "4,5"), {}, "line 3, column 4.*no heading"),
        (WIDE.replace("60,", "noon,"), {}, "line 4, column 1: 'noon' is not a time"),
        (WIDE.replace("60,", "30,"), {}, "occurs twice"),
        (WIDE.replace("60,", "43,"), {}, "--resample"),
        (WIDE.replace("90,", "9e12,"), {}, "limit"),
        ("time_min\ta\n0\t1,250\n5\t2,500", {}, "--decimal"),
        ("time_min;a\n0;1,25\n5;2.5", {}, "line 3.*decimal mark"),
        (LONG + "a,30,9\n", {}, "line 10.*second value"),
        (LONG.replace("\n", ",1\n").replace("ratio,1", "ratio,x"), {}, "ratio, x.*--variable"),
        (LONG, {"variable": "ration"}, "Did you mean 'ratio'"),
        ("", {}, "empty"),
        ("time,a\n", {}, "no rows"),
        ("time_min,a\n0,1", {}, "time course"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), {}, "not a text table"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(read, text, options, message):
    with pytest.raises(DataError, match=message) as caught:
        read(text, **options)
    assert "cells.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (WIDE.replace(" (min)", ""), {}, "name no unit"),
        (WIDE.replace(" (min)", ""), {"every": 5}, "not every=5"),
        (WIDE.replace(",a", ",µ").encode("cp1252"), {}, "Windows-1252"),
        (WIDE.replace("\n", ",9\n").replace("b,9", "b,Mean"), {}, "'Mean'.*left out"),
        (WIDE.replace("\n", ",ok\n").replace("b,ok", "b,Notes"), {}, "'Notes'.*left out"),
        (LONG + "Total,360,19.75\n", {}, "'Total'.*left out"),
        ("a,b\n-,-\n" + BARE, {"every": 30}, "'-'.*left out"),
        (WIDE + "Average,1.2,3.75\n", {}, "'Average'.*left out"),
    ],
)
def test_what_was_assumed_is_said(read, content, options, message):
    with pytest.warns(BurstgenWarning, match=message):
        assert_usual(read(content, **options))


def test_the_decimal_option_settles_thousands(read):
    text = "time_min\ta\n0\t1,250\n5\t2,500"
    assert read(text, decimal=",").values.tolist() == [[1.25, 2.5]]
    assert read(text, decimal=".").values.tolist() == [[1250, 2500]]


def test_names_that_repeat_between_wells(read):
    text = "well,cell,time_min,v\n" + "".join(f"{well},1,{time},{time}\n" for well in "BA" for time in (0, 5))
    assert read(text, cell_column=["well", "cell"])["cell"].values.tolist() == ["A:1", "B:1"]


def workbook(**tables):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks(read):
    times = [datetime.timedelta(minutes=30 * k) for k in range(4)]
    rows = [["Title"], [], ["Time", "a", "b"], *zip(times, *VALUES, strict=True)]
    assert_usual(read(workbook(cells=rows), "a.xlsx"))
    assert_usual(read(workbook(notes=[["imaged on Monday"]], cells=rows), "a.xlsx"))
    both = workbook(controls=[[1, 2], [3, 4]], cells=rows)
    assert_usual(read(both, "a.xlsx", sheet="cells"))
    with pytest.raises(DataError, match=r"controls, cells.*--sheet"):
        read(both, "a.xlsx")
    with pytest.raises(DataError, match="not a readable workbook"):
        read(both[:900], "a.xlsx")


def rewritten(content, change):
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet2.xml") else old.read(name))
    return result.getvalue()


def test_workbooks_cannot_explode_or_read_other_files(read, monkeypatch, tmp_path):
    content = workbook(cells=[["time_min", "a"], [0, 1], [5, 2]])
    (tmp_path / "other").write_text("77")
    entity = f'<!DOCTYPE worksheet [<!ENTITY e SYSTEM "{(tmp_path / "other").as_uri()}">]>'.encode()
    with pytest.raises(DataError, match="not a readable workbook"):
        read(rewritten(content, lambda xml: entity + xml.replace(b"<v>2<", b"<v>&e;<")), "a.xlsx")
    monkeypatch.setattr(workbooks, "MAX_TABLE_BYTES", 10**6)
    monkeypatch.setattr(workbooks, "MAX_ENTRIES", 10**4)
    monkeypatch.setattr(sheets, "MAX_ENTRIES", 10**4)
    with pytest.raises(DataError, match="unpacked bytes"):
        read(rewritten(content, lambda xml: xml + b" " * 10**6), "a.xlsx")
    with pytest.raises(DataError, match="entries"):
        read(rewritten(content, lambda xml: xml.replace(b'<row r="3"', b'<row r="999999999"')), "a.xlsx")
    with pytest.raises(DataError, match="entries"):
        read("1," * 200 + "\n" + "1,1\n" * 200)
