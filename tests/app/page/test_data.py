import numpy as np

from burstgen.app.page.data import Panel, _mean


def test_a_mean_is_drawn_only_where_cells_share_their_times():
    times, values = np.arange(30.0), np.arange(12.0)[:, None] * np.ones(30)
    in_turns = np.where((np.arange(12)[:, None] + np.arange(30)) % 3, np.nan, values)
    assert _mean(Panel("a", "a", times, values, None))
    assert not _mean(Panel("a", "a", times, in_turns, None))
