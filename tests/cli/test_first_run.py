import subprocess
import sys

import pytest

from burstgen.base import machine
from burstgen.cli import first_run
from burstgen.runtime.native import jit, kernel
from burstgen.runtime.solvers.adaptive import integrate
from burstgen.runtime.solvers.theta import fusion, scheme


def lacks(*modules):
    for module in modules:
        for listener in jit.before_compiling:
            listener(module.__name__)


def test_solvers_are_announced_once_and_a_models_kernels_never(capsys):
    with first_run.compiling():
        lacks(kernel, fusion)
        assert capsys.readouterr() == ("", "")
        lacks(integrate, scheme, integrate)
    assert capsys.readouterr() == ("", f"{first_run.NOTICE}\n")
    assert not jit.before_compiling


def test_a_helper_starts_until_a_run_has_succeeded_and_never_outlives_it(tmp_path, monkeypatch):
    monkeypatch.setenv("BURSTGEN_CACHE", str(tmp_path))
    monkeypatch.setattr(machine, "available_cores", lambda: 2)
    helpers, seconds, start = [], iter([60, 0.2]), subprocess.Popen

    def stand_in(command, **options):
        helpers.append(start([sys.executable, "-S", "-c", f"import time; time.sleep({next(seconds)})"]))
        return helpers[-1]

    monkeypatch.setattr(subprocess, "Popen", stand_in)
    with pytest.raises(KeyboardInterrupt), first_run.compiling("theta"):
        lacks(integrate, fusion)
        raise KeyboardInterrupt
    assert helpers[0].returncode not in (None, 0)
    with first_run.compiling("theta"):
        lacks(scheme)
        assert helpers[1].returncode == 0
    with first_run.compiling("theta"), first_run.compiling("adaptive", threads=1):
        assert len(helpers) == 2


def test_the_helper_runs():
    assert subprocess.run([sys.executable, "-m", first_run.__name__, "adaptive"]).returncode == 0


def test_after_a_build_nothing_is_left_to_compile(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("new", "mine")
    (tmp_path / "generated/mine").mkdir(parents=True)
    (tmp_path / "generated/mine/.DS_Store").touch()
    assert cli("build", "mine.yaml")[0] == 0
    script = """if True:
        from burstgen.runtime import load
        from burstgen.runtime.native.jit import before_compiling
        before_compiling.append(print)
        simulator = load("generated/mine")
        simulator.run(until=50)
        simulator.run(20, block="activation", experiment="wash_out")
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")
