import zipfile
from pathlib import Path

import numpy as np
import pytest

from burstgen.base.errors import ModelError
from burstgen.codegen import export_sbml
from burstgen.codegen.read.reading import read_model
from burstgen.codegen.read.sources import fingerprint
from support.sbml import document, listed, math, parameters

STUDY = "model: p53.xml\nobservable: signal\nevery: 1\ndata: {damage: {files: cells.npy, layout: rows}}\n"


@pytest.fixture(autouse=True)
def beside_its_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    export_sbml("p53", "p53.xml")
    Path("p53.yaml").write_text(STUDY)


@pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
def test_a_study_named_like_its_model_is_not_its_spec(cli):
    np.save("cells.npy", np.random.default_rng(0).random((5, 9)))
    for command in (
        "check p53.xml",
        "simulate p53.xml --until 1",
        "export p53.xml -o b.xml",
        "average p53.yaml -o fitted.yaml",
    ):
        code, _, errors = cli(*command.split())
        assert code == 0, errors
    before = fingerprint("p53.xml")
    Path("p53.yaml").write_text(STUDY + "seed: 2")
    assert fingerprint("p53.xml") == before


def test_a_spec_may_lie_beside_both_and_a_slip_in_one_is_still_reported():
    Path("p53.yml").write_text("set: {beta_x: 2}")
    assert read_model("p53.xml").spec.set == {"beta_x": 2}
    Path("p53.yml").write_text("model: p53.xml\nset: {beta_x: 2}")
    with pytest.raises(ModelError, match=r"p53\.yml:1"):
        read_model("p53.xml")


def test_nor_is_a_study_in_an_archive():
    with zipfile.ZipFile("a.omex", "w") as archive:
        archive.write("p53.xml")
        archive.write("p53.yaml")
    assert read_model("a.omex").spec == read_model("p53.xml").spec


def test_a_study_in_the_place_of_a_model_or_a_spec_is_called_one():
    for model, specs in (("p53.yaml", []), ("p53.xml", ["p53.yaml"])):
        with pytest.raises(ModelError, match="this is a study"):
            read_model(model, specs)


def test_missing_values_are_not_to_be_pasted_into_the_study():
    rule = listed("Rules", f'<rateRule variable="x">{math("k")}</rateRule>')
    Path("p53.xml").write_text(document(parameters("false", x=1, k=None) + rule))
    with pytest.raises(ModelError, match=r"a new file p53\.yml"):
        read_model("p53.xml")
