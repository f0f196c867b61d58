import os
import sys

import pytest
from hypothesis import settings

from support import ROOT

os.environ.setdefault("BURSTGEN_CACHE", str(ROOT / "build" / "cache"))
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run `codegen` in this process; gives (exit code, standard output, standard error)."""
    from burstgen.cli.main import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["codegen", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def tgfb():
    from burstgen.codegen import build

    return build("tgfb")


@pytest.fixture
def python_environment():
    """For a fresh Python that imports `support`."""
    paths = [str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
