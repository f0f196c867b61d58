import math
from types import SimpleNamespace

import pytest

from burstgen.base import machine

V1 = {
    "memory/job/memory.limit_in_bytes": "9000",
    "memory/job/memory.usage_in_bytes": "4000",
    "memory/job/memory.stat": "total_inactive_file 500",
    "cpu,cpuacct/job/cpu.cfs_quota_us": "150000",
    "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1",
    "cpu,cpuacct/cpu.cfs_period_us": "100000",
    "membership": "4:memory:/job/step\n3:cpu,cpuacct:/job/step",
}
V2 = {
    "job/memory.max": "9000",
    "job/memory.current": "4000",
    "job/memory.stat": "anon 3500\ninactive_file 500",
    "job/step/memory.max": "max",
    "job/step/cpu.max": "max 100000",
    "job/cpu.max": "50000 100000",
    "membership": "0::/job/step",
}


@pytest.mark.parametrize("files", [V1, V2], ids=["v1", "v2"])
def test_a_jobs_limits_and_its_use_count(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    assert (machine.available_memory(), machine.available_cores()) == (5500, 1)


def test_cores_are_free_unless_other_processes_use_them(monkeypatch):
    now = {"monotonic": 0.0, "process_time": 0.0, "busy": [0, 0, 0, 0, 0]}
    for name in ("monotonic", "process_time"):
        monkeypatch.setattr(machine.time, name, lambda name=name: now[name])
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: {0, 1, 2, 3}, raising=False)
    monkeypatch.setattr(
        machine.psutil, "cpu_times", lambda percpu: [SimpleNamespace(user=x, system=0) for x in now["busy"]]
    )
    monkeypatch.setattr(machine, "_last_sample", machine._sample())
    monkeypatch.setattr(machine, "_free_cores", math.inf)
    now.update(monotonic=2, process_time=2, busy=[2, 2, 1, 0, 2])
    assert machine.free_cores() == 2.5
    now.update(monotonic=4, busy=[])
    assert machine.free_cores() == math.inf
