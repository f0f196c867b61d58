import io
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

from burstgen.analysis import read_cells
from burstgen.analysis.data.inspection import common_window
from burstgen.analysis.data.options import Options
from burstgen.base.yaml_parsing import parse_yaml
from support.cells import DAY, hills

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@pytest.fixture
def doses(tmp_path):
    """Cells with one burst at the low dose, and with two at the high one. Three tracks start late."""
    tracks = [(1, hills(600)), (1, hills(700)), (10, hills(400, 900)), (10, hills(450, 1000))]
    parts = [
        pd.DataFrame(
            {"cell": f"β{k}", "time_min": DAY, "dose": dose, "ratio": track, "area": 50 + np.sin(DAY)}
        )
        for k, (dose, track) in enumerate(tracks)
    ]
    pd.concat([parts[0], *(part[20:] for part in parts[1:])]).to_csv(tmp_path / "doses.csv", index=False)
    return tmp_path / "doses.csv"


def test_what_inspect_prints_reads_the_file(cli, doses, tmp_path):
    code, out, _ = cli("inspect", doses, "--plot", tmp_path / "tracks.svg")
    assert code == 0 and "<svg" in (tmp_path / "tracks.svg").read_text()
    assert "--variable, one of ratio, area" in out and "dose: 1 (2 cells), 10 (2 cells)" in out
    for role in (
        "names the cells: cell",
        "time: time_min",
        "label: dose",
        "signal: ratio",
        "another signal: area",
    ):
        assert role in out
    assert "100 to 1440 min is covered by 4" in out
    lines = out.splitlines()
    code, _, err = cli(*shlex.split(lines[lines.index("On the command line:") + 1])[1:])
    assert code == 0 and "6 bursts in 4 cells" in err and "times 100 to 1440" in err
    assert eval(lines[lines.index("In Python:") + 1].strip(), {"read_cells": read_cells}).name == "ratio"
    study = parse_yaml("\n".join(lines[lines.index("In a study file:") + 1 :]), "printed").data
    assert Options(**study["reading"]).variable == "ratio" and study["window"]["start"] == "100 min"


def test_the_roles_of_many_columns_fit_on_a_screen(cli, tmp_path):
    cells = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (20, 300))).add_prefix("cell ")
    cells.assign(time_min=range(20), n=300).to_csv(tmp_path / "a.csv", index=False)
    out = cli("inspect", tmp_path / "a.csv")[1]
    assert "cells (300): cell 0, cell 1, cell 2, ..., cell 299" in out and "left out: is constant: n" in out
    assert len(out.splitlines()) <= 24


def test_inspect_lists_variables_and_does_not_invent_an_interval(cli, tmp_path):
    matrix = np.array([hills(300), hills(500), hills(800)]).T
    scipy.io.savemat(tmp_path / "a.mat", {"D": {"x": matrix, "y": matrix[:, :2]}})
    code, out, _ = cli("inspect", tmp_path / "a.mat")
    assert code == 0 and "D.y  289 × 2 numbers" in out and "--variable D.x --every DT" in out
    assert cli("inspect", tmp_path / "a.mat", "--variable", "D.z")[0] == 2


@pytest.mark.parametrize("seed", range(10))
def test_the_window_is_the_best_of_all(seed):
    random = np.random.default_rng(seed)
    present = (np.arange(25) >= random.integers(12, size=(9, 1))) & (
        np.arange(25) < random.integers(13, 26, (9, 1))
    )
    present &= random.random(present.shape) > 0.03
    window = common_window(
        xr.DataArray(np.where(present, 1.0, np.nan), {"time": np.arange(25)}, ("cell", "time"))
    )
    counts = {(a, b): present[:, a : b + 1].all(axis=1).sum() for b in range(25) for a in range(b)}
    assert counts[window.start, window.until] == window.tracks > 4
    most = max(count * (b - a + 1) for (a, b), count in counts.items() if count > 4)
    assert window.tracks * (window.until - window.start + 1) == most


def test_bursts_by_condition(cli, doses, tmp_path):
    flags = ["--variable", "ratio", "--summary", tmp_path / "s.csv", "--plot", tmp_path / "p.pdf"]
    code, out, err = cli("bursts", doses, *flags, "--by", "dose", "--detector", "auto")
    assert code == 0 and "dose 10: 4 bursts in 2 cells" in err and "detector: {time_unit: min" in err
    assert pd.read_csv(io.StringIO(out))["dose"].tolist() == [1, 1, 10, 10, 10, 10]
    summary = pd.read_csv(tmp_path / "s.csv").query("statistic == 'count'")
    assert summary[["dose", "mean"]].values.tolist() == [[1, 1], [10, 2]]
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")
    assert "Did you mean 'dose'" in cli("bursts", doses, "--variable", "ratio", "--by", "dosis")[2]
    selected = cli(
        "bursts", doses, "--variable", "ratio", "--where", "dose=10", "--until", "12 h", "--resample", "600 s"
    )
    assert "2 bursts in 2 cells" in selected[2] and "to 720 min, every 10" in selected[2]


def test_pooling_is_said_and_the_table_is_utf8_on_any_console(doses):
    command = [
        sys.executable,
        "-c",
        "from burstgen.cli.main import main; main()",
        "bursts",
        doses,
        "--variable",
        "ratio",
    ]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True
    )
    assert "\nβ0,1," in done.stdout.decode() and b"differ in dose" in done.stderr


def test_a_report_on_data_alone(cli, doses):
    assert cli("report", doses, "--variable", "ratio", "--by", "dose")[0] == 0
    page = doses.with_suffix(".html").read_text(encoding="utf-8")
    assert (
        "dose 10" in page
        and "3 start late" in page
        and "variable: ratio" in page
        and "were pooled" not in page
    )
    assert cli("report", "--data", doses, "--variable", "ratio")[0] == 0
    assert "were pooled" in doses.with_suffix(".html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "flag", "name"), [("inspect", "--plot", "a.svg"), ("report", "-o", "a.html")]
)
def test_no_input_is_written_over(cli, doses, tmp_path, command, flag, name):
    before = doses.read_bytes()
    (tmp_path / name).symlink_to(doses)
    code, _, err = cli(command, doses, "--variable", "ratio", flag, tmp_path / name)
    assert code == 2 and "already reads" in err and doses.read_bytes() == before
