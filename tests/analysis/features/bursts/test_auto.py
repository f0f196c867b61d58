import warnings

import numpy as np
import pytest

from burstgen.analysis import Detector, detect_bursts
from burstgen.analysis.features.bursts.auto import auto_detector
from burstgen.base.errors import BurstgenWarning
from support.cells import cells_of, hills, smad


def pulsing(sigma, noise, samples=400, cells=40):
    """Five pulses in each cell, `sigma` samples wide and about 1 high."""
    random, times = np.random.default_rng(0), np.arange(samples)
    peaks = samples * (np.arange(5) + 0.5 + random.uniform(-0.1, 0.1, (cells, 5))) / 5
    values = [hills(*own, times=times, height=random.uniform(0.7, 1.3), sigma=sigma) for own in peaks]
    return np.array(values) + random.normal(0, noise, (cells, samples))


@pytest.mark.parametrize(("sigma", "samples"), [(1.5, 100), (4, 400), (10, 400), (60, 3000)])
@pytest.mark.parametrize("noise", [0, 0.05, 0.15])
def test_pulses_of_any_width_are_counted(sigma, samples, noise):
    found = detect_bursts(cells_of(pulsing(sigma, noise, samples)), detector="auto")
    assert len(found) / 40 == pytest.approx(5, abs=0.5)


def test_units_change_no_burst():
    values = pulsing(4, 0.1)
    usual = detect_bursts(cells_of(values, unit="min"), detector="auto")
    other = detect_bursts(cells_of(3000 + 700 * values, 2.0 * np.arange(400), "s"), detector="auto")
    np.testing.assert_allclose(other[["peak", "height"]], usual[["peak", "height"]] * [0.4, 700])


def test_noise_alone_and_flat_cells_have_hardly_any_bursts():
    noise = np.random.default_rng(0).normal(size=(100, 300))
    assert len(detect_bursts(cells_of(noise), detector="auto")) < 25
    for values in (np.ones((3, 50)), np.zeros((1, 50)), np.full((2, 50), np.nan)):
        with warnings.catch_warnings(action="ignore", category=BurstgenWarning):
            assert detect_bursts(cells_of(values), detector="auto").empty


@pytest.mark.parametrize(
    ("scale", "every", "noise", "message"),
    [(1, 0.5, 0.01, "min wide"), (0.01, 5, 0.01, "high"), (500, 5, 0.05, "noise")],
)
def test_the_defaults_warn_where_they_do_not_suit(scale, every, noise, message):
    cells = cells_of(scale * pulsing(6, noise), every * np.arange(400), "min")
    with pytest.warns(BurstgenWarning, match=f"{message}.*--detector auto"):
        detect_bursts(cells)
    with warnings.catch_warnings(action="error"):
        detect_bursts(cells, detector="auto")
        detect_bursts(cells_of(0.5 * pulsing(6, 0.03)))


def test_on_the_cells_that_the_defaults_were_tuned_for_it_comes_close_to_them():
    found = auto_detector(smad("Stimulation_100pM_2013", "Stimulation_100pM_2014"))
    ours, theirs = (detector.model_dump(exclude={"time_unit"}) for detector in (found, Detector()))
    assert ours == pytest.approx(theirs, rel=0.15)
