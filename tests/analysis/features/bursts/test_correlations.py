import numpy as np
import pytest
from scipy.signal import lfilter

from burstgen.analysis import autocorrelation, compartment_correlation, motility_by_bursts
from burstgen.analysis.features.bursts.correlations import motility
from burstgen.base.errors import DataError
from support.cells import DAY, cells_of, hills

pytestmark = pytest.mark.filterwarnings("error")


def test_autocorrelation_of_an_autoregressive_process():
    values = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(40, 4000)))
    found = autocorrelation(cells_of(values + 7), subtract="mean", max_lag=50).mean("cell")
    np.testing.assert_allclose(found, 0.8 ** (found["lag"] / 5), atol=0.02)
    assert found["lag"][-1] == 50


def test_detrending_uncovers_an_oscillation_on_a_drift():
    cells = cells_of([0.02 * np.sin(2 * np.pi * DAY / 100) + DAY / 10_000, 0.3 + 0 * DAY])
    assert autocorrelation(cells, subtract="mean").sel(lag=50)[0] > 0.5
    found = autocorrelation(cells)
    assert found.sel(lag=50)[0] < -0.4 and found.sel(lag=100)[0] > 0.7
    assert found[1].isnull().all()


def test_motility_is_the_length_of_the_path():
    assert motility(cells_of([[0, 3, 3, 0]]), cells_of([[0, 4, 4, 0]])).tolist() == [10]


@pytest.mark.parametrize("driver", ["count", "area"])
def test_bins_of_area_separate_the_effect_of_bursts_from_that_of_the_total_signal(driver):
    random = np.random.default_rng(0)
    level = np.repeat([0, 2, 4], 60)
    count = level // 2 + random.integers(0, 4, 180)  # so that count and area correlate overall
    signal = cells_of(
        [base + hills(*(150 + 270 * np.arange(n))) for base, n in zip(level, count, strict=True)]
    )
    speed = 1 + (count if driver == "count" else level) + random.normal(0, 0.1, 180)
    x = cells_of(speed[:, None] * DAY)
    table = motility_by_bursts(signal, x[::-1], 0 * x, bins=3, few=2, many=3)
    assert table["cells"].tolist() == [60] * 3
    expected = [1440 * speed[(level == base) & (count >= 3)].mean() for base in (0, 2, 4)]
    np.testing.assert_allclose(table["many_mean"], expected)
    assert (
        (table["correlation"] > 0.9).all() if driver == "count" else (table["correlation"].abs() < 0.4).all()
    )
    with pytest.raises(DataError, match="same cells"):
        motility_by_bursts(signal, x[1:], x[1:])


def test_translocation_is_told_from_an_artefact():
    bump = hills(400, 1000) - 1
    nuclear, cytoplasmic = cells_of([1 + bump, 1 + 2 * bump]), cells_of([2 - bump / 2, 2 + bump])
    table = compartment_correlation(nuclear, cytoplasmic)
    assert table["peak"].tolist() == [400, 1000] * 2
    np.testing.assert_allclose(table["correlation"], [-1, -1, 1, 1])
