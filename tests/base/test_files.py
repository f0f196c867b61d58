"""What Windows and macOS do to files is imitated here."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from burstgen.base import files
from burstgen.base.errors import OutputError
from burstgen.base.files import check_writable, is_device, replacing, write_text
from burstgen.base.scratch import scratch_in


@pytest.fixture
def held(tmp_path, monkeypatch):
    """Gives a file that resists being replaced for so many attempts."""
    path, replace = tmp_path / "run.csv", os.replace
    path.write_text("old")
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)

    def hold(attempts):
        refusals = iter(range(attempts))

        def refuse(source, target):
            if Path(target) == path and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "in use")
            replace(source, target)

        monkeypatch.setattr(os, "replace", refuse)
        return path

    return hold


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_file_that_is_held_for_a_moment_is_replaced(held, tmp_path):
    write_text(held(3), "new")
    assert contents(tmp_path) == {"run.csv": "new"}


def test_a_file_that_stays_open_is_noticed_before_the_work(held, tmp_path):
    with pytest.raises(OutputError, match="Close it"):
        check_writable(held(100))
    assert contents(tmp_path) == {"run.csv": "old"}


def test_finished_work_is_kept_under_a_free_name(held, tmp_path):
    (tmp_path / "run-2.csv").write_text("mine")
    with pytest.raises(OutputError, match=r"saved as .*run-3\.csv"):
        write_text(held(100), "new")
    with pytest.raises(OutputError, match="cannot be written"):
        write_text(held(100), "dispensable", keep=False)
    assert contents(tmp_path) == {"run.csv": "old", "run-2.csv": "mine", "run-3.csv": "new"}


def test_a_forbidden_folder_is_tried_once(tmp_path, monkeypatch):
    attempts = []

    def refuse(*arguments):
        attempts.append(arguments)
        raise PermissionError(errno.EACCES, "denied")

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="cannot be written"):
        patch.setattr(os, "open", refuse)
        check_writable(tmp_path / "run.nc")
    assert len(attempts) == 1


def test_a_missing_drive_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(OutputError, match="no drive"):
        patch.setattr(os.path, "lexists", lambda path: False)
        check_writable(tmp_path / "run.nc")


def test_names_of_devices(tmp_path, monkeypatch):
    assert all(map(is_device, ["con", "AUX", "nul.csv", "com1", "Lpt9.tar.gz", "con .nc"]))
    assert not any(map(is_device, ["control", "auxin.csv", "com10", "my.con"]))
    with monkeypatch.context() as patch, pytest.raises(OutputError, match="'aux' for a device"):
        patch.setattr(sys, "platform", "win32")
        check_writable(tmp_path / "aux" / "run.nc")


def test_only_abandoned_scratch_files_are_cleared(tmp_path):
    die = "import os, sys\nfrom burstgen.base.files import replacing\n"
    die += "with replacing(sys.argv[1]) as scratch: scratch.touch(); os._exit(0)"
    subprocess.run([sys.executable, "-c", die, tmp_path / "killed.nc"], check=True)
    assert len(contents(tmp_path)) == 1
    elsewhere, forgotten = (tmp_path / f".partial-elsewher-1-{digit * 32}.nc" for digit in "01")
    staying = [scratch_in(tmp_path), elsewhere, tmp_path / ".partial-notes"]
    for path in (*staying, forgotten):
        path.touch()
    for path in (staying[0], staying[2], forgotten):
        os.utime(path, (0, time.time() - 8 * 24 * 3600))
    with replacing(tmp_path / "next.nc") as scratch:
        scratch.touch()
    assert set(tmp_path.iterdir()) == {*staying, tmp_path / "next.nc"}
