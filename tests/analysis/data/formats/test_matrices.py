import h5py
import numpy as np
import pytest
import scipy.io

from burstgen.analysis import read_cells
from burstgen.base.errors import BurstgenWarning, DataError
from support.cells import bursting

pytestmark = pytest.mark.filterwarnings("error")
CELLS = bursting(6, samples=40).values


def save_hdf5(path, variables):
    """As MATLAB's -v7.3 does: transposed, behind a block of 512 bytes."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")


@pytest.fixture(params=[scipy.io.savemat, save_hdf5])
def read(request, tmp_path):
    def call(variables, **options):
        request.param(tmp_path / "a.mat", variables)
        return read_cells(tmp_path / "a.mat", **options)

    return call


def test_a_matrix_is_time_by_cell(read):
    cells = read({"x": CELLS.T, "dose": 100.0}, every=2.5)
    np.testing.assert_array_equal(cells, CELLS)
    np.testing.assert_array_equal(cells["time"], 2.5 * np.arange(40))
    with pytest.raises(DataError, match="--every"):
        read({"x": CELLS.T})


def test_a_transposed_matrix_is_noticed(read):
    with pytest.warns(BurstgenWarning, match="--layout"):
        read({"x": CELLS}, every=5)
    np.testing.assert_array_equal(read({"x": CELLS}, every=5, layout="rows"), CELLS)


def test_a_time_vector_settles_times_and_layout(read):
    cells = read({"x": CELLS, "time_h": np.arange(40) / 2})
    np.testing.assert_array_equal(cells, CELLS)
    np.testing.assert_array_equal(cells["time"], 30 * np.arange(40))


def test_one_of_several_matrices_must_be_chosen(read):
    variables = {"nuclear": CELLS.T, "cytoplasmic": 2 * CELLS.T}
    np.testing.assert_array_equal(read(variables, every=5, variable="cytoplasmic"), 2 * CELLS)
    with pytest.raises(DataError, match="--variable"):
        read(variables, every=5)


@pytest.mark.parametrize("length", [0, 60, 200, 1500])
def test_a_truncated_file_is_refused(read, tmp_path, length):
    read({"x": CELLS.T}, every=5)
    (tmp_path / "b.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:length])
    with pytest.raises(DataError, match=r"b\.mat"):
        read_cells(tmp_path / "b.mat", every=5)


@pytest.mark.parametrize("name", ["a.mat", "a.nc"])
@pytest.mark.parametrize("kind", ["link", "storage", "virtual", "huge"])
def test_hdf5_files_cannot_explode_or_read_other_files(tmp_path, name, kind):
    other = str(tmp_path / "other.h5")
    save_hdf5(other, {"x": CELLS.T})
    with h5py.File(tmp_path / name, "w") as file:
        if kind == "link":
            file["x"] = h5py.ExternalLink(other, "x")
        elif kind == "storage":
            file.create_dataset("x", (4, 4), "f8", external=other)
        elif kind == "virtual":
            layout = h5py.VirtualLayout(CELLS.shape, "f8")
            layout[:] = h5py.VirtualSource(other, "x", CELLS.shape)
            file.create_virtual_dataset("x", layout)
        else:
            file.create_dataset("x", (10**6, 10**6) if name == "a.mat" else (10**12,), "f8", chunks=True)
    with pytest.raises(DataError, match="limit" if kind == "huge" else "another file"):
        read_cells(tmp_path / name, every=5)
