import subprocess
import sys
import zipfile

import h5py
import pytest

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
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT, tmp_path], text=True)
    assert printed.count("more than the limit") == 5
