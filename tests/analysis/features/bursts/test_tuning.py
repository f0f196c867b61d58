from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import Detector, plot_roc, synthetic_cells, tune_detector
from burstgen.analysis.reports.figures import panels
from burstgen.base.errors import DataError
from burstgen.base.yaml_files import read_record
from support.cells import DAY, cells_of, hills


def test_synthetic_cells_are_the_sum_of_their_stated_hills():
    made = synthetic_cells(cells_of(hills()), noise=0, heights=(0.2, 0.4), cells=60)
    assert made.hills["sigma"].between(20, 50).all() and made.hills.groupby("cell").size().max() <= 16
    expected = np.ones(made.cells.shape)
    for cell, peak, height, sigma in made.hills.itertuples(index=False):
        expected[cell] += hills(peak, height=height, sigma=sigma) - 1
    np.testing.assert_allclose(made.cells, expected)


def test_rates_of_a_case_counted_by_hand():
    made = synthetic_cells(cells_of(hills(100)), noise=0, heights=(0.5, 0.5), max_bursts=0, cells=1)
    # Found: the base's peak, a hill, two hills as one, and one that was not declared. One hill is absent.
    truth = pd.DataFrame({"cell": 0, "peak": [400, 690, 710, 1300], "height": 0.5, "sigma": 35})
    made = replace(made, cells=cells_of(hills(100, 400, 690, 710, 1000)), hills=truth)
    expected = {"sensitivity": 2 / 4, "false_detection_rate": 1 / 3, "coverage": 3 / 4, "false_per_cell": 1}
    assert made.evaluate() == pytest.approx(expected)


def test_tuning_adapts_to_another_scale_of_time_and_signal(tmp_path):
    base = cells_of(100 + 0 * DAY, DAY / 10, "h")
    made = synthetic_cells(base, noise=5, heights=(20, 60), max_bursts=4, cells=120)
    assert made.evaluate()["false_detection_rate"] > 0.6
    tuning = tune_detector(made, trials=20)
    assert tuning.sensitivity > 0.75 and tuning.false_detection_rate < 0.25
    rates = tuning.trials[["false_detection_rate", "sensitivity"]].values
    for rate, sensitivity in tuning.roc[["false_detection_rate", "sensitivity"]].values:
        assert rates[rates[:, 0] <= rate, 1].max() == sensitivity
    tuning.save(tmp_path / "detector.yaml")
    assert read_record(tmp_path / "detector.yaml", Detector) == tuning.detector
    assert len(plot_roc(tuning, ax=panels()[1][0]).lines[0].get_xdata()) == 20


def test_impossible_requests_are_refused():
    with pytest.raises(DataError, match="heights"):
        synthetic_cells(cells_of(hills()), noise=0.1, heights=(2, 1))
    with pytest.raises(DataError, match="with bursts"):
        tune_detector(synthetic_cells(cells_of(hills()), noise=0.1, heights=(1, 2), max_bursts=0))
