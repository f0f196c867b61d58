import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.screening.measured import measured_of
from burstgen.analysis.study.file import Study
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment


def test_times_with_under_a_fifth_of_the_cells_and_tracks_with_under_three_samples_are_left_out():
    values = np.ones((101, 9))
    values[21:, 7] = values[19:, 8] = values[100, 2:] = np.nan
    recording = Recording("a", Experiment(), (Signal("x", np.geomspace(1, 99, 9), values),))
    assert measured_of(Study(model="m", data="unread.csv"), recording).values.shape == (100, 8)
