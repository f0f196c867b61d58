import pytest

from burstgen.app.folder import Folder
from burstgen.runtime import BurstgenError


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "work")


def test_a_file_replaces_none_and_is_not_kept_twice(folder):
    names = [folder.keep("cells.csv.gz", [content]) for content in (b"a", b"b", b"a", b"b")]
    assert names == ["cells.csv.gz", "cells-2.csv.gz"] * 2
    assert {path.name: path.read_bytes() for path in folder.home.iterdir()} == {
        names[0]: b"a",
        names[1]: b"b",
    }
    assert folder.keep("study.yaml", [b"a model"]) == "study-2.yaml"


@pytest.mark.parametrize("name", ["../up.csv", "..\\up.csv", "sub/a.csv", "~root", ".hidden", "a\0b.csv"])
def test_a_name_cannot_lead_elsewhere_or_hide(folder, name):
    kept = folder.keep(name, [b"a"])
    assert [path.name for path in folder.home.parent.rglob("*")] == ["work", kept]
    assert kept[0] not in ".~"


@pytest.mark.parametrize("name", ["", "..", "nul.csv"])
def test_what_is_no_name_is_refused(folder, name):
    with pytest.raises(BurstgenError, match="cannot be the name"):
        folder.keep(name, [b"a"])


def test_links_lead_nowhere_else(folder, tmp_path):
    folder.home.mkdir()
    try:
        (folder.home / "a.csv").symlink_to(tmp_path / "outside.csv")
    except OSError:
        pytest.skip("links cannot be made here")
    assert folder.keep("a.csv", [b"a"]) == "a-2.csv"
    with pytest.raises(BurstgenError, match="outside the app's folder"):
        folder.inside("a.csv")


def test_a_wider_folder_may_be_allowed(tmp_path):
    assert Folder(tmp_path / "work", tmp_path).inside("../a.csv").resolve() == tmp_path.resolve() / "a.csv"
    with pytest.raises(BurstgenError, match="outside"):
        Folder(tmp_path / "work", tmp_path / "other")
