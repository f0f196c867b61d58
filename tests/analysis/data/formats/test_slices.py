import numpy as np
import pytest
import scipy.io

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.inspection import inspect_file
from burstgen.base.errors import DataError

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
TIMES = 5.0 * np.arange(20)


@pytest.fixture
def cube(tracks, tmp_path):
    """Time × signal × cell, whose first signal was not measured. `T` is no clock."""
    values = np.stack([np.nan * tracks().T, tracks(seed=1).T, tracks(seed=2).T], axis=1)
    contents = {
        "T": np.arange(6) + 0.5,
        "D": np.eye(4),
        "Y": values,
        "time_min": TIMES,
        "well": list("aabbcc"),
    }
    scipy.io.savemat(tmp_path / "a.mat", {"S": contents})
    return tmp_path / "a.mat", values


@pytest.mark.parametrize(
    ("subscripts", "samples", "signal", "cells"),
    [
        ("(:,2,:)", np.s_[:], 1, np.s_[:]),
        ("(:, end, :)", np.s_[:], 2, np.s_[:]),
        ("(3:2:end-1,3,2:5)", np.s_[2:19:2], 2, np.s_[1:5]),
        ("(:,2,[1 4])", np.s_[:], 1, [0, 3]),
        ("(:,2,6)", np.s_[:], 1, [5]),
    ],
)
def test_a_slice_takes_its_times_and_labels_along(cube, subscripts, samples, signal, cells):
    found = read_cells(cube[0], variable=f"S.Y{subscripts}")
    np.testing.assert_array_equal(found, cube[1][samples, signal].T[cells])
    np.testing.assert_array_equal(found["time"], TIMES[samples])
    assert len(found) == 1 or found["well"].values.tolist() == np.array(list("aabbcc"))[cells].tolist()


def test_a_star_reads_every_slice(cube):
    cells = read_cells(cube[0], variable="Y(:,*,:)", where={"group": 3})
    np.testing.assert_array_equal(cells, cube[1][:, 2].T)


@pytest.mark.parametrize("subscripts", ["(:,4,:)", "(:,0,:)", "(:,2)", "(:,x,:)", "(5:1,2,:)", "(1:0:5,2,:)"])
def test_what_matlab_would_not_take_is_named(cube, subscripts):
    with pytest.raises(DataError, match="holds 20 × 3 × 6 numbers"):
        read_cells(cube[0], variable=f"S.Y{subscripts}")


def test_the_slices_with_values_are_offered(cube):
    with pytest.raises(ReadingError, match=r"such as 'S.Y\(:,2,:\)', 'S.Y\(:,3,:\)'"):
        read_cells(cube[0], variable="S.Y")
    assert inspect_file(cube[0], {}).options == {"variable": "S.Y(:,2,:)"}
