"""Real Dask processes, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest
import xarray as xr

from burstgen.analysis import fit, sweep
from burstgen.analysis.jobs import executors
from burstgen.analysis.jobs.store import Store
from burstgen.base.errors import RunError

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@contextmanager
def dask(folder, *arguments):
    folder.mkdir()
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def address_in(path):
    for _ in range(600):
        try:
            return json.loads(path.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    raise TimeoutError(path)


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_although_a_worker_is_killed(toy, study, tmp_path, monkeypatch):
    from distributed import Client

    settings = study(data={"low": shutil.copy(study()["data"]["low"][0], tmp_path)})
    settings["search"]["max_evaluations"] = 45
    expected = fit(settings, toy, threads=1)
    with ExitStack() as stack:
        file = tmp_path / "scheduler.json"
        stack.enter_context(
            dask(tmp_path / "scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
        )
        address = address_in(file)
        workers = {
            name: stack.enter_context(
                dask(tmp_path / name, "worker", address, "--nthreads", "1", "--no-nanny", "--name", name)
            )
            for name in "ab"
        }
        watcher = stack.enter_context(Client(address, set_as_default=False))
        watcher.wait_for_workers(2, timeout=60)
        add, cluster_map, killed = Store.put, executors._Cluster.map, []

        stored = []

        def add_and_kill(store, key, score):
            add(store, key, score)
            stored.append(key)
            if len(stored) == 20:
                held = watcher.has_what()
                busiest = watcher.scheduler_info()["workers"][max(held, key=lambda worker: len(held[worker]))]
                workers[busiest["name"]].kill()
                killed.append(busiest["name"])

        def delete_data_and_map(cluster, *arguments):
            (tmp_path / "low.nc").unlink(missing_ok=True)
            return cluster_map(cluster, *arguments)

        monkeypatch.setattr(Store, "put", add_and_kill)
        monkeypatch.setattr(executors._Cluster, "map", delete_data_and_map)
        assert fit(settings, toy, scheduler=address) == expected
        assert len(killed) == 1 and len(watcher.nthreads()) == 1

        options = {"values": {"dose": [1, 2, 3]}, "cells": 4, "block": "production", "seed": 1}
        xr.testing.assert_equal(sweep(toy, scheduler=address, **options), sweep(toy, threads=1, **options))

        monkeypatch.setattr(executors, "source_version", lambda: "0.0")
        with pytest.raises(RunError, match="Install the same on both"):
            sweep(toy, scheduler=address, **options)


@pytest.mark.slow
def test_local_workers_listen_on_loopback_only():
    with executors.executor(workers=1) as pool:
        assert list(pool(pow, 2, [3, 4])) == [8, 16]
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [found for process in processes for found in process.net_connections()]
        assert {found.laddr.ip for found in sockets if found.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(RunError, match="no Dask scheduler answers"),
            executors.executor(scheduler=address),
        ):
            pass


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(RunError, match=r"pip install 'burstgen\[cluster\]'"), executors.executor(workers=1):
        pass
