import time

import pytest

from burstgen.analysis.jobs.progress import Progress


def test_one_bar_runs_through_all_stages_and_remembered_tasks_do_not_flatter_the_time_left(monkeypatch):
    shown, clock = [], [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    progress = Progress(lambda *line: shown.append(line))
    progress.stage("first", 0.5, 50)
    for seconds in [0] * 20 + [100] + [2] * 9 + [0] * 10 + [2] * 10:
        clock[0] += seconds
        progress.advance(remembered=not seconds)
    assert shown[-1] == (pytest.approx(0.5), "first, 0:01:40 left")
    progress.advance()
    progress.stage("second", 0.5, 1)
    progress.advance()
    assert [fraction for fraction, _ in shown[-3:]] == pytest.approx([0.5, 0.5, 1])
