import itertools
import math

from burstgen.runtime.native import thread_count
from burstgen.runtime.solvers.theta import solver
from support.models import POOL, simulator


def test_threads_give_way_to_other_work_and_come_back(monkeypatch):
    clock = {"monotonic": 100.0, "process_time": 0.0}
    for name in clock:
        monkeypatch.setattr(thread_count.time, name, lambda name=name: clock[name])
    monkeypatch.setattr(thread_count, "_shortage", thread_count._Shortage())
    monkeypatch.setattr(thread_count, "free_cores", lambda: free)
    free = math.inf

    def changes(team, cores):
        team.should_change()
        clock.update(monotonic=clock["monotonic"] + 0.3, process_time=clock["process_time"] + 0.3 * cores)
        return team.should_change()

    assert not changes(team := thread_count.ThreadCount(8, adapts=True), 7.5) and changes(team, 3.2)
    assert (team := thread_count.ThreadCount(8, adapts=True)).size == 3 and thread_count.ThreadCount(
        8, adapts=False
    ).size == 8
    assert [changes(team, cores) for cores in (3, 2.5, 3)] == [False, False, True]
    assert thread_count.ThreadCount(8, adapts=True).size == 8

    free = 0.3
    assert (team := thread_count.ThreadCount(8, adapts=True)).size == 1 and not changes(team, 1)
    free = 4.8
    assert changes(team, 1) and thread_count.ThreadCount(8, adapts=True).size == 5


def test_changing_the_threads_during_a_run_changes_no_number(monkeypatch):
    options = {"cells": 2000, "block": "noisy", "seed": 1, "step": 0.005}
    expected, sizes, made = simulator(POOL).run(threads=1, **options), itertools.cycle([2, 1]), []

    class Restless:
        def __init__(self, most, adapts):
            self.size = min(most, next(sizes))
            made.append(self)

        def should_change(self):
            return True

    monkeypatch.setattr(solver, "ThreadCount", Restless)
    assert simulator(POOL).run(threads=2, **options).equals(expected)
    assert len(made) > 2
