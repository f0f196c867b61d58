import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from burstgen.analysis import read_result
from support import studies

toy_folder = studies.toy_folder


def remembered(folder):
    path = folder / "checkpoint.json"
    return len(json.loads(path.read_text())["scores"]) if path.exists() else 0


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.slow
def test_ctrl_c_and_kill_lose_nothing(cli, toy_folder, tmp_path):
    """Both stop the same fit in turn, and a third call finishes it."""
    arguments = ["fit", toy_folder / "study.yaml", "--max-evaluations", 100, "--threads", 1, "-o"]
    code, printed, progress = cli(*arguments, tmp_path / "whole")
    whole = read_result(tmp_path / "whole")
    assert code == 0
    assert f"low: {whole.total:.3f} +/- {whole.error:.3f}" in printed and "not fitted" in printed
    assert "best score" in progress and "left" in progress

    out = tmp_path / "stopped"
    command = [str(part) for part in (Path(sys.executable).with_name("codegen"), *arguments, out)]
    for stop, expected in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        before = remembered(out)
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hears_ctrl_c) as process:
            while remembered(out) == before and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode == expected
        assert not (out / "fit.json").exists()
    assert cli(*arguments, out)[0] == 0
    for name in ("fit.json", "best.yaml"):
        assert (out / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()

    code, _, message = cli(*arguments, out, "--seed", 5)
    assert code == 2 and "different study" in message


def hears_ctrl_c():
    """A test run in the background inherits an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--block", "nois"], "unknown block 'nois'"), (["--workers", 1, "--scheduler", "x"], "only one of")],
)
def test_mistakes_exit_2(cli, toy_folder, tmp_path, options, message):
    code, _, error = cli("fit", toy_folder / "study.yaml", "-o", tmp_path / "out", *options)
    assert code == 2 and message in error
    assert not (tmp_path / "out").exists()
