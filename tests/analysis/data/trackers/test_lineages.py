import numpy as np

from burstgen.analysis.data.trackers.lineages import linked_by_distance


def test_a_daughter_that_is_missed_for_some_frames_is_not_born_again():
    frame, x = np.array([(0, 0), (1, -5), (1, 5), (2, -5), (3, -5), (4, -5), (4, 5)]).T
    assert linked_by_distance(np.zeros(7, int), frame, x[:, None]).tolist() == [-1, 0, 0, 1, 3, 4, 2]
