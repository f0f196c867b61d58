import json
import os

import pytest

from burstgen.analysis.jobs.folder import claim
from burstgen.base.errors import DataError, OutputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_scores_survive_an_interruption_to_the_bit(tmp_path):
    scores = {"a": 0.1 + 0.2, "b": None, "c": 1e-300}
    with pytest.raises(KeyboardInterrupt), claim(tmp_path, {"seed": 1}) as store:
        for key, value in scores.items():
            store.put(key, value)
        raise KeyboardInterrupt
    (tmp_path / ".partial-0.json").write_text('{"form')
    with claim(tmp_path, {"seed": 1}) as store:
        assert store.known(scores) == scores
    assert not list(tmp_path.glob(".partial-*"))


def test_another_study_is_refused_and_nothing_is_touched(tmp_path):
    with claim(tmp_path, {"seed": 1, "cells": 5}) as store:
        store.put("a", 1.0)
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


@pytest.mark.parametrize("text", ['{"format": 1, "ident', "[]", ""])
def test_a_damaged_checkpoint_is_rebuilt_unless_a_finished_result_would_be_lost(tmp_path, text):
    (tmp_path / "checkpoint.json").write_text(text)
    (tmp_path / "fit.json").write_text("mine")
    with pytest.raises(DataError, match="damaged"), claim(tmp_path, {}):
        pass
    (tmp_path / "fit.json").unlink()
    with claim(tmp_path, {"seed": 1}) as store:
        assert "damaged" in store.notes[0]
    with claim(tmp_path, {"seed": 1}) as store:
        assert store.earlier and not store.notes


def test_a_newer_checkpoint_is_refused(tmp_path):
    (tmp_path / "checkpoint.json").write_text('{"format": 4}')
    with pytest.raises(DataError, match="newer"), claim(tmp_path, {}):
        pass


def test_a_former_identity_holds_only_for_former_formats(tmp_path):
    (tmp_path / "checkpoint.json").write_text('{"format": 2, "identity": {"a": 1}, "scores": {}}')
    with claim(tmp_path, {"a": 2}, formerly={"a": 1}) as store:
        assert store.foreign
    (tmp_path / "checkpoint.json").write_text('{"format": 3, "identity": {"a": 1}, "scores": {}}')
    with pytest.raises(OutputError, match="different study"), claim(tmp_path, {"a": 2}, formerly={"a": 1}):
        pass


def test_what_a_file_manager_leaves_does_not_take_a_folder(tmp_path):
    for name in (".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini"):
        (tmp_path / name).write_text("x")
    with claim(tmp_path, {}) as store:
        assert store.earlier is None


def test_a_checkpoint_that_is_locked_for_a_moment_is_saved_all_the_same(tmp_path, monkeypatch):
    refusals, replace = [1, 2], os.replace

    def locked(*paths):
        if refusals and refusals.pop():
            raise PermissionError(13, "in use")
        replace(*paths)

    with claim(tmp_path, {}) as store:
        monkeypatch.setattr(os, "replace", locked)
        store.put("a", 1.0)
    assert not refusals and json.loads((tmp_path / "checkpoint.json").read_text())["scores"] == {"a": 1.0}
