"""Against repositories that are made here. Nothing is downloaded."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from conformance import fetch

from burstgen.codegen import export_sbml


@pytest.fixture
def commit(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")

    def add(repository, files):
        folder = tmp_path / "clones" / repository
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode())
        for command in (
            "init",
            "add .",
            "-c user.name=test -c user.email= -c commit.gpgsign=false commit -m test",
        ):
            fetch.git("-C", folder, *command.split())
        return fetch.git("-C", folder, "rev-parse", "--short", "HEAD").decode().strip()

    return add


def fetched(part, tmp_path):
    fetch.fetch(part, tmp_path / "shared", tmp_path / "clones")
    return tmp_path / "shared" / part.folder


def test_the_stated_revision_is_fetched_once_and_a_wrong_file_never(commit, tmp_path):
    first = commit("a/b", {"one/t.csv": "other", "two [x]/t.csv": "right", "LICENSE": "free", "big.bin": ""})
    second = commit("a/b", {"two [x]/t.csv": "edited"})
    digest = hashlib.sha256(b"right").hexdigest()[:16]
    with pytest.raises(fetch.Failure, match="not the one"):
        fetched(fetch.lab("x", "a/b", second, "t.csv", digest), tmp_path)
    assert not list((tmp_path / "shared/data/lab").iterdir())
    for revision in (first, second):
        folder = fetched(fetch.lab("x", "a/b", revision, "t.csv", digest), tmp_path)
        assert {path.name for path in folder.iterdir()} == {"t.csv", "LICENSE", "SOURCE.txt"}
        assert (folder / "t.csv").read_text() == "right"


def test_the_caspase_data_come_with_their_model_or_not_at_all(commit, tmp_path):
    revision = commit("a/b", {"data/t.mat": "cells"})
    data = fetch.lab("caspase", "a/b", revision, "t.mat", hashlib.sha256(b"cells").hexdigest())
    part = data._replace(beside=fetch.PARTS["caspase"].beside)
    commit("sys-bio/temp-biomodels", {"final/BIOMD0000000523/manifest.xml": ""})
    with pytest.raises(fetch.Failure, match="no SBML file of model 523"):
        fetched(part, tmp_path)
    assert not list((tmp_path / "shared/data/lab").iterdir())
    commit("sys-bio/temp-biomodels", {"final/BIOMD0000000523/BIOMD0000000523_url.xml": "<sbml/>"})
    folder = fetched(part, tmp_path)
    assert {path.name for path in folder.iterdir()} == {"t.mat", "BIOMD0000000523.xml", "SOURCE.txt"}
    assert (folder / "SOURCE.txt").read_text().count("From github.com/") == 2


def test_the_suite_gets_an_index_of_its_time_courses(commit, tmp_path):
    ends = [
        "sbml-l1v2.xml",
        "sbml-l2v4.xml",
        "sbml-l3v2.xml",
        "sbml-l3v2-sedml.xml",
        "results.csv",
        "plot.jpg",
    ]
    files = {f"cases/semantic/00001/00001-{end}": "" for end in ends}
    for case, kind in (("00001", "TimeCourse"), ("00002", "FluxBalanceSteadyState")):
        files[f"cases/semantic/{case}/{case}-model.m"] = (
            f"componentTags: A, B \ntestTags: C\ntestType:  {kind}\r\n"
        )
    commit("sbmlteam/sbml-test-suite", files)
    folder = fetched(fetch.PARTS["sbml-suite"], tmp_path)
    assert (folder / "index.csv").read_text() == "suite,case,tags\nsemantic,00001,A B C\n"
    assert {path.name[6:] for path in folder.glob("*/*/*")} == {
        "sbml-l1v2.xml",
        "sbml-l3v2.xml",
        "results.csv",
    }


def test_a_biomodel_gets_a_reference(commit, tmp_path, monkeypatch):
    pytest.importorskip("roadrunner")
    monkeypatch.setattr(fetch, "END_TIMES", {5: 20})
    text = export_sbml("p53", tmp_path / "m.xml").read_text(encoding="utf-8")
    commit(
        "sys-bio/temp-biomodels",
        {f"final/BIOMD0000000005/{n}.xml": t for n, t in (("z", text), ("manifest", ""))},
    )
    reference = pd.read_csv(fetched(fetch.PARTS["biomodels"], tmp_path) / "BIOMD0000000005/reference.csv")
    np.testing.assert_allclose(reference["time"], np.linspace(0, 20, 101))
    assert reference["p53"].std() > 0
