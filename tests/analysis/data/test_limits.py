import gzip
import struct
import subprocess
import sys
import zipfile

import h5py
import pytest

from burstgen.analysis import read_cells
from burstgen.base.errors import DataError
from support.oversized import matlab_file, matlab_header, nested_cells, workbook_with

SCRIPT = """
import pathlib, resource, sys, psutil
from burstgen.analysis import read_cells
from burstgen.base.errors import DataError
cap = psutil.Process().memory_info().vms + 500 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        read_cells(path, every=5)
    except DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.slow
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(2**31)
    (tmp_path / "ragged.csv").write_text("1," * 100_000 + "\n" + "1,1\n" * 100_000)
    (tmp_path / "sparse.csv").write_text("time_min,a\n0,1\n5,1\n10,1\n1e13,1\n")
    with h5py.File(tmp_path / "hollow.mat", "w") as file:
        file.create_dataset("x", (10**5, 10**5), "f8", chunks=True)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", " ")
        archive.filelist[0].file_size = 2**30
    (tmp_path / "nested.mat").write_bytes(matlab_file(nested_cells(100_000)))
    objects = nested_cells(100_000)  # as the bytes in which MATLAB keeps tables and strings
    hidden = (
        matlab_header(9, (1, len(objects) + 8)) + struct.pack("<II", 2, len(objects) + 8) + b"\0\1IM\0\0\0\0"
    )
    (tmp_path / "objects.mat").write_bytes(matlab_file(hidden + objects))
    (tmp_path / "cells.mat").write_bytes(matlab_file(matlab_header(1, (20_000, 20_000), b"x")))
    (tmp_path / "letters.mat").write_bytes(matlab_file(matlab_header(4, (10**5, 10**5), b"x") + bytes(8)))
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT, tmp_path], text=True)
    assert printed.count("more than the limit") == 9


@pytest.mark.parametrize(
    ("part", "before", "piece", "count", "message"),
    [
        ("sheet1.xml", b"</row>", b"<c/>", 2_000_000, "unpacked bytes"),
        ("sheet1.xml", b"</row>", b"<c/>", 600_000, "tags in one row"),
        ("styles.xml", b"</cellXfs>", b"<xf/>", 200_000, "<xf> tags"),
        ("workbook.xml", b"</sheets>", b'<sheet name="a" sheetId="1" r:id="rId1"/>', 6_000, "<sheet> tags"),
    ],
)
def test_a_workbook_is_measured_before_it_is_built(save, part, before, piece, count, message):
    with pytest.raises(DataError, match=f"{message}.*more than the limit"):
        read_cells(save(workbook_with(part, before, piece * count), "a.xlsx"))


def test_a_stray_entry_far_out_in_an_old_workbook(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    for name in "ab":
        book.add_sheet(name).write(65_535, 255, 1)
    book.save(tmp_path / "a.xls")
    with pytest.raises(DataError, match="33,554,432 entries"):
        read_cells(tmp_path / "a.xls")


@pytest.mark.parametrize("name", ["a.csv.gz", "a.rds"])
def test_what_only_repeats_is_not_unpacked(save, name):
    with pytest.raises(DataError, match="unpacked bytes"):
        read_cells(save(gzip.compress(b"X" + b"\n" * 5_000_000), name))


@pytest.mark.parametrize(("depth", "width", "message"), [(150, 1, "levels of nested"), (40, 2, "values")])
def test_references_of_a_v73_file_are_followed_once(tmp_path, depth, width, message):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        item = file.create_dataset("#refs#/end", data=[1.0])
        for name in [*(f"#refs#/{k}" for k in range(depth)), "x"]:
            item = file.create_dataset(name, data=[item.ref] * width, dtype=h5py.ref_dtype)
    with pytest.raises(DataError, match=f"{message}.*more than the limit"):
        read_cells(tmp_path / "a.mat")
