import importlib.util
import socket

import pytest


def test_without_the_extra_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    code, _, errors = cli("app")
    assert code == 2 and "burstgen[app]" in errors


@pytest.mark.slow
def test_a_taken_port_and_a_file_that_is_no_study_are_refused(cli, tmp_path):
    pytest.importorskip("nicegui")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, errors = cli("app", tmp_path / "new", "--port", taken.getsockname()[1])
    assert code == 2 and "Leave --port out" in errors
    (tmp_path / "model.yaml").write_text("species: {A: 1}\n")
    code, _, errors = cli("app", tmp_path / "model.yaml")
    assert code == 2 and "species" in errors
    assert [path.name for path in tmp_path.iterdir()] == ["model.yaml"]
