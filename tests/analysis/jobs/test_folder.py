import json
import os

import pytest

from burstgen.analysis.jobs.folder import claim
from burstgen.base.errors import DataError, OutputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_scores_survive_an_interruption_to_the_bit(tmp_path):
    scores = {"a": 0.1 + 0.2, "b": None, "c": 1e-300}
    with pytest.raises(KeyboardInterrupt), claim(tmp_path, {"seed": 1}) as checkpoint:
        for key, value in scores.items():
            checkpoint.add(key, value)
        raise KeyboardInterrupt
    (tmp_path / ".partial-0.json").write_text('{"form')
    with claim(tmp_path, {"seed": 1}) as checkpoint:
        assert checkpoint.scores == scores
    assert not list(tmp_path.glob(".partial-*"))


def test_another_study_is_refused_and_nothing_is_touched(tmp_path):
    with claim(tmp_path, {"seed": 1, "cells": 5}) as checkpoint:
        checkpoint.add("a", 1.0)
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=r"what differs: seed\)"), claim(tmp_path, {"seed": 2, "cells": 5}):
        pass
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_and_a_file_are_refused(tmp_path):
    (tmp_path / "best.yaml").write_text("mine")
    for target in (tmp_path, tmp_path / "best.yaml", tmp_path / "best.yaml" / "below"):
        with pytest.raises(OutputError), claim(target, {}):
            pass
    assert contents(tmp_path) == {"best.yaml": b"mine"}


def test_two_runs_cannot_share_a_folder(tmp_path):
    with claim(tmp_path, {}), pytest.raises(OutputError, match="another run"), claim(tmp_path, {}):
        pass


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 1, "ident', "damaged"), ("[]", "damaged"), (json.dumps({"format": 3}), "newer")],
)
def test_unreadable_checkpoints_are_refused(tmp_path, text, message):
    (tmp_path / "checkpoint.json").write_text(text)
    with pytest.raises(DataError, match=message), claim(tmp_path, {}):
        pass


def test_what_a_file_manager_leaves_does_not_take_a_folder(tmp_path):
    for name in (".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini"):
        (tmp_path / name).write_text("x")
    with claim(tmp_path, {}) as checkpoint:
        assert checkpoint.scores == {}


def test_a_checkpoint_that_is_locked_for_a_moment_is_saved_all_the_same(tmp_path, monkeypatch):
    refusals, replace = [1, 2], os.replace

    def locked(*paths):
        if refusals and refusals.pop():
            raise PermissionError(13, "in use")
        replace(*paths)

    with claim(tmp_path, {}) as checkpoint:
        monkeypatch.setattr(os, "replace", locked)
        checkpoint.add("a", 1.0)
    assert not refusals and json.loads((tmp_path / "checkpoint.json").read_text())["scores"] == {"a": 1.0}
