import numpy as np
import pytest
import xarray as xr

from burstgen.analysis.results.fit_files import read_result, read_sample, write_sample
from burstgen.base.errors import DataError


def test_any_names_get_their_own_files_inside_the_folder(tmp_path):
    names = ["a", "A", "../../a", "data", "β" * 300, ""]
    for value, name in enumerate(names):
        cells = xr.DataArray(np.full((1, 2), value), dims=("cell", "time"), coords={"time": [0, 5]})
        write_sample(tmp_path / "out", name, name, cells)
        write_sample(tmp_path / "out", None, name, -cells)
    for value, name in enumerate(names):
        assert [part[0, 0] for part in read_sample(tmp_path / "out", name, name)] == [value, -value]
    assert len({str(path).lower() for path in (tmp_path / "out/samples").rglob("*.nc")}) == 2 * len(names)


def test_unfinished_and_newer_results_are_refused(tmp_path):
    with pytest.raises(DataError, match="no finished fit"):
        read_result(tmp_path)
    (tmp_path / "fit.json").write_text('{"format": 4}')
    with pytest.raises(DataError, match="Upgrade burstgen"):
        read_result(tmp_path)


def test_no_folder_is_named_like_a_device_but_such_old_ones_open(tmp_path):
    cells = xr.DataArray(np.ones((1, 2)), dims=("cell", "time"), coords={"time": [0, 5]})
    for block in (None, "aux"):
        write_sample(tmp_path, block, "con", cells)
    (folder,) = (tmp_path / "samples").iterdir()
    assert folder.name.startswith("con-")
    folder.rename(folder.with_name("con"))
    assert read_sample(tmp_path, "aux", "con")[0].equals(cells)
