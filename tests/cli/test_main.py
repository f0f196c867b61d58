import errno
import os
import re
import shlex
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import typer

from burstgen.base.files import replacing
from burstgen.cli.main import COMMANDS, app
from burstgen.codegen.read import reading


def test_the_first_page_has_whole_summaries_the_models_and_the_version(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    code, out, _ = cli("-h")
    summaries = out.partition("Commands:")[2]
    assert code == 0 and "..." not in summaries
    assert all(re.search(rf"\b{name}\b", summaries) for name in (*COMMANDS, "tgfb", "p53", "erk"))
    assert cli("--version")[:2] == (0, f"burstgen {metadata.version('burstgen')}\n")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_parses_and_no_python_types(cli, name):
    code, out, _ = cli(name, "-h")
    assert code == 0 and cli(name, "--help")[1] == out
    assert not re.findall(
        r"<(?:str|int|float|path|list)|\b(?:TEXT|INTEGER|FLOAT|PATH|None)\b|x>=|[{}`]{2}", out
    )
    assert ("p53" in out) or "MODEL [OPTIONS]" not in out
    examples = [
        shlex.split(line) for line in re.findall(r"(?m)^    codegen (.*)", out.partition("Example:")[2])
    ]
    assert name in [example[0] for example in examples]
    for command, *arguments in examples:
        typer.main.get_command(app).commands[command].make_context(command, arguments)


def test_a_missing_drive_is_an_error_and_no_traceback(cli, monkeypatch):
    def not_ready(*arguments):
        raise OSError(errno.ENODEV, "not ready", "Z:\\m.xml")

    monkeypatch.setattr(reading, "examine", not_ready)
    code, _, error = cli("check", "tgfb")
    assert code == 2 and error.startswith("error: Z:\\m.xml")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["--version"], ["export", "tgfb"]])
def test_a_full_disk_behind_standard_output_is_one_message(arguments):
    with Path("/dev/full").open("w") as full:
        command = [Path(sys.executable).with_name("codegen"), *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert re.fullmatch(r"error: standard output cannot be written .*\n", done.stderr)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
def test_a_terminated_command_leaves_no_scratch_file(cli, tmp_path, monkeypatch):
    def terminated(*arguments):
        with replacing(tmp_path / "run.nc") as scratch:
            scratch.touch()
            os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(reading, "examine", terminated)
    assert cli("check", "tgfb")[0] == 128 + signal.SIGTERM
    assert not list(tmp_path.iterdir())
