import json
import signal
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from burstgen.runtime import BurstgenError, read_run, save_run
from burstgen.runtime.output import sinks
from support.models import POOL, simulator

EXPERIMENT = {"subpopulations": {"=a": {}, "β": {"scale": {"R": 2}}}, "changes": [{"at": 2, "add": {"L": 1}}]}
OPTIONS = {
    "cells": 20,
    "block": "noisy",
    "experiment": EXPERIMENT,
    "seed": 1,
    "record": ["C", "amount(L)", "take"],
}


@pytest.fixture(scope="module")
def run():
    return simulator(POOL).run(**OPTIONS)


def test_a_run_can_be_repeated_from_its_own_record():
    first = simulator(POOL).run(5, block="noisy", experiment=EXPERIMENT, set={"off": np.arange(5.0)})
    assert simulator(POOL).run(**json.loads(first.attrs["settings"])).equals(first)
    assert first.attrs["model_hash"] == simulator(POOL).hash


def test_netcdf_keeps_everything(run, tmp_path):
    save_run(run, tmp_path / "new folder" / "β.nc")
    xr.testing.assert_identical(read_run(tmp_path / "new folder" / "β.nc"), run)


def test_csv_is_tidy_exact_and_safe_in_a_spreadsheet(run, tmp_path):
    save_run(run, tmp_path / "run.csv")
    table = pd.read_csv(tmp_path / "run.csv", converters={"amount(L)": float})
    np.testing.assert_array_equal(
        table.pivot(index="cell", columns="time", values="amount(L)"), run["amount(L)"]
    )
    assert set(table["subpopulation"]) == {"'=a", "β"}


@pytest.mark.parametrize("width", [1, 4, 5])
def test_streaming_and_summarising_change_no_number(run, width, tmp_path, monkeypatch):
    monkeypatch.setattr(sinks, "_BUFFER_BYTES", 8 * 3 * 20 * width)
    monkeypatch.setattr(sinks, "_MOST_UNUSED", 1)  # so that the last chunk can be a short one
    with simulator(POOL).run(**OPTIONS, out=tmp_path / "run.nc") as streamed:
        assert streamed["C"].encoding["chunksizes"][1] == width
        xr.testing.assert_identical(streamed.load(), run)
    summary = simulator(POOL).run(**OPTIONS, summary=True, out=tmp_path / "summary.csv")
    np.testing.assert_allclose(
        summary["C"], [run["C"].mean("cell"), run["C"].std("cell", ddof=1)], rtol=1e-12
    )
    assert pd.read_csv(tmp_path / "summary.csv").shape == (2 * run.sizes["time"], 5)


def test_a_streamed_file_is_hardly_larger_than_its_data(tmp_path, monkeypatch):
    monkeypatch.setattr(sinks, "_BUFFER_BYTES", 8 * 1000 * 280)
    options = {"times": np.linspace(0, 1, 289), "record": "C", "block": "noisy", "step": 0.1, "seed": 1}
    with simulator(POOL).run(1000, **options, out=tmp_path / "run.nc") as run:
        assert run["C"].encoding["chunksizes"][1] < 289
        assert (tmp_path / "run.nc").stat().st_size < 1.05 * run["C"].nbytes


def test_a_file_of_a_newer_or_foreign_format_is_refused(run, tmp_path):
    path = tmp_path / "run.nc"
    save_run(run.assign_attrs(burstgen_format=2), path)
    with pytest.raises(BurstgenError, match="newer"):
        read_run(path)
    with h5py.File(path, "a") as file:
        file["other"] = h5py.ExternalLink("other.nc", "/C")
    with pytest.raises(BurstgenError, match="refers to another file"):
        read_run(path)
    path.write_text("cell,time")
    with pytest.raises(BurstgenError, match="not a readable NetCDF"):
        read_run(path)


FULL_DISK = """
import resource, signal, sys
from burstgen.runtime import BurstgenError
from burstgen.runtime.output import sinks
from support.models import POOL, simulator

sim = simulator(POOL)
sim.run(block="noisy")
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
for name, buffer in (("run.csv", 2**28), ("run.nc", 2**28), ("run.nc", 2**16)):
    sinks._BUFFER_BYTES = buffer
    try:
        sim.run(1000, block="noisy", out=name)
    except BurstgenError as error:
        print(error)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="needs a limit on file size")
def test_a_full_disk_leaves_the_earlier_file_and_a_clear_error(tmp_path, python_environment):
    for name in ("run.csv", "run.nc"):
        (tmp_path / name).write_text("earlier")
    done = subprocess.run(
        [sys.executable, "-c", FULL_DISK],
        cwd=tmp_path,
        env=python_environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("cannot be written") == 3
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "run.csv": "earlier",
        "run.nc": "earlier",
    }
