import numpy as np
import pytest

from burstgen.analysis import cell_statistics, population_statistics
from burstgen.base.errors import BurstgenWarning
from support.cells import cells_of, hills

HILL_AREA = 0.5 * 35 * np.sqrt(2 * np.pi)


def test_statistics_of_known_hills():
    cells = cells_of([hills(300, 600, 1100), hills(700), hills()]).assign_coords(cell=["a", "b", "a"])
    table = cell_statistics(cells)
    assert table.index.tolist() == ["a", "b", "a"] and table["count"].tolist() == [3, 1, 0]
    np.testing.assert_allclose(table["interval"], [400, np.nan, np.nan])
    np.testing.assert_allclose(table["area"], 1440 + HILL_AREA * np.array([3, 1, 0]))
    population = population_statistics(cells)
    assert population.loc["interval", ["n", "mean", "std"]].tolist() == pytest.approx([2, 400, 100 * 2**0.5])
    assert population.loc[["count", "height", "height_1", "height_2", "height_4"], "n"].tolist() == [
        3,
        4,
        2,
        1,
        0,
    ]


def test_nothing_is_measured_across_a_gap_or_in_an_empty_track():
    values = np.array([hills(300, 1100), np.nan * hills()])
    values[0, 130:150] = np.nan
    with pytest.warns(BurstgenWarning):
        table = cell_statistics(cells_of(values))
    expected = [[2, np.nan, 1335 + 2 * HILL_AREA, 1335], [np.nan, np.nan, np.nan, 0]]
    np.testing.assert_allclose(table[["count", "interval", "area", "observed"]], expected)
