"""What the sections compute for themselves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from paper.fig4a_order import STEPS, order
from paper.fig4b_doses import reversals
from paper.fig7_restimulation import peak_statistics
from paper.material import MODELS
from paper.s1_autocorrelation import first_zero
from paper.s3_ou import floored


def test_the_order_of_a_power_law_and_the_spread_of_its_estimate():
    generator = np.random.default_rng(0)
    samples = [order(STEPS, STEPS[:, None] ** 1.5 * generator.exponential(size=(5, 100))) for _ in range(300)]
    slopes, errors = np.transpose(samples)
    assert slopes.mean() == pytest.approx(1.5, abs=0.01)
    assert errors.mean() == pytest.approx(slopes.std(), rel=0.15)


def test_reversals_are_found_on_both_sides_of_the_diagonal():
    names = list("abc")
    assert not reversals(pd.DataFrame([[0, 1, 2], [1, 0, 1], [2, 1, 0]], names, names))
    assert reversals(pd.DataFrame([[0, 2, 1], [1, 0, 1], [3, 4, 0]], names, names)) == [
        "a is 1.00 from c but 2.00 from b",
        "c is 3.00 from a but 4.00 from b",
    ]


def test_peaks_are_read_at_55_and_480_minutes():
    cells = xr.DataArray(np.ones((4, 100)), dims=("cell", "time"), coords={"time": 5 * np.arange(100)})
    cells[:, 11], cells[:, 96] = [1, 2, 3, 4], [1.0, 0.5, 2.0, 1.5]
    found = peak_statistics(cells)
    assert (found["r"], found["second / first"]) == pytest.approx((0.6, 0.5))


def test_the_first_zero_is_interpolated():
    lags = np.arange(0, 400, 5)
    curve = xr.DataArray(np.cos(lags / 40), coords={"lag": lags})
    assert first_zero(curve) == pytest.approx(20 * np.pi, abs=0.01)
    assert np.isnan(first_zero(curve + 2))


def test_the_floored_model_reads_a_negative_rate_as_zero():
    plain = pytest.importorskip("roadrunner").RoadRunner(str(MODELS / "tgfb.xml"))
    changed = pytest.importorskip("roadrunner").RoadRunner(floored(MODELS / "tgfb.xml", ["k_in_1", "k_in_2"]))
    for given, read in ((0.3, 0.3), (-0.3, 0)):
        changed["k_in_1"] = changed["k_in_2"] = given
        plain["k_in_1"] = plain["k_in_2"] = read
        np.testing.assert_allclose(changed.getReactionRates(), plain.getReactionRates(), atol=1e-8)
