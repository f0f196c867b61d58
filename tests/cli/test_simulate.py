import io
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from burstgen.runtime import read_run
from support.models import DECAY


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "decay.yaml").write_text(textwrap.dedent(DECAY))
    return tmp_path


def test_build_then_simulate_the_folder(cli, folder):
    assert cli("build", "decay.yaml")[:2] == (0, f"{Path('generated/decay')}\n")
    arguments = "simulate generated/decay --block noisy --cells 5 --seed 3 -o run.nc --plot run.png"
    assert cli(*arguments.split()) == (0, "", "")
    assert read_run("run.nc")["A"].shape == (5, 11)
    assert (folder / "run.png").read_bytes().startswith(b"\x89PNG")


def test_redirected_output_is_utf8_whatever_the_code_page(cli, folder, monkeypatch):
    (folder / "s.yaml").write_text("experiments: {e: {subpopulations: {β: {}}}}", encoding="utf-8")
    arguments = ("simulate", "decay.yaml", "--spec", "s.yaml", "--experiment", "e")
    cli(*arguments, "-o", "run.csv")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\r\n"))
    assert cli(*arguments)[0] == 0
    assert sys.stdout.buffer.getvalue() == (folder / "run.csv").read_bytes()
    assert "β".encode() in sys.stdout.buffer.getvalue()


def test_without_a_file_the_table_goes_to_standard_output(cli):
    code, out, _ = cli(
        *[
            "simulate",
            "decay.yaml",
            "--set",
            "k=2",
            "--set",
            "A=3",
            "--until",
            "1",
            "--every",
            "0.5",
            "--record",
            "A",
        ]
    )
    table = pd.read_csv(io.StringIO(out))
    assert code == 0
    np.testing.assert_allclose(table["A"], 3 * np.exp(-2 * table["time"]), rtol=1e-6)


def test_a_drawn_seed_is_reported_and_repeats_the_run(cli):
    _, out, err = cli("simulate", "decay.yaml", "--block", "noisy")
    assert cli("simulate", "decay.yaml", "--block", "noisy", "--seed", err.split()[-1])[1] == out


def test_the_step_check_prints_a_table(cli):
    code, out, _ = cli("simulate", "decay.yaml", "--block", "noisy", "--check-step")
    assert (code, out.split()[:5]) == (0, ["worst_cell", "rms", "mean", "relative", "step"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("build missing.xml", "missing.xml: no such file"),
        ("build decay.yaml -o .", "not a built simulator"),
        (
            "simulate decay.yaml --block nosy",
            "decay.yaml: the model's spec has no block 'nosy'. Did you mean 'noisy'?",
        ),
        ("simulate decay.yaml --set k", "ID=VALUE"),
        ("simulate decay.yaml -o run.txt", ".nc or .csv"),
        ("simulate decay.yaml --plot run.txt", ".png"),
        ("simulate decay.yaml --cells 9999 --step 1e-6 -o decay.yaml/run.nc", "cannot be written"),
        ("simulate decay.yaml --cells -1", "whole number"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(cli, folder, arguments, message):
    code, out, err = cli(*arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in folder.iterdir()] == ["decay.yaml"]


ENDLESS = """
import contextlib, sys
from burstgen.cli import main, simulate
simulate.progress_bar = lambda title: contextlib.nullcontext(lambda done: done and print("running", flush=True))
main.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_run_and_leaves_nothing(folder):
    arguments = [
        "simulate",
        "decay.yaml",
        "--block",
        "noisy",
        "--cells",
        "100000",
        "--step",
        "1e-5",
        "-o",
        "run.nc",
    ]
    process = subprocess.Popen(
        [sys.executable, "-c", ENDLESS, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        assert process.stdout.readline() == "running\n"
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert [path.name for path in folder.iterdir()] == ["decay.yaml"]
